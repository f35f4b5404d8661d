//! Join plans: trees of nested loops over the registers of one clause.

use smallvec::SmallVec;

use super::check::Check;
use super::{Clause, Condition, Pattern, Slot};
use crate::store::{IndexId, RelationId, Store};

pub(super) type NodeId = usize;
pub(super) type Slots = SmallVec<[Slot; 4]>;

/// What is to be matched.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Goal<'a> {
    pub clause: &'a Clause,
    pub atoms: &'a [Pattern],
    pub conditions: &'a [Condition],
    /// This many of the first registers have values before the join starts.
    pub given: usize,
    /// The variables that the caller reads from a match. Matches that agree on them may be reported once.
    pub needed: &'a [Slot],
    /// The atom whose rows the caller hands in. The atoms before it need only match old rows.
    pub delta: Option<usize>,
    /// An atom over needed variables. Matches for which it holds may be left out.
    pub unless: Option<&'a Pattern>,
}

impl<'a> Goal<'a> {
    /// To find whether `atoms` have a match, with nothing given.
    pub fn new(clause: &'a Clause, atoms: &'a [Pattern]) -> Self {
        Self { clause, atoms, conditions: &[], given: 0, needed: &[], delta: None, unless: None }
    }

    /// The same for the whole body of `clause`.
    pub fn of_body(clause: &'a Clause) -> Self {
        Self { conditions: &clause.conditions, ..Self::new(clause, &clause.body) }
    }
}

/// The group of an index whose key is in these registers.
#[derive(Clone, Debug)]
pub(super) struct Lookup {
    pub index: IndexId,
    pub key: Slots,
}

/// A loop over the rows that match one atom.
#[derive(Clone, Debug)]
pub(super) struct RowLoop {
    pub relation: RelationId,
    /// A set of row numbers. Without it, the loop scans the relation.
    pub group: Option<Lookup>,
    /// Whether the loop may end at the first new row, because another plan finds the matches from there on.
    pub needs_only_old: bool,
    /// The columns that have to have the value of a register.
    pub checks: Vec<(u32, Slot)>,
    /// The columns that have to have the value of an earlier one.
    pub twins: Vec<(u32, u32)>,
    /// The columns to copy into registers.
    pub binds: SmallVec<[(u32, Slot); 4]>,
    pub next: NodeId,
}

/// A loop over the values of one variable, worked out a set at a time.
#[derive(Clone, Debug)]
pub(super) struct ValueLoop {
    pub slot: Slot,
    /// A value has to be in this set,
    pub group: Lookup,
    /// and in each of these,
    pub also: Vec<Lookup>,
    /// and not have come before,
    pub once: Option<Once>,
    /// and not be in this set.
    pub unless: Option<Lookup>,
    pub next: NodeId,
}

/// Lets a value through once for as long as the registers in `context` stay the same.
#[derive(Clone, Debug)]
pub(super) struct Once {
    pub filter: usize,
    pub context: Vec<Slot>,
}

#[derive(Clone, Debug)]
#[repr(u8)]
pub(super) enum Loop {
    Rows(RowLoop),
    Values(ValueLoop),
}

#[derive(Clone, Debug)]
#[repr(u8)] // A plain tag is faster to test than a niche.
pub(super) enum Node {
    /// Reports a match.
    Emit,
    /// Ends the test of the enclosing [`Node::Exists`].
    Found,
    /// Goes on if an atom without free variables holds.
    Member {
        atom: Pattern,
        next: NodeId,
    },
    /// Goes on if two registers differ.
    Differ {
        pair: [Slot; 2],
        next: NodeId,
    },
    /// Goes on if a condition holds.
    Check {
        check: Check,
        next: NodeId,
    },
    /// Goes on if a group that a later loop needs is not empty.
    Foresee {
        group: Lookup,
        next: NodeId,
    },
    /// A loop over the [passengers](super::passengers) that are not in the set `unless`.
    Alight {
        slot: Slot,
        unless: Lookup,
        next: NodeId,
    },
    /// Takes whichever loop is the shortest under the current assignment. A triangle join that always walks the
    /// shorter list is worst-case optimal, however skewed the data.
    Expand(Vec<Loop>),
    /// Goes on, once, if `test` has a match.
    Exists {
        test: NodeId,
        next: NodeId,
    },
    Memo(MemoNode),
    /// Stores the values of `outputs` for the enclosing memo.
    Record {
        memo: usize,
        outputs: Slots,
        next: NodeId,
    },
}

