//! Splits off all atoms but one, if that one only adds further columns to the head. Each row of the helper is then
//! multiplied by that atom once, however often it is derived.
//!
//! The helper takes only rows that the last atom goes on from. So each is part of a fact of the head, which bounds it.

use chasekit_syntax::{Atom, Term};

use super::{Draft, Variables, is_ground, one_has_all, variables};

pub(super) fn split_off(draft: &mut Draft<'_>) {
    // A satisfied trigger adds no fact, so the head of an existential rule bounds nothing.
    let is_datalog = !draft.head.iter().flat_map(Atom::terms).any(|term| matches!(term, Term::Existential(_)));
    let is_long = draft.body().iter().filter(|atom| !is_ground(atom)).count() > 2;
    if !is_datalog || !is_long {
        return;
    }
    let Some((last, kept)) = (0..draft.body().len()).find_map(|last| Some((last, kept_before(draft, last)?))) else {
        return;
    };
    let last = draft.split.body.remove(last);
    let shared = variables([&last]).intersection(&kept).cloned().collect();
    let mut first = std::mem::take(&mut draft.split.body);
    first.push(draft.add_helper(shared, vec![last.clone()]));
    draft.split.body = vec![draft.add_helper(kept, first), last];
}

/// The variables that the helper keeps if the atom at `last` can be the last step.
fn kept_before(draft: &Draft<'_>, last: usize) -> Option<Variables> {
    let wanted = variables(draft.head);
    let own = variables([&draft.body()[last]]);
    if own.is_empty() || !own.is_subset(&wanted) {
        return None;
    }
    let first: Vec<usize> = (0..draft.body().len()).filter(|&place| place != last).collect();
    let kept = draft.kept(&first)?;
    (!own.is_subset(&kept) && one_has_all(draft.head, &kept)).then_some(kept)
}
