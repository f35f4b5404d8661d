//! Whether a proof that the chase ends still holds with the EGDs. `docs/theory.md` has the arguments.
//!
//! | If | Then it holds |
//! |---|---|
//! | It is by weak acyclicity | As it is |
//! | No EGD can equate a null that a rule has made, or rewrite a constant of a rule | As it is, as some EGD step is the last |
//! | Else | If the [singular] rules have a proof too |
//!
//! Singularisation (after Marnette) gives TGDs that derive at least what some TGDs and EGDs do together.
//!
//! No term is ever replaced. Instead each body says where it needs two terms to be equal:
//!
//! | Rule | Singular |
//! |---|---|
//! | `r(x, !y) :- a(x), b(x)` | `r(x, !y) :- a(x), b(x1), isEqual(x, x1)` |
//! | `q(x) :- r(x, c)` | `q(x) :- r(x, x1), isEqual(c, x1)` |
//! | `y = z :- r(x, y), r(x, z)` | `isEqual(y, z) :- r(x, y), r(x1, z), isEqual(x, x1)` |
//!
//! More rules make `isEqual` an equivalence. The head may take a variable from any one of its occurrences in the body,
//! and gets one that no null can reach if there is one.

use std::collections::BTreeSet;

use chasekit_engine::{Clause, Limit, Meter, Pattern, RelationId, Slot};
use chasekit_plan::{DependencyGraph, FlatRule, RuleSet};
use chasekit_syntax::expression::calls;

use crate::rules::{Egds, Relaxation, Rules, Unbounded};

/// Sets `compiled.egds`, which says whether the EGDs of `set` can equate a null that a rule has made, or a constant of
/// a rule. If merging nulls with computed values might go on without end, this also adds a cycle to
/// `compiled.growth.unbounded`. `compiled` must be the compiled form of `set`.
pub(crate) fn judge(compiled: &mut Rules, set: &RuleSet) {
    let rules = set.rules();
    let egds: Vec<usize> = (0..rules.len()).filter(|&index| rules[index].is_egd()).collect();
    let Some(&first) = egds.first() else { return };
    let has_nulls = compiled.positions_of_nulls();
    // The clauses for the equalities come after those of all rules, in the order of `egds`. A side can be a null only
    // if all its positions in the body can.
    let touches_nulls = |at: &usize| {
        let clause = &compiled.clauses[rules.len() + at];
        let of_sides = &compiled.positions(clause, &clause.body)[..clause.frontier];
        of_sides.iter().any(|positions| positions.iter().all(|&position| has_nulls[position]))
    };
    let touching = (0..egds.len()).find(touches_nulls).map(|at| egds[at]);
    // The few nulls of a counter are relaxed to computed values, so they are at none of those positions.
    if touching.is_some() || !compiled.growth.with_few_nulls.is_empty() {
        let cycle = computing_for_egds(compiled, set, &egds);
        compiled.growth.unbounded.extend(cycle);
    }
    let has_mergeable_constant = rules.iter().flat_map(FlatRule::constants).any(|value| set.is_mergeable(value));
    let is_harmless = touching.is_none() && !has_mergeable_constant;
    compiled.egds = Some(Egds { rule: touching.unwrap_or(first), is_harmless });
}

/// Looks for a rule that computes values, depends on an existential rule, and feeds one of the `egds`. That EGD may
/// equate a null with a computed value, from which the next value is computed, and so on. Returns the rule and the EGD
/// as a cycle with no known bound.
fn computing_for_egds(compiled: &Rules, set: &RuleSet, egds: &[usize]) -> Option<Unbounded> {
    let rules = set.rules();
    let &Relaxation { is_constant, .. } = compiled.relaxation.as_ref()?;
    let computes = |clause: usize| {
        let clause = &compiled.clauses[clause];
        let computed = [compiled.position(is_constant, 0)];
        compiled.positions(clause, &clause.body)[..clause.frontier].iter().any(|positions| positions[..] == computed)
    };
    let equates_computed = |index: usize| egds.binary_search(&index).is_ok_and(|at| computes(rules.len() + at));
    let dependencies = DependencyGraph::new(set);
    let follows_nulls = dependencies.downstream_of(FlatRule::is_existential);
    let mut computing =
        (0..rules.len()).filter(|&index| follows_nulls[index] && (computes(index) || equates_computed(index)));
    let (index, equality) = computing.find_map(|index| Some((index, dependencies.egd_fed_by(index)?)))?;
    let calls = set.written(&rules[index])?.terms().flat_map(calls).take(1).cloned().collect();
    Some(Unbounded { rules: BTreeSet::from([index, equality]).into_iter().collect(), calls })
}

