//! Brings the rows of a delta that agree on a column together, so that a join works on one group at a time.

use crate::term::{Id, hash};

/// The mean length of the runs of equal keys among the rows with these `numbers`, where `key` gives the key of a row.
pub(super) fn mean_run(numbers: impl ExactSizeIterator<Item = usize>, key: impl Fn(usize) -> Id) -> usize {
    let len = numbers.len();
    let mut last = None;
    len / numbers.filter(|&number| last.replace(key(number)) != last).count().max(1)
}

/// The row `numbers`, grouped by their `key` with one counting sort. Where keys are far apart, a few groups may be
/// mixed with one another.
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
