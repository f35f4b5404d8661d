//! RDF, through `oxrdfio`. A triple is the row (subject, predicate, object), and a quad has its graph before those.
//!
//! The parsers run in their lenient mode, and [`term`] does the checks that they then leave out. So a bad term costs
//! one triple and not its whole statement, and whatever we read we can write.

mod blank;
mod error;
mod expansion;
mod statements;
mod syntax;
mod term;
mod turtle;
mod write;
mod xml;

pub(crate) use write::write;

use chasekit_engine::Guard;
use chasekit_syntax::{Import, InputError, RdfSyntax};

use crate::bytes::{Chunker, InputFile};
use crate::source::FactSource;

/// Opens `file` as a source of triples or quads. The labels of its blank nodes are only unique within the file.
pub(crate) fn open<'a>(
    import: &'a Import,
    file: &InputFile,
    syntax: RdfSyntax,
    guard: &'a Guard,
) -> Result<Box<dyn FactSource + 'a>, InputError> {
    let chunker = Chunker::open(file, import.span.as_ref(), guard)?;
    Ok(match syntax {
        RdfSyntax::RdfXml => Box::new(xml::XmlSource::new(import, chunker)),
        _ => Box::new(statements::StatementSource::new(import, syntax, chunker)),
    })
}
