//! Join plans: trees of nested loops over the registers of one clause, and the test whether they are out of date.

use std::sync::Arc;

use smallvec::SmallVec;

use super::clause::{Clause, Condition, Outcomes, Pattern};
use crate::function::{Formula, Slot};
use crate::store::{IndexId, RelationId, Store};

/// The index of a node in [`Plan::nodes`].
pub(super) type NodeId = usize;
pub(super) type Slots = SmallVec<[Slot; 4]>;

/// A conjunction for the planner, with what is known before the join and what is wanted of it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Goal<'a> {
    /// The clause whose registers the atoms and conditions use.
    pub clause: &'a Clause,
    pub atoms: &'a [Pattern],
    pub conditions: &'a [Condition],
    /// The number of leading registers that have values before the join starts.
    pub given: usize,
    /// The variables that the caller reads from a match. Matches that agree on them may be reported once.
    pub needed: &'a [Slot],
    /// The index of the delta atom, whose rows the caller hands in and which drives the join. The atoms before it need
    /// only match old rows.
    pub delta: Option<usize>,
    /// An atom over needed variables, usually the head. Matches for which it holds already may be left out.
    pub unless: Option<&'a Pattern>,
}

impl<'a> Goal<'a> {
    /// The goal of finding whether `atoms` have a match, with nothing given.
    pub fn new(clause: &'a Clause, atoms: &'a [Pattern]) -> Self {
        Self { clause, atoms, conditions: &[], given: 0, needed: &[], delta: None, unless: None }
    }

    /// The goal of finding whether the body of `clause`, conditions included, has a match.
    pub fn of_body(clause: &'a Clause) -> Self {
        Self { conditions: &clause.conditions, ..Self::new(clause, &clause.body) }
    }
}

/// An index lookup: the bucket of `index` whose key is the values of the registers `key`.
#[derive(Clone, Debug)]
pub(super) struct Lookup {
    pub index: IndexId,
    pub key: Slots,
}

/// A loop over the rows that match one atom, as in an index nested-loop join.
#[derive(Clone, Debug)]
pub(super) struct RowLoop {
    pub relation: RelationId,
    /// The lookup that gives the numbers of the rows. Without one, the loop scans the relation.
    pub bucket: Option<Lookup>,
    /// Whether the loop may end at the first new row, because another plan finds the matches from there on.
    pub needs_only_old: bool,
    /// Pairs of a column and a bound register. A row matches only if it has the value of the register in that column.
    pub checks: Vec<(u32, Slot)>,
    /// The columns that have to have the value of an earlier column, as the atom repeats a variable.
    pub repeats: Vec<(u32, u32)>,
    /// Pairs of a column and the register of the free variable that it binds.
    pub binds: SmallVec<[(u32, Slot); 4]>,
    pub next: NodeId,
}

/// A loop over the values of one variable, as in generic join. It intersects whole sets.
#[derive(Clone, Debug)]
pub(super) struct ValueLoop {
    pub slot: Slot,
    /// The first set that a value has to be in.
    pub bucket: Lookup,
    /// The further sets that a value has to be in.
    pub also: Vec<Lookup>,
    /// The filter that drops values which the loop has had before.
    pub distinct: Option<Distinct>,
    /// The set of values for which the head is known, which the loop leaves out.
    pub unless: Option<Lookup>,
    pub next: NodeId,
}

/// A use of the duplicate filter with the number `filter`. It lets a value through once for as long as the registers in
/// `context` stay the same.
#[derive(Clone, Debug)]
pub(super) struct Distinct {
    pub filter: usize,
    pub context: Vec<Slot>,
}

/// A loop that binds further variables.
#[derive(Clone, Debug)]
#[repr(u8)]
pub(super) enum Loop {
    Rows(RowLoop),
    Values(ValueLoop),
}

