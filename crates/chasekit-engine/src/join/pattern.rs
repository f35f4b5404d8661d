//! Atoms with numbers in place of names.

use smallvec::SmallVec;

use super::Slot;
use crate::store::RelationId;
use crate::term::Id;

/// An atom over the registers of a [`Clause`](super::Clause).
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Pattern {
    /// The relation of the atom's predicate.
    pub relation: RelationId,
    /// The register of each argument.
    pub slots: SmallVec<[Slot; 4]>,
}

impl Pattern {
    /// The row that this atom becomes with the values in `registers`.
    #[inline]
    pub fn row<'a>(&'a self, registers: &'a [Id]) -> impl ExactSizeIterator<Item = Id> + Clone + 'a {
        values(&self.slots, registers)
    }
}

/// The values that `registers` holds in these `slots`.
#[inline]
pub(super) fn values<'a>(slots: &'a [Slot], registers: &'a [Id]) -> impl ExactSizeIterator<Item = Id> + Clone + 'a {
    slots.iter().map(|&slot| registers[slot as usize])
}
