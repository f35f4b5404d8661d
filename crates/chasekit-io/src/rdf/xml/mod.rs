//! RDF/XML. Only one thread can parse it, while the others encode the values.

mod elements;
mod entities;
mod sanitiser;

use std::sync::Arc;

use chasekit_diagnostic::{InputError, InputErrorKind};
use chasekit_syntax::{Import, RdfSyntax};
use oxrdfio::{RdfFormat, RdfParseError, ReaderQuadParser};

use super::error::{RdfError, sanitiser_error};
use super::term::{Converter, Renaming, parser};
use crate::bytes::Chunker;
use crate::source::{FactSource, RowBatch, ValueBatch, Warnings};
use sanitiser::{Sanitiser, SharedInput};

/// An RDF/XML file as a source of triples. The labels of its blank nodes are only unique within the file.
pub(crate) struct XmlSource<'a> {
    import: &'a Import,
    source: Arc<SharedInput<'a>>,
    quads: ReaderQuadParser<Sanitiser<'a>>,
    converter: Converter<'static>,
    is_done: bool,
}

impl<'a> XmlSource<'a> {
    pub fn new(import: &'a Import, chunker: Chunker<'a>) -> Self {
        let source = SharedInput::new(chunker);
        // The base was checked when the directive was parsed.
        let with_base = import.base.as_ref().and_then(|base| parser(RdfSyntax::RdfXml).with_base_iri(base).ok());
        let sanitiser = Sanitiser::new(Arc::clone(&source), import.base.clone());
        let quads = with_base.unwrap_or_else(|| parser(RdfSyntax::RdfXml)).for_reader(sanitiser);
        let converter = Converter { has_graphs: false, base: None, renaming: Renaming::new([""; 2], 0) };
        Self { import, source, quads, converter, is_done: false }
    }

    /// Adds the file's next triple to `batch`. A triple with an invalid term is an error, unless the import has
    /// `skip_bad_rows`, in which case it is counted and left out. Returns whether the document has ended.
    fn step(&mut self, batch: &mut ValueBatch) -> Result<bool, InputError> {
        let error = match self.quads.next() {
            None => return Ok(true),
            Some(Ok(mut quad)) => match self.converter.push(&mut quad, batch) {
                Ok(()) => return Ok(false),
                Err(error) => error,
            },
            Some(Err(RdfParseError::Io(error))) => match error.downcast::<InputError>() {
                Ok(unreadable) => return Err(unreadable),
                Err(refusal) => sanitiser_error(refusal),
            },
            // After such an error, the parser no longer knows which element it is in.
            Some(Err(RdfParseError::Syntax(error))) => {
                RdfError::fatal(InputErrorKind::Syntax, RdfError::of_syntax(&error, RdfFormat::RdfXml).message)
            }
        };
        let is_skipped = self.import.skip_bad_rows && !error.is_fatal;
        let error =
            || error.at_line(&self.source.chunker().file, self.source.line()).at(self.import.span.as_ref(), "").fail();
        if !is_skipped {
            return Err(error());
        }
        batch.warnings.skip(1, 1, error);
        Ok(false)
    }
}

impl FactSource for XmlSource<'_> {
    fn arity(&self) -> Option<usize> {
        self.import.arity()
    }

    fn next_batch(&mut self, most_rows: usize) -> Result<Option<Box<dyn RowBatch>>, InputError> {
        let mut batch = ValueBatch::new(self.import, 3, most_rows);
        self.is_done = batch.fill(|batch| self.step(batch));
        Ok(Some(Box::new(batch)))
    }

    fn is_done(&self) -> bool {
        self.is_done
    }

    fn take_warnings(&mut self) -> Warnings {
        Warnings::of(self.source.chunker().evidence)
    }
}
