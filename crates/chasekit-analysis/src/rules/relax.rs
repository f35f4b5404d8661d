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

use chasekit_plan::{Condition, Flat, Grouping};
use chasekit_syntax::atom::with_terms;
use chasekit_syntax::expression::{is_negated_atom, is_simple, substitute};
use chasekit_syntax::program::{self, Functions};
use chasekit_syntax::{AggregateKind, Atom, Program, Rule, Term};
use indexmap::IndexSet;

/// The names of the added predicates, which the program does not use.
#[derive(Clone, Debug)]
pub(crate) struct Added {
    pub conditions_hold: String,
    pub is_constant: String,
    pub is_equal: String,
}

pub(crate) struct Relaxed {
    pub head: Vec<Atom>,
    /// An atom for each equality of the head.
    pub equalities: Vec<Atom>,
    pub body: Vec<Atom>,
    /// Whether the real rule is this one, and runs from the start.
    pub is_sure: bool,
}

pub(crate) struct Relaxer<'a> {
    pub added: Added,
    functions: &'a Functions,
    /// Tells the predicates that are known to have no facts, so that their negation always holds.
    is_empty: &'a dyn Fn(&str) -> bool,
}

impl<'a> Relaxer<'a> {
    pub fn new(program: &'a Program, is_empty: &'a dyn Fn(&str) -> bool) -> Self {
        let unused = |name: &str| {
            let mut names = std::iter::successors(Some(name.to_owned()), |name| Some(format!("{name}_")));
            names.find(|name| program.arity(name).is_none()).unwrap_or_default()
        };
        let added = Added {
            conditions_hold: unused("conditionsHold"),
            is_constant: unused("isConstant"),
            is_equal: unused("isEqual"),
        };
        Self { added, functions: program::functions(program), is_empty }
    }

    /// With `nulls_are_few`, the rule is known to make finitely many, so they are taken for constants.
    pub fn relax(&self, rule: &Rule, nulls_are_few: bool) -> Relaxed {
        let mut flat = chasekit_plan::flatten(rule.into());
        // A database that supplies `contains` turns `~contains(?x, ?y)` into a negation, which lets nulls pass.
        let loses_negation =
            flat.conditions.extract_if(.., |it| matches!(it, Condition::Test(call) if is_negated_atom(call))).count()
                > 0;
        let flat = without_equalities(flat);
        let mut constants: IndexSet<Term> =
            flat.constant_variables(self.functions).into_iter().map(Term::variable).collect();
        let mut head = flat.head.clone();
        head.extend(aggregated_atom(&flat, &mut constants));
        let mut loses_nulls = false;
        for atom in head.iter_mut().filter(|_| nulls_are_few) {
            let term = |term: &Term| {
                let Term::Existential(name) = term else { return term.clone() };
                loses_nulls = true;
                constants.insert(Term::variable(name));
                Term::variable(name)
            };
            *atom = with_terms(atom, atom.terms().iter().map(term));
        }
        let always_holds =
            |it: &Condition| matches!(it, Condition::Absent(atom, _) if (self.is_empty)(atom.predicate()));
        let is_exact = flat.conditions.iter().all(always_holds)
            && flat.grouping.is_none()
            && !flat.atoms.is_empty()
            && !loses_negation
            && !loses_nulls;
        let equalities: Vec<Atom> =
            flat.equalities.iter().map(|it| Atom::new(&self.added.is_equal, it.clone())).collect();
        let is_used = |variable: &Term| {
            head.iter().chain(&equalities).chain(&flat.atoms).any(|atom| atom.terms().contains(variable))
        };
        let mut body = flat.atoms.clone();
        body.extend(
            constants.into_iter().filter(is_used).map(|variable| Atom::new(&self.added.is_constant, [variable])),
        );
        body.extend((!is_exact).then(|| Atom::new(&self.added.conditions_hold, [])));
        Relaxed { head, equalities, body, is_sure: is_exact && flat.conditions.is_empty() }
    }
}

/// The atom with the aggregate. The least and the greatest value are among the values, and any other is a constant.
fn aggregated_atom(flat: &Flat, constants: &mut IndexSet<Term>) -> Option<Atom> {
    let grouping = flat.grouping.as_ref()?;
    let picks_a_value = matches!(grouping.aggregate.kind(), AggregateKind::Min | AggregateKind::Max);
    let term = |term: &Term| match *term == grouping.result {
        true if picks_a_value => grouping.tuple[grouping.key].clone(),
        false if is_simple(term) => term.clone(),
        _ => {
            constants.insert(grouping.result.clone());
            grouping.result.clone()
        }
    };
    Some(with_terms(&grouping.atom, grouping.atom.terms().iter().map(term)))
}

/// The same rule, with one term in place of each two that it equates. Only an equality of two constants can stay.
pub(crate) fn without_equalities(mut flat: Flat) -> Flat {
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
        if let Some(Grouping { atom, .. }) = &mut flat.grouping {
            let replace = |term: &Term| substitute(term, &|it| (*it == old).then(|| new.clone()));
            *atom = with_terms(atom, atom.terms().iter().map(replace));
        }
    }
    flat
}

#[cfg(test)]
mod tests {
    use chasekit_syntax::print::list;

    use super::*;

    fn relaxed(rule: &str, nulls_are_few: bool) -> (String, bool) {
        let program: Program = rule.parse().unwrap();
        let Relaxed { head, equalities, body, is_sure } =
            Relaxer::new(&program, &|name| name == "empty").relax(&program.rules()[0], nulls_are_few);
        (format!("{} :- {}", list(head.iter().chain(&equalities)), list(body)), is_sure)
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
