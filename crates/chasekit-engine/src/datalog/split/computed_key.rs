//! Materialises a computed join key, so that a join can go through it in both directions.
//!
//! In `r(x) :- p(x), r(y), y = x + 1`, each new row of `r` would have to try every row of `p`. With
//! `h(x, y) :- p(x), y = x + 1`, it looks `y` up in `h`, which has no more rows than `p`.

use super::decomposition::Decomposition;
use crate::join::{Clause, Condition, Pattern, Slot};
use crate::store::Store;

/// Moves each assignment that computes a join key, such as `y = x + 1` in `p(x), r(y), y = x + 1`, to a rule of its own
/// that fills a new hidden relation in `store`. Returns those rules, and last a rule for the head. Returns no rules if
/// `clause` joins on no computed key.
pub(in crate::datalog) fn computed_keys(clause: &Clause, store: &mut Store) -> Vec<Clause> {
    if clause.conditions.is_empty() {
        return Vec::new();
    }
    let mut rule = Decomposition::new(clause, store);
    let mut conditions = Vec::new();
    for condition in &clause.conditions {
        let Some(source) = source_of_key(condition, clause) else {
            conditions.push(condition.clone());
            continue;
        };
        // The key comes last, which is how the primary index of the relation groups its rows in any case.
        let mut columns: Vec<Slot> = condition.slots().collect();
        columns.rotate_left(1);
        let head = rule.add_auxiliary(columns, vec![source.clone()], vec![condition.clone()]);
        rule.body.push(head);
    }
    rule.finish(conditions)
}

/// If `condition` computes a join key, returns a body atom that has all inputs of its formula. A join key is a variable
/// that another atom or condition of `clause` binds too, or that `=` compares with one. For `y = x + 1` in `p(x), r(y)`, the result is `p(x)`.
fn source_of_key<'a>(condition: &Condition, clause: &'a Clause) -> Option<&'a Pattern> {
    let Condition::Assign(key, formula) = condition else { return None };
    let has_inputs = |atom: &&Pattern| formula.inputs.iter().all(|input| atom.slots.contains(input));
    let is_assigned = |other: &&Condition| match other {
        Condition::Assign(slot, _) => slot == key,
        Condition::Equal(pair) => pair.contains(key),
        _ => false,
    };
    let equivalents =
        clause.conditions.iter().filter_map(|it| it.bound_and_free(|slot| slot == *key)).map(|[_, other]| other);
    let has_key =
        |atom: &Pattern| atom.slots.iter().any(|&slot| slot == *key || equivalents.clone().any(|it| it == slot));
    let is_joined = clause.body.iter().any(has_key)
        || equivalents.clone().any(|other| clause.is_variable(other))
        || clause.conditions.iter().filter(is_assigned).count() > 1;
    let is_only_a_filter = clause.body.len() == 1 || clause.body.iter().filter(has_inputs).any(has_key);
    if !is_joined || is_only_a_filter || formula.inputs.is_empty() {
        return None;
    }
    clause.body.iter().find(has_inputs)
}
