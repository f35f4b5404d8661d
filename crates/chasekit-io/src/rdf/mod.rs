//! RDF, through `oxrdfio`. A triple is the row (subject, predicate, object), and a quad has its graph before those.
//!
//! The parsers run in their lenient mode, and [`term`] does the checks that they then leave out. So a bad term costs
//! one triple and not its whole statement, and whatever we read we can write.

mod blank;
mod room;
mod statements;
mod term;
mod turtle;
mod write;
mod xml;

pub(crate) use write::write;

use chasekit_syntax::diagnostic::Draft;
use chasekit_syntax::{Import, InputErrorKind, RdfSyntax};
use oxrdfio::{RdfFormat, RdfParser, RdfSyntaxError};

use crate::block::{Reader, Serial};
use crate::bytes::Cutter;

/// The name of the default graph, as in Nemo.
const DEFAULT_GRAPH: &str = "tag:nemo:defaultgraph";
const BASE_HINT: &str = "import with a base, as in `base = <http://example.org/>`";

/// A reader of the file that `cutter` has opened. The labels of its blank nodes are only unique within the file.
pub(crate) fn reader<'a>(import: &'a Import, syntax: RdfSyntax, cutter: Cutter<'a>) -> Box<dyn Reader + 'a> {
    match syntax {
        RdfSyntax::RdfXml => Box::new(Serial::new(import, xml::XmlReader::new(import, cutter))),
        _ => Box::new(statements::StatementReader::new(import, syntax, cutter)),
    }
}

fn format(syntax: RdfSyntax) -> RdfFormat {
    match syntax {
        RdfSyntax::NTriples => RdfFormat::NTriples,
        RdfSyntax::NQuads => RdfFormat::NQuads,
        RdfSyntax::Turtle => RdfFormat::Turtle,
        RdfSyntax::TriG => RdfFormat::TriG,
        RdfSyntax::RdfXml => RdfFormat::RdfXml,
    }
}

fn parser(syntax: RdfSyntax) -> RdfParser {
    RdfParser::from_format(format(syntax)).lenient()
}

/// Why a statement gives no row.
struct Flaw {
    kind: InputErrorKind,
    message: String,
    hint: &'static str,
    /// A text to point at, where the statement has it.
    culprit: String,
    /// Whether it leaves the rest of the file in doubt, so that it cannot be skipped.
    is_fatal: bool,
}

impl Flaw {
    fn new(kind: InputErrorKind, message: impl Into<String>) -> Self {
        let hint = "correct the statement, or import with `skip_bad_rows = true`";
        Self { kind, message: message.into(), hint, culprit: String::new(), is_fatal: false }
    }

    fn fatal(kind: InputErrorKind, message: impl Into<String>) -> Self {
        Self {
            hint: "correct the file; `skip_bad_rows` cannot pass over this",
            is_fatal: true,
            ..Self::new(kind, message)
        }
    }

    fn is_skipped_by(&self, import: &Import) -> bool {
        import.skip_bad_rows && !self.is_fatal
    }

    fn about(self, culprit: &str) -> Self {
        Self { culprit: culprit.to_owned(), ..self }
    }

    fn of_syntax(error: &RdfSyntaxError, syntax: RdfSyntax) -> Self {
        // The message starts with a place, which we give in our own way.
        let message = error.to_string();
        let cause = message.split_once(": ").filter(|_| error.location().is_some()).map_or(&*message, |it| it.1);
        let flaw =
            Self::new(InputErrorKind::Syntax, format!("this is not {}: {}", format(syntax).name(), shown(cause)));
        if cause.contains("No scheme") { Self { hint: BASE_HINT, ..flaw } } else { flaw }
    }

    /// The error, for a file whose line cannot be quoted.
    fn at_line(self, file: &str, line: usize) -> Draft {
        Draft::error(self.kind, format!("{file}:{line}: {}", self.message)).hint(self.hint)
    }
}

/// The start of a text from a file, fit for one line of a message.
fn shown(text: &str) -> String {
    const MOST_CHARACTERS: usize = 200;
    text.chars().take(MOST_CHARACTERS).map(|c| if c.is_control() { ' ' } else { c }).collect()
}
