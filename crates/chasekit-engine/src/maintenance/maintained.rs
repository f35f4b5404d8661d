//! A chase whose input can change, with snapshots to go back to.
//!
//! A snapshot is a [`Checkpoint`], which is an undo log, where that is possible, and else a copy of the whole chase. An
//! edit that no undo log can take back first turns the innermost checkpoint into a copy. A copy takes all earlier
//! snapshots with it, so the checkpoints that a chase has are always later than its copy.

use chasekit_plan::RuleSet;
use chasekit_syntax::Fact;

use super::checkpoint::Checkpoint;
use super::compaction::Compaction;
use super::dred::Dred;
use super::invalidation::{Affected, Invalidated, downstream};
use crate::chase::Chase;
use crate::control::{Limit, Meter};
use crate::derivation::LazyIndex;
use crate::engine::{Database, InputFact};
use crate::proof::Prover;
use crate::term::Id;

/// How much of a chase an edit has left invalid.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub enum Invalidation {
    /// All that may no longer follow has been taken back.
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
    /// The snapshots that are undo logs. The innermost is the last.
    checkpoints: Vec<Checkpoint>,
    /// The innermost snapshot that is a copy.
    copy: Option<Box<Self>>,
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
    /// Whether the facts are a model: the last run has ended without a violation or a clash, and no edit has come since.
    pub fn is_finished(&self) -> bool {
        self.is_finished
    }

    /// Marks the chase as unfinished. If it was finished, [changes](crate::Engine::changes) count from its facts now.
    pub fn reopen(&mut self) {
        if std::mem::take(&mut self.is_finished) {
            self.chase.database.engine.forget_changes();
        }
    }

    /// The database, to add input facts to. After the first run, each needs a [`prepare_insertion`](Self::prepare_insertion).
    pub fn database_mut(&mut self) -> &mut Database {
        self.reopen();
        &mut self.chase.database
    }

    /// Finishes the edits since the last run, and then calls `run`, which is to [run](Chase::run) the chase.
    pub fn run(
        &mut self,
        meter: &mut Meter<'_>,
        run: impl FnOnce(&mut Chase, &mut Meter<'_>) -> Result<(), Limit>,
    ) -> Result<(), Limit> {
        self.reopen();
        self.affected.clear();
        self.compact_if_due();
        self.dred.rederive(&mut self.chase, &self.index, meter)?;
        self.chase.caller_bytes = self.dred.bytes();
        let outcome = run(&mut self.chase, meter);
        self.index.drop_if_stale(&self.chase);
        self.is_finished = outcome.is_ok() && !self.is_inconsistent();
        outcome
    }

    /// Takes back all that may no longer follow once `fact` is added to the database.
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

    /// Takes back an input fact, and all that may no longer follow without it. If a limit stops that, the result is
    /// [`Invalidation::All`].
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

    /// Takes back all that the compiled rules `rules` have led to, and goes back to before the first stratum.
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
    pub fn restart(&mut self, set: &RuleSet) -> Result<(), Limit> {
        self.turn_checkpoint_into_copy();
        self.reopen();
        let Self { chase, compaction, copy, .. } = std::mem::take(self);
        self.copy = copy;
        self.chase = Chase::compile(chase.database.into_inputs_for(set), set)?;
        self.compaction = compaction.for_new_store();
        Ok(())
    }

    /// A search for one proof over the facts so far.
    pub fn prover<'a, 'm>(&'a self, meter: &'a mut Meter<'m>) -> Prover<'a, 'm> {
        Prover::new(&self.chase, self.index.get(&self.chase), meter)
    }

    /// Takes a snapshot to [restore](Self::restore) later.
    ///
    /// If the chase is finished and no terms have merged, this starts an undo log, and the way back costs about what
    /// the edits and runs in between have. Else it copies the chase.
    pub fn snapshot(&mut self) -> ChaseSnapshot {
        if self.is_finished && !self.has_equated_terms() {
            self.compact_if_due();
            self.compaction.expect_garbage(&self.chase.database);
            self.checkpoints.push(Checkpoint::set(&mut self.chase));
        } else {
            self.copy = Some(self.hand_snapshots_to_copy());
        }
        ChaseSnapshot(())
    }

    /// Goes back to the latest snapshot: the same facts, nulls, order of rows and changes. Only the numbers of the
    /// nulls that were made since stay used, so that a null which a caller has kept never stands for another.
    pub fn restore(&mut self, _latest: ChaseSnapshot) {
        if let Some(checkpoint) = self.checkpoints.pop() {
            self.dred.rederivable.clear();
            checkpoint.restore(&mut self.chase, &mut self.dred.inverses);
            self.affected.clear();
            self.compaction.expect_garbage(&self.chase.database);
            self.is_finished = true;
        } else {
            let mut copy = self.copy.take().expect("a snapshot is a checkpoint or a copy");
            copy.chase.database.nulls = copy.database.nulls.max(self.database.nulls);
            *self = *copy;
        }
    }

    /// Keeps all that has happened since the snapshots, none of which may be restored afterwards.
    pub fn discard_snapshots(&mut self) {
        self.drop_checkpoints();
        self.copy = None;
    }

    /// Replaces the innermost snapshot by a copy if it is a checkpoint, ahead of an edit that no undo log can take back.
    fn turn_checkpoint_into_copy(&mut self) {
        if !self.checkpoints.is_empty() {
            let mut copy = self.hand_snapshots_to_copy();
            copy.restore(ChaseSnapshot(()));
            self.copy = Some(copy);
        }
    }

    /// A copy of this chase, which takes over all of its snapshots.
    fn hand_snapshots_to_copy(&mut self) -> Box<Self> {
        let copy = Box::new(Self { copy: self.copy.take(), ..self.clone_with_checkpoints() });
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
