//! Integers and decimals of any length, on `bigdecimal`, and the one operation on them that rounds: division.

use bigdecimal::num_bigint::BigInt;
use bigdecimal::num_traits::{CheckedMul, checked_pow};
use bigdecimal::{BigDecimal, Signed};
use num_integer::Integer;

use super::datum::{Datum, Outcome};
use super::failure::Failure;
use crate::limits::{MAX_DIGITS, QUOTIENT_DIGITS};
use crate::scalar::{Fixed, Scalar};
use crate::{Tag, literal};

/// Fails if the canonical `text` of a number has more digits than arithmetic takes.
fn check_digits(text: &str) -> Result<(), Failure> {
    let signs = usize::from(text.starts_with('-')) + usize::from(text.contains('.'));
    if text.len() - signs > MAX_DIGITS { Err(Failure::Overflow) } else { Ok(()) }
}

/// `scalar` as a decimal, if it is one or an integer.
#[inline]
pub(super) fn fixed(scalar: Scalar) -> Option<Fixed> {
    match scalar {
        Scalar::Integer(number) => Some(number.into()),
        Scalar::Decimal(number) => Some(number),
        _ => None,
    }
}

/// The integer or decimal `datum`, with no limit on its size. Fails for any other value.
pub(super) fn widen(datum: &Datum) -> Result<BigDecimal, Failure> {
    if let Some((units, places)) = datum.scalar().and_then(fixed).map(Fixed::parts) {
        return Ok(BigDecimal::new(units.into(), places.into()));
    }
    let Some((Tag::Integer | Tag::Decimal, text)) = datum.text() else { return Err(Failure::WrongType) };
    check_digits(text)?;
    Ok(text.parse().expect("a canonical number is well-formed"))
}

/// The whole part of `number`.
pub(super) fn truncate(number: &BigDecimal) -> BigInt {
    number.with_scale(0).into_bigint_and_scale().0
}

/// The datum for the integer `number`. Fails if it has too many digits.
pub(super) fn integer(number: impl Into<BigInt>) -> Outcome {
    narrow(literal::integer(&number.into().to_string()))
}

/// The datum for the decimal `number`. Fails if it has too many digits.
pub(super) fn decimal(number: &BigDecimal) -> Outcome {
    narrow(literal::decimal(&number.to_plain_string()))
}

fn narrow(number: Option<literal::Encoded<'_>>) -> Outcome {
    let datum = Datum::from(number.expect("a number is written with digits"));
    datum.text().map_or(Ok(()), |(_, text)| check_digits(text))?;
    Ok(datum)
}

/// Divides two decimals, of which `divisor` is not zero. The result is `None` if it is no [`Fixed`].
pub(super) fn divide_fixed(dividend: Fixed, divisor: Fixed) -> Option<Fixed> {
    let parts = |(units, places): (i64, u8)| (i128::from(units), u32::from(places));
    let (mut units, mut places) = quotient(parts(dividend.parts()), parts(divisor.parts()))?;
    // A quotient that ends early is padded with zeros, which would not fit.
    for (zeros, power) in [(16, 10_i128.pow(16)), (8, 10_i128.pow(8)), (4, 10_000), (2, 100), (1, 10)] {
        if places >= zeros && i64::try_from(units).is_err() && units % power == 0 {
            units /= power;
            places -= zeros;
        }
    }
    Fixed::new(units.try_into().ok()?, places.try_into().ok()?)
}

/// Divides two decimals of any length, of which `divisor` is not zero.
pub(super) fn divide(dividend: &BigDecimal, divisor: &BigDecimal) -> BigDecimal {
    let parts = |number: &BigDecimal| {
        let places = number.normalized().fractional_digit_count().max(0);
        (number.with_scale(places).into_bigint_and_scale().0, places as u32)
    };
    let (units, places) = quotient(parts(dividend), parts(divisor)).expect("a `BigInt` does not overflow");
    BigDecimal::new(units, places.into())
}

/// Divides one decimal by another that is not zero. Each, and the result, is its digits and how many of them are after
/// the point. The result is rounded, with halves to even, at the place that [`QUOTIENT_DIGITS`] states. Returns `None` if
/// `N` overflows.
fn quotient<N>((dividend, own): (N, u32), (divisor, other): (N, u32)) -> Option<(N, u32)>
where
    N: Integer + Signed + CheckedMul + Clone + From<i8>,
{
    let shifted = |number: &N, digits: u32| number.checked_mul(&checked_pow(N::from(10), digits as usize)?);
    let sign = dividend.signum() * divisor.signum();
    let (dividend, divisor) = (dividend.abs(), divisor.abs());
    // Each zero after the point of the quotient takes one more place.
    let (mut scaled, one) = (shifted(&dividend, other + 1)?, shifted(&divisor, own)?);
    let mut places = QUOTIENT_DIGITS;
    while !scaled.is_zero() && scaled < one {
        scaled = shifted(&scaled, 1)?;
        places += 1;
    }
    let places = places.max(own);
    let (units, rest) = shifted(&dividend, places + other - own)?.div_rem(&divisor);
    let missing = divisor - rest.clone();
    let rounds_up = rest > missing || rest == missing && units.is_odd();
    Some((sign * if rounds_up { units + N::one() } else { units }, places))
}
