//! What can be wrong with an RDF statement, and how to say it.

use chasekit_syntax::diagnostic::Draft;
use chasekit_syntax::{InputErrorKind, RdfSyntax};
use oxrdfio::RdfSyntaxError;

use super::syntax::format;

pub(super) const BASE_HINT: &str = "import with a base, as in `base = <http://example.org/>`";

/// Why an RDF statement gives no row.
pub(super) struct RdfError {
    pub kind: InputErrorKind,
    pub message: String,
    pub hint: &'static str,
    /// The text that the message points at, if the statement has it.
    pub culprit: String,
    /// Whether the rest of the file cannot be trusted after this error, so that `skip_bad_rows` cannot skip it.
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

    /// This error, pointing at the text `culprit` in its statement.
    pub fn about(self, culprit: &str) -> Self {
        Self { culprit: culprit.to_owned(), ..self }
    }

    pub fn of_syntax(error: &RdfSyntaxError, syntax: RdfSyntax) -> Self {
        // The parser's message starts with a location, which we give in our own way.
        let message = error.to_string();
        let cause = error.location().and(message.split_once(": ")).map_or(&*message, |it| it.1);
        let error =
            Self::new(InputErrorKind::Syntax, format!("this is not {}: {}", format(syntax).name(), shown(cause)));
        if cause.contains("No scheme") { Self { hint: BASE_HINT, ..error } } else { error }
    }

    /// The message for this error in `line` of `file`, without a quote of that line.
    pub fn at_line(self, file: &str, line: usize) -> Draft {
        Draft::error(self.kind, format!("{file}:{line}: {}", self.message)).hint(self.hint)
    }
}

/// The start of `text`, without control characters, so that it fits into one line of a message.
pub(super) fn shown(text: &str) -> String {
    const MOST_CHARACTERS: usize = 200;
    text.chars().take(MOST_CHARACTERS).map(|c| if c.is_control() { ' ' } else { c }).collect()
}
