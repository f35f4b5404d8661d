//! The definition of a function, and the table of the built-in ones.
//!
//! Each has a [`Body`], whose variant says both how it is called and what holds for all of its calls. So an entry
//! cannot claim a property, or offer a shortcut, that differs from what it computes.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::fmt::{self, Display, Formatter};
use std::panic::AssertUnwindSafe;

use super::number::{self, OnIntegers, OnReals, shift};
use super::text::{self, Text};
use super::{Datum, Failure, Outcome, cast, grapheme, order};
use crate::{Tag, Value};
use Arity::{Any, Either, Exactly};
use Body::{
    Bits, Cast, Compute, Custom, Distance, Equal, Fold, IsConstant, IsNull, Map, OnText, OnTexts, Order, Pattern, Show,
    Test, TextTest, Unequal,
};

/// The name, arity and implementation of a function.
pub(super) struct Definition {
    pub(super) name: Cow<'static, str>,
    pub(super) arity: Arity,
    pub(super) body: Body,
}

const fn entry(name: &'static str, arity: Arity, body: Body) -> Definition {
    Definition { name: Cow::Borrowed(name), arity, body }
}

pub(super) static BUILT_INS: &[Definition] = &[
    // Comparisons
    entry("EQUALITY", Exactly(2), Equal),
    entry("UNEQUALITY", Exactly(2), Unequal),
    entry("NUMLESS", Exactly(2), Order(Ordering::is_lt)),
    entry("NUMLESSEQ", Exactly(2), Order(Ordering::is_le)),
    entry("NUMGREATER", Exactly(2), Order(Ordering::is_gt)),
    entry("NUMGREATEREQ", Exactly(2), Order(Ordering::is_ge)),
    // Arithmetic
    entry("SUM", Any, Fold(i64::checked_add, |a, b| a + b)),
    entry("SUBTRACTION", Exactly(2), Fold(i64::checked_sub, |a, b| a - b)),
    entry("PRODUCT", Any, Fold(i64::checked_mul, |a, b| a * b)),
    entry("DIVISION", Exactly(2), Fold(i64::checked_div, |a, b| a / b)),
    entry("REM", Exactly(2), Fold(number::remainder, |a, b| a % b)),
    entry("POW", Exactly(2), Fold(number::power, f64::powf)),
    entry("LOG", Exactly(2), Fold(|a, base| a.checked_ilog(base).map(i64::from), f64::log)),
    entry("MIN", Any, Fold(|a, b| Some(a.min(b)), f64::min)),
    entry("MAX", Any, Fold(|a, b| Some(a.max(b)), f64::max)),
    entry("LUKA", Any, Compute(number::lukasiewicz)),
    entry("ABS", Exactly(1), Map(i64::checked_abs, f64::abs)),
    entry("INVERTSIGN", Exactly(1), Map(i64::checked_neg, |a| -a)),
    entry("CEIL", Exactly(1), Map(Some, f64::ceil)),
    entry("FLOOR", Exactly(1), Map(Some, f64::floor)),
    entry("ROUND", Exactly(1), Map(Some, number::round_half_up)),
    entry("SQRT", Exactly(1), Map(i64::checked_isqrt, f64::sqrt)),
    entry("SIN", Exactly(1), Map(|_| None, f64::sin)),
    entry("COS", Exactly(1), Map(|_| None, f64::cos)),
    entry("TAN", Exactly(1), Map(|_| None, f64::tan)),
    // Bits
    entry("BITAND", Any, Bits(|a, b| Some(a & b))),
    entry("BITOR", Any, Bits(|a, b| Some(a | b))),
    entry("BITXOR", Any, Bits(|a, b| Some(a ^ b))),
    entry("BITSHL", Exactly(2), Bits(|a, b| Some(a.unbounded_shl(shift(b)?)))),
    entry("BITSHR", Exactly(2), Bits(|a, b| Some(a.unbounded_shr(shift(b)?)))),
    entry("BITSHRU", Exactly(2), Bits(|a, b| Some(a.cast_unsigned().unbounded_shr(shift(b)?).cast_signed()))),
    // Booleans
    entry("AND", Any, Test(|all| Some(count_true(all)? == all.len()))),
    entry("OR", Any, Test(|all| Some(count_true(all)? > 0))),
    entry("NOT", Exactly(1), Test(|all| Some(count_true(all)? == 0))),
    // Types
    entry("isInteger", Exactly(1), IsConstant(|a| a.tag() == Tag::Integer)),
    entry("isFloat", Exactly(1), IsConstant(|a| matches!(a, Datum::Float(_)))),
    entry("isDouble", Exactly(1), IsConstant(|a| a.tag() == Tag::Double)),
    entry("isNumeric", Exactly(1), IsConstant(Datum::is_number)),
    entry("isIri", Exactly(1), IsConstant(|a| a.tag() == Tag::Iri)),
    entry("isString", Exactly(1), IsConstant(|a| a.tag() == Tag::String)),
    entry("isNull", Exactly(1), IsNull),
    entry("INT", Exactly(1), Cast(cast::to_integer)),
    entry("FLOAT", Exactly(1), Cast(cast::to_float)),
    entry("DOUBLE", Exactly(1), Cast(cast::to_double)),
    entry("IRI", Exactly(1), Cast(cast::to_iri)),
    entry("DATATYPE", Exactly(1), Cast(|a| cast::datatype_iri(a).map(Value::iri).map(Datum::Other))),
    entry("STR", Exactly(1), Show(cast::lexical_form)),
    entry("fullStr", Exactly(1), Show(cast::full_form)),
    // Text
    entry("LANG", Exactly(1), OnText(|a| text::plain(a.language.unwrap_or_default()))),
    entry("STRLANG", Exactly(2), OnTexts(text::with_language)),
    entry("STRLEN", Exactly(1), OnText(|a| text::integer(grapheme::count(a.content)))),
    entry("STRREV", Exactly(1), OnText(|a| a.with(&grapheme::reverse(a.content)))),
    entry("UCASE", Exactly(1), OnText(|a| text::recase(a, char::to_uppercase, str::to_uppercase))),
    entry("LCASE", Exactly(1), OnText(|a| text::recase(a, char::to_lowercase, str::to_lowercase))),
    entry("SUBSTR", Either(2, 3), Compute(text::substring)),
    entry("CONTAINS", Exactly(2), TextTest(|text, part| grapheme::find(text, part).is_some())),
    entry("STRSTARTS", Exactly(2), TextTest(grapheme::starts_with)),
    entry("STRENDS", Exactly(2), TextTest(grapheme::ends_with)),
    entry("STRBEFORE", Exactly(2), OnTexts(text::before)),
    entry("STRAFTER", Exactly(2), OnTexts(text::after)),
    entry("COMPARE", Exactly(2), OnTexts(|a, b| Ok(Datum::Integer(a.content.cmp(b) as i64)))),
    entry("LEVENSHTEIN", Exactly(2), Distance),
    entry("REGEX", Exactly(2), Pattern),
    entry("CONCAT", Any, Compute(text::concatenate)),
    entry("URIENCODE", Exactly(1), OnText(text::uri_encode)),
    entry("URIDECODE", Exactly(1), OnText(text::uri_decode)),
];

