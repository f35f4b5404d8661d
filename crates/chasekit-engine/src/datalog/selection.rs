//! Names some rows of a relation without copying them, and groups them by a column, so that a join works on one group
//! at a time.

use std::ops::Range;

use crate::store::Rows;
use crate::term::{Id, hash};

/// Some rows of a relation, named by their numbers. Consecutive rows are stored as a range of numbers. Others are
/// written to a list that the whole round shares, [`Deltas::listed`](super::deltas::Deltas::listed), and this holds
/// their range in it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Selection {
    start: usize,
    end: usize,
    is_listed: bool,
}

impl Selection {
    /// Selects the rows with numbers in `range` that have not been removed from `rows`. If removed rows may lie in that
    /// range, the numbers of the others are appended to `listed`.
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

    /// The numbers of the selected rows. A selection of rows that are not consecutive keeps them in `listed`, so pass
    /// the same list as when it was made.
    #[inline]
    pub fn numbers(self, listed: &[u32]) -> impl ExactSizeIterator<Item = usize> + Clone {
        (self.start..self.end).map(move |at| if self.is_listed { listed[at] as usize } else { at })
    }
}

/// The mean number of adjacent rows in `numbers` that have the same `key`, rounded down. For the keys `a a a b`, it is
/// 2.
pub(super) fn mean_run(numbers: impl ExactSizeIterator<Item = usize>, key: impl Fn(usize) -> Id) -> usize {
    let len = numbers.len();
    let mut last = None;
    len / numbers.filter(|&number| last.replace(key(number)) != last).count().max(1)
}

/// Reorders the row `numbers` by one counting sort, to bring rows with the same `key` together. Each number is returned
/// once. If the keys span a range not much larger than the number of rows, equal keys are adjacent. Otherwise keys are
/// hashed, and the rows of keys that collide may be interleaved.
pub(super) fn grouped(numbers: impl ExactSizeIterator<Item = usize> + Clone, key: impl Fn(usize) -> Id) -> Vec<u32> {
    let keys = numbers.clone().map(|number| key(number).0);
    let (least, greatest) = keys.fold((u32::MAX, 0), |(least, greatest), key| (least.min(key), greatest.max(key)));
    let span = greatest.saturating_sub(least) as usize + 1;
    let buckets = span.min(numbers.len().next_power_of_two());
    // Dense keys are their own buckets. Sparse ones are hashed, so that there are never many more buckets than rows.
    let bucket = |number: usize| {
        if buckets == span { (key(number).0 - least) as usize } else { hash([key(number)]) as usize & (buckets - 1) }
    };
    let mut starts = vec![0_u32; buckets + 1];
    for number in numbers.clone() {
        starts[bucket(number) + 1] += 1;
    }
    for at in 1..starts.len() {
        starts[at] += starts[at - 1];
    }
    let mut grouped = vec![0; numbers.len()];
    for number in numbers {
        let start = &mut starts[bucket(number)];
        grouped[*start as usize] = number as u32;
        *start += 1;
    }
    grouped
}
