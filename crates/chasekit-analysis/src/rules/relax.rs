//! Plain rules that can do all that the rules of a program can.
//!
//! | Rule | Relaxed | Sure |
//! |---|---|---|
//! | `q(?x) :- p(?x, ?y), ?y = b` | `q(?x) :- p(?x, b)` | yes |
//! | `q(?x) :- p(?x), ~r(?x)` | `q(?x) :- p(?x), conditionsHold()` | no |
//! | `q(?x + 1) :- p(?x)` | `q(t) :- p(?x), isConstant(?x), isConstant(t), conditionsHold()` | no |
//! | `?x = ?y :- p(?x, ?y)` | `isEqual(?x, ?y) :- p(?x, ?y)` | yes |
//!
//! No rule reads `isEqual`: what a merge can do is left to [`equality`](super::equality).
//!
//! No rule derives the other two added predicates. A criterion that speaks of every database so lets them hold of
//! anything, which overestimates what can fire. Where a criterion needs a rule to have fired, it takes only *sure*
//! ones.

use chasekit_plan::{Condition, FlatAtom, FlatRule, Predicate, Predicates};
use chasekit_syntax::document::Functions;
use chasekit_syntax::expression::{is_negated_atom, is_simple};
use chasekit_syntax::{AggregateKind, Term};
use foldhash::HashSet;
use indexmap::IndexSet;

/// The plain form of one rule.
pub(crate) struct Relaxed {
    pub head: Vec<FlatAtom>,
    /// An atom for each equality of the head.
    pub equalities: Vec<FlatAtom>,
    pub body: Vec<FlatAtom>,
    /// Whether the real rule is this one, and runs from the start.
    pub is_sure: bool,
}

/// Relaxes the rules of one rule set, with three predicates that it adds for that.
pub(crate) struct Relaxer<'a> {
    pub conditions_hold: Predicate,
    pub is_constant: Predicate,
    pub is_equal: Predicate,
    functions: &'a Functions,
    /// The predicates that are known to have no facts, so that their negation always holds.
    empty: &'a HashSet<Predicate>,
}

impl<'a> Relaxer<'a> {
    /// Adds the three predicates to `predicates`, under names that are not there yet.
    pub fn new(predicates: &mut Predicates, functions: &'a Functions, empty: &'a HashSet<Predicate>) -> Self {
        let mut add = |name: &str, arity: usize| {
            let mut name = name.to_owned();
            while predicates.find(&name).is_some() {
                name.push('_');
            }
            predicates.add(&name, arity)
        };
        Self {
            conditions_hold: add("conditionsHold", 0),
            is_constant: add("isConstant", 1),
            is_equal: add("isEqual", 2),
            functions,
            empty,
        }
    }

    /// With `nulls_are_few`, the rule is known to make finitely many, so they are taken for constants.
    pub fn relax(&self, rule: &FlatRule, nulls_are_few: bool) -> Relaxed {
        let mut flat = rule.clone();
        // A database that supplies `contains` turns `~contains(?x, ?y)` into a negation, which lets nulls pass.
        let loses_negation =
            flat.conditions.extract_if(.., |it| matches!(it, Condition::Test(call) if is_negated_atom(call))).count()
                > 0;
        let flat = without_equalities(flat);
        let mut constants: IndexSet<Term> =
            flat.constant_variables(self.functions).into_iter().map(Term::variable).collect();
        let mut head = flat.head.atoms().to_vec();
        head.extend(aggregated_atom(&flat, &mut constants));
        let mut loses_nulls = false;
        for term in head.iter_mut().flat_map(|atom| &mut atom.terms) {
            if nulls_are_few && let Term::Existential(name) = term {
                loses_nulls = true;
                *term = Term::variable(name);
                constants.insert(term.clone());
            }
        }
        let always_holds =
            |it: &Condition| matches!(it, Condition::Absent(atom, _) if self.empty.contains(&atom.predicate));
        let is_exact = flat.conditions.iter().all(always_holds)
            && flat.head.grouping().is_none()
            && !flat.body.is_empty()
            && !loses_negation
            && !loses_nulls;
        let equalities: Vec<FlatAtom> =
            flat.head.equalities().iter().map(|it| FlatAtom::new(self.is_equal, it.clone())).collect();
        let is_used = |variable: &Term| {
            head.iter().chain(&equalities).chain(&flat.body).any(|atom| atom.terms.contains(variable))
        };
        let mut body = flat.body.clone();
        body.extend(constants.into_iter().filter(is_used).map(|variable| FlatAtom::new(self.is_constant, [variable])));
        if !is_exact {
            body.push(FlatAtom::new(self.conditions_hold, []));
        }
        Relaxed { head, equalities, body, is_sure: is_exact && flat.conditions.is_empty() }
    }
}

