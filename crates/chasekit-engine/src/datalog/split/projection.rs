//! Splits off an atom that has a variable of its own, together with the atoms that only filter it. The rest of the
//! body then meets each value of the shared variables once, and not once for each value of the other.
//!
//! Done again and again, this is the GYO reduction of Graham, Yu and Özsoyoğlu, as in the algorithm of Yannakakis.

use super::decomposition::Decomposition;
use crate::join::Pattern;

pub(super) fn split_off(rule: &mut Decomposition<'_>) {
    let mut waiting: Vec<Pattern> = rule.body.iter().rev().cloned().collect();
    while let Some(atom) = waiting.pop() {
        let positions = covered_by(&atom, rule);
        let is_still_there = rule.atoms(&positions).any(|other| *other == atom);
        if !is_still_there || rule.others(&positions).all(|other| rule.is_ground(other)) {
            continue;
        }
        let Some(shared) = rule.shared_variables(&positions) else { continue };
        // An auxiliary rule can only free a variable of the atoms that share one with it, so only those are tried
        // again.
        let is_neighbour = |other: &Pattern| other.slots.iter().any(|slot| shared.contains(slot));
        waiting.retain(|other| !is_neighbour(other));
        waiting.extend(rule.others(&positions).filter(|other| is_neighbour(other)).cloned());
        rule.extract(&positions, shared);
    }
}

/// The positions of the body atoms that are not ground and whose variables all occur in the atom `cover`.
fn covered_by(cover: &Pattern, rule: &Decomposition<'_>) -> Vec<usize> {
    let is_covered =
        |atom: &Pattern| atom.slots.iter().all(|&it| !rule.clause.is_variable(it) || cover.slots.contains(&it));
    (0..rule.body.len()).filter(|&at| !rule.is_ground(&rule.body[at]) && is_covered(&rule.body[at])).collect()
}
