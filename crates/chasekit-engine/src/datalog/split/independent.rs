//! Splits off each connected component of a body. It shares no variable with the rest, so it is then matched once, and
//! not again for each match of the rest.

use super::decomposition::{Decomposition, Variables, is_guarded};
use crate::join::Pattern;

pub(super) fn split_off(rule: &mut Decomposition<'_>) {
    while let Some((component, shared)) = next_component(rule) {
        rule.extract(&component, shared);
    }
}

/// Finds a connected component of the body that is worth moving to a rule of its own. Returns the positions of its
/// atoms, and those of its variables that the head or the conditions use.
fn next_component(rule: &Decomposition<'_>) -> Option<(Vec<usize>, Variables)> {
    let components = components(rule);
    let feeds_head = |atom: &Pattern| atom.slots.iter().any(|slot| rule.needed.contains(slot));
    if components.len() < 2 && rule.auxiliaries.is_empty() {
        return None;
    }
    components.into_iter().find_map(|component| {
        let shared = rule.shared_variables(&component)?;
        // The auxiliary relation of the only component that the head reads would be a copy of the head.
        let is_main = !shared.is_empty() && !rule.others(&component).any(feeds_head);
        (!is_main && is_guarded(&shared, rule.atoms(&component))).then_some((component, shared))
    })
}

/// Groups the body atoms into connected components, where atoms are connected if they share a variable. Returns the
/// positions of the atoms of each. Ground atoms are left out.
fn components(rule: &Decomposition<'_>) -> Vec<Vec<usize>> {
    let mut components: Vec<(Vec<usize>, Variables)> = Vec::new();
    for (position, atom) in rule.body.iter().enumerate().filter(|(_, atom)| !rule.is_ground(atom)) {
        let is_linked = |(_, theirs): &mut (_, Variables)| atom.slots.iter().any(|slot| theirs.contains(slot));
        let mut positions = vec![position];
        let mut variables = rule.variables([atom]);
        for (their_positions, their_variables) in components.extract_if(.., is_linked) {
            positions.extend(their_positions);
            variables.extend(their_variables);
        }
        positions.sort_unstable();
        components.push((positions, variables));
    }
    components.sort_unstable_by_key(|(positions, _)| positions[0]);
    components.into_iter().map(|(positions, _)| positions).collect()
}
