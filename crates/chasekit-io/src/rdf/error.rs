//! What can be wrong with an RDF statement, and how to say it.

use std::fmt::Display;
use std::io::{self, ErrorKind};

use chasekit_diagnostic::{DiagnosticBuilder, InputErrorKind};
use oxrdfio::{RdfFormat, RdfSyntaxError};

pub(super) const BASE_HINT: &str = "import with a base, as in `base = <http://example.org/>`";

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
        let hint = "correct the statement, or import with `skip_bad_rows = true`";
        Self { kind, message: message.into(), hint, culprit: String::new(), is_fatal: false }
    }

    pub fn fatal(kind: InputErrorKind, message: impl Into<String>) -> Self {
        let hint = "correct the file; `skip_bad_rows` cannot pass over this";
        Self { hint, is_fatal: true, ..Self::new(kind, message) }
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
        let error = Self::new(InputErrorKind::Syntax, format!("this is not {}: {}", format.name(), shown(cause)));
        if cause.contains("No scheme") { Self { hint: BASE_HINT, ..error } } else { error }
    }

    /// Builds the error message `file:line: …`, for when the text of the line is not at hand to be quoted.
    pub fn at_line(self, file: &str, line: usize) -> DiagnosticBuilder {
        DiagnosticBuilder::error(self.kind, format!("{file}:{line}: {}", self.message)).hint(self.hint)
    }
}

/// The start of `text`, without control characters, so that it fits into one line of a message.
pub(super) fn shown(text: &str) -> String {
    const MOST_CHARACTERS: usize = 200;
    text.chars().take(MOST_CHARACTERS).map(|c| if c.is_control() { ' ' } else { c }).collect()
}

/// The error for XML that is not well-formed. It is an I/O error because it comes from the reader that feeds the
/// RDF/XML parser, and has to pass through that parser. [`sanitiser_error`] converts it afterwards.
pub(super) fn malformed(cause: impl Display) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, format!("this is not well-formed XML: {cause}"))
}

pub(super) fn too_large(what: impl Into<String>) -> io::Error {
    io::Error::new(ErrorKind::OutOfMemory, what.into())
}

/// Converts an `error` from `Sanitiser`, the reader that checks XML before the RDF/XML parser sees it, into an error
/// that `skip_bad_rows` cannot skip.
pub(super) fn sanitiser_error(error: io::Error) -> RdfError {
    let kind = match error.kind() {
        ErrorKind::OutOfMemory => InputErrorKind::TooLarge,
        ErrorKind::Unsupported => InputErrorKind::Unsupported,
        _ => InputErrorKind::Syntax,
    };
    RdfError::fatal(kind, error.to_string())
}
