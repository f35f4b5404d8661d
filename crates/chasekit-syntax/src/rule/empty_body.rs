//! The comparison `true = true`, which stands for the body of a statement that is written without one.

use super::{Comparator, Comparison, Literal, Statement};
use crate::Value;

fn stand_in() -> Value {
    Value::from(true)
}

/// A body that always holds.
pub fn empty_body() -> Vec<Literal> {
    vec![Comparison::new(stand_in().into(), Comparator::Equal, stand_in().into()).into()]
}

/// The constants of a statement, but not the one that stands in for an empty body. Such a body is told by having no
/// atom, and no place in a text.
pub(crate) fn written_constants(statement: Statement<'_>) -> impl Iterator<Item = &Value> {
    let is_empty = statement.atoms().is_empty() && statement.conditions().all(|literal| literal.span().is_none());
    statement.constants().filter(move |&constant| !is_empty || *constant != stand_in())
}
