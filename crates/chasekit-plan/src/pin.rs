//! Turns the constants that a merge can change into variables, so that rules need not be compiled again.
//!
//! | Before | After |
//! |---|---|
//! | `q(?x, b) :- p(?x, a)` | `q(?x, t) :- p(?x, s)`, with the pins `s` for `a` and `t` for `b` |
//!
//! A *pin* takes its value from a relation whose only row is the constant. A merge rewrites that row as any other.

use chasekit_syntax::rule::Statement;
use chasekit_syntax::{Term, Value};
use indexmap::IndexSet;

use crate::Flat;
use crate::flatten::variable_for;

/// Replaces in `flat`, which is the flat form of `statement`, each constant that `is_mergeable`. Returns those with
/// their variables. The atom with an aggregate stays as it is.
pub fn pin(flat: &mut Flat, statement: Statement<'_>, is_mergeable: impl Fn(&Value) -> bool) -> Vec<(Term, Value)> {
    let terms: IndexSet<&Term> = statement.terms().flat_map(Term::subterms).collect();
    let mut pins = Vec::new();
    for term in terms {
        if let Term::Constant(value) = term
            && is_mergeable(value)
        {
            let variable = variable_for(term);
            flat.replace(term, &variable);
            pins.push((variable, value.clone()));
        }
    }
    pins
}

#[cfg(test)]
mod tests {
    use chasekit_syntax::Rule;
    use chasekit_syntax::print::list;

    use super::*;
    use crate::{Condition, flatten};

    #[test]
    fn each_loose_constant_gets_one_variable_wherever_it_stands() {
        let rule: Rule = "q(?x, _:b, c), ?x = _:a :- p(?x, _:a), ?x != _:b".parse().unwrap();
        let mut flat = flatten((&rule).into());
        let pins = pin(&mut flat, (&rule).into(), Value::is_null);
        assert_eq!(list(pins.iter().map(|(variable, value)| format!("{variable} {value}"))), "?(_:b) _:b, ?(_:a) _:a");
        assert_eq!(list(flat.head.iter().chain(&flat.atoms)), "q(?x, ?(_:b), c), p(?x, ?(_:a))");
        assert_eq!(flat.equalities, [[Term::variable("x"), pins[1].0.clone()]]);
        assert_eq!(flat.conditions, [Condition::Differ([Term::variable("x"), pins[0].0.clone()])]);
    }
}
