//! What names a relation, and what its rows are for.

use chasekit_plan::Predicate;

/// The number of a relation in a [`Store`](super::Store).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RelationId(pub(super) u32);

impl RelationId {
    /// The relation's number, to index an array. Relations are numbered from 0 in the order in which they were added.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// Gives the relation with the same number as the predicate. That is right for a store that starts with one relation
/// for each predicate of the rule set, in order.
impl From<Predicate> for RelationId {
    fn from(predicate: Predicate) -> Self {
        Self(predicate.index() as u32)
    }
}

/// Gives the predicate with the same number as the relation, for a store that has one relation for each predicate of
/// the rule set, in order.
impl From<RelationId> for Predicate {
    fn from(relation: RelationId) -> Self {
        Self::new(relation.index())
    }
}

/// What the rows of a relation stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Facts of a user's predicate, which count towards the limit on facts.
    Facts,
    /// Rows of an auxiliary predicate, which joins read like facts and users never see.
    Hidden,
    /// Matches of a rule body that the engine has yet to act on or keeps for reference, such as the triggers of a TGD.
    /// Users never see them. Unlike other rows, they are not rewritten when an EGD merges their terms.
    Matches,
}
