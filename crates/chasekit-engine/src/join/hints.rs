//! Takes one sorted array from another, faster than by a binary search for each value.
//!
//! A direct-mapped table holds a *hint* of the position of each member, under the member's low bits. It is never
//! cleared: a hint is only believed if the array has the value at that position. A value without a right hint may have
//! lost it to another, so it is searched.

/// The number of entries in [`PositionHints`], a table from the low bits of a value to its position in an array. They
/// are few enough to stay in the L1 cache, and enough that two values of one array seldom collide.
const LINES: usize = 1 << 12;
/// About how many array positions can be written to a [`PositionHints`] table in the time of one binary search. It
/// decides whether filling the table pays.
const HINTS_PER_SEARCH: usize = 10;

/// A table that speeds up membership tests on a sorted array. It maps the low bits of a value to its likely position in
/// the array. Such a *hint* may be wrong, so it is always checked against the array.
#[derive(Clone, Debug, Default)]
pub(super) struct PositionHints(Option<Box<[u16; LINES]>>);

impl PositionHints {
    /// Records the position of each element of the sorted array `members`, unless binary searches would be cheaper.
    /// `values` is the number of lookups that will follow. Returns whether it recorded them.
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

    /// Tests up to 64 `values` against the sorted array `members`, by looking only at the position that is recorded for
    /// each. Returns a mask in which bit `i` is set if `values[i]` was found there. A value whose bit is clear may
    /// still be a member.
    #[inline]
    pub fn confirm(&self, members: &[u32], values: &[u32]) -> u64 {
        let Some(positions) = &self.0 else { return 0 };
        let is_there = |value: &u32| members.get(usize::from(positions[*value as usize % LINES])) == Some(value);
        values.iter().rev().fold(0, |bits, value| bits << 1 | u64::from(is_there(value)))
    }
}
