//! Join plans: trees of nested loops over the registers of one clause, and the test whether they are out of date.

use std::sync::Arc;

use smallvec::SmallVec;

use super::clause::{Clause, Condition, Pattern};
use crate::function::{Formula, Outcomes, Slot};
use crate::store::{IndexId, RelationId, Store};

/// The index of a node in [`Plan::nodes`].
pub(super) type NodeId = usize;
pub(super) type Slots = SmallVec<[Slot; 4]>;

/// The input of the join planner: the atoms and conditions to match, which variables have values beforehand, and which
/// the caller reads from a match.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Goal<'a> {
    /// The clause whose registers the atoms and conditions use.
    pub clause: &'a Clause,
    pub atoms: &'a [Pattern],
    pub conditions: &'a [Condition],
    /// The number of leading registers that have values before the join starts.
    pub given: usize,
    /// The variables that the caller reads from a match. Of several matches that agree on them, the join may report
    /// only one.
    pub needed: &'a [Slot],
    /// The index in `atoms` of the delta atom, if there is one. The outermost loop goes over the rows that the caller
    /// passes in for that atom. As in semi-naive evaluation, the atoms before it need only match rows that are not in a
    /// delta.
    pub delta: Option<usize>,
    /// An atom whose variables are all in `needed`, usually the head. The join may leave out a match for which this
    /// atom is already a fact.
    pub unless: Option<&'a Pattern>,
}

impl<'a> Goal<'a> {
    /// Returns the goal of finding whether `atoms` have a match, where no variable has a value beforehand.
    pub fn new(clause: &'a Clause, atoms: &'a [Pattern]) -> Self {
        Self { clause, atoms, conditions: &[], given: 0, needed: &[], delta: None, unless: None }
    }

    /// The goal of finding whether the body of `clause`, conditions included, has a match.
    pub fn of_body(clause: &'a Clause) -> Self {
        Self { conditions: &clause.conditions, ..Self::new(clause, &clause.body) }
    }
}

/// An index lookup. The values in the registers `key` form the key, and the result is a *bucket*: the set of row
/// numbers or values that `index` has for that key.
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
    /// Whether the loop may skip the rows in the delta of its relation. Semi-naive evaluation finds the matches with
    /// those rows by another plan, which starts from this loop's atom.
    pub needs_only_old: bool,
    /// Pairs of a column and a bound register. A row matches only if it has the value of the register in that column.
    pub checks: Vec<(u32, Slot)>,
    /// Pairs of a column and an earlier column that have to hold the same value, because the atom repeats a variable,
    /// as in `p(x, x)`.
    pub repeats: Vec<(u32, u32)>,
    /// Pairs of a column and the register of the free variable that it binds.
    pub binds: SmallVec<[(u32, Slot); 4]>,
    pub next: NodeId,
}

/// A loop over the values of one variable, as in generic join. Each atom in which only that variable is free allows a
/// set of values, and the loop goes through the intersection of such sets.
#[derive(Clone, Debug)]
pub(super) struct ValueLoop {
    pub slot: Slot,
    /// The index lookup for the values that one atom allows for the loop's variable.
    pub bucket: Lookup,
    /// The index lookups for the values that further atoms allow for the loop's variable. A value has to be in all of
    /// these sets.
    pub also: Vec<Lookup>,
    /// The duplicate filter, if any. It drops values that this loop has already produced, where they would only lead to
    /// the same results again.
    pub distinct: Option<Distinct>,
    /// The lookup of the values of this variable for which the head is already a fact. The loop leaves them out.
    pub unless: Option<Lookup>,
    pub next: NodeId,
}

/// Says how a loop over values drops duplicates. `filter` is the number of the duplicate filter that it uses. That
/// filter drops a value that has come before, and is emptied whenever a register in `context` changes.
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

/// An operator of a join plan: a loop, a test, or the end of a match. The join goes on to the node `next` once for each
/// assignment that the operator produces or lets pass.
#[derive(Clone, Debug)]
#[repr(u8)] // A plain tag is faster to test than a niche.
pub(super) enum Node {
    /// Reports the values in the registers to the caller of the join, as a match.
    Emit,
    /// Ends the enclosing [`Node::Exists`] test, or the search for a negated atom, with a match.
    Found,
    /// A membership test: the join goes to `next` if `atom`, which has no free variables, is a fact.
    Member { atom: Pattern, next: NodeId },
    /// The join goes to `next` if the two registers in `pair` hold different terms.
    Differ { pair: [Slot; 2], next: NodeId },
    /// The join goes to `next` if the condition `check` passes.
    Check { check: Check, next: NodeId },
    /// Binds `to` to each term that is equal to the value of `from`, and goes to `next`. Most values have only one.
    Equals { from: Slot, to: Slot, next: NodeId },
    /// A semi-join: the join goes to `next` only if the index lookup `bucket`, which a later loop needs, finds
    /// something.
    NonEmpty { bucket: Lookup, next: NodeId },
    /// The last loop of a join that takes delta rows in groups with the same join key. It binds `slot` to each value in
    /// the group's other column, the [payload](super::payload), and goes to `next`. It skips the values in `unless`,
    /// for which the head is already a fact.
    Payload { slot: Slot, unless: Lookup, next: NodeId },
    /// Alternative loops that lead to the same matches, each over another atom. The join runs the one with the fewest
    /// rows or values under the current bindings. That makes a triangle query worst-case optimal, however skewed the
    /// data.
    Expand(Vec<Loop>),
    /// A semi-join: goes on, once, if the plan that begins at `test` has a match.
    Exists { test: NodeId, next: NodeId },
    /// Caches the rest of the join by the values of some registers. If those values come again, the cached results are
    /// replayed, or the rest is skipped as it would only repeat matches.
    Memo(MemoNode),
    /// Stores the values of the registers `outputs` in the cache with the number `memo`, as one result for the key that
    /// the enclosing [`Node::Memo`] has looked up. Then the join goes to `next`.
    Record { memo: usize, outputs: Slots, next: NodeId },
}

