//! Counts the distinct values that rules have computed, for the default cap.

use crate::control::{Guard, Limit};
use crate::join::Clause;
use crate::store::{Rows, Set};
use crate::term::Dictionary;

/// The bytes of text that count as one more value, as ever longer texts would fill the memory long before the cap.
const BYTES_PER_VALUE: usize = 256;

/// A column of a head whose values come from no atom of the body.
#[derive(Clone, Copy, Debug)]
pub(super) struct ComputedColumn {
    atom: usize,
    column: u32,
}

impl ComputedColumn {
    /// The computed columns in the head of `clause`.
    pub fn all_of(clause: &Clause) -> Vec<Self> {
        let mut columns = Vec::new();
        if clause.conditions.is_empty() {
            return columns;
        }
        let is_computed = |slot| clause.is_variable(slot) && clause.body.iter().all(|it| !it.slots.contains(&slot));
        for (atom, pattern) in clause.head.iter().enumerate() {
            let computed = (0..).zip(&pattern.slots).filter(|&(_, &slot)| is_computed(slot));
            columns.extend(computed.map(|(column, _)| Self { atom, column }));
        }
        columns
    }
}

/// The distinct constants that rules have computed.
#[derive(Clone, Debug, Default)]
pub(super) struct ComputedValues {
    seen: Set,
    /// The number of distinct computed constants, where a long text counts as several.
    pub count: u64,
}

impl ComputedValues {
    /// Counts the values in the computed `columns` of `rows`, which one task has derived for each head atom. Fails if
    /// the count passes the bound of `guard`.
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
            for computed in columns.iter().filter(|it| it.atom == atom) {
                self.add_column(rows, computed.column, dictionary);
            }
        }
        if self.count > guard.most_computed() { Err(Limit::Runaway) } else { Ok(()) }
    }

    fn add_column(&mut self, rows: &Rows, column: u32, dictionary: &Dictionary) {
        for id in (0..rows.len()).map(|number| rows.cell(number, column)) {
            if !id.is_null() && self.seen.insert(id.0) {
                let bytes = if id.integer().is_some() { 0 } else { dictionary.texts().with_text(id, |_, it| it.len()) };
                self.count += 1 + (bytes / BYTES_PER_VALUE) as u64;
            }
        }
    }
}
