//! Operators, functions and aggregates on data. `None` is "no value".

use std::collections::BTreeSet;
use std::mem::discriminant;

use bigdecimal::num_bigint::BigInt;
use bigdecimal::{Signed, Zero};

use super::syntax::Datum::{self, Integer, Name, Null, Text, Truth};
use super::syntax::{Aggregate, Comparison, Operator};

fn number(datum: &Datum) -> Option<&BigInt> {
    if let Integer(number) = datum { Some(number) } else { None }
}

fn divisor(datum: &Datum) -> Option<&BigInt> {
    number(datum).filter(|it| !it.is_zero())
}

pub fn operate(left: &Datum, operator: Operator, right: &Datum) -> Option<Datum> {
    Some(Integer(match operator {
        Operator::Add => number(left)? + number(right)?,
        Operator::Subtract => number(left)? - number(right)?,
        Operator::Multiply => number(left)? * number(right)?,
        Operator::Divide => number(left)? / divisor(right)?,
    }))
}

pub fn compare(left: &Datum, comparison: Comparison, right: &Datum) -> Option<bool> {
    let is_ordered = discriminant(left) == discriminant(right) && !matches!(left, Null(..));
    match comparison {
        Comparison::Equal => Some(left == right),
        Comparison::Unequal => Some(left != right),
        Comparison::Less => is_ordered.then(|| left < right),
        Comparison::AtMost => is_ordered.then(|| left <= right),
        Comparison::Greater => is_ordered.then(|| left > right),
        Comparison::AtLeast => is_ordered.then(|| left >= right),
    }
}

pub fn call(name: &str, arguments: &[Datum]) -> Option<Datum> {
    Some(match (name, arguments) {
        ("ABS", [Integer(number)]) => Integer(number.abs()),
        ("REM", [left, right]) => Integer(number(left)? % divisor(right)?),
        ("MIN", [left, right]) => compare(left, Comparison::Less, right).map(|_| left.min(right).clone())?,
        ("MAX", [left, right]) => compare(left, Comparison::Less, right).map(|_| left.max(right).clone())?,
        ("STRLEN", [Text(text)]) => Integer(text.len().into()),
        ("CONCAT", [Text(left), Text(right)]) => Text(format!("{left}{right}")),
        ("STR", [Text(text)]) => Text(text.clone()),
        ("STR", [Null(..)]) => return None,
        ("STR", [other]) => Text(other.to_string()),
        ("STRSTARTS", [Text(text), Text(start)]) => Truth(text.starts_with(start)),
        ("NUMLESS", [left, right]) => Truth(compare(left, Comparison::Less, right)?),
        ("isInteger", [datum]) => Truth(matches!(datum, Integer(_))),
        ("isString", [datum]) => Truth(matches!(datum, Text(_))),
        ("isIri", [datum]) => Truth(matches!(datum, Name(_))),
        ("NOT", [Truth(truth)]) => Truth(!truth),
        ("AND", [Truth(left), Truth(right)]) => Truth(*left && *right),
        ("OR", [Truth(left), Truth(right)]) => Truth(*left || *right),
        _ => return None,
    })
}

/// The aggregated value is the first of each tuple.
pub fn aggregate(kind: Aggregate, tuples: &BTreeSet<Vec<Datum>>) -> Option<Datum> {
    let values = tuples.iter().map(|tuple| &tuple[0]).filter(|datum| !matches!(datum, Null(..)));
    match kind {
        Aggregate::Count => Some(Integer(tuples.len().into())),
        Aggregate::Sum if tuples.is_empty() => Some(Integer(0.into())),
        Aggregate::Sum => values.filter_map(number).cloned().reduce(|sum, it| sum + it).map(Integer),
        Aggregate::Min => values.min().cloned(),
        Aggregate::Max => values.max().cloned(),
    }
}
