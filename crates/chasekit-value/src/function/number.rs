//! Arithmetic, and the type in which it is done.
//!
//! Integers with integers give an integer, floats with floats a float, and all else a double. Floats are computed in
//! double and rounded after each step, which for `+ - * /` is the same as computing in float.

use super::{Datum, Failure, Outcome};
use crate::Tag;

pub(super) type OnIntegers = fn(i64, i64) -> Option<i64>;
pub(super) type OnReals = fn(f64, f64) -> f64;

/// Whether a floating-point result is an `xsd:float` (32 bits) or an `xsd:double` (64 bits).
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(super) enum Precision {
    Float,
    Double,
}

impl Precision {
    /// The floating-point type in which to compute on `operands`: float if all are floats, and double otherwise. It is
    /// `None` if all are 64-bit integers, as the result is then an integer.
    fn of(operands: &[Datum]) -> Option<Self> {
        if operands.iter().all(|operand| matches!(operand, Datum::Integer(_))) {
            None
        } else if operands.iter().all(|operand| matches!(operand, Datum::Float(_))) {
            Some(Self::Float)
        } else {
            Some(Self::Double)
        }
    }

    fn round(self, number: f64) -> f64 {
        if self == Self::Float { f64::from(number as f32) } else { number }
    }

    /// `number` rounded to this floating-point type, if the result is finite.
    pub(super) fn datum(self, number: f64) -> Option<Datum> {
        match self {
            Self::Float => Datum::float(number as f32),
            Self::Double => Datum::double(number),
        }
    }
}

/// The double nearest to `datum`, if that is a number. It is infinite for an integer or decimal of over 300 digits.
pub(super) fn nearest_double(datum: &Datum) -> Option<f64> {
    match datum {
        Datum::Integer(number) => Some(*number as f64),
        Datum::Float(number) => Some(f64::from(*number)),
        Datum::Double(number) => Some(*number),
        Datum::Boolean(_) => None,
        Datum::Other(value) => value.to_f64(),
    }
}

/// Converts `datum` to an `f64` for arithmetic. Returns `None` if it is no number, or too large for a double. An
/// integer beyond 64 bits also gives `None`, so that arithmetic on integers never silently rounds.
pub(super) fn operand(datum: &Datum) -> Option<f64> {
    match datum.encoded() {
        Some((Tag::Integer, _)) => None,
        _ => nearest_double(datum).filter(|number| number.is_finite()),
    }
}

pub(super) fn map(datum: &Datum, on_integer: fn(i64) -> Option<i64>, on_real: fn(f64) -> f64) -> Option<Datum> {
    match Precision::of(std::slice::from_ref(datum)) {
        None => on_integer(datum.to_i64()?).map(Datum::Integer),
        Some(precision) => precision.datum(on_real(operand(datum)?)),
    }
}

pub(super) fn fold(operands: &[Datum], on_integers: OnIntegers, on_reals: OnReals) -> Option<Datum> {
    match Precision::of(operands) {
        None => fold_integers(operands, on_integers),
        Some(precision) => precision.datum(fold_reals(operands, precision, on_reals)?),
    }
}

pub(super) fn fold_integers(operands: &[Datum], combine: OnIntegers) -> Option<Datum> {
    let (first, rest) = operands.split_first()?;
    rest.iter().try_fold(first.to_i64()?, |result, next| combine(result, next.to_i64()?)).map(Datum::Integer)
}

fn fold_reals(operands: &[Datum], precision: Precision, combine: OnReals) -> Option<f64> {
    let (first, rest) = operands.split_first()?;
    rest.iter().try_fold(operand(first)?, |result, next| Some(precision.round(combine(result, operand(next)?))))
}

/// The conjunction of Łukasiewicz logic: max(0, sum - (n - 1)).
pub(super) fn lukasiewicz(operands: &[Datum]) -> Outcome {
    let precision = Precision::of(operands).ok_or(Failure::NoValue)?;
    let sum = fold_reals(operands, precision, |a, b| a + b).ok_or(Failure::NoValue)?;
    let excess = sum - (operands.len() as f64 - 1.0);
    precision.datum(excess.max(0.0)).ok_or(Failure::NoValue)
}

pub(super) fn remainder(dividend: i64, divisor: i64) -> Option<i64> {
    // Only the quotient of `i64::MIN` and -1 overflows. The remainder is 0, which is what wrapping gives.
    (divisor != 0).then(|| dividend.wrapping_rem(divisor))
}

pub(super) fn power(base: i64, exponent: i64) -> Option<i64> {
    if exponent < 0 {
        return None;
    }
    // With a huge exponent all bases overflow but 0, 1 and -1, and for those only its parity matters.
    let huge_of_same_parity = if exponent % 2 == 0 { u32::MAX - 1 } else { u32::MAX };
    base.checked_pow(u32::try_from(exponent).unwrap_or(huge_of_same_parity))
}

pub(super) fn round_half_up(number: f64) -> f64 {
    // Adding a half first would round twice, and take 0.49999999999999994 to 1.
    let floor = number.floor();
    if number - floor >= 0.5 { floor + 1.0 } else { floor }
}

/// Converts `bits` to the distance of a bit shift, or returns `None` if it is negative. It is capped at 64, as all
/// longer shifts give the same result.
pub(super) fn shift(bits: i64) -> Option<u32> {
    u32::try_from(bits.min(i64::BITS.into())).ok()
}
