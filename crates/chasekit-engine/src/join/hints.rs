//! Takes one sorted array from another, faster than by a binary search for each value.
//!
//! A direct-mapped table holds a *hint* of the position of each member, under the member's low bits. It is never
//! cleared: a hint is only believed if the array has the value at that position. A value without a right hint may have
//! lost it to another, so it is searched.

/// The entries of the table: few enough to stay in the L1 cache, and enough that few members of an array share one.
const LINES: usize = 1 << 12;
/// The number of hints that cost as much to write as one binary search does.
const HINTS_PER_SEARCH: usize = 10;

/// Hints of where a sorted array has its members, by their low bits.
#[derive(Clone, Debug, Default)]
pub(super) struct PositionHints(Option<Box<[u16; LINES]>>);

impl PositionHints {
    /// Writes hints for `members` if that pays for looking up this number of `values`, and says whether it did.
    #[inline]
    pub fn write(&mut self, members: &[u32], values: usize) -> bool {
        let pays = values > 2 && (1..=HINTS_PER_SEARCH * values).contains(&members.len());
        if pays {
            let positions = self.0.get_or_insert_with(|| Box::new([0; LINES]));
            for (position, &member) in members.iter().enumerate() {
                positions[member as usize % LINES] = position as u16;
            }
        }
        pays
    }

    /// A mask with a bit for each of up to 64 `values`, which is set if the hints show that it is among `members`.
    #[inline]
    pub fn confirm(&self, members: &[u32], values: &[u32]) -> u64 {
        let Some(positions) = &self.0 else { return 0 };
        let is_there = |value: &u32| members.get(usize::from(positions[*value as usize % LINES])) == Some(value);
        values.iter().rev().fold(0, |bits, value| bits << 1 | u64::from(is_there(value)))
    }
}
