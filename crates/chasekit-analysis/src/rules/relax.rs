//! Relaxation: plain TGDs that derive at least what the rules of a program do.
//!
//! | Rule | Relaxed | Lossless |
//! |---|---|---|
//! | `q(?x) :- p(?x, ?y), ?y = b` | `q(?x) :- p(?x, b)` | yes |
//! | `q(?x) :- p(?x), ~r(?x)` | `q(?x) :- p(?x), conditionsHold()` | no |
//! | `q(?x + 1) :- p(?x)` | `q(t) :- p(?x), isConstant(?x), isConstant(t), conditionsHold()` | no |
//! | `?x = ?y :- p(?x, ?y)` | `isEqual(?x, ?y) :- p(?x, ?y)` | yes |
//!
//! No rule reads `isEqual`: the effects of EGDs are left to [`equality`](super::equality).
//!
//! No rule derives the other two added predicates. A criterion that speaks of every database so lets them hold of
//! anything, which overestimates what can fire. Where a criterion needs a rule to have fired, it takes only *lossless*
//! ones.

use chasekit_plan::{Condition, FlatAtom, FlatRule, Predicate, Predicates};
use chasekit_syntax::Term;
use chasekit_syntax::expression::is_simple;
use chasekit_value::function::AggregateKind;
use foldhash::HashSet;
use indexmap::IndexSet;

/// The relaxation of one rule: a plain TGD that derives at least what the rule does, as its conditions are dropped. The
/// equalities of its head are listed separately.
pub(crate) struct Relaxed {
    pub head: Vec<FlatAtom>,
    /// An atom of the added predicate `isEqual` for each equality of the head.
    pub equalities: Vec<FlatAtom>,
    pub body: Vec<FlatAtom>,
    /// If the rule counts or adds without groups, a rule for that atom with none of the body, as the count of nothing is 0.
    pub of_nothing: Option<FlatRule>,
    /// Whether nothing was dropped to make the rule plain. The real rule then fires exactly when this one does, and
    /// need not wait for a later stratum.
    pub is_lossless: bool,
}

/// Turns the rules of one rule set into plain TGDs that derive at least as much. It adds three predicates, which stand
/// for dropped conditions, computed values and the equalities of EGDs.
pub(crate) struct Relaxer<'a> {
    pub conditions_hold: Predicate,
    pub is_constant: Predicate,
    pub is_equal: Predicate,
    /// The predicates that are known to have no facts, so that their negation always holds.
    empty: &'a HashSet<Predicate>,
}

impl<'a> Relaxer<'a> {
    /// Creates a relaxer, and adds its helpers to `predicates`: `conditionsHold` for dropped conditions, `isConstant`
    /// for computed values and `isEqual` for the heads of EGDs. A name that is taken gets underscores appended. The
    /// predicates in `empty` are taken to have no facts.
    pub fn new(predicates: &mut Predicates, empty: &'a HashSet<Predicate>) -> Self {
        let mut add = |name: &str, arity: usize| {
            let mut name = name.to_owned();
            while predicates.find(&name).is_some() {
                name.push('_');
            }
            predicates.add(&name, arity)
        };
        let conditions_hold = add("conditionsHold", 0);
        Self { conditions_hold, is_constant: add("isConstant", 1), is_equal: add("isEqual", 2), empty }
    }

