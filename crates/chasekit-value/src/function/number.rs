//! The kinds of number, and the functions on numbers other than the [operators](super::arithmetic).
//!
//! Operands of one kind keep it. An integer with a decimal gives a decimal, and any other mix a double. Integers and
//! decimals are exact. Floats and doubles follow IEEE 754, so they may become infinite or NaN.

use std::cmp::Ordering;

use bigdecimal::num_bigint::BigInt;
use bigdecimal::{BigDecimal, One, RoundingMode, Signed, ToPrimitive, Zero};

use super::datum::{Datum, Outcome};
use super::exact;
use super::failure::Failure::{self, DivisionByZero, OutOfDomain, Overflow, WrongType};
use crate::Tag;
use crate::limits::MAX_DIGITS;
use crate::scalar::Scalar;

/// The datatype of a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Kind {
    Integer,
    Decimal,
    Float,
    Double,
}

impl Kind {
    /// The kind of `datum`. Fails if it is no number.
    pub(super) fn of(datum: &Datum) -> Result<Self, Failure> {
        match (datum.tag(), datum) {
            (Tag::Integer, _) => Ok(Self::Integer),
            (Tag::Decimal, _) => Ok(Self::Decimal),
            (Tag::Double, _) => Ok(Self::Double),
            (_, Datum::Scalar(Scalar::Float(_))) => Ok(Self::Float),
            _ => Err(WrongType),
        }
    }

    /// The kind in which to compute on the numbers `a` and `b`.
    pub(super) fn of_both(a: &Datum, b: &Datum) -> Result<Self, Failure> {
        Ok(Self::of(a)?.with(Self::of(b)?))
    }

    /// The kind in which to compute on a number of this kind and one of the kind `other`.
    pub(super) fn with(self, other: Self) -> Self {
        if self == other || self.is_exact() && other.is_exact() { self.max(other) } else { Self::Double }
    }

    pub(super) fn is_exact(self) -> bool {
        self <= Self::Decimal
    }

    /// `number` as a float if that is this kind, and else as a double.
    pub(super) fn real(self, number: f64) -> Datum {
        if self == Self::Float { Scalar::float(number as f32) } else { Scalar::double(number) }.into()
    }

    /// The whole part of `number` if this is the kind of integers, and else `number` as a decimal.
    pub(super) fn exact(self, number: &BigDecimal) -> Outcome {
        if self == Self::Integer { exact::integer(exact::truncate(number)) } else { exact::decimal(number) }
    }

    /// Converts the number `datum` to this kind, which is the one to compute in for it and some other number.
    pub(super) fn promote(self, datum: &Datum) -> Outcome {
        match self {
            _ if Self::of(datum)? == self => Ok(datum.clone()),
            Self::Decimal => exact::decimal(&exact::widen(datum)?),
            _ => Ok(self.real(nearest_double(datum)?)),
        }
    }
}

/// The double nearest to the number `datum`. It is infinite for an integer or a decimal of over 308 digits.
pub(super) fn nearest_double(datum: &Datum) -> Result<f64, Failure> {
    let number = match datum {
        Datum::Scalar(Scalar::Integer(number)) => Some(*number as f64),
        Datum::Scalar(Scalar::Decimal(number)) => number.to_f64().or_else(|| datum.to_value().to_f64()),
        Datum::Scalar(Scalar::Float(number)) => Some(f64::from(*number)),
        Datum::Scalar(Scalar::Double(number)) => Some(*number),
        Datum::Scalar(_) => None,
        Datum::Other(value) => value.to_f64(),
    };
    number.ok_or(WrongType)
}

/// The float nearest to the number `datum`. An exact one is rounded from its digits, as a double would round twice.
pub(super) fn nearest_float(datum: &Datum) -> Result<f32, Failure> {
    if Kind::of(datum)?.is_exact() {
        datum.to_value().text().parse().map_err(|_| WrongType)
    } else {
        Ok(nearest_double(datum)? as f32)
    }
}

/// Applies `function`, such as a sine, whose results are not exact. Only a float or a double can give one that is not
/// finite.
pub(super) fn approximate(datum: &Datum, function: impl Fn(f64) -> f64) -> Outcome {
    inexact(Kind::of(datum)?, function(nearest_double(datum)?))
}

/// The result `number` of a function that rounds, on operands of `kind`.
fn inexact(kind: Kind, number: f64) -> Outcome {
    match kind.is_exact() {
        true if number.is_nan() => Err(OutOfDomain),
        true if number.is_infinite() => Err(Overflow),
        _ => Ok(kind.real(number)),
    }
}

/// Which whole number a fraction is rounded to.
#[derive(Clone, Copy)]
pub(super) enum Rounding {
    Floor,
    Ceiling,
    /// The nearest, or the greater of two.
    Nearest,
}

