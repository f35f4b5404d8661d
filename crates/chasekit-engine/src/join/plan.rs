//! Join plans: trees of nested loops over the registers of one clause.

use smallvec::SmallVec;

use crate::store::{IndexId, Relation};
use crate::{Clause, Pattern, RelationId, Slot};

pub(crate) type NodeId = usize;
pub(crate) type Slots = SmallVec<[Slot; 4]>;

/// What is to be matched.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Goal<'a> {
    pub clause: &'a Clause,
    pub atoms: &'a [Pattern],
    /// This many of the first registers have values before the join starts.
    pub given: usize,
    /// The variables that the caller reads from a match. Matches that agree on them may be reported once.
    pub needed: &'a [Slot],
    /// The atom that matches only new rows, in a round of semi-naive evaluation.
    pub delta: Option<usize>,
    /// Whether so many rules read the delta that they should find their constants through an index.
    pub crowded: bool,
}

/// The rows of a relation that an atom may match.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Scope {
    /// Those from before the round.
    Stable,
    /// The part of the delta that the join is run for.
    Delta,
    /// Those from before the round, and the delta.
    Known,
    All,
}

impl Goal<'_> {
    /// Each match is found at the first of its atoms that is new.
    pub fn scope(&self, atom: usize) -> Scope {
        match self.delta {
            None => Scope::All,
            Some(delta) if atom < delta => Scope::Stable,
            Some(delta) if atom == delta => Scope::Delta,
            Some(_) => Scope::Known,
        }
    }
}

impl Scope {
    /// The number of the first row past this scope.
    #[inline]
    pub fn end(self, relation: &Relation) -> usize {
        match self {
            Self::Stable => relation.stable,
            Self::Delta | Self::Known => relation.known,
            Self::All => relation.rows.len(),
        }
    }
}

/// A loop over the rows that match one atom.
#[derive(Debug)]
pub(crate) struct Step {
    pub relation: RelationId,
    pub scope: Scope,
    /// Without an index, the step scans its scope.
    pub index: Option<IndexId>,
    pub key: Slots,
    /// The columns to copy into registers.
    pub binds: SmallVec<[(u32, Slot); 4]>,
    /// The columns to compare with registers after that.
    pub checks: SmallVec<[(u32, Slot); 2]>,
    pub next: NodeId,
}

#[derive(Debug)]
pub(crate) enum Node {
    /// Reports a match.
    Emit,
    /// Ends the test of the enclosing [`Node::Exists`].
    Found,
    /// Goes on if an atom without free variables holds.
    Member {
        atom: Pattern,
        scope: Scope,
        next: NodeId,
    },
    /// Takes whichever step has the fewest rows under the current assignment. A triangle join that always walks the
    /// shorter list is worst-case optimal, however skewed the data.
    Expand(Vec<Step>),
    /// Goes on, once, if `test` has a match.
    Exists {
        test: NodeId,
        next: NodeId,
    },
    /// Runs `compute`, which reads only the registers in `key`. If that key comes again, replays what
    /// [`Node::Record`] saw for it instead.
    Memo {
        cache: usize,
        key: Slots,
        outputs: Slots,
        compute: NodeId,
        replay: NodeId,
    },
    Record {
        cache: usize,
        outputs: Slots,
        next: NodeId,
    },
}

#[derive(Debug, Default)]
pub(crate) struct Plan {
    pub nodes: Vec<Node>,
    pub root: NodeId,
    pub caches: usize,
    pub indexes: Vec<IndexId>,
    /// For each atom, the size of its relation at which this plan is out of date.
    pub outgrown_at: Vec<usize>,
}
