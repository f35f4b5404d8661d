//! The definition of a function.
//!
//! Each has a [`Body`], whose variant says both how it is called and what holds for all of its calls. So a definition
//! cannot claim a property, or offer a shortcut, that differs from what it computes.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::fmt::{self, Display, Formatter};
use std::panic::AssertUnwindSafe;

use super::arithmetic::Operator;
use super::datum::{Datum, Outcome};
use super::failure::Failure::{OutOfDomain, WrongType};
use super::order;
use super::text::{self, Text};
use crate::Value;
use Arity::{Any, Either, Exactly};

/// The name, arity and implementation of a function.
pub(super) struct Definition {
    pub(super) name: Cow<'static, str>,
    pub(super) arity: Arity,
    pub(super) body: Body,
}

/// What a function does when any of its arguments is a null.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OnNull {
    /// A call with a null has no value.
    NoValue,
    /// A call with a null returns false.
    False,
    /// A call with a null may have a value, as one of `=`, `isNull` or `COALESCE` has. So nothing is known in advance
    /// about its result.
    Inspects,
}

/// How many arguments a function takes.
#[derive(Clone, Copy)]
pub(super) enum Arity {
    Exactly(usize),
    Either(usize, usize),
    Any,
}

impl Arity {
    pub(super) fn allows(self, arguments: usize) -> bool {
        match self {
            Exactly(count) => arguments == count,
            Either(fewer, more) => arguments == fewer || arguments == more,
            Any => true,
        }
    }
}

impl Display for Arity {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Exactly(1) => f.write_str("1 argument"),
            Exactly(count) => write!(f, "{count} arguments"),
            Either(fewer, more) => write!(f, "{fewer} or {more} arguments"),
            Any => f.write_str("any number of arguments"),
        }
    }
}

/// The closure of a custom function. It is marked as unwind-safe so that a program that has one can be passed to
/// `catch_unwind`. Custom functions are meant to be pure, so a panic in one leaves no broken state.
type Closure = AssertUnwindSafe<Box<dyn Fn(&[Value]) -> Outcome + Send + Sync>>;

/// A function of two 64-bit integers. It gives `None` if the result is undefined or does not fit.
pub(super) type OnIntegers = fn(i64, i64) -> Option<i64>;

