//! A chase whose input can change, with snapshots to go back to.
//!
//! A snapshot is a [`Checkpoint`], which is an undo log, where that is possible, and else a copy of the whole chase. An
//! edit that no undo log can take back first turns the innermost checkpoint into a copy. A copy takes all earlier
//! snapshots with it, so the checkpoints that a chase has are always later than its copy.

use chasekit_plan::RuleSet;
use chasekit_syntax::{Fact, Query};

use super::checkpoint::Checkpoint;
use super::compaction::Compaction;
use super::dred::Dred;
use super::invalidation::{Affected, Invalidated, downstream};
use crate::chase::Chase;
use crate::control::{Guard, Limit, Limits, Meter};
use crate::derivation::LazyIndex;
use crate::engine::{Database, InputFact};
use crate::proof::Prover;
use crate::term::Id;

/// How much of a chase an edit has left invalid.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub enum Invalidation {
    /// All derived facts that may no longer follow have been removed, so the chase can simply run again.
    Settled,
    /// Any derived fact or merge may be wrong, so the chase has to [restart](MaintainedChase::restart).
    All,
}

/// A state of a [`MaintainedChase`] to go back to. Snapshots nest: restore the latest first.
#[derive(Debug)]
#[must_use]
pub struct ChaseSnapshot(());

/// A [`Chase`] that is maintained under insertions and removals of input facts, and that can prove its facts.
///
/// It dereferences to the chase, for reading. A clone has no snapshots.
#[derive(Debug, Default)]
pub struct MaintainedChase {
    chase: Chase,
    /// Whether the last run has ended on a model, and no edit has come since.
    is_finished: bool,
    index: LazyIndex,
    dred: Dred,
    affected: Affected,
    compaction: Compaction,
    /// The snapshots that are kept as undo logs, rather than as copies of the chase. The latest is the last.
    checkpoints: Vec<Checkpoint>,
    /// The latest of the snapshots that are kept as full copies of the chase, rather than as undo logs. The snapshots
    /// that were taken before it are stored inside that copy.
    copy: Option<Box<Self>>,
    /// About the bytes of `copy`, and of the copies inside it.
    copied_bytes: usize,
    /// The limit on memory for each copy that the latest snapshot needs, or `None` for the default limit.
    max_memory: Option<usize>,
    /// Whether a snapshot needed a copy for which there was no room. The chase itself has then become the snapshot, and
    /// an empty one stands in for it, which cannot run.
    is_stand_in: bool,
}

impl From<Chase> for MaintainedChase {
    fn from(chase: Chase) -> Self {
        Self { chase, ..Self::default() }
    }
}

impl std::ops::Deref for MaintainedChase {
    type Target = Chase;

    fn deref(&self) -> &Chase {
        &self.chase
    }
}

impl Clone for MaintainedChase {
    fn clone(&self) -> Self {
        let mut clone = self.clone_with_checkpoints();
        clone.drop_checkpoints();
        clone
    }
}

impl MaintainedChase {
    /// Whether the facts are a model: the last run has ended without a violation, a clash or a fault, and no edit has
    /// come since.
    pub fn is_finished(&self) -> bool {
        self.is_finished
    }

    /// Whether each match that `query` has now is sure to remain a match, as [`Chase::is_ready_for`] tells.
    pub fn is_ready_for(&self, query: &Query, is_loaded: bool) -> bool {
        !self.is_stand_in && self.chase.is_ready_for(query, is_loaded)
    }

    /// Marks the chase as in need of another run, as before an edit. If its last run had ended on a model, then from
    /// now on [`Engine::changes`](crate::Engine::changes) reports the differences from that model.
    pub fn reopen(&mut self) {
        self.chase.fault = None;
        if std::mem::take(&mut self.is_finished) {
            self.chase.database.engine.forget_changes();
        }
    }

    /// The database, to add input facts to. After the first run, call [`prepare_insertion`](Self::prepare_insertion)
    /// before adding each fact.
    pub fn database_mut(&mut self) -> &mut Database {
        self.reopen();
        &mut self.chase.database
    }

