//! What can come of evaluating a formula, in the classes that decide whether a match is kept, dropped or a fault.

use std::ops::BitOr;

use chasekit_value::function::Failure;

use super::{Calculator, Formula};
use crate::control::Limit;
use crate::term::Id;

/// A set of outcomes of a formula, which says when a [test](crate::join::Condition::Test) passes. The tests of a rule
/// pass only if true. Other sets serve to find the matches in which a formula has no value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Outcomes(u8);

impl Outcomes {
    /// The value `true`.
    pub(crate) const TRUE: Self = Self(1);
    /// Any other value.
    const NOT_TRUE: Self = Self(2);
    /// No value, as an argument is a null.
    pub(crate) const OF_NULL: Self = Self(4);
    /// No value, as a constant has the wrong type.
    pub(crate) const WRONG_TYPE: Self = Self(8);
    /// No value for these arguments of the right types, as in a division by zero.
    pub(crate) const UNDEFINED: Self = Self(16);
    /// A value that could not be computed, as on an overflow.
    pub(crate) const ERROR: Self = Self(32);
    /// All outcomes without a value.
    pub(crate) const NO_VALUE: Self = Self(Self::OF_NULL.0 | Self::WRONG_TYPE.0 | Self::UNDEFINED.0 | Self::ERROR.0);

    /// The outcomes that are not among these.
    pub(crate) fn others(self) -> Self {
        Self(!self.0)
    }

    /// Whether the outcome of `formula` on the values in `registers` is among these.
    #[inline]
    pub(crate) fn include(
        self,
        formula: &Formula,
        registers: &[Id],
        calculator: &mut Calculator<'_, '_>,
    ) -> Result<bool, Limit> {
        let outcome = match formula.truth(registers, calculator)? {
            Some(true) => Self::TRUE,
            Some(false) => Self::NOT_TRUE,
            None if self == Self::TRUE => return Ok(false),
            None => Self::of_failure(formula, registers, calculator)?,
        };
        Ok(self.0 & outcome.0 != 0)
    }

    /// The outcome of `formula`, which has no value on these `registers`.
    #[cold]
    fn of_failure(formula: &Formula, registers: &[Id], calculator: &mut Calculator<'_, '_>) -> Result<Self, Limit> {
        Ok(match formula.evaluate(registers, calculator)? {
            Err(failure) if failure.is_error() => Self::ERROR,
            Err(Failure::WrongType) if formula.fails_for_null(registers, calculator)? => Self::OF_NULL,
            Err(Failure::WrongType) => Self::WRONG_TYPE,
            _ => Self::UNDEFINED,
        })
    }
}

impl BitOr for Outcomes {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}