impl Rounding {
    /// Rounds `datum` to a whole number of the same kind.
    pub(super) fn apply(self, datum: &Datum) -> Outcome {
        // Adding a half first would round twice, and take 0.49999999999999994 to 1.
        let goes_up = |rest_to_half: Option<Ordering>| match self {
            Self::Floor => false,
            Self::Ceiling => rest_to_half.is_some(),
            Self::Nearest => rest_to_half.is_some_and(Ordering::is_ge),
        };
        match (Kind::of(datum)?, datum) {
            (Kind::Integer, _) => Ok(datum.clone()),
            (_, Datum::Scalar(Scalar::Decimal(number))) => {
                let (floor, rest) = number.floor();
                Ok(Scalar::Decimal((floor + i64::from(goes_up(rest))).into()).into())
            }
            (Kind::Decimal, _) => {
                let number = exact::widen(datum)?;
                let floor = number.with_scale_round(0, RoundingMode::Floor);
                let rest = (number != floor).then(|| (&number - &floor).double().cmp(&BigDecimal::one()));
                exact::decimal(&(floor + u8::from(goes_up(rest))))
            }
            (kind, _) => {
                let number = nearest_double(datum)?;
                let floor = number.floor();
                let rest = (number != floor).then(|| number.total_cmp(&(floor + 0.5)));
                Ok(kind.real(floor + f64::from(goes_up(rest))))
            }
        }
    }
}

pub(super) fn integer_power(base: i64, exponent: i64) -> Option<i64> {
    base.checked_pow(exponent.try_into().ok()?)
}

/// `POW`. It is exact for an exact base and an integer exponent, which must not be negative for an integer base.
pub(super) fn power(base: &Datum, exponent: &Datum) -> Outcome {
    let kind = Kind::of_both(base, exponent)?;
    if !kind.is_exact() || Kind::of(exponent)? == Kind::Decimal {
        return inexact(kind, nearest_double(base)?.powf(nearest_double(exponent)?));
    }
    let (base, exponent) = (exact::widen(base)?, exact::truncate(&exact::widen(exponent)?));
    if exponent.is_negative() && (kind == Kind::Integer || base.is_zero()) {
        return Err(if base.is_zero() { DivisionByZero } else { OutOfDomain });
    }
    let (units, places) = base.normalized().into_bigint_and_scale();
    // For 0, 1 and -1 only the parity of the exponent matters. Any other base gains this many digits with each factor.
    let digits = (units.bits().saturating_sub(1) as f64 * 2_f64.log10()).max(places.unsigned_abs() as f64);
    let factors = match exponent.abs().to_u32() {
        Some(factors) if digits * f64::from(factors) <= MAX_DIGITS as f64 => factors,
        _ if digits == 0.0 => 2 + u32::from(exponent.bit(0)),
        _ => return Err(Overflow),
    };
    let power = BigDecimal::new(units.pow(factors), places * i64::from(factors));
    kind.exact(&if exponent.is_negative() { exact::divide(&BigDecimal::one(), &power) } else { power })
}

/// `LOG`. Of two integers it is the floor.
pub(super) fn logarithm(number: &Datum, base: &Datum) -> Outcome {
    let kind = Kind::of_both(number, base)?;
    if kind != Kind::Integer {
        let (number, base) = (nearest_double(number)?, nearest_double(base)?);
        // A quotient of two logarithms can just miss a whole number, as that of 1000 and 10 does.
        let (quotient, whole) = (number.log(base), number.log(base).round());
        let result = if base.powf(whole) == number && (quotient - whole).abs() < 1e-9 { whole } else { quotient };
        return if kind.is_exact() && !result.is_finite() { Err(OutOfDomain) } else { Ok(kind.real(result)) };
    }
    let (number, base) = (exact::truncate(&exact::widen(number)?), exact::truncate(&exact::widen(base)?));
    if !number.is_positive() || base <= BigInt::one() {
        return Err(OutOfDomain);
    }
    let powers = std::iter::successors(Some(base.clone()), |power| Some(power * &base));
    Ok((powers.take_while(|power| *power <= number).count() as i64).into())
}

/// `SQRT`. Of an integer it is the floor.
pub(super) fn square_root(datum: &Datum) -> Outcome {
    match datum {
        Datum::Scalar(Scalar::Integer(number)) => number.checked_isqrt().map(Datum::from).ok_or(OutOfDomain),
        _ if datum.tag() == Tag::Integer => {
            let number = exact::truncate(&exact::widen(datum)?);
            if number.is_negative() { Err(OutOfDomain) } else { exact::integer(number.sqrt()) }
        }
        _ => approximate(datum, f64::sqrt),
    }
}

/// Converts `bits` to the distance of a bit shift, or returns `None` if it is negative. It is capped at 64, as all
/// longer shifts give the same result.
pub(super) fn shift(bits: i64) -> Option<u32> {
    u32::try_from(bits.min(i64::BITS.into())).ok()
}
