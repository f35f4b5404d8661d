//! Counts the distinct values that rules have computed, for the default cap.

use crate::control::{Guard, Limit};
use crate::join::Clause;
use crate::store::{Rows, Set};
use crate::term::{Dictionary, Id};

/// A text counts once more for so many bytes, as ever longer texts would fill the memory long before the cap.
const BYTES_PER_VALUE: usize = 256;

/// A column of a head whose values come from no atom of the body.
#[derive(Clone, Copy, Debug)]
pub(super) struct ComputedColumn {
    atom: usize,
    column: u32,
}

impl ComputedColumn {
    pub fn all_of(clause: &Clause) -> Vec<Self> {
        let mut columns = Vec::new();
        for (atom, pattern) in clause.head.iter().enumerate().filter(|_| !clause.conditions.is_empty()) {
            let is_computed =
                |slot| clause.constant(slot).is_none() && clause.body.iter().all(|it| !it.slots.contains(&slot));
            let computed = (0..).zip(&pattern.slots).filter(|&(_, &slot)| is_computed(slot));
            columns.extend(computed.map(|(column, _)| Self { atom, column }));
        }
        columns
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Tally {
    seen: Set,
    pub count: u64,
}

impl Tally {
    /// Takes in what one task has derived for each head atom, and fails if that makes too many.
    #[inline]
    pub fn add<'a>(
        &mut self,
        columns: &[ComputedColumn],
        rows: impl Iterator<Item = &'a Rows>,
        dictionary: &Dictionary,
        guard: &Guard,
    ) -> Result<(), Limit> {
        if columns.is_empty() || guard.most_computed() == u64::MAX {
            return Ok(());
        }
        for (atom, rows) in rows.enumerate() {
            columns.iter().filter(|it| it.atom == atom).for_each(|it| self.add_column(rows, it.column, dictionary));
        }
        if self.count > guard.most_computed() { Err(Limit::Runaway) } else { Ok(()) }
    }

    fn add_column(&mut self, rows: &Rows, column: u32, dictionary: &Dictionary) {
        let ids = (0..rows.len()).map(|number| rows.cell(number, column));
        for id in ids.filter(|id| !id.is_null() && self.seen.insert(id.0)) {
            self.count += 1 + (bytes(id, dictionary) / BYTES_PER_VALUE) as u64;
        }
    }
}

fn bytes(id: Id, dictionary: &Dictionary) -> usize {
    if id.integer().is_some() { 0 } else { dictionary.texts().with_text(id, |_, text| text.len()) }
}
