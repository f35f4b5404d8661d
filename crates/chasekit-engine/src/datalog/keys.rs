//! Keeps a computed key in a hidden relation, so that a join can go through it in both directions.
//!
//! | Before | After |
//! |---|---|
//! | `r(x) :- p(x), r(y), y = x + 1` | `h(x, y) :- p(x), y = x + 1` and `r(x) :- p(x), r(y), h(x, y)` |
//!
//! Without it, each new row of `r` would have to try every row of `p`. A helper has no more rows than its one atom.

use crate::join::{Clause, Condition, Pattern, Slot};
use crate::store::{Role, Store};

/// Rules for new hidden relations, and last one for the head of `clause`. There are none if it joins on no such key.
pub(super) fn split(clause: &Clause, store: &mut Store) -> Vec<Clause> {
    let mut parts = Vec::new();
    let mut body = clause.body.clone();
    let mut conditions = Vec::new();
    for condition in &clause.conditions {
        let Some(source) = source_of_key(condition, clause) else {
            conditions.push(condition.clone());
            continue;
        };
        // The key comes last, which is how the relation is grouped in any case.
        let mut slots: Vec<Slot> = condition.slots().collect();
        slots.rotate_left(1);
        let helper = Pattern { relation: store.add_relation(slots.len(), Role::Hidden), slots: slots.into() };
        parts.push(clause.with(vec![helper.clone()], vec![source.clone()], vec![condition.clone()]));
        body.push(helper);
    }
    if !parts.is_empty() {
        parts.push(clause.with(clause.head.clone(), body, conditions));
    }
    parts
}

/// If `condition` computes a variable that is bound in some other way too, an atom that has all of its inputs.
fn source_of_key<'a>(condition: &Condition, clause: &'a Clause) -> Option<&'a Pattern> {
    let Condition::Assign(key, formula) = condition else { return None };
    let has_inputs = |atom: &&Pattern| formula.inputs.iter().all(|input| atom.slots.contains(input));
    let is_assigned = |other: &&Condition| match other {
        Condition::Assign(slot, _) => slot == key,
        Condition::Equal(pair) => pair.contains(key),
        _ => false,
    };
    let is_joined = clause.body.iter().any(|atom| atom.slots.contains(key))
        || clause.conditions.iter().filter(is_assigned).count() > 1;
    let is_only_a_filter =
        clause.body.len() == 1 || clause.body.iter().filter(has_inputs).any(|atom| atom.slots.contains(key));
    clause.body.iter().find(has_inputs).filter(|_| is_joined && !is_only_a_filter && !formula.inputs.is_empty())
}