    /// Rederives the facts that removals since the last run have deleted but that still follow, and then calls `run`.
    /// That closure has to [run](Chase::run) the chase, and its result is returned.
    pub fn run(
        &mut self,
        meter: &mut Meter<'_>,
        run: impl FnOnce(&mut Chase, &mut Meter<'_>) -> Result<(), Limit>,
    ) -> Result<(), Limit> {
        if self.is_stand_in {
            return Err(Limit::Memory);
        }
        self.reopen();
        self.affected.clear();
        self.compact_if_due();
        self.dred.rederive(&mut self.chase, &self.index, meter)?;
        // The default limit sees the copies by itself, and need keep no reserve for them to grow.
        self.chase.caller_bytes = self.dred.bytes() + meter.guard().limits().memory.map_or(0, |_| self.copied_bytes);
        let outcome = run(&mut self.chase, meter);
        self.index.drop_if_stale(&self.chase);
        self.is_finished = outcome.is_ok() && !self.is_inconsistent() && self.fault().is_none();
        outcome
    }

    /// Prepares for `fact` to be inserted, by removing the derived facts that may then no longer follow because of
    /// negation or aggregates. It does not insert `fact`: the caller does that next. If it returns
    /// [`Invalidation::All`], the caller also has to restart the chase.
    pub fn prepare_insertion(&mut self, fact: &Fact) -> Invalidation {
        let relation = self.engine().find(fact.predicate());
        if relation.is_none() {
            // An undo log cannot take back a new predicate.
            self.turn_checkpoint_into_copy();
        }
        self.reopen();
        if !self.strata.is_plain() && self.database.locate(fact).is_some() {
            return Invalidation::Settled;
        }
        let rules = relation.map(|relation| downstream(relation, false, &mut self.affected, &self.chase));
        self.invalidate(rules.unwrap_or_default())
    }

    /// Removes `fact` from the input, and removes all facts that may no longer follow without it. The next run
    /// rederives those that still do.
    ///
    /// Returns [`Invalidation::All`] if the chase has to restart instead: when terms have merged or an EGD is
    /// invalidated, when the deletion takes too long, or when a limit stops it.
    pub fn remove(&mut self, fact: &InputFact, meter: &mut Meter<'_>) -> Invalidation {
        self.reopen();
        self.compaction.expect_garbage(&self.chase.database);
        let Database { engine, inputs, may_have_lost_nulls, .. } = &mut self.chase.database;
        inputs.withdraw(fact, &engine.store);
        *may_have_lost_nulls |= !Id::are_constants(&fact.row);
        if !inputs.is_sealed {
            // No rule has run, so nothing rests on the fact.
            if let Some(number) = fact.number {
                engine.store.remove(fact.relation, number);
            }
            return Invalidation::Settled;
        }
        // A merge rewrites rows, which breaks the order of the facts that DRed relies on.
        if self.has_equated_terms() {
            return Invalidation::All;
        }
        let rules = downstream(fact.relation, true, &mut self.affected, &self.chase);
        if self.invalidate(rules) == Invalidation::All {
            return Invalidation::All;
        }
        self.chase.interrupt();
        self.chase.drops.forget_incomplete(&mut self.chase.database.engine.store);
        let outcome = self.dred.delete(fact, &mut self.chase, &self.index, meter);
        if outcome.is_ok() { Invalidation::Settled } else { Invalidation::All }
    }

    /// Removes all facts that the compiled rules `rules` have led to, and schedules those rules to start again in the
    /// next run. If an EGD would have to start again too, its merges cannot be undone, so this removes nothing and
    /// returns [`Invalidation::All`].
    fn invalidate(&mut self, rules: Vec<usize>) -> Invalidation {
        let invalidated = Invalidated::starting_with(rules, &mut self.chase);
        if self.strata.merges.is_some_and(|(merges, _)| invalidated.relations.contains(&merges)) {
            return Invalidation::All;
        }
        if !invalidated.rules.is_empty() {
            invalidated.take_back(&mut self.chase, self.checkpoints.last_mut());
            self.dred.inverses = Default::default();
        }
        Invalidation::Settled
    }

    /// Drops all but the input facts, and compiles the rules of `set` in place of the present ones. Snapshots stay
    /// valid. After an error, the chase is empty.
    pub fn restart(&mut self, set: &RuleSet, guard: &Guard) -> Result<(), Limit> {
        self.turn_checkpoint_into_copy();
        if self.is_stand_in {
            return Ok(());
        }
        self.reopen();
        let Self { chase, compaction, copy, copied_bytes, .. } = std::mem::take(self);
        (self.copy, self.copied_bytes) = (copy, copied_bytes);
        self.chase = Chase::compile(chase.database.into_inputs_for(set), set, guard)?;
        self.compaction = compaction.for_new_store();
        Ok(())
    }

    /// Returns a [`Prover`], which can find one proof from the facts so far.
    pub fn prover<'a, 'm>(&'a self, meter: &'a mut Meter<'m>) -> Prover<'a, 'm> {
        Prover::new(&self.chase, self.index.get(&self.chase), meter)
    }

    /// Takes a snapshot to [restore](Self::restore) later.
    ///
    /// If the chase is finished and no terms have merged, this starts an undo log, and the way back costs about what
    /// the edits and runs in between have. Else it copies the chase. If `max_memory` leaves no room for a copy, now or when
    /// an edit needs one, the chase is empty until it is restored, and each run fails with [`Limit::Memory`].
    pub fn snapshot(&mut self, max_memory: Option<usize>) -> ChaseSnapshot {
        self.max_memory = max_memory;
        if self.is_finished && !self.has_equated_terms() {
            self.compact_if_due();
            self.compaction.expect_garbage(&self.chase.database);
            self.checkpoints.push(Checkpoint::set(&mut self.chase));
        } else {
            self.copy = Some(self.hand_snapshots_to_copy());
        }
        ChaseSnapshot(())
    }

    /// Goes back to the latest snapshot. The facts, the nulls, the order of rows and the reported changes are all as
    /// they were then. Only the counter of nulls is not reset, so a null that the caller has kept from after the
    /// snapshot is never confused with a new one.
    pub fn restore(&mut self, _latest: ChaseSnapshot) {
        if let Some(checkpoint) = self.checkpoints.pop() {
            self.dred.rederivable.clear();
            checkpoint.restore(&mut self.chase, &mut self.dred.inverses);
            self.affected.clear();
            self.compaction.expect_garbage(&self.chase.database);
            self.chase.fault = None;
            self.is_finished = true;
        } else {
            let mut copy = self.copy.take().expect("a snapshot is a checkpoint or a copy");
            copy.chase.database.nulls = copy.database.nulls.max(self.database.nulls);
            *self = *copy;
        }
    }

    /// Drops all snapshots, and keeps the present state. None of them may be restored afterwards.
    pub fn discard_snapshots(&mut self) {
        self.drop_checkpoints();
        (self.copy, self.copied_bytes) = (None, 0);
    }

    /// If the latest snapshot is kept as an undo log, replaces it by a full copy of the chase as it was then. Call it
    /// before an edit that an undo log cannot undo.
    fn turn_checkpoint_into_copy(&mut self) {
        if !self.checkpoints.is_empty() {
            let mut copy = self.hand_snapshots_to_copy();
            copy.restore(ChaseSnapshot(()));
            self.copy = Some(copy);
        }
    }

    /// Returns a copy of this chase, and moves all snapshots to that copy. This chase is left with none.
    fn hand_snapshots_to_copy(&mut self) -> Box<Self> {
        let Database { engine, inputs, .. } = &self.chase.database;
        let bytes = engine.store.bytes() + self.database.name_bytes() + inputs.bytes() + self.applications.bytes();
        let limits =
            Limits { memory: self.max_memory, lifts_default_memory: self.max_memory.is_some(), ..Limits::default() };
        if Guard::new(limits).claim(self.copied_bytes + 2 * bytes).is_err() {
            return Box::new(std::mem::replace(self, Self { is_stand_in: true, ..Self::default() }));
        }
        let copy =
            Box::new(Self { copy: self.copy.take(), copied_bytes: self.copied_bytes, ..self.clone_with_checkpoints() });
        self.copied_bytes += bytes;
        self.drop_checkpoints();
        copy
    }

    fn clone_with_checkpoints(&self) -> Self {
        Self {
            chase: self.chase.clone(),
            index: self.index.clone(),
            dred: self.dred.clone(),
            affected: self.affected.clone(),
            checkpoints: self.checkpoints.clone(),
            copy: None,
            copied_bytes: 0,
            ..*self
        }
    }

    fn drop_checkpoints(&mut self) {
        self.checkpoints = Vec::new();
        self.chase.database.inputs.undo_log = Vec::new();
        self.chase.database.engine.store.drop_checkpoints();
    }

    fn compact_if_due(&mut self) {
        // Compaction numbers the rows anew. Checkpoints and proofs of merges refer to rows by number, removed ones too.
        if self.checkpoints.is_empty() && !self.has_equated_terms() {
            self.compaction.run_if_due(&mut self.chase, &mut self.dred);
        }
    }
}
