//! Splits off an atom that has a variable of its own, together with the atoms that only filter it. The rest of the
//! body then meets each value of the shared variables once, and not once for each value of the other.
//!
//! Done again and again, this is the reduction of Graham, Yu and Özsoyoğlu, as in the algorithm of Yannakakis.

use chasekit_syntax::Atom;

use super::{Draft, is_ground, is_variable};

pub(super) fn split_off(draft: &mut Draft<'_>) {
    // A helper can only free a variable of the atoms that share one with it, so only those are tried again.
    let mut waiting: Vec<Atom> = draft.body().iter().rev().cloned().collect();
    while let Some(atom) = waiting.pop() {
        let places = covered_by(&atom, draft.body());
        let is_still_there = draft.atoms(&places).any(|other| *other == atom);
        let has_rest = !draft.others(&places).all(is_ground);
        let Some(kept) = draft.kept(&places).filter(|_| is_still_there && has_rest) else { continue };
        let is_neighbour = |other: &Atom| other.terms().iter().any(|term| kept.contains(term));
        waiting.retain(|other| !is_neighbour(other));
        waiting.extend(draft.others(&places).filter(|other| is_neighbour(other)).cloned());
        draft.extract(&places, kept);
    }
}

/// The places of the atoms that have variables, and none that `cover` lacks.
fn covered_by(cover: &Atom, body: &[Atom]) -> Vec<usize> {
    let is_covered = |atom: &Atom| atom.terms().iter().all(|term| !is_variable(term) || cover.terms().contains(term));
    (0..body.len()).filter(|&place| !is_ground(&body[place]) && is_covered(&body[place])).collect()
}
