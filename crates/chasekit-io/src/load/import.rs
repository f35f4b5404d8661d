//! The state of one import while it is being loaded.

use std::sync::Arc;

use chasekit_engine::{Database, FileBatch, RelationId};
use chasekit_syntax::{Import, InputError};

use super::database::number_nulls;
use crate::error::LoadError;
use crate::source::{EncodedBatch, NamedSource, NonCanonical, RowBatch, Warnings};

/// An import whose source is open.
pub(super) struct OpenImport<'a> {
    pub import: &'a Import,
    pub source: NamedSource<'a>,
    /// The relation that gets the rows. There is none if the source is empty and tells no arity.
    pub relation: Option<RelationId>,
    /// The number of rows accepted so far, duplicates included.
    pub rows: usize,
    /// The warnings of the batches accepted so far.
    pub warnings: Warnings,
}

/// A batch whose constants all have ids, on its way into the store.
pub(super) struct AcceptedBatch<'a> {
    pub import: &'a Import,
    pub facts: FileBatch,
    pub non_canonical: Vec<NonCanonical>,
}

impl<'a> OpenImport<'a> {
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

    /// Takes the import's next `batch`, once that is interned: keeps its warnings, fails with its error, and numbers
    /// its nulls.
    pub fn accept(&mut self, batch: EncodedBatch, database: &mut Database) -> Result<AcceptedBatch<'a>, LoadError> {
        let EncodedBatch { mut rows, mut nulls, non_canonical, warnings, error, .. } = batch;
        let file = Arc::clone(&self.source.name);
        self.warnings.add(warnings, &file)?;
        error.map_or(Ok(()), Err)?;
        self.rows += rows.len();
        if let Some(scope) = &self.source.null_scope {
            for (_, label) in &mut nulls {
                label.insert_str(0, scope);
            }
        }
        number_nulls(&nulls, &mut rows, database)?;
        let relation = self.relation.expect("a source that yields a batch has an arity");
        Ok(AcceptedBatch { import: self.import, facts: FileBatch { relation, file, rows }, non_canonical })
    }
}
