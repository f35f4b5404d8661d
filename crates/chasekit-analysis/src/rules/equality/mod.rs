//! Whether a proof that the chase ends still holds with the equality rules. `docs/theory.md` has the arguments.
//!
//! | If | Then it holds |
//! |---|---|
//! | It is by weak acyclicity | As it is |
//! | No null that a rule has made can merge, and no constant of a rule | As it is, as there is a last merge |
//! | Else | If the [singular](mod@singular) rules have a proof too |

mod singular;

use chasekit_plan::{DependencyGraph, FlatRule, RuleSet};
use chasekit_syntax::expression::calls;

pub(crate) use singular::singular;

use crate::rules::growth::Unbounded;
use crate::rules::{Merging, Relaxation, Rules, flow};

/// Fills in what the EGDs of `set` can do. `compiled` has their clauses.
pub(crate) fn judge(compiled: &mut Rules, set: &RuleSet) {
    let rules = set.rules();
    let merging: Vec<usize> = (0..rules.len()).filter(|&index| rules[index].is_egd()).collect();
    let Some(&first) = merging.first() else { return };
    let has_nulls = flow::positions_of_nulls(compiled);
    let touches_nulls = |place: &usize| {
        let clause = &compiled.clauses[rules.len() + place];
        let of_sides = &compiled.positions(clause, &clause.body)[..clause.frontier];
        of_sides.iter().any(|positions| positions.iter().all(|&position| has_nulls[position]))
    };
    let touching = (0..merging.len()).find(touches_nulls).map(|place| merging[place]);
    // The few nulls of a counter are relaxed to computed values, so they are at none of those positions.
    if touching.is_some() || !compiled.growth.with_few_nulls.is_empty() {
        let cycle = computing_for_merges(compiled, set, &merging);
        compiled.growth.unbounded.extend(cycle);
    }
    let has_mergeable_constant = rules.iter().flat_map(FlatRule::constants).any(|value| set.is_mergeable(value));
    let is_harmless = touching.is_none() && !has_mergeable_constant;
    compiled.merging = Some(Merging { rule: touching.unwrap_or(first), is_harmless });
}

/// A rule that computes values after nulls are made and before they merge. A null may then take such a value, and the
/// next be computed from that.
fn computing_for_merges(compiled: &Rules, set: &RuleSet, merging: &[usize]) -> Option<Unbounded> {
    let rules = set.rules();
    let &Relaxation { is_constant, .. } = compiled.relaxation.as_ref()?;
    let computes = |place: usize| {
        let clause = &compiled.clauses[place];
        let computed = [compiled.position(is_constant, 0)];
        compiled.positions(clause, &clause.body)[..clause.frontier].iter().any(|positions| *positions == computed)
    };
    let equates_computed =
        |index: usize| merging.binary_search(&index).is_ok_and(|place| computes(rules.len() + place));
    let dependencies = DependencyGraph::new(set);
    let follows_nulls = dependencies.downstream_of(FlatRule::is_existential);
    let mut computing =
        (0..rules.len()).filter(|&index| follows_nulls[index] && (computes(index) || equates_computed(index)));
    let (index, equality) = computing.find_map(|index| Some((index, dependencies.egd_fed_by(index)?)))?;
    let calls = set.written(&rules[index])?.terms().flat_map(calls).take(1).cloned().collect();
    Some(Unbounded::through_merge([index, equality], calls))
}
