//! The two orders of values: the numeric one of `<`, and the total one of `#min` and `#max`.
//!
//! The first cannot serve as the second, even for numbers. It compares an integer with a double in double, so 2^53 and
//! 2^53 + 1 differ from each other and yet are both equal to the double 2^53.

use std::borrow::Cow;
use std::cmp::Ordering;

use super::Datum;
use super::number::nearest_double;
use crate::Tag;

/// The most digits that a double has after the point. The least positive one is 2^-1074.
const FRACTION_DIGITS: usize = 1074;

/// Compares two numbers as `<` in a rule does. If either is a float or a double, both are converted to `f64` first.
/// Otherwise the comparison is exact. Returns `None` unless both are numbers.
pub(super) fn numeric(a: &Datum, b: &Datum) -> Option<Ordering> {
    match (a, b) {
        (Datum::Integer(a), Datum::Integer(b)) => Some(a.cmp(b)),
        _ if is_binary(a) || is_binary(b) => nearest_double(a)?.partial_cmp(&nearest_double(b)?),
        _ => exact(a, b),
    }
}

/// The total order of `#min` and `#max`. Numbers come first, by size, and their datatype breaks a tie such as `1` and
/// `1.0`. Other constants follow, by kind and then by text, and nulls come last.
pub(super) fn total(a: &Datum, b: &Datum) -> Ordering {
    match (a.is_number(), b.is_number()) {
        (true, true) => exact(a, b).unwrap_or(Ordering::Equal).then_with(|| a.tag().cmp(&b.tag())),
        (true, false) => Ordering::Less,
        (false, true) => Ordering::Greater,
        (false, false) => a.with_text(|a_tag, a| b.with_text(|b_tag, b| key(a_tag, a).cmp(&key(b_tag, b)))),
    }
}

/// The sort key of a value that is no number: its kind, its lexical form, and its datatype or language.
fn key(tag: Tag, text: &str) -> (Tag, &str, &str) {
    let (qualifier, lexical) = tag.split(text);
    (tag, lexical, qualifier)
}

fn is_binary(datum: &Datum) -> bool {
    matches!(datum, Datum::Float(_) | Datum::Double(_))
}

/// Compares numbers by their exact size.
fn exact(a: &Datum, b: &Datum) -> Option<Ordering> {
    if let (Datum::Integer(a), Datum::Integer(b)) = (a, b) {
        return Some(a.cmp(b));
    }
    // Rounding never swaps two numbers, so the digits are needed only where it makes them equal.
    let rounded = nearest_double(a)?.partial_cmp(&nearest_double(b)?)?;
    if rounded.is_ne() || (is_binary(a) && is_binary(b)) {
        return Some(rounded);
    }
    Some(compare_digits(&digits(a)?, &digits(b)?))
}

/// The exact decimal expansion of `number`.
fn digits(number: &Datum) -> Option<Cow<'_, str>> {
    Some(match number {
        Datum::Integer(number) => number.to_string().into(),
        Datum::Other(value) => value.text().into(),
        _ => format!("{:.FRACTION_DIGITS$}", nearest_double(number)?).into(),
    })
}

/// Compares numbers written `[-]digits[.digits]`, without leading zeros and with no sign on zero.
fn compare_digits(a: &str, b: &str) -> Ordering {
    match (a.strip_prefix('-'), b.strip_prefix('-')) {
        (None, None) => magnitude(a).cmp(&magnitude(b)),
        (Some(a), Some(b)) => magnitude(b).cmp(&magnitude(a)),
        (Some(_), None) => Ordering::Less,
        (None, Some(_)) => Ordering::Greater,
    }
}

/// A key that sorts the unsigned number `digits` by size.
fn magnitude(digits: &str) -> (usize, &str, &str) {
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    (whole.len(), whole, fraction.trim_end_matches('0'))
}
