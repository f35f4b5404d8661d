//! ChaseBench beside another dialect.
//!
//! ChaseBench has no strings: its `"a"` is the name `a`. So a string in another text would miss the constant that is
//! written just like it.

use chasekit_diagnostic::{InputError, Span, invalid};
use chasekit_value::cell::constant_in;
use chasekit_value::{Dialect, Value, ValueKind};

use crate::rule::Statement;
use crate::{Comparator, Fact, Literal, Term};

/// Fails if `statement` has a string as an argument of an atom, or equates one with a variable or tells it from one.
pub(super) fn check_statement(statement: Statement<'_>) -> Result<(), InputError> {
    let mut places: Vec<(&[Term], Option<&Span>)> = Vec::new();
    places.extend(statement.head.iter().chain(statement.read_atoms()).map(|atom| (atom.terms(), atom.span())));
    places.extend(statement.equalities.iter().map(|equality| (&equality.sides()[..], equality.span())));
    for literal in statement.conditions() {
        if let Literal::Comparison(comparison) = literal
            && matches!(comparison.comparator(), Comparator::Equal | Comparator::NotEqual)
            && literal.terms().iter().any(|side| side.name().is_some())
        {
            places.push((literal.terms(), literal.span()));
        }
    }
    for (terms, span) in places {
        for term in terms {
            if let Term::Constant(value) = term {
                check_value(value, "", span)?;
            }
        }
    }
    Ok(())
}

/// Fails if `fact` has a string.
pub(super) fn check_fact(fact: &Fact) -> Result<(), InputError> {
    let Some(string) = fact.values().iter().find(|value| value.kind() == ValueKind::String) else { return Ok(()) };
    check_value(string, &format!(" of `{fact}`"), None)
}

/// Fails if `value`, which is at `span`, is a string. `place` follows it in the message.
fn check_value(value: &Value, place: &str, span: Option<&Span>) -> Result<(), InputError> {
    if value.kind() != ValueKind::String {
        return Ok(());
    }
    let error = invalid(format!("the string {value}{place} would match no constant of the ChaseBench files"));
    Err(error.fail_at(span, format!("ChaseBench has no strings; write `{}`", constant_in(Dialect::ChaseBench, value))))
}
