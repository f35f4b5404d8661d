//! Equality and order by value, as `=` and `<` have them.
//!
//! They are SPARQL's. An integer or a decimal is rounded before it is compared with a double, so equality is not
//! transitive: 2^53 and 2^53 + 1 differ, and both are equal to the double 2^53.

use std::cmp::Ordering;

use super::datum::{Datum, Outcome};
use super::failure::Failure::{self, Indeterminate, StampsAsNames, WrongType};
use super::number::{Kind, nearest_double};
use super::{exact, temporal};
use crate::Tag;
use crate::scalar::{Moment, MomentType, Scalar};

/// The most digits that a double has after the point. The least positive one is 2^-1074.
const FRACTION_DIGITS: usize = 1074;

/// Compares two scalars as `<` in a rule does, if that is cheap. `None` says nothing about whether they have an order.
#[inline]
pub fn compare_scalars(a: Scalar, b: Scalar) -> Option<Ordering> {
    match (a, b) {
        (Scalar::Integer(a), Scalar::Integer(b)) => Some(a.cmp(&b)),
        (Scalar::Double(a), Scalar::Double(b)) => a.partial_cmp(&b),
        (Scalar::Boolean(a), Scalar::Boolean(b)) => Some(a.cmp(&b)),
        (Scalar::Moment(a), Scalar::Moment(b)) if a.datatype() == b.datatype() => a.compare(b),
        (Scalar::Duration(a), Scalar::Duration(b)) => temporal::compare(a, b),
        _ => Some(exact::fixed(a)?.cmp(&exact::fixed(b)?)),
    }
}

/// Compares two values as `<` in a rule does. The result is `None` beside NaN, of which no comparison holds. Fails if
/// they have no order.
pub(crate) fn compare(a: &Datum, b: &Datum) -> Result<Option<Ordering>, Failure> {
    if let Some(order) = a.scalar().zip(b.scalar()).and_then(|(a, b)| compare_scalars(a, b)) {
        return Ok(Some(order));
    }
    match (a, b) {
        (Datum::Scalar(Scalar::Moment(a)), Datum::Scalar(Scalar::Moment(b))) if a.datatype() == b.datatype() => {
            Err(Indeterminate)
        }
        (Datum::Scalar(Scalar::Duration(_)), Datum::Scalar(Scalar::Duration(_))) => Err(Indeterminate),
        (Datum::Other(a), Datum::Other(b)) if matches!(a.tag, Tag::Iri | Tag::String | Tag::Tagged) => {
            if a.tag != b.tag || a.language() != b.language() {
                return Err(WrongType);
            }
            // UTF-8 has the order of the code points.
            let order = a.text.cmp(&b.text);
            if a.tag == Tag::Iri && is_misleading(order, &a.text, &b.text) {
                Err(StampsAsNames)
            } else {
                Ok(Some(order))
            }
        }
        _ => Ok(match (Kind::of(a)?, Kind::of(b)?) {
            (own, other) if own.with(other).is_exact() => Some(compare_exactly(a, b)),
            (Kind::Decimal, Kind::Float) | (Kind::Float, Kind::Decimal) => {
                compare_rounded(a, b, |it| f64::from(it as f32))?
            }
            _ => compare_rounded(a, b, |it| it)?,
        }),
    }
}

/// Whether two names, which are in this `order`, are spelt as time stamps that are in another. A table gives such names
/// unless its column has a type.
fn is_misleading(order: Ordering, a: &str, b: &str) -> bool {
    let stamp = |text: &str| Moment::parse_leniently(text, MomentType::DateTime);
    let in_time = || stamp(a)?.compare(stamp(b)?);
    a.starts_with(|c: char| c.is_ascii_digit()) && in_time().is_some_and(|in_time| in_time != order)
}

/// Compares the doubles nearest to two numbers, after `round` has been applied to each. A finite number that is too
/// large to be rounded stays less than infinity.
fn compare_rounded(a: &Datum, b: &Datum, round: fn(f64) -> f64) -> Result<Option<Ordering>, Failure> {
    let rounded = [round(nearest_double(a)?), round(nearest_double(b)?)];
    let are_infinite = rounded.iter().all(|it| it.is_infinite());
    Ok(if are_infinite { Some(compare_exactly(a, b)) } else { rounded[0].partial_cmp(&rounded[1]) })
}

/// Whether `a = b` holds in a rule: they are equal by value, or have no order and are the same term.
pub fn are_equal(a: &Datum, b: &Datum) -> bool {
    compare(a, b).map_or(a == b, |order| order == Some(Ordering::Equal))
}

/// Compares two values for `MIN`, `#max` and their kin, which pick one. Numbers go by their exact size, and a tie such as
/// `1` and `1.0` goes by the terms. NaN beats every number in the direction `wanted`. Fails if there is no order.
#[inline]
pub(super) fn rank(a: &Datum, b: &Datum, wanted: Ordering) -> Result<Ordering, Failure> {
    let order = match (a.scalar().zip(b.scalar()).and_then(|(a, b)| compare_scalars(a, b)), a, b) {
        (Some(order), ..) => order,
        _ if a == b => Ordering::Equal,
        _ => match compare(a, b)? {
            None if nearest_double(a)?.is_nan() == nearest_double(b)?.is_nan() => Ordering::Equal,
            None if nearest_double(a)?.is_nan() => wanted,
            None => wanted.reverse(),
            Some(Ordering::Equal) if a.is_number() => compare_exactly(a, b),
            Some(order) => order,
        },
    };
    Ok(if order.is_eq() && a != b { a.to_value().cmp(&b.to_value()) } else { order })
}

/// `MIN` or `MAX` of `values`, for a `wanted` of `Less` or `Greater`. A number is given the kind to compute in for all.
pub(super) fn extreme(values: &[Datum], wanted: Ordering) -> Outcome {
    let (first, rest) = values.split_first().ok_or(WrongType)?;
    // Names may merge, and only `#min` and `#max` see all names of a term.
    if first.tag() == Tag::Iri {
        return Err(WrongType);
    }
    compare(first, first)?;
    rest.iter().try_fold(first.clone(), |best, next| {
        let better = if rank(next, &best, wanted)? == wanted { next } else { &best };
        Kind::of_both(&best, next).map_or_else(|_| Ok(better.clone()), |kind| kind.promote(better))
    })
}

/// Compares two numbers, neither of which is NaN, by their exact size.
fn compare_exactly(a: &Datum, b: &Datum) -> Ordering {
    let (a, b) = (digits(a), digits(b));
    match (a.strip_prefix('-'), b.strip_prefix('-')) {
        (None, None) => magnitude(&a).cmp(&magnitude(&b)),
        (Some(a), Some(b)) => magnitude(b).cmp(&magnitude(a)),
        (Some(_), None) => Ordering::Less,
        (None, Some(_)) => Ordering::Greater,
    }
}

/// The exact decimal expansion of `number`, or `inf` or `-inf`.
fn digits(number: &Datum) -> String {
    match number.scalar() {
        Some(Scalar::Float(number)) => format!("{number:.FRACTION_DIGITS$}"),
        Some(Scalar::Double(number)) => format!("{number:.FRACTION_DIGITS$}"),
        _ => number.to_value().text().to_owned(),
    }
}

/// A key that sorts the unsigned number `digits` by size.
fn magnitude(digits: &str) -> (bool, usize, &str, &str) {
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    (digits == "inf", whole.len(), whole, fraction.trim_end_matches('0'))
}
