//! Whether a proof that the chase ends still holds with the EGDs. `docs/theory.md` has the arguments.
//!
//! | If | Then it holds |
//! |---|---|
//! | It is by weak acyclicity | As it is |
//! | No EGD can equate a null that a rule has made, or rewrite a constant of a rule | As it is, as some EGD step is the last |
//! | Else | If the [singular](mod@singular) rules have a proof too |

mod singular;

use std::collections::BTreeSet;

use chasekit_plan::{DependencyGraph, FlatRule, RuleSet};
use chasekit_syntax::expression::calls;

pub(crate) use singular::singular;

use crate::rules::growth::Unbounded;
use crate::rules::{Egds, Relaxation, Rules, flow};

/// Fills in what the EGDs of `set` can do. `compiled` has their clauses.
pub(crate) fn judge(compiled: &mut Rules, set: &RuleSet) {
    let rules = set.rules();
    let egds: Vec<usize> = (0..rules.len()).filter(|&index| rules[index].is_egd()).collect();
    let Some(&first) = egds.first() else { return };
    let has_nulls = flow::positions_of_nulls(compiled);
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

/// A cycle through a rule that computes values downstream of an existential rule and upstream of one of the `egds`. An
/// EGD may then equate a null with such a value, and the next value be computed from that.
fn computing_for_egds(compiled: &Rules, set: &RuleSet, egds: &[usize]) -> Option<Unbounded> {
    let rules = set.rules();
    let &Relaxation { is_constant, .. } = compiled.relaxation.as_ref()?;
    let computes = |clause: usize| {
        let clause = &compiled.clauses[clause];
        let computed = [compiled.position(is_constant, 0)];
        compiled.positions(clause, &clause.body)[..clause.frontier].iter().any(|positions| *positions == computed)
    };
    let equates_computed = |index: usize| egds.binary_search(&index).is_ok_and(|at| computes(rules.len() + at));
    let dependencies = DependencyGraph::new(set);
    let follows_nulls = dependencies.downstream_of(FlatRule::is_existential);
    let mut computing =
        (0..rules.len()).filter(|&index| follows_nulls[index] && (computes(index) || equates_computed(index)));
    let (index, equality) = computing.find_map(|index| Some((index, dependencies.egd_fed_by(index)?)))?;
    let calls = set.written(&rules[index])?.terms().flat_map(calls).take(1).cloned().collect();
    Some(Unbounded { rules: BTreeSet::from([index, equality]).into_iter().collect(), calls, is_numeric: false })
}