/// The atom with the aggregate. The least and the greatest value are among the values, and any other is a constant.
fn aggregated_atom(flat: &FlatRule, constants: &mut IndexSet<Term>) -> Option<FlatAtom> {
    let grouping = flat.head.grouping()?;
    let picks_a_value = matches!(grouping.aggregate.kind(), AggregateKind::Min | AggregateKind::Max);
    let term = |term: &Term| match *term == grouping.result {
        true if picks_a_value => grouping.tuple[grouping.key].clone(),
        false if is_simple(term) => term.clone(),
        _ => {
            constants.insert(grouping.result.clone());
            grouping.result.clone()
        }
    };
    Some(FlatAtom::new(grouping.atom.predicate, grouping.atom.terms.iter().map(term)))
}

/// The same rule, with one term in place of each two that it equates. Only an equality of two constants can stay.
pub(crate) fn without_equalities(mut flat: FlatRule) -> FlatRule {
    let solved = |condition: &Condition| match condition {
        Condition::Equal([left, right]) if left == right || left.name().is_some() => {
            Some([left.clone(), right.clone()])
        }
        Condition::Equal([left, right]) if right.name().is_some() => Some([right.clone(), left.clone()]),
        _ => None,
    };
    while let Some((place, [old, new])) =
        flat.conditions.iter().enumerate().find_map(|(at, it)| Some((at, solved(it)?)))
    {
        flat.conditions.remove(place);
        flat.replace(&old, &new);
    }
    flat
}

#[cfg(test)]
mod tests {
    use chasekit_syntax::print::list;

    use super::*;

    fn relaxed(rule: &str, nulls_are_few: bool) -> (String, bool) {
        let program: chasekit_plan::Program = rule.parse().unwrap();
        let set = chasekit_plan::rule_set(&program);
        let mut predicates = set.predicates().clone();
        let empty = predicates.find("empty").into_iter().collect();
        let Relaxed { head, equalities, body, is_sure } =
            Relaxer::new(&mut predicates, set.functions(), &empty).relax(&set.rules()[0], nulls_are_few);
        let show = |atom: &FlatAtom| format!("{}({})", predicates.name(atom.predicate), list(&atom.terms));
        (format!("{} :- {}", list(head.iter().chain(&equalities).map(show)), list(body.iter().map(show))), is_sure)
    }

    #[test]
    fn conditions_are_dropped_and_computed_values_are_any_constants() {
        let cases = [
            ("q(?x, ?z) :- p(?x, ?y), ?y = b, ?z = ?x .", "q(?x, ?x) :- p(?x, b)", true),
            ("q(?x) :- p(?x), ?x = a, ?x = b .", "q(a) :- p(a), conditionsHold()", false),
            ("q(?x) :- p(?x), ~r(?x) .", "q(?x) :- p(?x), conditionsHold()", false),
            ("q(?x) :- p(?x), ~empty(?x) .", "q(?x) :- p(?x)", false),
            ("q(?y) :- p(?x), ?y = STR(?x) .", "q(?y) :- p(?x), isConstant(?y), conditionsHold()", false),
            ("isConstant(?x) :- p(?x), ?x < 3 .", "isConstant(?x) :- p(?x), isConstant_(?x), conditionsHold()", false),
            ("q(?g, #max(?x)) :- p(?g, ?x) .", "q(?g, ?x) :- p(?g, ?x), conditionsHold()", false),
            ("q(?x), ?x = ?z :- p(?x, ?y), ?z = ?y .", "q(?x), isEqual(?x, ?y) :- p(?x, ?y)", true),
        ];
        for (rule, expected, is_sure) in cases {
            assert_eq!(relaxed(rule, false), (expected.to_owned(), is_sure));
        }
        let few = ("q(?x, ?y) :- p(?x), isConstant(?y), conditionsHold()".to_owned(), false);
        assert_eq!(relaxed("q(?x, !y) :- p(?x) .", true), few);
    }
}
