//! Names some rows of a relation without copying them.

use std::ops::Range;

use crate::store::Rows;

/// Some rows of a relation: a range of its log, or a range of the round's [list](super::deltas::Deltas::listed) of row
/// numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Selection {
    start: usize,
    end: usize,
    is_listed: bool,
}

impl Selection {
    /// Selects the live rows in a `range` of the log `rows`. If tombstones may lie among them, their numbers go to
    /// `listed`.
    #[inline]
    pub fn of_live(rows: &Rows, range: Range<usize>, listed: &mut Vec<u32>) -> Self {
        if rows.live_rows().is_none_or(|(_, rest)| rest <= range.start) {
            return Self { start: range.start, end: range.end, is_listed: false };
        }
        Self::list(rows.live(range).map(|number| number as u32), listed)
    }

    /// Selects the rows with these `numbers`, which are appended to `listed`.
    pub fn list(numbers: impl IntoIterator<Item = u32>, listed: &mut Vec<u32>) -> Self {
        let start = listed.len();
        listed.extend(numbers);
        Self { start, end: listed.len(), is_listed: true }
    }

    pub fn len(self) -> usize {
        self.end - self.start
    }

    /// The rows at these `positions` within the selection.
    pub fn slice(self, positions: Range<usize>) -> Self {
        Self { start: self.start + positions.start, end: self.start + positions.end, ..self }
    }

    /// The numbers of the selected rows, where `listed` is the round's list.
    #[inline]
    pub fn numbers(self, listed: &[u32]) -> impl ExactSizeIterator<Item = usize> + Clone {
        (self.start..self.end).map(move |at| if self.is_listed { listed[at] as usize } else { at })
    }
}
