//! The shared index cache: indexes that queries, edits and proofs build on a relation, and leave for one another.
//!
//! An index is built with no lock held, so two readers that miss the same one at the same time both build it. The lock
//! is only held to look through a short list. Cached indexes are kept apart from the relation's own, so that a query
//! changes nothing about how a chase goes on.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use super::Rows;
use super::index::{Index, Shape};
use super::row_numbers::RowNumbers;
use super::shared::Shared;
use crate::term::Id;

/// The indexes that queries, edits and proofs have built on one relation, kept for later ones to use. A clone shares
/// each index with the original until one of them changes it.
#[derive(Clone, Debug, Default)]
pub(super) struct IndexCache {
    indexes: Shared<Vec<Arc<Index>>>,
    /// A hash table that finds the number of a row, made on first use. Only edits and proofs need it. One proof may
    /// have to wait for the lock while another adds rows to it.
    row_numbers: OnceLock<Box<Shared<RowNumbers>>>,
}

impl IndexCache {
    /// Takes the rows with `numbers` out of all cached indexes, skipping those that are removed already. `len` is the
    /// length that `rows` will have afterwards.
    #[inline]
    pub fn remove(&mut self, rows: &Rows, numbers: Range<usize>, len: usize) {
        for index in self.indexes.get_mut() {
            Arc::make_mut(index).remove(rows, numbers.clone(), len);
        }
        if let Some(table) = self.row_numbers.get_mut() {
            table.get_mut().remove(rows, numbers, len);
        }
    }

    /// Enters the removed row `number` into all cached indexes again.
    pub fn restore(&mut self, rows: &Rows, number: usize) {
        for index in self.indexes.get_mut() {
            Arc::make_mut(index).restore(rows, number);
        }
        if let Some(table) = self.row_numbers.get_mut() {
            table.get_mut().restore(rows, number);
        }
    }

    /// Looks up the number of `row` among `rows` in a hash table that is built a part at a time, by these calls. If it
    /// is not found, returns `Err(n)`: the table covered only the rows before `n`, and the caller has to scan the rest.
    pub fn number_of(&self, rows: &Rows, row: &[Id]) -> Result<usize, usize> {
        let table = self.row_numbers.get_or_init(Box::default);
        let (found, indexed) = {
            let numbers = table.read();
            (numbers.find(rows, row), numbers.len())
        };
        if indexed < rows.len() {
            table.write().grow(rows);
        }
        found.ok_or(indexed)
    }

    pub fn bytes(&self) -> usize {
        let numbers = self.row_numbers.get().map_or(0, |numbers| numbers.read().bytes());
        self.indexes.read().iter().map(|index| index.bytes()).sum::<usize>() + numbers
    }

    /// Returns the cached index of `rows` with `shape`, which is created if there is none. If it lacks rows, `extend`
    /// is first called to add some or all of them, so the result may still be incomplete.
    pub fn index(&self, shape: &Shape, rows: &Rows, extend: impl FnOnce(&mut Index)) -> Arc<Index> {
        let unfinished = {
            let mut indexes = self.indexes.write();
            match indexes.iter().position(|index| index.shape == *shape) {
                Some(at) if indexes[at].len() == rows.len() => return Arc::clone(&indexes[at]),
                found => found.map(|at| indexes.swap_remove(at)),
            }
        };
        // Nobody holds on to an index that lacks rows, so this is seldom a copy.
        let mut index = unfinished.map_or_else(|| Index::new(shape.clone()), Arc::unwrap_or_clone);
        extend(&mut index);
        let index = Arc::new(index);
        // To free a large index takes time, so the replaced one is dropped only after the lock is released.
        drop(self.publish(&index));
        index
    }

    /// Puts `index` into the cache, unless that has one of the same shape that covers at least as many rows. Returns
    /// the index that it replaces.
    fn publish(&self, index: &Arc<Index>) -> Option<Arc<Index>> {
        let mut indexes = self.indexes.write();
        let Some(other) = indexes.iter_mut().find(|other| other.shape == index.shape) else {
            indexes.push(Arc::clone(index));
            return None;
        };
        (other.len() < index.len()).then(|| std::mem::replace(other, Arc::clone(index)))
    }
}
