//! Counts the distinct values that rules have computed, for the default cap.

use crate::control::{Guard, Limit};
use crate::join::{Clause, Pattern};
use crate::store::{Columns, Rows, Set};
use crate::term::Dictionary;

/// A computed text counts as one more value for each this many bytes. Otherwise ever longer texts would fill the memory
/// long before the limit on computed values is reached.
const BYTES_PER_VALUE: usize = 256;

/// For each head atom of `clause`, the columns whose values come from no atom of the body. The list is empty if the
/// head has no such column.
pub(super) fn computed_columns(clause: &Clause) -> Box<[Columns]> {
    let is_computed = |slot| clause.is_variable(slot) && clause.body.iter().all(|it| !it.slots.contains(&slot));
    if clause.conditions.is_empty() || !clause.head.iter().flat_map(|atom| &atom.slots).copied().any(is_computed) {
        return Box::default();
    }
    let columns_of = |atom: &Pattern| {
        (0..).zip(&atom.slots).filter(|&(_, &slot)| is_computed(slot)).map(|(column, _)| column).collect()
    };
    clause.head.iter().map(columns_of).collect()
}

/// The distinct constants that expressions such as `x + 1` have put into derived rows. They are counted so that a limit
/// can stop rules that compute new values forever.
#[derive(Clone, Debug, Default)]
pub(super) struct ComputedValues {
    seen: Set,
    /// The number of distinct constants that rules have computed. A text counts once more for each [`BYTES_PER_VALUE`]
    /// bytes of its length.
    pub count: u64,
}

impl ComputedValues {
    /// Counts the constants in `rows` that formulas have computed and that were not counted before. For each head atom,
    /// `rows` has the derived rows and `columns` the computed columns. Fails if the count exceeds the guard's limit on
    /// computed values, and does nothing if there is no such limit.
    #[inline]
    pub fn add<'a>(
        &mut self,
        columns: &[Columns],
        rows: impl Iterator<Item = &'a Rows>,
        dictionary: &Dictionary,
        guard: &Guard,
    ) -> Result<(), Limit> {
        if columns.is_empty() || guard.most_computed() == u64::MAX {
            return Ok(());
        }
        for (rows, columns) in rows.zip(columns) {
            for &column in columns {
                self.add_column(rows, column, dictionary);
            }
        }
        if self.count > guard.most_computed() { Err(Limit::Runaway) } else { Ok(()) }
    }

    fn add_column(&mut self, rows: &Rows, column: u32, dictionary: &Dictionary) {
        for id in (0..rows.len()).map(|number| rows.cell(number, column)) {
            if !id.is_null() && self.seen.insert(id.0) {
                let bytes = if dictionary.texts().scalar(id).is_some() {
                    0
                } else {
                    dictionary.texts().with_text(id, |_, it| it.len())
                };
                self.count += 1 + (bytes / BYTES_PER_VALUE) as u64;
            }
        }
    }
}
