//! Whether a proof that the chase ends still holds with the equality rules. `docs/theory.md` has the arguments.
//!
//! | If | Then it holds |
//! |---|---|
//! | It is by weak acyclicity | As it is |
//! | No null that a rule has made can merge, and no constant of a rule | As it is, as there is a last merge |
//! | Else | If the [singular](mod@singular) rules have a proof too |

mod singular;

use chasekit_syntax::expression::calls;
use chasekit_syntax::program::{self, Dependencies};
use chasekit_syntax::rule::Statement;
use chasekit_syntax::{Program, Rule};

pub(crate) use singular::singular;

use crate::rules::growth::Unbounded;
use crate::rules::{Relaxation, Rules, flow};

/// What the equality rules of a program can do.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Merging {
    /// The index of an equality rule: one that can merge a null that a rule has made, if there is any.
    pub rule: usize,
    /// Whether merges can only be among the terms of the database, and leave the rules as they are.
    pub is_harmless: bool,
}

/// Fills in what the equality rules among `rules` can do. `compiled` has their clauses.
pub(crate) fn judge(compiled: &mut Rules, rules: &[Rule], program: &Program) {
    let merging: Vec<usize> = (0..rules.len()).filter(|&index| !rules[index].equalities().is_empty()).collect();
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
        let cycle = computing_for_merges(compiled, rules, &merging);
        compiled.growth.unbounded.extend(cycle);
    }
    let mut constants = rules.iter().flat_map(|rule| Statement::from(rule).constants());
    let has_loose_constant = constants.any(|value| program::is_mergeable(program, value));
    let is_harmless = touching.is_none() && !has_loose_constant;
    compiled.merging = Some(Merging { rule: touching.unwrap_or(first), is_harmless });
}

/// A rule that computes values after nulls are made and before they merge. A null may then take such a value, and the
/// next be computed from that.
fn computing_for_merges(compiled: &Rules, rules: &[Rule], merging: &[usize]) -> Option<Unbounded> {
    let &Relaxation { is_constant, .. } = compiled.relaxation.as_ref()?;
    let computes = |place: usize| {
        let clause = &compiled.clauses[place];
        let computed = [compiled.position(is_constant, 0)];
        compiled.positions(clause, &clause.body)[..clause.frontier].iter().any(|positions| *positions == computed)
    };
    let equates_computed =
        |index: usize| merging.binary_search(&index).is_ok_and(|place| computes(rules.len() + place));
    let dependencies = Dependencies::new(rules);
    let follows_nulls = dependencies.downstream_of(|rule| !rule.is_datalog());
    let mut computing =
        (0..rules.len()).filter(|&index| follows_nulls[index] && (computes(index) || equates_computed(index)));
    let (index, equality) = computing.find_map(|index| Some((index, dependencies.equality_fed_by(index)?)))?;
    let calls = Statement::from(&rules[index]).terms().flat_map(calls).take(1).cloned().collect();
    Some(Unbounded::through_merge([index, equality], calls))
}
