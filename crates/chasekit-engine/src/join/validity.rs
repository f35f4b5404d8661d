//! Tells when relations have grown so much that their join plans have to be made again.

use smallvec::SmallVec;

use super::Pattern;
use crate::store::{RelationId, Store};

/// The relations of some atoms, each with the size at which plans for them are out of date.
#[derive(Clone, Debug, Default)]
pub(crate) struct PlannedSizes(SmallVec<[(RelationId, u32); 2]>);

/// Whether the join plans for some atoms can still be used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PlanValidity {
    /// An atom has no rows, so there is no match and no need for a plan.
    NoMatch,
    /// The plans fit the sizes of the relations.
    Current,
    /// The plans have to be made anew, for the sizes that are now on record.
    Outgrown,
}

impl PlannedSizes {
    /// Compares the sizes of the relations of `atoms` with those that were planned for. Pass the same atoms each time.
    #[inline]
    pub fn validate(&mut self, atoms: &[Pattern], store: &Store) -> PlanValidity {
        if self.0.is_empty() {
            self.0 = atoms.iter().map(|atom| (atom.relation, 0)).collect();
        }
        debug_assert!(self.0.iter().map(|it| it.0).eq(atoms.iter().map(|atom| atom.relation)));
        let mut is_current = !self.0.is_empty();
        for &(relation, outgrown_at) in &self.0 {
            let len = store.rows(relation).len();
            if len == 0 {
                return PlanValidity::NoMatch;
            }
            is_current &= len < outgrown_at as usize;
        }
        if is_current {
            return PlanValidity::Current;
        }
        // A relation has to double, and for a long body, whose plans are many and dear, to grow by more.
        let growth = 2 + atoms.len() as u32 / 16;
        for (relation, outgrown_at) in &mut self.0 {
            *outgrown_at = growth.saturating_mul(store.rows(*relation).len() as u32 + 4);
        }
        PlanValidity::Outgrown
    }
}
