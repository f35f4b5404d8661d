//! The comparison `true = true`, which stands for the body of a statement that is written without one.

use chasekit_value::Value;

use super::{Comparator, Comparison, Literal, Statement};

fn stand_in() -> Value {
    Value::from(true)
}

/// A body that always holds.
pub fn empty_body() -> Vec<Literal> {
    vec![Comparison::new(stand_in().into(), Comparator::Equal, stand_in().into()).into()]
}

/// The constants of `statement`, without the two of an [`empty_body`]. That body is recognised by having no span.
pub(crate) fn written_constants(statement: Statement<'_>) -> impl Iterator<Item = &Value> {
    let has_no_place = statement.atoms().is_empty() && statement.conditions().all(|literal| literal.span().is_none());
    let mut stand_ins = if has_no_place && statement.conditions().eq(&empty_body()) { 0..2 } else { 0..0 };
    statement.constants().filter(move |&constant| *constant != stand_in() || stand_ins.next().is_none())
}
