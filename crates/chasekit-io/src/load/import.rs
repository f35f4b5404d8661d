//! The state of one import while it is being loaded.

use std::sync::Arc;

use chasekit_diagnostic::{InputError, too_large};
use chasekit_engine::{Database, FileBatch, RelationId};
use chasekit_syntax::limits::MAX_ARITY;
use chasekit_syntax::{Import, document};
use chasekit_value::null::{is_result_label, missing_cell_label};

use crate::error::LoadError;
use crate::source::{EncodedBatch, NamedSource, PaddedCell, RowBatch, Warnings};

/// The number of null labels that are looked up together. It is small enough that the memory which the lookups have
/// touched is still in the CPU's cache when the new labels are inserted.
const LABELS_AT_ONCE: usize = 512;

/// An import whose source is open.
pub(super) struct OpenImport<'a> {
    pub import: &'a Import,
    /// The index of the import among those of the program.
    number: usize,
    pub source: NamedSource<'a>,
    /// The relation that gets the rows. It is `None` if the source is empty and so has no known arity.
    relation: Option<RelationId>,
    /// The number of rows read from the source so far, duplicates included.
    pub rows: usize,
    /// The warnings of the batches read so far.
    pub warnings: Warnings,
    /// For each column that has had one, its first cell such as `007`.
    pub padded: Vec<PaddedCell>,
}

impl<'a> OpenImport<'a> {
    pub fn new(import: &'a Import, number: usize, source: NamedSource<'a>) -> Self {
        Self { import, number, source, relation: None, rows: 0, warnings: Warnings::default(), padded: Vec::new() }
    }

    /// Declares the imported predicate in `database`, with the arity of the source's rows if that is known. Fails if
    /// that exceeds [`MAX_ARITY`], or if the predicate already has another arity. `imports` are all imports of the
    /// program, so that the error can point at the first one of this predicate.
    pub fn declare(&mut self, imports: &[Import], database: &mut Database) -> Result<(), InputError> {
        let Self { import, source, .. } = self;
        let Some(arity) = source.facts.arity() else { return Ok(()) };
        if arity > MAX_ARITY {
            let message = format!("{}:1: the row has {arity} cells, and the limit is {MAX_ARITY}", source.name);
            return Err(too_large(message).hint("choose `columns` by name").fail());
        }
        if let Some(known) = database.engine().arity(&import.predicate).filter(|&known| known != arity) {
            let first = imports.iter().find(|other| other.predicate == import.predicate).unwrap_or(import);
            let (here, first) = ((arity, import.span.as_ref()), (known, first.span.as_ref()));
            return Err(document::arity_clash(&import.predicate, here, first));
        }
        self.relation = Some(database.engine_mut().declare(&import.predicate, arity));
        Ok(())
    }

    /// The number of rows that the import's `limit` still allows.
    pub fn rows_left(&self) -> usize {
        self.import.limit.map_or(usize::MAX, |limit| limit - self.rows)
    }

    pub fn is_done(&self) -> bool {
        self.rows_left() == 0 || self.source.facts.is_done()
    }

    pub fn next_batch(&mut self) -> Result<Option<Box<dyn RowBatch>>, InputError> {
        if self.is_done() { Ok(None) } else { self.source.facts.next_batch(self.rows_left()) }
    }

    /// Prepares the import's next `batch` for the store: records its warnings, and gives ids to its nulls. Its
    /// constants must have ids already. If the batch ended with an error, returns that error.
    pub fn accept(&mut self, batch: EncodedBatch, database: &mut Database) -> Result<FileBatch, LoadError> {
        let EncodedBatch { mut rows, mut nulls, padded, warnings, error, .. } = batch;
        self.warnings.add(warnings);
        error.map_or(Ok(()), Err)?;
        for cell in padded {
            if self.padded.iter().all(|earlier| earlier.argument != cell.argument) {
                self.padded.push(cell);
            }
        }
        for (cell, label) in &mut nulls {
            match &self.source.null_scope {
                None if label.is_empty() => *label = missing_cell_label(self.number, self.rows * rows.arity() + *cell),
                Some(scope) if !is_result_label(label) => label.insert_str(0, scope),
                _ => {}
            }
        }
        self.rows += rows.len();
        for nulls in nulls.chunks(LABELS_AT_ONCE) {
            let ids = database.intern_labels(nulls.iter().map(|(_, label)| label.as_str()))?;
            for (&(cell, _), id) in nulls.iter().zip(ids) {
                rows.ids_mut()[cell] = id;
            }
        }
        let relation = self.relation.expect("a source that yields a batch has an arity");
        Ok(FileBatch { relation, file: Arc::clone(&self.source.name), rows })
    }
}