/// Rewrites `rules` to TGDs that simulate their EGDs (Marnette's singularisation). EGDs derive `isEqual` in place of
/// merging terms, and a body `a(x), b(x)` becomes `a(x), b(x1), isEqual(x, x1)`. Each clause keeps its index.
///
/// Returns `None` if that is not needed: there are no EGDs, or they can equate neither nulls that rules make nor
/// constants of the rules.
pub(crate) fn singular(rules: &Rules, meter: &mut Meter<'_>) -> Result<Option<Rules>, Limit> {
    let Some(Egds { is_harmless: false, .. }) = rules.egds else { return Ok(None) };
    let Some(Relaxation { is_equal, .. }) = rules.relaxation else { return Ok(None) };
    let has_nulls = rules.positions_of_nulls();
    let can_have_null = |relation: RelationId, column: usize| has_nulls[rules.position(relation, column)];
    let equal = |slots: [Slot; 2]| Pattern { relation: is_equal, slots: slots[..].into() };
    let mut compared = BTreeSet::new();
    let mut clauses = Vec::with_capacity(rules.clauses.len());
    for clause in &rules.clauses {
        let copies = repeated_occurrences(clause, can_have_null);
        let mut singular = with_more_universals(clause, copies.len());
        for (copy, (at, column)) in (clause.universals as Slot..).zip(copies) {
            compared.insert((clause.body[at].relation, column));
            let original = std::mem::replace(&mut singular.body[at].slots[column], copy);
            singular.body.push(equal([original, copy]));
        }
        clauses.push(singular);
    }
    // Symmetry and transitivity, and reflexivity for the terms of each column that has got a copy.
    clauses.push(datalog(equal([1, 0]), vec![equal([0, 1])]));
    clauses.push(datalog(equal([0, 1]), vec![equal([0, 2]), equal([2, 1])]));
    for (relation, column) in compared {
        let mut slots: Vec<Slot> = (0..rules.predicates.arity(relation.into()) as Slot).collect();
        slots.swap(0, column);
        clauses.push(datalog(equal([0, 0]), vec![Pattern { relation, slots: slots.into() }]));
    }
    rules.rewritten(clauses, meter).map(Some)
}

/// The arguments in the body of `clause`, as (atom index, column), that need a fresh variable so that joins and
/// constants are matched through `isEqual`: `a(x), b(x)` becomes `a(x), b(x1), isEqual(x, x1)`. That is every constant,
/// and all but one occurrence of each variable. If possible, the one that stays cannot hold a null.
fn repeated_occurrences(clause: &Clause, can_have_null: impl Fn(RelationId, usize) -> bool) -> Vec<(usize, usize)> {
    let columns = |(at, atom): (usize, &Pattern)| (0..atom.slots.len()).map(move |column| (at, column));
    let mut occurrences: Vec<(usize, usize)> = clause.body.iter().enumerate().flat_map(columns).collect();
    occurrences.sort_by_key(|&(at, column)| can_have_null(clause.body[at].relation, column));
    let mut is_seen = vec![false; clause.variables()];
    occurrences.retain(|&(at, column)| {
        let slot = clause.body[at].slots[column];
        clause.constant(slot).is_some() || std::mem::replace(&mut is_seen[slot as usize], true)
    });
    occurrences
}

/// `clause` with registers for `count` more universal variables, after the universal ones that it has.
fn with_more_universals(clause: &Clause, count: usize) -> Clause {
    let mut wider = Clause { universals: clause.universals + count, ..clause.clone() };
    wider.names.splice(clause.universals..clause.universals, (0..count).map(|copy| format!("copy{copy}").into()));
    let slots = wider.head.iter_mut().chain(&mut wider.body).flat_map(|atom| &mut atom.slots);
    for slot in slots.filter(|slot| **slot as usize >= clause.universals) {
        *slot += count as Slot;
    }
    wider
}

/// The Datalog clause `head :- body`. It must have no constants, and the variables of `head` must have the first
/// registers.
fn datalog(head: Pattern, body: Vec<Pattern>) -> Clause {
    let count = |atoms: &[Pattern]| atoms.iter().flat_map(|atom| &atom.slots).map(|&slot| slot as usize + 1).max();
    let head = vec![head];
    let (frontier, universals) = (count(&head).unwrap_or(0), count(&body).unwrap_or(0));
    let names = (0..universals).map(|slot| format!("x{slot}").into()).collect();
    Clause { head, body, conditions: Vec::new(), frontier, universals, names, constants: Vec::new() }
}
