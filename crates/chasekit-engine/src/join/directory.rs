//! Takes one sorted array from another, faster than by a binary search for each value.
//!
//! The directory notes the place of each member under its low bits. It is never cleared: a note is only believed if
//! the array has the value at that place. A value without such a note may have lost it to another, so it is searched.

/// Few enough to stay in the first cache, and enough that few members of an array share one.
const LINES: usize = 1 << 12;
/// To note so many members costs what one search does.
const NOTES_PER_SEARCH: usize = 10;

#[derive(Clone, Debug, Default)]
pub(super) struct Directory(Option<Box<[u16; LINES]>>);

impl Directory {
    /// Takes notes on `members` if they pay for so many values, and says whether it did.
    #[inline]
    pub fn note(&mut self, members: &[u32], values: usize) -> bool {
        let pays = values > 2 && (1..=NOTES_PER_SEARCH * values).contains(&members.len());
        if pays {
            let places = self.0.get_or_insert_with(|| Box::new([0; LINES]));
            members.iter().enumerate().for_each(|(place, &member)| places[member as usize % LINES] = place as u16);
        }
        pays
    }

    /// A bit for each of up to 64 values, which is set if the notes show that it is among `members`.
    #[inline]
    pub fn vouch(&self, members: &[u32], values: &[u32]) -> u64 {
        let Some(places) = &self.0 else { return 0 };
        let is_there = |value: &u32| members.get(usize::from(places[*value as usize % LINES])) == Some(value);
        values.iter().rev().fold(0, |bits, value| bits << 1 | u64::from(is_there(value)))
    }
}
