//! RDF/XML and JSON-LD, which only one thread can parse, while the others encode the values.

use std::io::{self, BufRead, Cursor, Read};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use chasekit_diagnostic::{DiagnosticBuilder, InputError};
use chasekit_engine::Guard;
use chasekit_syntax::RdfSyntax;
use oxrdfio::{RdfParseError, ReaderQuadParser};

use super::error::RdfError;
use super::term::{Converter, Renaming, format, has_scheme, parser};
use super::xml::Screen;
use super::{RdfFile, jsonld};
use crate::bytes::{Chunker, Stream, from_fn};
use crate::source::{FactSource, RowBatch, ValueBatch};

/// A file in RDF/XML or JSON-LD as a source of facts. The labels of its blank nodes are only unique within the file.
pub(super) struct DocumentSource<'a> {
    file: RdfFile,
    progress: Shared,
    quads: ReaderQuadParser<Stream<'a>>,
    converter: Converter<'static>,
    is_done: bool,
}

/// What the streams that the parser owns have to tell the source.
#[derive(Default)]
struct Progress {
    /// The line that the parser has reached, if that is known.
    line: Option<usize>,
    /// Why the file could not be read to its end.
    unreadable: Option<InputError>,
    /// Why the text was refused before the parser saw it.
    refusal: Option<RdfError>,
}

#[derive(Clone, Default)]
struct Shared(Arc<Mutex<Progress>>);

impl Shared {
    fn lock(&self) -> MutexGuard<'_, Progress> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A stream of the texts that `next` yields, up to the first empty one. It fails if `next` yields none.
fn concatenation<'a>(mut next: impl FnMut() -> Option<String> + Send + 'a) -> Stream<'a> {
    let mut current = Cursor::new(String::new());
    from_fn(move |buffer| {
        if current.fill_buf()?.is_empty() {
            current = Cursor::new(next().ok_or_else(|| io::Error::other("the file cannot be read"))?);
        }
        current.read(buffer)
    })
}

impl<'a> DocumentSource<'a> {
    pub fn new(file: RdfFile, mut chunker: Chunker<'a>, guard: &'a Guard) -> Self {
        let progress = Shared::default();
        let shared = progress.clone();
        let mut bounds = (file.syntax == RdfSyntax::JsonLd).then(jsonld::Bounds::default);
        let mut text = concatenation(move || {
            let text =
                chunker.next_text().map_err(|error| shared.lock().unreadable = Some(error)).ok()?.unwrap_or_default();
            if let Some(bounds) = &mut bounds {
                bounds.add(&text).map_err(|refusal| shared.lock().refusal = Some(refusal)).ok()?;
                guard.claim(jsonld::MEMORY_PER_BYTE * text.len()).ok()?;
            }
            Some(text)
        });
        if file.syntax == RdfSyntax::RdfXml {
            let (mut screen, shared) = (Screen::new(text, file.base.clone()), progress.clone());
            text = concatenation(move || {
                let tag = screen.next_tag();
                let mut progress = shared.lock();
                progress.line = Some(screen.line);
                tag.map_err(|refusal| progress.refusal = Some(refusal)).ok()
            });
        }
        let with_base = file.base.as_ref().and_then(|base| parser(file.syntax).with_base_iri(base).ok());
        let quads = with_base.unwrap_or_else(|| parser(file.syntax)).for_reader(text);
        let converter = Converter { has_graphs: file.has_graphs, base: None, renaming: Renaming::new([""; 2], 0) };
        Self { file, progress, quads, converter, is_done: false }
    }

    /// Adds the file's next triple to `batch`. A triple with an invalid term is an error, unless the import has
    /// `skip_bad_rows`, in which case it is counted and left out. Returns whether the document has ended.
    fn step(&mut self, batch: &mut ValueBatch) -> Result<bool, InputError> {
        let (error, line) = match self.quads.next() {
            None => return Ok(true),
            // JSON-LD leaves out the keys that its context does not map.
            Some(Ok(quad)) if self.file.syntax == RdfSyntax::JsonLd && !has_scheme(quad.predicate.as_str()) => {
                return Ok(false);
            }
            Some(Ok(mut quad)) => match self.converter.push(&mut quad, batch) {
                Ok(()) => return Ok(false),
                Err(error) => (error, None),
            },
            Some(Err(RdfParseError::Io(error))) => {
                let mut progress = self.progress.lock();
                progress.unreadable.take().map_or(Ok(()), Err)?;
                (progress.refusal.take().unwrap_or_else(|| RdfError::syntax(error.to_string())), None)
            }
            // After such an error, the parser no longer knows where in the document it is.
            Some(Err(RdfParseError::Syntax(error))) => {
                let line = error.location().map(|at| at.start.line as usize + 1);
                (RdfError::of_syntax(&error, format(self.file.syntax)).into_fatal(), line)
            }
        };
        let is_skipped = self.file.import.skip_bad_rows && !error.is_fatal;
        let error = || {
            let line = self.progress.lock().line.or(line).map(|line| format!(":{line}")).unwrap_or_default();
            let message = format!("{}{line}: {}", self.file.name, error.message);
            DiagnosticBuilder::error(error.kind, message).fail_at(self.file.import.span.as_ref(), error.hint)
        };
        if !is_skipped {
            return Err(error());
        }
        batch.warnings.skip(1, 1, error);
        Ok(false)
    }
}

impl FactSource for DocumentSource<'_> {
    fn arity(&self) -> Option<usize> {
        Some(self.file.arity())
    }

    fn next_batch(&mut self, most_rows: usize) -> Result<Option<Box<dyn RowBatch>>, InputError> {
        let mut batch = ValueBatch::new(&self.file.import, self.file.width(), most_rows);
        self.is_done = batch.fill(|batch| self.step(batch));
        Ok(Some(Box::new(batch)))
    }

    fn is_done(&self) -> bool {
        self.is_done
    }
}
