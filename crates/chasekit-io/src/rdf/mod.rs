//! RDF, through `oxrdfio`. A triple is the row (subject, predicate, object), and a quad has its graph before those.
//!
//! The parsers run in their lenient mode, and [`term`] does the checks that they then leave out. So a bad term costs
//! one triple and not its whole statement, and whatever we read we can write.

mod document;
mod error;
mod jsonld;
mod statements;
mod syntax;
mod term;
mod turtle;
mod write;
mod xml;

pub(crate) use write::write;

use std::path::Path;

use chasekit_diagnostic::{InputError, unsupported};
use chasekit_syntax::{Format, Import, RdfSyntax};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_encode};

use crate::bytes::{Chunker, InputFile, is_pipe, lines};
use crate::source::FactSource;
use document::DocumentSource;
use statements::StatementSource;

/// What all batches of one RDF file share.
struct RdfFile {
    name: String,
    import: Import,
    syntax: RdfSyntax,
    base: Option<String>,
    /// Whether each row has a fourth column, before the subject, for the name of its graph.
    has_graphs: bool,
}

impl RdfFile {
    /// The number of columns, with those that the import skips.
    fn width(&self) -> usize {
        3 + usize::from(self.has_graphs)
    }

    fn arity(&self) -> usize {
        self.import.arity().unwrap_or(self.width())
    }
}

/// Opens `origin`, the RDF file of `import`, in the syntax that its content has. `arity` is the arity of the imported
/// predicate, if the program fixes it.
pub(crate) fn open<'a>(
    import: &Import,
    arity: Option<usize>,
    mut origin: InputFile<'a>,
) -> Result<Box<dyn FactSource + 'a>, InputError> {
    let name = origin.name();
    let refuse = |what: String, hint| unsupported(format!("{name} {what}")).fail_at(import.span.as_ref(), hint);
    if origin.encoding.is_none()
        && let Some(declared) = xml::declared_encoding(&origin.start()?)
    {
        let hint = "name the right one with `encoding`";
        let declared = declared.map_err(|label| refuse(format!("declares the unknown encoding `{label}`"), hint))?;
        let is_utf8 = |mut it: Chunker<'_>| it.peek(lines::whole_characters).is_ok_and(|text| !text.is_ascii());
        if declared.is_single_byte() && Chunker::open(origin.clone()).is_ok_and(is_utf8) {
            return Err(refuse(format!("declares the encoding {}, but starts as Unicode", declared.name()), hint));
        }
        origin.encoding = Some(declared);
    }
    let base = import.base.clone().or_else(|| file_iri(&origin.path));
    let (guard, mut chunker) = (origin.guard, Chunker::open(origin)?);
    let declared = if let Format::Rdf(syntax) = import.format { syntax } else { None };
    let hint = "convert it to Turtle, N-Triples, RDF/XML or JSON-LD";
    let syntax = syntax::detect(chunker.peek(lines::whole_characters)?, declared)
        .map_err(|other| refuse(format!("is in {other}, which is not read as RDF"), hint))?;
    let width = import.format.width().or(import.types.as_ref().map(Vec::len)).or(arity);
    let has_graphs = width.map_or(matches!(syntax, RdfSyntax::NQuads | RdfSyntax::TriG), |width| width == 4);
    let file = RdfFile { name, import: import.clone(), syntax, base, has_graphs };
    Ok(match syntax {
        RdfSyntax::RdfXml | RdfSyntax::JsonLd => Box::new(DocumentSource::new(file, chunker, guard)),
        _ => Box::new(StatementSource::new(file, chunker)),
    })
}

/// The `file:` IRI of `path`, unless it is a pipe.
fn file_iri(path: &Path) -> Option<String> {
    const ESCAPED: &AsciiSet =
        &NON_ALPHANUMERIC.remove(b'/').remove(b':').remove(b'-').remove(b'.').remove(b'_').remove(b'~');
    let path = path.canonicalize().ok().filter(|_| !is_pipe(path))?;
    let path = path.to_string_lossy().trim_start_matches(r"\\?\").replace(std::path::MAIN_SEPARATOR, "/");
    Some(format!("file:///{}", percent_encode(path.trim_start_matches('/').as_bytes(), ESCAPED)))
}
