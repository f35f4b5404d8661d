//! What can be wrong with an RDF statement, and how to say it.

use chasekit_diagnostic::{DiagnosticBuilder, InputErrorKind};
use oxrdfio::{RdfFormat, RdfSyntaxError};

use crate::bytes::lines::shown;

pub(super) const BASE_HINT: &str = "import with a base, as in `base = <http://example.org/>`";
const SKIP_HINT: &str = "correct the statement, or import with `skip_bad_rows = true`";

/// Why an RDF statement gives no row.
pub(super) struct RdfError {
    pub kind: InputErrorKind,
    pub message: String,
    pub hint: &'static str,
    /// The offending text, such as a bad IRI. The message points at its first occurrence in the statement, or else at
    /// the start of the statement.
    pub culprit: String,
    /// Whether the error leaves the rest of the file unreadable. Such an error ends the import even if that has the
    /// option `skip_bad_rows`.
    pub is_fatal: bool,
}

impl RdfError {
    pub fn new(kind: InputErrorKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into(), hint: SKIP_HINT, culprit: String::new(), is_fatal: false }
    }

    /// The same error, as one that `skip_bad_rows` cannot pass over.
    pub fn into_fatal(self) -> Self {
        let hint =
            if self.hint == SKIP_HINT { "correct the file; `skip_bad_rows` cannot pass over this" } else { self.hint };
        Self { hint, is_fatal: true, ..self }
    }

    /// A fatal error in the syntax of the file.
    pub fn syntax(message: impl Into<String>) -> Self {
        Self::new(InputErrorKind::Syntax, message).into_fatal()
    }

    /// A fatal error about a feature that is not read.
    pub fn unsupported(message: impl Into<String>) -> Self {
        Self::new(InputErrorKind::Unsupported, message).into_fatal()
    }

    /// A fatal error about a limit on size.
    pub fn too_large(message: impl Into<String>) -> Self {
        Self::new(InputErrorKind::TooLarge, message).into_fatal()
    }

    /// Sets the offending text, such as a bad IRI. The error message will point at the first occurrence of `culprit` in
    /// the RDF statement.
    pub fn about(self, culprit: &str) -> Self {
        Self { culprit: culprit.to_owned(), ..self }
    }

    pub fn of_syntax(error: &RdfSyntaxError, format: RdfFormat) -> Self {
        // The parser's message starts with a location, which we give in our own way.
        let message = error.to_string();
        let cause = error.location().and(message.split_once(": ")).map_or(&*message, |it| it.1);
        if cause.contains("remote context") {
            let error = Self::unsupported("the file has a context at a URL, and imports never reach the network");
            return Self { hint: "put the context itself into the file", ..error };
        }
        let error = Self::new(InputErrorKind::Syntax, format!("this is not {}: {}", format.name(), shown(cause)));
        if cause.contains("No scheme") { Self { hint: BASE_HINT, ..error } } else { error }
    }

    /// Builds the error message `file:line: …`, for when the text of the line is not at hand to be quoted.
    pub fn at_line(self, file: &str, line: usize) -> DiagnosticBuilder {
        DiagnosticBuilder::error(self.kind, format!("{file}:{line}: {}", self.message)).hint(self.hint)
    }
}