/// Runs `compute`, which reads only the registers in `key`. If that key comes again, goes to `replay` with each
/// completion that [`Node::Record`] saw for it. Without such a node there are none, so a repeat is skipped.
#[derive(Clone, Debug)]
pub(super) struct MemoNode {
    pub memo: usize,
    pub key: Slots,
    pub outputs: Slots,
    pub compute: NodeId,
    pub replay: NodeId,
}

/// How a join begins.
#[derive(Clone, Debug)]
pub(super) enum Root {
    /// At a node, for a goal without a delta.
    Node(NodeId),
    /// With each row of the delta.
    Rows(RowLoop),
    /// With each run of rows of the delta that have one key. Their other column holds the passengers.
    Runs { relation: RelationId, key_column: u32, key: Slot, next: NodeId },
}

#[derive(Clone, Debug)]
pub(crate) struct Plan {
    pub(super) nodes: Vec<Node>,
    pub(super) root: Root,
    pub(super) memos: usize,
    /// The memos that skip, and do not replay.
    pub(super) skips: Vec<usize>,
    pub(super) filters: usize,
    /// The indexes to catch up before a run.
    pub indexes: Vec<IndexId>,
    /// The column of the delta whose equal values should come in a row, for the sake of filters and memos.
    pub pivot: Option<u32>,
    /// About how many steps one row of the delta leads to.
    pub cost: f64,
    /// Whether some match may be reported although [`Goal::unless`] holds for it.
    pub reports_known: bool,
}

impl Plan {
    pub(super) fn empty() -> Self {
        Self {
            nodes: Vec::new(),
            root: Root::Node(0),
            memos: 0,
            skips: Vec::new(),
            filters: 0,
            indexes: Vec::new(),
            pivot: None,
            cost: 1.0,
            reports_known: false,
        }
    }

    /// Whether the join takes the rows of the delta that agree on the pivot all at once.
    pub fn takes_runs(&self) -> bool {
        matches!(self.root, Root::Runs { .. })
    }
}

/// The relations of some atoms, each with the size at which plans for them are out of date.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sizes(SmallVec<[(RelationId, u32); 2]>);

/// What [`Sizes::review`] finds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Review {
    /// An atom has no rows, so there is no match and no need for a plan.
    NoMatch,
    Current,
    /// The plans have to be made anew, for the sizes that are now on record.
    Outgrown,
}

impl Sizes {
    /// Pass the same atoms each time.
    #[inline]
    pub fn review(&mut self, atoms: &[Pattern], store: &Store) -> Review {
        if self.0.is_empty() {
            self.0 = atoms.iter().map(|atom| (atom.relation, 0)).collect();
        }
        let mut is_current = !self.0.is_empty();
        for &(relation, outgrown_at) in &self.0 {
            let len = store.rows(relation).len();
            if len == 0 {
                return Review::NoMatch;
            }
            is_current &= len < outgrown_at as usize;
        }
        if is_current {
            return Review::Current;
        }
        // A relation has to double, and for a long body, whose plans are many and dear, to grow by more.
        let growth = 2 + atoms.len() as u32 / 16;
        for (relation, outgrown_at) in &mut self.0 {
            *outgrown_at = growth.saturating_mul(store.rows(*relation).len() as u32 + 4);
        }
        Review::Outgrown
    }
}
