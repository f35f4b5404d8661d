//! Decimals that fit 64 bits, such as prices. Their arithmetic is exact, or gives up.

use std::cmp::Ordering;

use super::digits::{Buffer, Reader, push_padded};

/// The most digits that a [`Fixed`] has after its point.
const MOST_PLACES: u8 = 18;

/// The powers of ten, up to [`MOST_PLACES`].
const POWERS: [i64; MOST_PLACES as usize + 1] = {
    let mut powers = [1; MOST_PLACES as usize + 1];
    let mut exponent = 1;
    while exponent < powers.len() {
        powers[exponent] = 10 * powers[exponent - 1];
        exponent += 1;
    }
    powers
};

/// The decimal `units` × 10^-`places`, with as few places as it can have. So `==` compares the numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(Rust, packed)]
pub struct Fixed {
    units: i64,
    places: u8,
}

impl Fixed {
    /// The most places of a decimal that is in a [block](super::Scalar::to_block).
    pub(crate) const BLOCK_PLACES: u8 = 4;
    /// The most bits of the digits of a decimal that is in a [block](super::Scalar::to_block).
    pub(crate) const BLOCK_BITS: u32 = 28;

    /// The decimal `units` × 10^-`places`, unless it needs more than 18 places.
    #[inline]
    pub fn new(mut units: i64, mut places: u8) -> Option<Self> {
        while places > 0 && units % 10 == 0 {
            units /= 10;
            places -= 1;
        }
        (places <= MOST_PLACES).then_some(Self { units, places })
    }

    /// The digits of the decimal as an integer, and how many of them are after the point.
    #[inline]
    pub fn parts(self) -> (i64, u8) {
        (self.units, self.places)
    }

    /// The decimal as a multiple of 10^-`places`, if it is one and that fits. `places` must be at most 18.
    #[inline]
    pub fn to_units(self, places: u8) -> Option<i64> {
        self.units.checked_mul(POWERS[usize::from(places.checked_sub(self.places)?)])
    }

    /// The digits of the decimal as an integer, if it is in a [block](super::Scalar::to_block).
    #[inline]
    pub(super) fn ordinal(self) -> Option<i64> {
        (self.places <= Self::BLOCK_PLACES && self.units.unsigned_abs() < 1 << Self::BLOCK_BITS).then_some(self.units)
    }

    /// The decimal with `steps` added to its last digit. It keeps its places, also if it then ends in a zero.
    #[inline(always)]
    pub(super) fn advanced(self, steps: i64) -> Self {
        Self { units: self.units + steps, ..self }
    }

    /// Applies `combine`, such as an addition, to the two decimals as multiples of one unit.
    #[inline]
    pub(crate) fn aligned(self, other: Self, combine: impl FnOnce(i64, i64) -> Option<i64>) -> Option<Self> {
        let places = self.places.max(other.places);
        Self::new(combine(self.to_units(places)?, other.to_units(places)?)?, places)
    }

    #[inline]
    pub(crate) fn checked_mul(self, other: Self) -> Option<Self> {
        Self::new(self.units.checked_mul(other.units)?, self.places + other.places)
    }

    /// Splits the decimal into its floor, and how the rest compares with a half. That is `None` if it is whole.
    pub(crate) fn floor(self) -> (i64, Option<Ordering>) {
        let one = POWERS[usize::from(self.places)];
        (self.units.div_euclid(one), (self.places > 0).then(|| (2 * self.units.rem_euclid(one)).cmp(&one)))
    }

    /// The double nearest to the decimal, if one division gives that: both of its operands have to be exact.
    #[inline]
    pub fn to_f64(self) -> Option<f64> {
        let is_exact = self.units.unsigned_abs() <= 1 << f64::MANTISSA_DIGITS;
        is_exact.then(|| self.units as f64 / POWERS[usize::from(self.places)] as f64)
    }

    /// Reads `text` of the form `[+-]digits[.digits]`, where one of the two parts may be empty. Also returns whether
    /// it has a point. Returns `None` if it has another form, or does not fit.
    #[inline]
    pub(crate) fn parse(text: &str) -> Option<(Self, bool)> {
        let mut reader = Reader(text.as_bytes());
        let sign = if reader.eat(b'-') { -1 } else { 1 };
        if sign > 0 {
            reader.eat(b'+');
        }
        let whole = reader.digits();
        let has_point = reader.eat(b'.');
        let mut fraction = reader.digits();
        if !reader.0.is_empty() || whole.len() + fraction.len() == 0 {
            return None;
        }
        while let [rest @ .., b'0'] = fraction {
            fraction = rest;
        }
        let append = |units: i64, digit: &u8| units.checked_mul(10)?.checked_add(sign * i64::from(digit - b'0'));
        let units = fraction.iter().try_fold(whole.iter().try_fold(0, append)?, append)?;
        (fraction.len() <= MOST_PLACES.into()).then_some((Self { units, places: fraction.len() as u8 }, has_point))
    }

    /// Appends the canonical text to `out`.
    pub(super) fn write(self, out: &mut Buffer) {
        let (size, one) = (self.units.unsigned_abs(), POWERS[usize::from(self.places)].cast_unsigned());
        if self.units < 0 {
            out.push('-');
        }
        push_padded(out, size / one, 1);
        out.push('.');
        push_padded(out, size % one, self.places.into());
    }
}

impl From<i64> for Fixed {
    #[inline]
    fn from(units: i64) -> Self {
        Self { units, places: 0 }
    }
}

impl Ord for Fixed {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        let scaled = |own: &Self, other: &Self| i128::from(own.units) * i128::from(POWERS[usize::from(other.places)]);
        scaled(self, other).cmp(&scaled(other, self))
    }
}

impl PartialOrd for Fixed {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
