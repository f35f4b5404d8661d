//! What a homomorphism search starts from, and what it may read.

use super::Bindings;
use crate::join::Clause;
use crate::store::{Probe, RelationId, Store};
use crate::term::Dictionary;

/// Says which rows the positive atoms of a homomorphism search may match.
pub(crate) trait Visibility {
    /// The end of the visible rows of `relation`: only those with lower numbers may be matched.
    fn end(&self, relation: RelationId) -> usize;

    /// The numbers of the removed rows of `relation` that may be matched as well, in order. Not all of them need to fit
    /// `probe`.
    fn removed(&self, _relation: RelationId, _probe: &Probe) -> &[u32] {
        &[]
    }
}

/// The visibility under which a search may match all live rows, and no removed ones.
pub(crate) struct AllRows;

impl Visibility for AllRows {
    fn end(&self, _: RelationId) -> usize {
        usize::MAX
    }
}

/// The facts and constants that a homomorphism search reads.
#[derive(Clone, Copy)]
pub(crate) struct ReadContext<'a> {
    pub store: &'a Store,
    pub dictionary: &'a Dictionary,
}

/// The start of a homomorphism search: the body of `clause`, the values `given` to some of its variables, and the rows
/// that it may match.
pub(crate) struct PartialMatch<'a> {
    pub clause: &'a Clause,
    pub given: Bindings,
    pub visible: &'a dyn Visibility,
}
