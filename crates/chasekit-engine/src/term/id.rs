//! Terms as 32-bit ids.
//!
//! | Numbers | Terms |
//! |---|---|
//! | From 0 | The constants of a dictionary, in the order in which they came |
//! | The 2³⁰ below the next | [Blocks](super::blocks) of scalars, such as prices and time stamps |
//! | The 2²⁸ below 2³¹ | Small integers, which need no dictionary |
//! | From 2³¹ | Nulls, in the order in which they were made |
//!
//! Each kind is dense, so a set of terms can often be a bitmap. No number depends on threads or on chance.

use std::ops::Range;

/// The most nulls in one chase.
pub const MAX_NULLS: u32 = 2_000_000_000;

const FIRST_NULL: u32 = 1 << 31;
const INTEGER_IDS: u32 = 1 << 28;
const FIRST_INTEGER: u32 = FIRST_NULL - INTEGER_IDS;
/// The most blocks of scalars that can have ids.
pub(super) const MAX_BLOCKS: usize = 1 << 14;
/// The most constants that have an entry in a dictionary. The ids from this number on are those of the blocks.
pub(super) const MAX_CONSTANTS: u32 = FIRST_INTEGER - ((MAX_BLOCKS as u32) << u16::BITS);
/// The first number that is too large to be an id. So an index can store in one `u32` either a single id, or, from this
/// number on, a reference to a list of several.
pub(crate) const PAST_LAST_ID: u32 = FIRST_NULL + MAX_NULLS;
/// The integers that are encoded in their ids, with no dictionary: −2²⁴ to about 250 million. The range is mostly
/// positive, as negative numbers are rare in data.
const SMALL_INTEGERS: Range<i64> = -(1 << 24)..INTEGER_IDS as i64 - (1 << 24);

/// A term as 32 bits: a constant of the dictionary, a scalar of a block, a small integer, or a labelled null.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Id(pub(crate) u32);

impl Id {
    /// The number of [kinds](Self::kind) of id: constants of the dictionary, constants without an entry there, and nulls.
    pub(crate) const KINDS: usize = 3;

    /// Which of the dense ranges the id is in: 0 for constants of the dictionary, 1 for blocks and small
    /// integers, 2 for nulls.
    #[inline]
    pub(crate) fn kind(self) -> usize {
        usize::from(self.0 >= MAX_CONSTANTS) + usize::from(self.is_null())
    }

    /// The id of the null with `number`, which must be less than [`MAX_NULLS`].
    #[inline]
    pub fn null(number: u32) -> Self {
        Self(FIRST_NULL | number)
    }

    /// The number of the null, or `None` if the id is a constant.
    #[inline]
    pub fn null_number(self) -> Option<u32> {
        self.0.checked_sub(FIRST_NULL)
    }

    /// Whether the id is a null.
    #[inline]
    pub fn is_null(self) -> bool {
        self.0 >= FIRST_NULL
    }

    /// Whether no term of `row` is a null.
    #[inline]
    pub fn are_constants(row: &[Self]) -> bool {
        !row.iter().any(|id| id.is_null())
    }

    /// The id of the integer `number`, if it is small enough to need no dictionary.
    #[inline]
    pub fn of_integer(number: i64) -> Option<Self> {
        SMALL_INTEGERS.contains(&number).then(|| Self(FIRST_INTEGER + (number - SMALL_INTEGERS.start) as u32))
    }

    /// Whether the id is a constant that has no entry of its own in the dictionary: a small integer, or a scalar of a block.
    #[inline]
    pub(crate) fn is_inline(self) -> bool {
        self.kind() == 1
    }

    /// The id of the scalar at `position` in the block with this `number`.
    #[inline]
    pub(super) fn in_block(number: u16, position: u16) -> Self {
        Self(MAX_CONSTANTS + (u32::from(number) << u16::BITS | u32::from(position)))
    }

    /// The number of the block that has this id, if one has, and the position there.
    #[inline(always)]
    pub(super) fn block(self) -> Option<(u16, u16)> {
        let offset = self.0.wrapping_sub(MAX_CONSTANTS);
        (offset < FIRST_INTEGER - MAX_CONSTANTS).then_some(((offset >> u16::BITS) as u16, offset as u16))
    }

    /// The id of the small integer that `text` spells in the canonical way: no plus sign, and no leading zero.
    #[inline]
    pub fn of_digits(text: &str) -> Option<Self> {
        const MOST_DIGITS: usize = 9;
        let (sign, digits) = match text.as_bytes() {
            [b'0'] => return Self::of_integer(0),
            [b'-', digits @ ..] => (-1, digits),
            digits => (1, digits),
        };
        if digits.len() > MOST_DIGITS || !matches!(digits.first(), Some(b'1'..=b'9')) {
            return None;
        }
        let append = |number: i64, digit: &u8| digit.is_ascii_digit().then(|| 10 * number + i64::from(digit - b'0'));
        Self::of_integer(sign * digits.iter().try_fold(0, append)?)
    }

    /// The value of the id, if it is a small integer.
    #[inline]
    pub fn integer(self) -> Option<i64> {
        (FIRST_INTEGER..FIRST_NULL).contains(&self.0).then(|| i64::from(self.0 - FIRST_INTEGER) + SMALL_INTEGERS.start)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn small_integers_are_their_own_ids() {
        for number in [SMALL_INTEGERS.start, -1, 0, 7, SMALL_INTEGERS.end - 1] {
            let id = Id::of_digits(&number.to_string()).unwrap();
            assert_eq!((id.integer(), id.is_null()), (Some(number), false));
        }
        assert_eq!([Id(FIRST_INTEGER - 1).integer(), Id::null(0).integer()], [None, None]);
    }

    #[test]
    fn only_canonical_digits_in_range_are_small_integers() {
        let outside = [SMALL_INTEGERS.start - 1, SMALL_INTEGERS.end, i64::MAX].map(|number| number.to_string());
        for text in
            ["", "-", "-0", "+1", "007", "1.0", "1 ", "1e3", "٣"].into_iter().chain(outside.iter().map(|it| &**it))
        {
            assert_eq!(Id::of_digits(text), None, "{text}");
        }
    }
}
