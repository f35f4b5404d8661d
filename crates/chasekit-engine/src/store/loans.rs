//! The indexes that readers of a relation have built, and left for one another.
//!
//! A reader builds an index with no lock held, so two that miss the same one at the same time both build it. The lock
//! is only ever held to look through a short list. Loans are apart from the relation's own indexes, so that asking a
//! question changes nothing about how a chase goes on.

use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError, RwLock, RwLockReadGuard};

use super::Rows;
use super::catalog::cover;
use super::index::{Index, Shape};
use super::numbers::Numbers;
use crate::control::{Limit, Meter};
use crate::term::Id;

#[derive(Debug, Default)]
pub(super) struct Loans {
    indexes: Mutex<Vec<Arc<Index>>>,
    /// Only edits and proofs use it, and a proof may have to wait while another adds to it.
    numbers: OnceLock<Box<RwLock<Numbers>>>,
}

/// The two share their indexes until one of them changes.
impl Clone for Loans {
    fn clone(&self) -> Self {
        let numbers = self.numbers.get().map(|numbers| Box::new(RwLock::new(read(numbers).clone())));
        Self { indexes: Mutex::new(self.lock().clone()), numbers: numbers.map(OnceLock::from).unwrap_or_default() }
    }
}

fn read(numbers: &RwLock<Numbers>) -> RwLockReadGuard<'_, Numbers> {
    numbers.read().unwrap_or_else(PoisonError::into_inner)
}

impl Loans {
    fn lock(&self) -> MutexGuard<'_, Vec<Arc<Index>>> {
        self.indexes.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The indexes, to keep them in step with the rows.
    #[inline]
    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut Index> {
        self.indexes.get_mut().unwrap_or_else(PoisonError::into_inner).iter_mut().map(Arc::make_mut)
    }

    /// The same for the table of numbers, if there is one.
    #[inline]
    pub fn numbers_mut(&mut self) -> Option<&mut Numbers> {
        self.numbers.get_mut().map(|numbers| numbers.get_mut().unwrap_or_else(PoisonError::into_inner))
    }

    /// The number of a live row. If the table lacks that, this fails with the first row that it lacks.
    pub fn number_of(&self, rows: &Rows, row: &[Id]) -> Result<usize, usize> {
        let table = self.numbers.get_or_init(Box::default);
        let (found, covered) = {
            let numbers = read(table);
            (numbers.find(rows, row), numbers.covered())
        };
        if covered < rows.len() {
            table.write().unwrap_or_else(PoisonError::into_inner).grow(rows);
        }
        found.ok_or(covered)
    }

    pub fn bytes(&self) -> usize {
        let numbers = self.numbers.get().map_or(0, |numbers| read(numbers).bytes());
        self.lock().iter().map(|index| index.bytes()).sum::<usize>() + numbers
    }

    /// An index that has all of `rows`.
    pub fn borrow(&self, shape: &Shape, rows: &Rows, meter: &mut Meter<'_>) -> Result<Arc<Index>, Limit> {
        let mut outcome = Ok(());
        let index = self.borrow_with(shape, rows, |index| outcome = cover(index, rows, meter));
        outcome.map(|()| index)
    }

    /// An index of `rows`. If it lacks some, `extend` gets to add as many as it likes first.
    pub fn borrow_with(&self, shape: &Shape, rows: &Rows, extend: impl FnOnce(&mut Index)) -> Arc<Index> {
        let unfinished = {
            let mut indexes = self.lock();
            match indexes.iter().position(|index| index.shape() == shape) {
                Some(at) if indexes[at].covered() == rows.len() => return Arc::clone(&indexes[at]),
                place => place.map(|at| indexes.swap_remove(at)),
            }
        };
        // Nobody holds on to an index that lacks rows, so this is seldom a copy.
        let mut index = unfinished.map_or_else(|| Index::new(shape.clone()), Arc::unwrap_or_clone);
        extend(&mut index);
        let index = Arc::new(index);
        // To free a large index takes time, which the others must not have to wait for.
        let replaced = self.leave(&index);
        drop(replaced);
        index
    }

    /// Leaves an index for others, unless they have a better one by now. Returns the one that it replaces.
    fn leave(&self, index: &Arc<Index>) -> Option<Arc<Index>> {
        let mut indexes = self.lock();
        let Some(other) = indexes.iter_mut().find(|other| other.shape() == index.shape()) else {
            indexes.push(Arc::clone(index));
            return None;
        };
        (other.covered() < index.covered()).then(|| std::mem::replace(other, Arc::clone(index)))
    }
}
