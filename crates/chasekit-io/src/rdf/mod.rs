//! RDF, through `oxrdfio`. A triple is the row (subject, predicate, object), and a quad has its graph before those.
//!
//! The parsers run in their lenient mode, and [`term`] does the checks that they then leave out. So a bad term costs
//! one triple and not its whole statement, and whatever we read we can write.

mod error;
mod statements;
mod term;
mod turtle;
mod write;
mod xml;

pub(crate) use statements::StatementSource;
pub(crate) use write::write;
pub(crate) use xml::XmlSource;