/// Caches the rest of a join, which begins at the node `compute` and depends only on the registers in `key`.
///
/// If the values of `key` are not cached, the join runs `compute`, where a [`Node::Record`] stores the values of
/// `outputs` for each match. If they are cached, the join puts each stored tuple into `outputs` and goes to `replay`.
/// If `compute` has no such node, no tuples are stored, so a repeated key is just skipped.
#[derive(Clone, Debug)]
pub(super) struct MemoNode {
    pub memo: usize,
    pub key: Slots,
    pub outputs: Slots,
    pub compute: NodeId,
    pub replay: NodeId,
}

/// How a plan evaluates a [`Condition`], which depends on the variables that are bound by then. For example, `x = y` is
/// a comparison if both are bound, and a copy if only one is.
#[derive(Clone, Debug)]
pub(super) enum Check {
    /// Passes if two registers hold the same term.
    Same([Slot; 2]),
    /// Passes if two registers hold equal values.
    Equivalent([Slot; 2]),
    /// Passes if two registers hold values that are not equal.
    Different([Slot; 2]),
    /// Binds the register `to` to the value of `from`, and always passes.
    Copy { from: Slot, to: Slot },
    /// Evaluates the formula into the register, and passes unless the formula is undefined for its inputs.
    Compute(Slot, Arc<Formula>),
    /// Passes if the register has the value of the formula.
    Verify(Slot, Arc<Formula>),
    /// Passes if the formula has one of these outcomes.
    Test(Arc<Formula>, Outcomes),
    /// Passes if the register holds a null that a rule has made, or, if the flag is false, any other term.
    IsMadeNull(Slot, bool),
    /// Passes if an atom without free variables does not hold.
    Lacks(Pattern),
    /// An anti-join: passes if the plan that begins at this node has no match.
    FindsNone(NodeId),
    /// A memoised anti-join: passes if the plan that begins at `test` has no match. The cache with the number `memo`
    /// keeps the answer for the values of the registers `key`.
    FindsNoneMemoised { test: NodeId, memo: usize, key: Slots },
}

/// How a join begins.
#[derive(Clone, Debug, Default)]
pub(super) enum Root {
    /// The join has no delta to loop over, and begins at the node [`Plan::start`].
    #[default]
    Start,
    /// The join goes through the delta row by row.
    Rows(RowLoop),
    /// The join goes through the delta of a binary relation in *runs*: groups of adjacent rows with the same value in
    /// `key_column`. It puts that value into the register `key`, and goes to `next` once for the whole run. A
    /// [`Node::Payload`] at the end of the join loops over the run's values in the other column.
    Runs { relation: RelationId, key_column: u32, key: Slot, next: NodeId },
}

/// A join plan: a tree of nested loops and tests that finds the matches of a [`Goal`].
#[derive(Clone, Debug, Default)]
pub(crate) struct Plan {
    pub(super) nodes: Vec<Node>,
    pub(super) root: Root,
    /// The node at which a join without a delta begins.
    pub(super) start: NodeId,
    /// The number of memos, or caches of partial join results, that the plan uses.
    pub(super) memos: usize,
    /// The numbers of those memos (caches) that store no results. They only note which keys have come, so that the join
    /// can skip a repeated one.
    pub(super) skips: Vec<usize>,
    /// The number of duplicate filters that the plan uses. Each belongs to one loop, and drops values that this loop
    /// has produced before.
    pub(super) filters: usize,
    /// The indexes that have to be brought up to date before the plan runs.
    pub indexes: Vec<IndexId>,
    /// The column by which the rows of the delta should be grouped, if any. The join is correct in any order, but
    /// repeats less work if equal values of this column are adjacent.
    pub sort_column: Option<u32>,
    /// About how many steps one row of the delta leads to.
    pub cost: f64,
    /// Whether the plan may report a match for which the atom [`Goal::unless`], usually the head, is already a fact. It
    /// is also true if the goal has no such atom.
    pub reports_known: bool,
}

impl Plan {
    /// Whether the join runs once for each group of adjacent delta rows with the same join key, and not once for each
    /// row. The key is in the column [`sort_column`](Self::sort_column).
    pub fn takes_runs(&self) -> bool {
        matches!(self.root, Root::Runs { .. })
    }
}

/// Tells when the join plans for some atoms have to be made again. It holds the relation of each atom, and the number
/// of rows at which that relation has grown too much for those plans.
#[derive(Clone, Debug, Default)]
pub(crate) struct PlannedSizes(SmallVec<[(RelationId, u32); 2]>);

/// Whether the join plans for some atoms can still be used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PlanValidity {
    /// The relation of some atom has no rows, so there is no match and no need for a plan.
    NoMatch,
    /// The plans fit the sizes of the relations.
    Current,
    /// There are no plans yet, or a relation has grown too much for them. The caller has to make new ones; the current
    /// sizes are already recorded for those.
    Outgrown,
}

impl PlannedSizes {
    /// Says whether the plans for `atoms` still fit the sizes of their relations. If it returns
    /// [`PlanValidity::Outgrown`], it has recorded the current sizes, and the caller has to plan again. Pass the same
    /// atoms each time.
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