/// The implementation of a function. The variant also determines its properties: whether it returns a Boolean, whether
/// it is defined for all arguments, and what it does with a null.
pub(super) enum Body {
    /// The test whether two values are equal, as `3` and `3.0` are.
    Equal,
    /// The test whether two values are not equal.
    Unequal,
    /// The test whether two terms are the same.
    SameTerm,
    /// A test of the order of two values.
    Order(fn(Ordering) -> bool),
    /// An operator of arithmetic, which folds its arguments from the left.
    Arithmetic(Operator),
    /// A function of several numbers, such as `MIN` or `POW`. The first field is a shortcut for two integers.
    Fold(OnIntegers, fn(&[Datum]) -> Outcome),
    /// A bitwise operation such as `BITAND`, which folds 64-bit integers from the left.
    Bits(OnIntegers),
    /// A function of one constant, such as `ABS`, `YEAR` or a cast. It has no value for a null.
    Unary(fn(&Datum) -> Outcome),
    /// A test of the kind of a constant, such as `isInteger` or `isIri`. It is false for a null.
    IsConstant(fn(&Datum) -> bool),
    /// The test whether a term is a null.
    IsNull,
    /// The negation of a Boolean.
    Not,
    /// `AND` or `OR`, which can have a value although an argument has none.
    Connective(fn(&[Outcome]) -> Outcome),
    /// `IF` or `COALESCE`, which give one of their arguments, although another may have no value.
    Form(fn(&[Outcome]) -> Outcome),
    /// The edit distance of two strings. Its work grows with the product of their lengths.
    Distance,
    /// `REGEX`, or `REPLACE`: the second argument is a regular expression.
    Pattern { replaces: bool },
    /// A function of one string.
    OnText(fn(Text<'_>) -> Outcome),
    /// A function of two strings, of which the second has no language tag or the same as the first.
    OnTexts(fn(Text<'_>, &str) -> Outcome),
    /// A test of the contents of two strings, of which the second has no language tag or the same as the first.
    TextTest(fn(&str, &str) -> bool),
    /// A function that takes its arguments as a list and checks their kinds itself, such as `SUBSTR` or `CONCAT`. It
    /// has no value for a null.
    Compute(fn(&[Datum]) -> Outcome),
    /// A function that a user of the library supplies as a closure. If `is_test` is set, every call has a value, which
    /// is true or false.
    Custom { is_test: bool, closure: Closure },
    /// A function that this build lacks, as the Cargo feature of this name is off.
    #[cfg(not(feature = "hashes"))]
    Missing(&'static str),
}

impl Body {
    pub(super) fn is_test(&self) -> bool {
        self.is_total()
            || matches!(self, Self::Order(_) | Self::Not | Self::Connective(_) | Self::TextTest(_))
            || matches!(self, Self::Pattern { replaces: false })
    }

    pub(super) fn is_total(&self) -> bool {
        matches!(self, Self::Equal | Self::Unequal | Self::SameTerm | Self::IsConstant(_) | Self::IsNull)
            || matches!(self, Self::Custom { is_test: true, .. })
    }

    pub(super) fn on_null(&self) -> OnNull {
        match self {
            Self::Equal | Self::Unequal | Self::SameTerm | Self::IsNull | Self::Custom { .. } => OnNull::Inspects,
            Self::Connective(_) | Self::Form(_) => OnNull::Inspects,
            Self::IsConstant(_) => OnNull::False,
            _ => OnNull::NoValue,
        }
    }

    /// The Cargo feature that this build would need for the function.
    pub(super) fn missing_feature(&self) -> Option<&'static str> {
        match self {
            Self::Pattern { .. } if !cfg!(feature = "regex") => Some("regex"),
            #[cfg(not(feature = "hashes"))]
            Self::Missing(feature) => Some(feature),
            _ => None,
        }
    }

    /// Applies the function to `arguments`, of which there are as many as it takes.
    pub(super) fn call(&self, arguments: &[Datum]) -> Outcome {
        match (self, arguments) {
            (Self::Equal, [a, b]) => Ok(order::are_equal(a, b).into()),
            (Self::Unequal, [a, b]) => Ok((!order::are_equal(a, b)).into()),
            (Self::SameTerm, [a, b]) => Ok((a == b).into()),
            (Self::Order(holds), [a, b]) => Ok(order::compare(a, b)?.is_some_and(holds).into()),
            (Self::Arithmetic(operator), _) => operator.fold(arguments),
            (Self::Bits(combine), [first, rest @ ..]) => {
                let next = |bits: i64, it: &Datum| combine(bits, it.to_i64()?).ok_or(OutOfDomain);
                rest.iter().try_fold(first.to_i64()?, next).map(Datum::from)
            }
            (Self::Unary(compute), [a]) => compute(a),
            (Self::IsConstant(holds), [a]) => Ok(holds(a).into()),
            (Self::IsNull, [a]) => Ok(a.is_null().into()),
            (Self::Not, [a]) => Ok((!a.to_bool()?).into()),
            (Self::Connective(form) | Self::Form(form), _) => form(&Vec::from_iter(arguments.iter().cloned().map(Ok))),
            (Self::Distance, _) => text::distance(arguments),
            #[cfg(feature = "regex")]
            (Self::Pattern { replaces: false }, _) => super::pattern::matches(arguments),
            #[cfg(feature = "regex")]
            (Self::Pattern { replaces: true }, _) => super::pattern::replace(arguments),
            (Self::OnText(compute), [a]) => compute(Text::of(a)?),
            (Self::OnTexts(compute), _) => text::pair(arguments).and_then(|(a, b)| compute(a, b)),
            (Self::TextTest(holds), _) => text::pair(arguments).map(|(a, b)| holds(a.content, b).into()),
            (Self::Fold(_, compute) | Self::Compute(compute), _) => compute(arguments),
            (Self::Custom { closure, .. }, _) => closure.0(&Vec::from_iter(arguments.iter().map(Datum::to_value))),
            _ => Err(WrongType),
        }
    }
}
