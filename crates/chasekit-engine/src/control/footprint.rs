//! Estimates of the memory that rules take, which is claimed before they are rewritten or compiled.

use chasekit_plan::{FlatRule, RuleSet};

/// About the bytes of one copy of the flat rules in `set`.
pub fn lowered_bytes(set: &RuleSet) -> usize {
    let of_rule = |rule: &FlatRule| {
        let atoms = rule.head.atoms().len() + rule.body.len() + rule.conditions.len();
        200 + 60 * atoms + 40 * rule.terms().count()
    };
    set.rules_and_constraints().map(of_rule).sum()
}

/// About the bytes that a chase takes for the clauses, strata and empty relations of `set`. The join plans of Datalog
/// rules are counted when they are made.
pub fn compiled_bytes(set: &RuleSet) -> usize {
    let of_rule = |rule: &FlatRule| 900 + 600 * rule.conditions.len() + if rule.is_existential() { 1300 } else { 0 };
    lowered_bytes(set) + set.rules_and_constraints().map(of_rule).sum::<usize>()
}

/// About the bytes of one join plan for a body with this many `atoms`.
pub(crate) fn plan_bytes(atoms: usize) -> usize {
    700 + 240 * atoms
}
