//! The state of one import while it is being loaded.

use std::ops::Range;
use std::sync::Arc;

use chasekit_diagnostic::{InputError, too_large};
use chasekit_engine::{Database, FileBatch, Id, RelationId};
use chasekit_syntax::limits::MAX_ARITY;
use chasekit_syntax::{Import, document};
use chasekit_value::null::is_result_label;

use crate::error::LoadError;
use crate::source::{EncodedBatch, NamedSource, PaddedCell, RowBatch, Warnings};

/// The number of null labels that are looked up together. It is small enough that the memory which the lookups have
/// touched is still in the CPU's cache when the new labels are inserted.
const LABELS_AT_ONCE: usize = 512;

/// An import whose source is open.
pub(super) struct OpenImport<'a> {
    pub import: &'a Import,
    /// For each batch that has been released, in this attempt or an earlier one, the numbers of its missing values.
    missing: &'a mut Vec<Range<u32>>,
    released: usize,
    pub source: NamedSource<'a>,
    /// The relation that gets the rows. It is `None` if the source is empty and so has no known arity.
    relation: Option<RelationId>,
    /// The number of rows read from the source so far, duplicates included.
    pub rows: usize,
    /// The warnings of the batches read so far.
    pub warnings: Warnings,
    /// For each column that has had one, its first cell such as `007`.
    pub padded: Vec<PaddedCell>,
    /// The batches that have been read and not [released](Self::release), and the bytes that they take.
    held: Vec<EncodedBatch>,
    pub held_bytes: usize,
}

impl<'a> OpenImport<'a> {
    pub fn new(import: &'a Import, missing: &'a mut Vec<Range<u32>>, source: NamedSource<'a>) -> Self {
        Self {
            import,
            missing,
            released: 0,
            source,
            relation: None,
            rows: 0,
            warnings: Warnings::default(),
            padded: Vec::new(),
            held: Vec::new(),
            held_bytes: 0,
        }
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

    /// Takes the import's next `batch`, whose constants must have ids. If it ended with an error, returns that error.
    pub fn accept(&mut self, mut batch: EncodedBatch) -> Result<(), InputError> {
        self.warnings.add(std::mem::take(&mut batch.warnings));
        batch.error.take().map_or(Ok(()), Err)?;
        for cell in batch.padded.drain(..) {
            if self.padded.iter().all(|earlier| earlier.argument != cell.argument) {
                self.padded.push(cell);
            }
        }
        self.rows += batch.rows.len();
        self.held_bytes += batch.rows.len() * batch.rows.arity() * size_of::<Id>();
        self.held_bytes += size_of_val(&batch.nulls[..]) + size_of_val(&batch.missing[..]);
        self.held.push(batch);
        Ok(())
    }

    /// Gives ids to the nulls of the accepted batches and adds those to `ready`, unless they are provisional. If the
    /// source ends and does not confirm them, they are dropped, and the import starts again.
    pub fn release(&mut self, database: &mut Database, ready: &mut Vec<FileBatch>) -> Result<(), LoadError> {
        if self.source.facts.is_provisional() && !self.is_done() {
            return Ok(());
        }
        let held = std::mem::take(&mut self.held);
        self.held_bytes = 0;
        if !self.source.facts.confirm()? {
            (self.rows, self.warnings, self.padded) = Default::default();
            return Ok(());
        }
        for EncodedBatch { mut rows, mut nulls, missing, .. } in held {
            // The rows that a stopped run has stored must be the same when they are read again, unless the file is not.
            if self.missing.get(self.released).is_none_or(|numbers| numbers.len() != missing.len()) {
                self.missing.truncate(self.released);
                self.missing.push(database.add_missing(missing.len())?);
            }
            for (number, cell) in self.missing[self.released].clone().zip(missing) {
                rows.ids_mut()[cell as usize] = Id::null(number);
            }
            self.released += 1;
            if let Some(scope) = &self.source.null_scope {
                for (_, label) in nulls.iter_mut().filter(|(_, label)| !is_result_label(label)) {
                    label.insert_str(0, scope);
                }
            }
            for nulls in nulls.chunks(LABELS_AT_ONCE) {
                let ids = database.intern_labels(nulls.iter().map(|(_, label)| label.as_str()))?;
                for (&(cell, _), id) in nulls.iter().zip(ids) {
                    rows.ids_mut()[cell] = id;
                }
            }
            let relation = self.relation.expect("a source that yields a batch has an arity");
            ready.push(FileBatch { relation, file: Arc::clone(&self.source.name), rows });
        }
        Ok(())
    }
}
