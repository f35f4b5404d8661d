//! Reads and writes the digits of numbers, dates and durations, without allocating.

use arrayvec::ArrayString;

/// A text on the stack, with room for the canonical text of any [`Scalar`](super::Scalar).
pub(super) type Buffer = ArrayString<112>;

/// The digits of a second that a time or a duration has after the point.
pub const SECOND_PLACES: u8 = 9;

/// Appends `number` to `out`, with zeros before it to make at least `width` digits.
#[inline]
pub(super) fn push_padded(out: &mut Buffer, number: u64, width: usize) {
    let mut digits = itoa::Buffer::new();
    let digits = digits.format(number);
    for _ in digits.len()..width {
        out.push('0');
    }
    out.push_str(digits);
}

/// Appends `separator` to `out`, and then `number`, which is below 100, as two digits.
#[inline]
pub(super) fn push_pair(out: &mut Buffer, separator: char, number: i8) {
    let digit = |digit: i8| char::from(b'0' + digit.cast_unsigned() % 10);
    for c in [separator, digit(number / 10), digit(number)] {
        out.push(c);
    }
}

/// Appends the fraction of a second to `out`: a point and `nanos` without trailing zeros, or nothing for 0.
#[inline]
pub(super) fn push_fraction(out: &mut Buffer, nanos: u32) {
    if nanos > 0 {
        out.push('.');
        push_padded(out, nanos.into(), SECOND_PLACES.into());
        out.truncate(out.trim_end_matches('0').len());
    }
}

/// The rest of a lexical form, which is read from the left. A method that returns `None` may have consumed a part.
#[derive(Clone, Copy)]
pub(crate) struct Reader<'a>(pub &'a [u8]);

impl<'a> Reader<'a> {
    /// Consumes `byte` if it comes next, and says whether it did.
    #[inline]
    pub fn eat(&mut self, byte: u8) -> bool {
        let is_next = self.0.first() == Some(&byte);
        self.0 = &self.0[usize::from(is_next)..];
        is_next
    }

    /// Consumes the bytes that come next and pass `test`. There may be none.
    #[inline]
    pub fn take_while(&mut self, test: impl Fn(&u8) -> bool) -> &'a [u8] {
        let (taken, rest) = self.0.split_at(self.0.iter().take_while(|byte| test(byte)).count());
        self.0 = rest;
        taken
    }

    /// Consumes the digits that come next. There may be none.
    #[inline]
    pub fn digits(&mut self) -> &'a [u8] {
        self.take_while(u8::is_ascii_digit)
    }

    /// Consumes two digits, and returns their number.
    #[inline(always)]
    pub fn pair(&mut self) -> Option<i8> {
        let (&[tens @ b'0'..=b'9', ones @ b'0'..=b'9'], rest) = self.0.split_first_chunk()? else { return None };
        self.0 = rest;
        Some((10 * (tens - b'0') + (ones - b'0')).cast_signed())
    }

    /// Consumes `separator` and two digits, and returns their number.
    #[inline(always)]
    pub fn pair_after(&mut self, separator: u8) -> Option<i8> {
        if self.eat(separator) { self.pair() } else { None }
    }

    /// Consumes the fraction of a second, if a point comes next, and returns it in nanoseconds. Returns `None` if it has
    /// no digit, or is finer than that.
    #[inline]
    pub fn fraction(&mut self) -> Option<u32> {
        if !self.eat(b'.') {
            return Some(0);
        }
        let digits = self.digits();
        let (nanos, finer) = digits.split_at(digits.len().min(SECOND_PLACES.into()));
        let scale = 10_u32.pow(u32::from(SECOND_PLACES) - nanos.len() as u32);
        finer.iter().all(|&digit| digit == b'0').then_some(number(nanos)? as u32 * scale)
    }
}

/// The number that one or more ASCII `digits` spell, if it fits.
#[inline]
pub(crate) fn number(digits: &[u8]) -> Option<i64> {
    let append = |number: i64, digit: &u8| number.checked_mul(10)?.checked_add((digit - b'0').into());
    if digits.is_empty() { None } else { digits.iter().try_fold(0, append) }
}
