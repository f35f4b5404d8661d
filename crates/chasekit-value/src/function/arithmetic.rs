//! The operators of arithmetic, on numbers and on dates, times and durations.
//!
//! Each is tried on scalars first, which allocates nothing. If that gives up, the operands are long or of the wrong
//! type, or the result is long or undefined, and the general case sorts that out.

use bigdecimal::Zero;

use super::datum::{Datum, Outcome};
use super::failure::Failure::{self, DivisionByZero, WrongType};
use super::number::{Kind, nearest_double};
use super::{exact, temporal};
use crate::scalar::Scalar;

/// One of `+`, `-`, `*`, `/` and `REM`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    /// `+`.
    Add,
    /// `-`.
    Subtract,
    /// `*`.
    Multiply,
    /// `/`, which rounds two integers towards zero.
    Divide,
    /// `REM`, whose result has the sign of the dividend.
    Remainder,
}

impl Operator {
    /// The operator on two integers. It gives `None` if the result is undefined or does not fit.
    pub(super) fn on_integers(self) -> fn(i64, i64) -> Option<i64> {
        match self {
            Self::Add => i64::checked_add,
            Self::Subtract => i64::checked_sub,
            Self::Multiply => i64::checked_mul,
            Self::Divide => i64::checked_div,
            Self::Remainder => i64::checked_rem,
        }
    }

    /// Applies the operator to two scalars, if the result is a scalar that is cheap to find. `None` says nothing about
    /// whether there is a result.
    #[inline]
    pub fn on_scalars(self, a: Scalar, b: Scalar) -> Option<Scalar> {
        match (a, b) {
            (Scalar::Integer(a), Scalar::Integer(b)) => self.on_integers()(a, b).map(Scalar::Integer),
            (Scalar::Double(a), Scalar::Double(b)) => Some(Scalar::double(self.on_reals(a, b))),
            (Scalar::Moment(_) | Scalar::Duration(_), _) => self.on_temporal(a, b).ok(),
            _ => {
                let (a, b) = (exact::fixed(a)?, exact::fixed(b)?);
                let result = match self {
                    Self::Add => a.aligned(b, i64::checked_add),
                    Self::Subtract => a.aligned(b, i64::checked_sub),
                    Self::Multiply => a.checked_mul(b),
                    Self::Divide if b == 0.into() => None,
                    Self::Divide => exact::divide_fixed(a, b),
                    Self::Remainder => a.aligned(b, i64::checked_rem),
                };
                result.map(Scalar::Decimal)
            }
        }
    }

    #[inline]
    fn on_reals(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Remainder => a % b,
        }
    }

    /// Adds or subtracts moments and durations. Fails for any other operator or operands.
    #[inline]
    fn on_temporal(self, a: Scalar, b: Scalar) -> Result<Scalar, Failure> {
        use Scalar::{Duration, Moment};
        match (a, self, b) {
            (Moment(a), Self::Subtract, Moment(b)) => temporal::difference(a, b).map(Duration),
            (Moment(a), Self::Add, Duration(b)) | (Duration(b), Self::Add, Moment(a)) => {
                temporal::later(a, b).map(Moment)
            }
            (Moment(a), Self::Subtract, Duration(b)) => temporal::later(a, temporal::negated(b)).map(Moment),
            (Duration(a), Self::Add, Duration(b)) => temporal::sum(a, b).map(Duration),
            (Duration(a), Self::Subtract, Duration(b)) => temporal::sum(a, temporal::negated(b)).map(Duration),
            _ => Err(WrongType),
        }
    }

    /// Applies the operator to any two values.
    pub(super) fn apply(self, a: &Datum, b: &Datum) -> Outcome {
        if let Some(result) = a.scalar().zip(b.scalar()).and_then(|(a, b)| self.on_scalars(a, b)) {
            return Ok(result.into());
        }
        match (a.scalar(), self, b.scalar()) {
            (Some(Scalar::Duration(a)), Self::Divide, Some(Scalar::Duration(b))) => temporal::ratio(a, b),
            (Some(Scalar::Duration(a)), Self::Multiply | Self::Divide, _) => {
                temporal::scaled(a, b, self == Self::Divide)
            }
            (_, Self::Multiply, Some(Scalar::Duration(b))) => temporal::scaled(b, a, false),
            (Some(a @ (Scalar::Moment(_) | Scalar::Duration(_))), _, Some(b)) => {
                self.on_temporal(a, b).map(Datum::from)
            }
            _ => self.on_numbers(a, b),
        }
    }

    fn on_numbers(self, a: &Datum, b: &Datum) -> Outcome {
        let kind = Kind::of_both(a, b)?;
        if !kind.is_exact() {
            // Rounding the double to a float gives the same as computing in float.
            return Ok(kind.real(self.on_reals(nearest_double(a)?, nearest_double(b)?)));
        }
        let (a, b) = (exact::widen(a)?, exact::widen(b)?);
        match self {
            Self::Add => kind.exact(&(a + b)),
            Self::Subtract => kind.exact(&(a - b)),
            Self::Multiply => kind.exact(&(a * b)),
            Self::Divide | Self::Remainder if b.is_zero() => Err(DivisionByZero),
            Self::Divide if kind == Kind::Integer => exact::integer(exact::truncate(&a) / exact::truncate(&b)),
            Self::Divide => exact::decimal(&exact::divide(&a, &b)),
            Self::Remainder => kind.exact(&(a % b)),
        }
    }

    /// Applies the operator to `operands`, from the left. A single one has to be a number or a duration.
    pub(super) fn fold(self, operands: &[Datum]) -> Outcome {
        match operands {
            [only] if only.is_number() || matches!(only, Datum::Scalar(Scalar::Duration(_))) => Ok(only.clone()),
            [first, second, rest @ ..] => {
                rest.iter().try_fold(self.apply(first, second)?, |sum, it| self.apply(&sum, it))
            }
            _ => Err(WrongType),
        }
    }
}

/// `-datum`, for a number or a duration.
pub(super) fn negate(datum: &Datum) -> Outcome {
    match datum.scalar() {
        Some(Scalar::Float(number)) => Ok(Scalar::float(-number).into()),
        Some(Scalar::Duration(duration)) => Ok(Scalar::Duration(temporal::negated(duration)).into()),
        _ => Operator::Subtract.apply(&0.into(), datum),
    }
}

/// `ABS`, of a number or a duration.
pub(super) fn absolute(datum: &Datum) -> Outcome {
    let is_negative = match datum.scalar() {
        Some(Scalar::Duration(duration)) => duration.signum() < 0,
        // A long decimal that rounds to zero keeps its sign there.
        _ => nearest_double(datum)?.is_sign_negative(),
    };
    if is_negative { negate(datum) } else { Ok(datum.clone()) }
}

/// The conjunction of Łukasiewicz logic: max(0, sum - (n - 1)).
pub(super) fn lukasiewicz(operands: &[Datum]) -> Outcome {
    let sum = Operator::Add.fold(operands)?;
    let kind = Kind::of(&sum)?;
    let excess = Operator::Subtract.apply(&sum, &kind.promote(&(operands.len() as i64 - 1).into())?)?;
    if nearest_double(&excess)?.is_sign_negative() { kind.promote(&0.into()) } else { Ok(excess) }
}