/// What a function does when any of its arguments is a null.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OnNull {
    /// A call with a null has no value.
    NoValue,
    /// A call with a null returns false.
    False,
    /// The function accepts nulls like any other term, as `=`, `isNull` and `STR` do. So nothing is known in advance
    /// about the result of such a call.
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

/// The implementation of a function. The variant also determines its properties: whether it returns a Boolean, whether
/// it is defined for all arguments, and what it does with a null.
pub(super) enum Body {
    /// The test whether two terms are the same.
    Equal,
    /// The test whether two terms differ.
    Unequal,
    /// A test of the order of two numbers.
    Order(fn(Ordering) -> bool),
    /// Arithmetic on several numbers, such as `SUM`, which folds them from the left. The first field combines two
    /// integers, and is used if all arguments are integers. Otherwise the second is used, on `f64`s.
    Fold(OnIntegers, OnReals),
    /// A bitwise operation such as `BITAND`, which folds integers from the left. It has no value for other arguments.
    Bits(OnIntegers),
    /// Arithmetic on one number. The first function is used for an integer, and the second for any other number.
    Map(fn(i64) -> Option<i64>, fn(f64) -> f64),
    /// A test of the kind of a constant, such as `isInteger` or `isIri`. It is false for a null.
    IsConstant(fn(&Datum) -> bool),
    /// The test whether a term is a null.
    IsNull,
    /// A conversion of any term, nulls included, to a string: `STR` or `fullStr`.
    Show(fn(&Datum) -> Outcome),
    /// A conversion of one constant to a value of another kind, such as `INT` or `IRI`. It has no value for a null.
    Cast(fn(&Datum) -> Option<Datum>),
    /// The edit distance of two strings. Its work grows with the product of their lengths.
    Distance,
    /// The test whether a text matches a regular expression.
    Pattern,
    /// A function of one string.
    OnText(fn(Text<'_>) -> Outcome),
    /// A function of two strings, of which the second has no language tag or the same as the first.
    OnTexts(fn(Text<'_>, &str) -> Outcome),
    /// A test of the contents of two strings, of which the second has no language tag or the same as the first.
    TextTest(fn(&str, &str) -> bool),
    /// A Boolean function that takes its arguments as a list, such as `AND`. It returns `None` if it has no value for
    /// them.
    Test(fn(&[Datum]) -> Option<bool>),
    /// A function that takes its arguments as a list and checks their kinds itself, such as `SUBSTR` or `CONCAT`. It
    /// has no value for a null.
    Compute(fn(&[Datum]) -> Outcome),
    /// A function that a user of the library supplies as a closure. If `is_test` is set, every call has a value, which
    /// is true or false.
    Custom { is_test: bool, closure: Closure },
}

impl Body {
    pub(super) fn is_test(&self) -> bool {
        matches!(self, Equal | Unequal | Order(_) | IsConstant(_) | IsNull | Pattern | TextTest(_) | Test(_))
            || matches!(self, Custom { is_test: true, .. })
    }

    pub(super) fn is_total(&self) -> bool {
        matches!(self, Equal | Unequal | IsConstant(_) | IsNull | Show(_) | Custom { is_test: true, .. })
    }

    pub(super) fn on_null(&self) -> OnNull {
        match self {
            Equal | Unequal | IsNull | Show(_) | Custom { .. } => OnNull::Inspects,
            IsConstant(_) => OnNull::False,
            _ => OnNull::NoValue,
        }
    }

    pub(super) fn call(&self, arguments: &[Datum]) -> Outcome {
        let result = match (self, arguments) {
            (Equal, [a, b]) => Some(Datum::Boolean(a == b)),
            (Unequal, [a, b]) => Some(Datum::Boolean(a != b)),
            (Order(holds), [a, b]) => order::numeric(a, b).map(holds).map(Datum::Boolean),
            (&Fold(on_integers, on_reals), _) => number::fold(arguments, on_integers, on_reals),
            (&Bits(on_integers), _) => number::fold_integers(arguments, on_integers),
            (&Map(on_integer, on_real), [a]) => number::map(a, on_integer, on_real),
            (IsConstant(holds), [a]) => Some(Datum::Boolean(holds(a))),
            (IsNull, [a]) => Some(Datum::Boolean(a.is_null())),
            (Cast(convert), [a]) => convert(a),
            #[cfg(feature = "regex")]
            (Pattern, _) => super::pattern::matches(arguments).map(Datum::Boolean),
            (TextTest(holds), _) => text::pair(arguments).ok().map(|(a, b)| Datum::Boolean(holds(a.content, b))),
            (Test(decide), _) => decide(arguments).map(Datum::Boolean),
            (Show(show), [a]) => return show(a),
            (OnText(compute), [a]) => return compute(Text::of(a)?),
            (OnTexts(compute), _) => return text::pair(arguments).and_then(|(a, b)| compute(a, b)),
            (Distance, _) => return text::distance(arguments),
            (Compute(compute), _) => return compute(arguments),
            (Custom { closure, .. }, _) => return closure.0(&Vec::from_iter(arguments.iter().map(Datum::to_value))),
            _ => None,
        };
        result.ok_or(Failure::NoValue)
    }
}

/// How many of the arguments are true, if all are Booleans.
fn count_true(arguments: &[Datum]) -> Option<usize> {
    arguments.iter().try_fold(0, |count, argument| match argument {
        Datum::Boolean(truth) => Some(count + usize::from(*truth)),
        _ => None,
    })
}
