//! Splits off all atoms but one, if that one only adds further columns to the head. Each row of the auxiliary relation
//! is then multiplied by that atom once, however often it is derived.
//!
//! The auxiliary relation is semi-joined with the last atom. So each of its rows is part of a fact of the head, which
//! bounds its size.

use super::decomposition::{Decomposition, Variables, is_guarded};
use crate::store::Role;

pub(super) fn split_off(rule: &mut Decomposition<'_>) {
    // Conditions drop matches and a satisfied trigger adds no fact, so with either the facts bound nothing.
    let derives_facts = rule.clause.head.iter().all(|atom| rule.store.relation(atom.relation).role() == Role::Facts);
    let is_long = rule.body.iter().filter(|atom| !rule.is_ground(atom)).count() > 2;
    if !derives_facts || !rule.clause.conditions.is_empty() || !is_long {
        return;
    }
    let Some((last, kept)) = (0..rule.body.len()).find_map(|last| Some((last, kept_before(rule, last)?))) else {
        return;
    };
    let last = rule.body.remove(last);
    let join_variables = rule.variables([&last]).intersection(&kept).copied().collect();
    let mut first = std::mem::take(&mut rule.body);
    first.push(rule.add_auxiliary(join_variables, vec![last.clone()], Vec::new()));
    rule.body = vec![rule.add_auxiliary(Vec::from_iter(kept), first, Vec::new()), last];
}

/// Decides whether to join all body atoms but the one at `last` into a hidden relation first, and if so returns the
/// variables of that relation. For `q(x, y, z) :- a(x, u), b(u, y), c(y, z)` with `c` last, it returns `x, y`.
///
/// The split is made if it projects a variable away (`u`), and the relation cannot outgrow the head: its variables are
/// all in one head atom, and the last atom has only head variables, one of which (`z`) the relation lacks.
fn kept_before(rule: &Decomposition<'_>, last: usize) -> Option<Variables> {
    let own = rule.variables([&rule.body[last]]);
    if own.is_empty() || !own.is_subset(&rule.needed) {
        return None;
    }
    let first: Vec<usize> = (0..rule.body.len()).filter(|&position| position != last).collect();
    let kept = rule.shared_variables(&first)?;
    (!own.is_subset(&kept) && is_guarded(&kept, &rule.clause.head)).then_some(kept)
}
