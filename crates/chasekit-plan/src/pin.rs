//! Turns the constants that an EGD can replace into variables, so that rules need not be compiled again when it does.
//!
//! | Before | After |
//! |---|---|
//! | `q(?x, b) :- p(?x, a)` | `q(?x, t) :- p(?x, s)`, with the pins `s` for `a` and `t` for `b` |
//!
//! A *pin* takes its value from a relation whose only row is the constant. Equality rewriting changes that row as it
//! does any other.

use std::borrow::Cow;

use chasekit_syntax::Term;
use chasekit_value::Value;
use indexmap::IndexSet;

use crate::rules::{FlatRule, Head, RuleSet, variable_for};

/// Replaces each constant of `rule` that an EGD of `set` could merge with another term by a new variable (a *pin*). The
/// engine binds that to the constant's current representative, so a merge needs no recompiling. Returns the new rule,
/// and each pin with its constant. A head atom with an aggregate keeps its constants.
pub fn pin<'a>(rule: &'a FlatRule, set: &RuleSet) -> (Cow<'a, FlatRule>, Vec<(Term, Value)>) {
    let mut pinned = Cow::Borrowed(rule);
    let mut pins = Vec::new();
    if !set.has_egds() {
        return (pinned, pins);
    }
    for term in IndexSet::<&Term>::from_iter(rule.terms().flat_map(Term::subterms)) {
        if let Term::Constant(value) = term
            && set.is_mergeable(value)
        {
            let variable = variable_for(term);
            pinned.to_mut().replace(term, &variable);
            pins.push((variable, value.clone()));
        }
    }
    // That atom is filled in after the join, when the registers of the pins are gone.
    if let (Cow::Owned(FlatRule { head: Head::Aggregate(new, _), .. }), Some(old)) = (&mut pinned, rule.head.grouping())
    {
        new.atom = old.atom.clone();
    }
    (pinned, pins)
}

#[cfg(test)]
mod tests {
    use chasekit_diagnostic::list;

    use super::*;

    #[test]
    fn each_mergeable_constant_gets_one_variable_wherever_it_stands() {
        let set = RuleSet::parse("q(?x, _:b, c), ?x = _:a :- p(?x, _:a), ?x = _:b .", &[]);
        let (rule, pins) = pin(&set.rules()[0], &set);
        assert_eq!(list(pins.iter().map(|(variable, value)| format!("{variable} {value}"))), "?(_:b) _:b, ?(_:a) _:a");
        assert_eq!(set.show(&rule), "q(?x, ?(_:b), c), ?x = ?(_:a) :- p(?x, ?(_:a)), ?x = ?(_:b) .");
    }
}
