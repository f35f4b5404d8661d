//! Operators, functions and aggregates on data. `None` is "no value".

use std::collections::BTreeSet;

use super::syntax::Datum::{self, Integer, Name, Text, Truth};
use super::syntax::{Aggregate, Comparison, Operator};

fn wide(datum: &Datum) -> Option<i128> {
    if let Integer(number) = datum { Some(i128::from(*number)) } else { None }
}

fn narrow(number: i128) -> Option<Datum> {
    i64::try_from(number).ok().map(Integer)
}

pub fn operate(left: &Datum, operator: Operator, right: &Datum) -> Option<Datum> {
    let (left, right) = (wide(left)?, wide(right)?);
    narrow(match operator {
        Operator::Add => left + right,
        Operator::Subtract => left - right,
        Operator::Multiply => left * right,
        Operator::Divide => left.checked_div(right)?,
    })
}

pub fn compare(left: &Datum, comparison: Comparison, right: &Datum) -> Option<bool> {
    Some(match comparison {
        Comparison::Equal => left == right,
        Comparison::Unequal => left != right,
        Comparison::Less => wide(left)? < wide(right)?,
        Comparison::AtMost => wide(left)? <= wide(right)?,
        Comparison::Greater => wide(left)? > wide(right)?,
        Comparison::AtLeast => wide(left)? >= wide(right)?,
    })
}

pub fn call(name: &str, arguments: &[Datum]) -> Option<Datum> {
    Some(match (name, arguments) {
        ("ABS", [number]) => narrow(wide(number)?.abs())?,
        ("REM", [left, right]) => narrow(wide(left)?.checked_rem(wide(right)?)?)?,
        ("MIN", [Integer(left), Integer(right)]) => Integer(*left.min(right)),
        ("MAX", [Integer(left), Integer(right)]) => Integer(*left.max(right)),
        ("STRLEN", [Text(text)]) => Integer(text.len() as i64),
        ("CONCAT", [Text(left), Text(right)]) => Text(format!("{left}{right}")),
        ("STR", [Text(text)]) => Text(text.clone()),
        // Only in a match that an `=` drops anyway: its variable is both assigned and an argument of an atom.
        ("STR", [Datum::Null(..)]) => return None,
        ("STR", [other]) => Text(other.to_string()),
        ("STRSTARTS", [Text(text), Text(start)]) => Truth(text.starts_with(start)),
        ("NUMLESS", [Integer(left), Integer(right)]) => Truth(left < right),
        ("isInteger", [datum]) => Truth(matches!(datum, Integer(_))),
        ("isString", [datum]) => Truth(matches!(datum, Text(_))),
        ("isIri", [datum]) => Truth(matches!(datum, Name(_))),
        ("NOT", [Truth(truth)]) => Truth(!truth),
        ("AND", [Truth(left), Truth(right)]) => Truth(*left && *right),
        ("OR", [Truth(left), Truth(right)]) => Truth(*left || *right),
        _ => return None,
    })
}

/// The aggregated value is the first of each tuple. A sum overflows only if its total does, so order plays no part.
pub fn aggregate(kind: Aggregate, tuples: &BTreeSet<Vec<Datum>>) -> Option<Datum> {
    let numbers = tuples.iter().filter_map(|tuple| wide(&tuple[0]));
    narrow(match kind {
        Aggregate::Count => tuples.len() as i128,
        Aggregate::Sum => numbers.reduce(|sum, number| sum + number)?,
        Aggregate::Min => numbers.min()?,
        Aggregate::Max => numbers.max()?,
    })
}