    /// Returns a plain TGD that derives at least what `rule` does. Its conditions are dropped, and a computed value
    /// becomes a variable for any constant. Set `nulls_are_few` if the rule is known to make finitely many nulls. They
    /// are then treated as computed values too.
    pub fn relax(&self, rule: &FlatRule, nulls_are_few: bool) -> Relaxed {
        let flat = without_equalities(rule.clone());
        let mut constants: IndexSet<Term> = flat.constant_variables().into_iter().map(Term::variable).collect();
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
            && !loses_nulls;
        let equalities: Vec<_> =
            flat.head.equalities().iter().map(|it| FlatAtom::new(self.is_equal, it.clone())).collect();
        let is_used = |variable: &Term| {
            head.iter().chain(&equalities).chain(&flat.body).any(|atom| atom.terms.contains(variable))
        };
        let mut body = flat.body.clone();
        body.extend(constants.into_iter().filter(is_used).map(|variable| FlatAtom::new(self.is_constant, [variable])));
        if !is_exact {
            body.push(FlatAtom::new(self.conditions_hold, []));
        }
        let of_nothing = flat.head.grouping().is_some_and(|it| it.has_empty_group()).then(|| {
            let atom = &head[head.len() - 1];
            let computed = atom.terms.iter().filter(|term| term.name().is_some());
            let body = computed.map(|variable| FlatAtom::new(self.is_constant, [variable.clone()]));
            FlatRule::tgd(vec![atom.clone()], body.chain([FlatAtom::new(self.conditions_hold, [])]).collect())
        });
        Relaxed { head, equalities, body, of_nothing, is_lossless: is_exact && flat.conditions.is_empty() }
    }
}

/// Returns the head atom of `flat` that has an aggregate, if any, with a variable in the aggregate's place. `#min(?x)`
/// and `#max(?x)` become `?x`. Any other aggregate computes a new value, so it becomes a variable of its own. That is
/// added to `constants`, the variables that the relaxed rule lets range over all constants.
fn aggregated_atom(flat: &FlatRule, constants: &mut IndexSet<Term>) -> Option<FlatAtom> {
    let grouping = flat.head.grouping()?;
    let picks_a_value = matches!(grouping.aggregate.kind(), AggregateKind::Min | AggregateKind::Max);
    let term = |term: &Term| match *term == grouping.result {
        true if picks_a_value => grouping.tuple[grouping.key].clone(),
        false if is_simple(term) => term.clone(),
        _ => {
            let computed = Term::variable(term.to_string());
            constants.insert(computed.clone());
            computed
        }
    };
    Some(FlatAtom::new(grouping.atom.predicate, grouping.atom.terms.iter().map(term)))
}

/// `flat` with each equality of its body solved, by substituting one side for the other. Only an equality of two
/// different constants stays.
pub(crate) fn without_equalities(mut flat: FlatRule) -> FlatRule {
    let solved = |condition: &Condition| match condition {
        Condition::Equal([left, right]) if left == right || left.name().is_some() => {
            Some([left.clone(), right.clone()])
        }
        Condition::Equal([left, right]) if right.name().is_some() => Some([right.clone(), left.clone()]),
        _ => None,
    };
    while let Some((at, [old, new])) = (0..).zip(&flat.conditions).find_map(|(at, it)| Some((at, solved(it)?))) {
        flat.conditions.remove(at);
        flat.replace(&old, &new);
    }
    flat
}

#[cfg(test)]
mod tests {
    use chasekit_diagnostic::list;

    use super::*;

    fn relaxed(rule: &str, nulls_are_few: bool) -> (String, bool) {
        let program = crate::testing::parse(&[rule]);
        let set = chasekit_plan::rule_set(&program);
        let mut predicates = set.predicates().clone();
        let empty = predicates.find("empty").into_iter().collect();
        let Relaxed { head, equalities, body, is_lossless, .. } =
            Relaxer::new(&mut predicates, &empty).relax(&set.rules()[0], nulls_are_few);
        let show = |atom: &FlatAtom| format!("{}({})", predicates.name(atom.predicate), list(&atom.terms));
        (format!("{} :- {}", list(head.iter().chain(&equalities).map(show)), list(body.iter().map(show))), is_lossless)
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
        for (rule, expected, is_lossless) in cases {
            assert_eq!(relaxed(rule, false), (expected.to_owned(), is_lossless));
        }
        let few = ("q(?x, ?y) :- p(?x), isConstant(?y), conditionsHold()".to_owned(), false);
        assert_eq!(relaxed("q(?x, !y) :- p(?x) .", true), few);
    }
}