/// An operator of a plan. It goes to `next` for each way in which it holds.
#[derive(Clone, Debug)]
#[repr(u8)] // A plain tag is faster to test than a niche.
pub(super) enum Node {
    /// Reports a match to the caller of the join.
    Emit,
    /// Ends the enclosing [`Node::Exists`] test, or the search for a negated atom, with a match.
    Found,
    /// A membership test: the join goes to `next` if `atom`, which has no free variables, is a fact.
    Member { atom: Pattern, next: NodeId },
    /// The join goes to `next` if the two registers in `pair` hold different terms.
    Differ { pair: [Slot; 2], next: NodeId },
    /// The join goes to `next` if the condition `check` passes.
    Check { check: Check, next: NodeId },
    /// A semi-join: goes on if a bucket that a later loop needs is not empty.
    NonEmpty { bucket: Lookup, next: NodeId },
    /// A loop over the [payload](super::payload) values that are not in the set `unless`.
    Payload { slot: Slot, unless: Lookup, next: NodeId },
    /// The join takes whichever of these loops is the shortest under the current assignment. A triangle join that
    /// always walks the shorter list is worst-case optimal, however skewed the data.
    Expand(Vec<Loop>),
    /// A semi-join: goes on, once, if the plan that begins at `test` has a match.
    Exists { test: NodeId, next: NodeId },
    /// Replays or skips the rest of the join if its key has come before.
    Memo(MemoNode),
    /// Stores the values of the registers `outputs` as a completion in the enclosing memo, and goes to `next`.
    Record { memo: usize, outputs: Slots, next: NodeId },
}

/// Memoises the rest of a join. It runs `compute`, which reads only the registers in `key`. If that key comes again, it
/// goes to `replay` with each completion that [`Node::Record`] saw for it. Without such a node there are none, so a
/// repeat is skipped.
#[derive(Clone, Debug)]
pub(super) struct MemoNode {
    pub memo: usize,
    pub key: Slots,
    pub outputs: Slots,
    pub compute: NodeId,
    pub replay: NodeId,
}

/// A [`Condition`], specialised to the registers that have values at one node of a plan.
#[derive(Clone, Debug)]
pub(super) enum Check {
    /// Passes if two registers hold the same term.
    Same([Slot; 2]),
    /// Passes if two registers hold different terms.
    Different([Slot; 2]),
    /// Binds the register `to` to the value of `from`, and always passes.
    Copy { from: Slot, to: Slot },
    /// Passes if the formula has a value, and puts that into the register.
    Compute(Slot, Arc<Formula>),
    /// Passes if the register has the value of the formula.
    Verify(Slot, Arc<Formula>),
    /// Passes if a Boolean formula has an accepted outcome.
    Test(Arc<Formula>, Outcomes),
    /// Passes if an atom without free variables does not hold.
    Lacks(Pattern),
    /// An anti-join: passes if the plan that begins at this node has no match.
    FindsNone(NodeId),
    /// A memoised anti-join: passes if the plan that begins at `test` has no match, and keeps the answer for each
    /// `key`.
    FindsNoneMemoised { test: NodeId, memo: usize, key: Slots },
}

/// How a join begins.
#[derive(Clone, Debug, Default)]
pub(super) enum Root {
    /// The join begins at [`Plan::start`], as its goal has no delta.
    #[default]
    Start,
    /// The join goes through the delta row by row.
    Rows(RowLoop),
    /// The join goes through a binary delta by runs of rows that have one key. Their other column is the payload.
    Runs { relation: RelationId, key_column: u32, key: Slot, next: NodeId },
}

/// A join plan: a tree of nested loops and tests that finds the matches of a [`Goal`].
#[derive(Clone, Debug, Default)]
pub(crate) struct Plan {
    pub(super) nodes: Vec<Node>,
    pub(super) root: Root,
    /// The node at which a join without a delta begins.
    pub(super) start: NodeId,
    /// The number of memos that the plan uses.
    pub(super) memos: usize,
    /// The numbers of the memos that skip a repeated key, and replay nothing.
    pub(super) skips: Vec<usize>,
    /// The number of duplicate filters that the plan uses.
    pub(super) filters: usize,
    /// The indexes that have to be brought up to date before the plan runs.
    pub indexes: Vec<IndexId>,
    /// The column of the delta whose equal values should be adjacent, for the sake of duplicate filters and memos.
    pub sort_column: Option<u32>,
    /// About how many steps one row of the delta leads to.
    pub cost: f64,
    /// Whether some match may be reported although [`Goal::unless`] holds for it.
    pub reports_known: bool,
}

impl Plan {
    /// Whether the join takes the rows of the delta that agree on the sort column all at once.
    pub fn takes_runs(&self) -> bool {
        matches!(self.root, Root::Runs { .. })
    }
}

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
