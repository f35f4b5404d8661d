//! What is new in one round: the delta of each relation, and the body atoms that those rows can match.

use super::body_index::DeltaAtom;
use crate::store::{Cursor, Delta, Store};

/// The rows that are new in one round. They are fixed when the round begins, so the rows that it derives belong to the
/// next one.
#[derive(Clone, Debug, Default)]
pub(super) struct Deltas {
    /// The delta of each relation that has one.
    pub of_relations: Vec<Delta>,
    /// The numbers of the rules that become active in this round. They join all rows, and not only the deltas.
    pub started_rules: Vec<usize>,
    /// For each relation, the number of the first row of its delta, or `u32::MAX` if it has none.
    pub first_new: Vec<u32>,
    /// Storage for the row numbers of those body atoms whose new rows are not consecutive. Each such atom refers to its
    /// own range of this list by a [`Selection`](super::selection::Selection).
    pub listed: Vec<u32>,
    /// The body atoms that have new rows, in the order of the rules. The list is filled when the round's joins are
    /// scheduled.
    pub atoms: Vec<DeltaAtom>,
}

impl Deltas {
    /// Makes the rows that `cursor` has not yet passed the deltas, and moves it past them. Returns whether the round
    /// has work: a delta, or a rule that has just been activated.
    #[inline]
    pub fn take(&mut self, cursor: Cursor, store: &mut Store) -> bool {
        while let Some(delta) = store.cursors_mut().next_delta(cursor) {
            if self.first_new.len() <= delta.relation.index() {
                self.first_new.resize(delta.relation.index() + 1, u32::MAX);
            }
            self.first_new[delta.relation.index()] = delta.rows.start as u32;
            self.of_relations.push(delta);
        }
        !self.of_relations.is_empty() || !self.started_rules.is_empty()
    }

    /// Forgets the deltas and the list of newly started rules, in time that does not depend on the number of relations.
    #[inline]
    pub fn clear(&mut self) {
        for delta in self.of_relations.drain(..) {
            self.first_new[delta.relation.index()] = u32::MAX;
        }
        self.started_rules.clear();
    }

    /// For each rule that has body atoms with new rows, those atoms. They come in the order of the rules.
    #[inline]
    pub fn by_rule(&self) -> impl Iterator<Item = &[DeltaAtom]> {
        self.atoms.chunk_by(|left, right| left.atom.rule == right.atom.rule)
    }
}
