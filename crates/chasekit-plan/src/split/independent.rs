//! Splits off each part of a body that shares no variable with the rest. It is then matched once, and not again for
//! each match of the rest.

use chasekit_syntax::Atom;

use super::{Draft, Variables, is_ground, is_variable, one_has_all, variables};

pub(super) fn split_off(draft: &mut Draft<'_>) {
    while let Some((part, kept)) = next_part(draft) {
        draft.extract(&part, kept);
    }
}

/// The places of a part that is worth a helper, and the variables that the head takes from it.
fn next_part(draft: &Draft<'_>) -> Option<(Vec<usize>, Variables)> {
    let parts = parts(draft.body());
    let wanted = variables(draft.head);
    let feeds_head = |atom: &Atom| atom.terms().iter().any(|term| wanted.contains(term));
    if parts.len() < 2 && draft.split.helpers.is_empty() {
        return None;
    }
    parts.into_iter().find_map(|part| {
        let kept = draft.kept(&part)?;
        // The helper of the only part that the head reads would be a copy of the head.
        let is_main = !kept.is_empty() && !draft.others(&part).any(feeds_head);
        (!is_main && one_has_all(draft.atoms(&part), &kept)).then_some((part, kept))
    })
}

/// The places of the atoms that have variables, in groups that share none.
fn parts(body: &[Atom]) -> Vec<Vec<usize>> {
    let mut parts: Vec<(Vec<usize>, Variables)> = Vec::new();
    for (place, atom) in body.iter().enumerate().filter(|(_, atom)| !is_ground(atom)) {
        let is_linked = |(_, theirs): &mut (_, Variables)| atom.terms().iter().any(|term| theirs.contains(term));
        let linked = parts.extract_if(.., is_linked).reduce(|mut all, (places, theirs)| {
            all.0.extend(places);
            all.1.extend(theirs);
            all
        });
        let (mut places, mut own) = linked.unwrap_or_default();
        places.push(place);
        own.extend(atom.terms().iter().filter(|term| is_variable(term)).cloned());
        parts.push((places, own));
    }
    let mut parts: Vec<Vec<usize>> = parts.into_iter().map(|(places, _)| places).collect();
    parts.iter_mut().for_each(|places| places.sort_unstable());
    parts.sort_unstable();
    parts
}
