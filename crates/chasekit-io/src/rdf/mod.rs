//! RDF, through `oxrdfio`. A triple is the row (subject, predicate, object), and a quad has its graph before those.
//!
//! The parsers run in their lenient mode, and [`term`] does the checks that they then leave out. So a bad term costs one
//! triple and not its whole statement, and whatever we read we can write.

mod by_line;
mod document;
mod feed;
mod term;
mod write;
mod xml;

pub(crate) use write::write;

use chasekit_syntax::diagnostic::Draft;
use chasekit_syntax::{Import, InputErrorKind, RdfSyntax};
use oxrdfio::{RdfFormat, RdfParser, RdfSyntaxError};

use crate::block::Reader;
use crate::bytes::Cutter;

/// The name of the default graph, as in Nemo.
const DEFAULT_GRAPH: &str = "tag:nemo:defaultgraph";

/// A reader of the file that `cutter` has opened. The labels of its blank nodes are only unique within the file.
pub(crate) fn reader<'a>(import: &'a Import, syntax: RdfSyntax, cutter: Cutter<'a>) -> Box<dyn Reader + 'a> {
    match syntax {
        RdfSyntax::NTriples | RdfSyntax::NQuads => Box::new(by_line::LineReader::new(import, syntax, cutter)),
        _ => Box::new(document::DocumentReader::new(import, syntax, cutter)),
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

fn parser(import: &Import, syntax: RdfSyntax) -> RdfParser {
    let parser = RdfParser::from_format(format(syntax)).lenient();
    // The base was checked when the directive was parsed.
    import.base.as_ref().and_then(|base| parser.clone().with_base_iri(base).ok()).unwrap_or(parser)
}

/// Why a statement gives no row.
struct Flaw {
    kind: InputErrorKind,
    message: String,
    hint: &'static str,
}

impl Flaw {
    fn new(kind: InputErrorKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into(), hint: "correct the statement, or import with `skip_bad_rows = true`" }
    }

    fn of_syntax(error: &RdfSyntaxError, syntax: RdfSyntax) -> Self {
        // The message starts with a place, which we give in our own way.
        let message = error.to_string();
        let cause = message.split_once(": ").filter(|_| error.location().is_some()).map_or(&*message, |it| it.1);
        let cause: String = cause
            .chars()
            .take(200)
            .flat_map(|c| if c.is_control() { c.escape_debug().collect() } else { vec![c] })
            .collect();
        Self::new(InputErrorKind::Syntax, format!("this is not {}: {cause}", format(syntax).name()))
    }

    /// The error, for a file whose line cannot be quoted.
    fn at_line(self, file: &str, line: usize) -> Draft {
        Draft::error(self.kind, format!("{file}:{line}: {}", self.message)).hint(self.hint)
    }
}
