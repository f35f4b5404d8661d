//! What can be wrong with an RDF statement, and how to say it.

use chasekit_syntax::diagnostic::Draft;
use chasekit_syntax::{Import, InputErrorKind, RdfSyntax};
use oxrdfio::RdfSyntaxError;

use super::syntax::format;

pub(super) const BASE_HINT: &str = "import with a base, as in `base = <http://example.org/>`";

/// Why a statement gives no row.
pub(super) struct StatementError {
    pub kind: InputErrorKind,
    pub message: String,
    pub hint: &'static str,
    /// A text to point at, where the statement has it.
    pub culprit: String,
    /// Whether it leaves the rest of the file in doubt, so that it cannot be skipped.
    pub is_fatal: bool,
}

impl StatementError {
    pub fn new(kind: InputErrorKind, message: impl Into<String>) -> Self {
        let hint = "correct the statement, or import with `skip_bad_rows = true`";
        Self { kind, message: message.into(), hint, culprit: String::new(), is_fatal: false }
    }

    pub fn fatal(kind: InputErrorKind, message: impl Into<String>) -> Self {
        Self {
            hint: "correct the file; `skip_bad_rows` cannot pass over this",
            is_fatal: true,
            ..Self::new(kind, message)
        }
    }

    pub fn is_skipped_by(&self, import: &Import) -> bool {
        import.skip_bad_rows && !self.is_fatal
    }

    pub fn about(self, culprit: &str) -> Self {
        Self { culprit: culprit.to_owned(), ..self }
    }

    pub fn of_syntax(error: &RdfSyntaxError, syntax: RdfSyntax) -> Self {
        // The message starts with a place, which we give in our own way.
        let message = error.to_string();
        let cause = message.split_once(": ").filter(|_| error.location().is_some()).map_or(&*message, |it| it.1);
        let error =
            Self::new(InputErrorKind::Syntax, format!("this is not {}: {}", format(syntax).name(), shown(cause)));
        if cause.contains("No scheme") { Self { hint: BASE_HINT, ..error } } else { error }
    }

    /// The error, for a file whose line cannot be quoted.
    pub fn at_line(self, file: &str, line: usize) -> Draft {
        Draft::error(self.kind, format!("{file}:{line}: {}", self.message)).hint(self.hint)
    }
}

/// The start of a text from a file, fit for one line of a message.
pub(super) fn shown(text: &str) -> String {
    const MOST_CHARACTERS: usize = 200;
    text.chars().take(MOST_CHARACTERS).map(|c| if c.is_control() { ' ' } else { c }).collect()
}
