//! Changes the input of a chase that has run.
//!
//! An edit takes back at once all that may not follow any more, so what a chase shows is true at any time. The next run
//! derives what is missing. There are three ways to take back, and an edit uses the cheapest that is right:
//!
//! | Way | When | Cost |
//! |---|---|---|
//! | [Row by row](removal) | A fact is removed | What has rested on it |
//! | [Relation by relation](super::strata) | The edit can change what a rule negates or aggregates | All that the rule leads to |
//! | [All](Chase::with_rules_of) | A merge is in doubt, or the first way takes too long | The whole chase |

mod checkpoint;
mod removal;

use std::collections::VecDeque;

use chasekit_syntax::{Fact, Program};

use super::strata::Undo;
use super::{Chase, Equality, Work};
use crate::control::{Limit, Meter};
use crate::engine::{Database, Given, Tidy};
use crate::homomorphism::Inverses;
use crate::store::RelationId;
use crate::term::{Id, Row};
use checkpoint::Checkpoint;

/// How much an edit has left in doubt.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub enum Invalidation {
    /// Nothing that is still held.
    Settled,
    /// Any fact or merge. The chase has to [begin again](Chase::with_rules_of).
    All,
}

/// What edits leave for later.
#[derive(Clone, Debug, Default)]
pub(super) struct Edits {
    /// The rows that were removed although some rule had a match for them. The next run asks whether it still has.
    lost: VecDeque<(RelationId, Row)>,
    /// One removal leaves them for the next.
    inverses: Inverses,
    /// The innermost is the last.
    checkpoints: Vec<Checkpoint>,
    /// The database at the last sweep, or else when waste could first arise.
    tidy: Option<Tidy>,
    /// Whether something has gone since it was last asked if a sweep is due.
    has_waste: bool,
}

impl Edits {
    pub fn bytes(&self) -> usize {
        self.lost.capacity() * size_of::<(RelationId, Row)>() + self.inverses.bytes()
    }
}

impl Chase {
    /// Takes back all that may no longer follow once `fact` is added to the database. Call it before that.
    pub fn expect(&mut self, fact: &Fact) -> Invalidation {
        if !self.strata.is_plain() && self.database.locate(fact).is_some() {
            return Invalidation::Settled;
        }
        let undo = self.strata.reopen(self.database.engine.find(fact.predicate()));
        self.undo(&undo)
    }

    /// Takes back an input fact, and all that may no longer follow without it. A limit does not stop that halfway,
    /// but leaves all in doubt.
    pub fn remove(&mut self, fact: &Given, meter: &mut Meter<'_>) -> Invalidation {
        self.expect_waste();
        let Database { engine, inputs, may_have_lost_nulls, .. } = &mut self.database;
        inputs.withdraw(fact, &engine.store);
        *may_have_lost_nulls |= !Id::are_constants(&fact.row);
        if !self.has_run {
            fact.number.into_iter().for_each(|number| engine.store.remove(fact.relation, number));
            return Invalidation::Settled;
        }
        if self.has_equated_terms() {
            return Invalidation::All;
        }
        let undo = self.strata.reopen_for_removal(fact.relation);
        if self.undo(&undo) == Invalidation::All {
            return Invalidation::All;
        }
        self.interrupt();
        self.audit.forget(&self.audit.given_up(), &mut self.database.engine.store);
        self.remove_rows(fact, meter).map_or(Invalidation::All, |()| Invalidation::Settled)
    }

    /// Whether some terms have merged or clashed, or are about to.
    fn has_equated_terms(&self) -> bool {
        self.equality.as_ref().is_some_and(|equality| !equality.merger.is_idle())
    }

    /// Gives up the rounds that were stopped, as rows are about to go.
    fn interrupt(&mut self) {
        let engine = &mut self.database.engine;
        engine.datalog.interrupt(&mut engine.store);
        self.search.interrupt(&mut engine.store);
        self.audit.interrupt(&mut engine.store);
        engine.datalog.forget_computed();
        self.search.forget_computed();
    }

    fn undo(&mut self, undo: &Undo) -> Invalidation {
        if self.equality.as_ref().is_some_and(|equality| undo.relations.contains(&equality.merges)) {
            return Invalidation::All;
        }
        if undo.undone.is_empty() {
            return Invalidation::Settled;
        }
        self.interrupt();
        let Database { engine, inputs, .. } = &mut self.database;
        if let Some(equality) = &mut self.equality {
            let withdrawn = |&relation: &RelationId| inputs.withdrawn(relation).map(move |number| (relation, number));
            equality.merger.expect_cuts(undo.relations.iter().flat_map(withdrawn), &mut engine.store);
        }
        self.audit.forget(&undo.undone, &mut engine.store);
        let mut has_lost_nulls = vec![false; self.rules.len()];
        let mut is_reset = vec![false; self.parts.len()];
        for &number in undo.undone.iter().chain(&undo.repeated) {
            let part = &mut self.parts[number];
            part.home(&mut engine.datalog, &mut self.search).reset(part.rule, &mut engine.store);
            is_reset[number] = true;
            match &mut part.work {
                Work::Derives => {}
                Work::MakesNulls(rule) => {
                    engine.store.cut(self.rules[*rule].triggers, 0);
                    has_lost_nulls[*rule] = true;
                }
                Work::Aggregates(aggregator) => aggregator.reset(&mut engine.store),
            }
        }
        undo.relations.iter().for_each(|&relation| self.database.restore(relation));
        self.edits.inverses = Inverses::default();
        self.edits.checkpoints.last_mut().into_iter().for_each(|checkpoint| checkpoint.has_cuts = true);
        self.due_aggregates.retain(|&number| !is_reset[number]);
        self.agenda.retain(|delta| !has_lost_nulls[delta.watcher as usize]);
        self.early_triggers.retain(|delta| !has_lost_nulls[delta.watcher as usize]);
        if has_lost_nulls.contains(&true) {
            let kept = self.applications.without(&has_lost_nulls, &self.rules, &self.database.engine.store);
            let before = std::mem::replace(&mut self.applications, kept);
            if let Some(checkpoint) = self.edits.checkpoints.last_mut() {
                checkpoint.old_applications.get_or_insert(before);
            }
        }
        Invalidation::Settled
    }

    /// A chase of `program` on the same input facts, which has not run. It has no checkpoints.
    pub fn with_rules_of(self, program: &Program) -> Result<Self, Limit> {
        let edits = Edits { tidy: self.edits.tidy.map(Tidy::with_new_store), has_waste: true, ..Edits::default() };
        Ok(Self { edits, ..Self::compile(self.database.into_inputs_for(program), program)? })
    }

    /// Call it before anything goes.
    fn expect_waste(&mut self) {
        self.edits.tidy.get_or_insert_with(|| self.database.tidy());
        self.edits.has_waste = true;
    }

    /// Frees what edits have left unused, if that is enough to pay for a look at all facts.
    pub(super) fn sweep_if_due(&mut self) {
        if self.has_equated_terms() || !self.edits.checkpoints.is_empty() || !std::mem::take(&mut self.edits.has_waste)
        {
            return;
        }
        if self.edits.tidy.is_some_and(|then| self.database.is_sweep_due(then)) {
            self.sweep();
            self.edits.tidy = Some(self.database.tidy());
        }
    }

    fn sweep(&mut self) {
        self.interrupt();
        self.edits.inverses = Inverses::default();
        let fixed = self.terms_of_rules();
        let mut lost: Vec<&mut Row> = self.edits.lost.iter_mut().map(|(_, row)| row).collect();
        let mut sweep = |database: &mut Database| database.sweep(&fixed, &mut lost);
        let renumbering = match &mut self.equality {
            Some(Equality { merger, .. }) => merger.around_compaction(&mut self.database, sweep),
            None => sweep(&mut self.database),
        };
        self.applications.renumber(&renumbering, &self.rules);
        for delta in self.agenda.iter_mut().chain(&mut self.early_triggers) {
            let triggers = self.rules[delta.watcher as usize].triggers;
            let [start, end] =
                [delta.rows.start, delta.rows.end].map(|it| renumbering.kept_before(triggers, it as usize));
            delta.rows = start as u32..end as u32;
        }
        self.agenda.retain(|delta| !delta.rows.is_empty());
        self.early_triggers.retain(|delta| !delta.rows.is_empty());
    }

    /// The ids that compiled rules hold.
    fn terms_of_rules(&self) -> Vec<Id> {
        let equations = self.equality.iter().flat_map(|equality| &equality.merger.equations).map(|it| &it.clause);
        let clauses = self.parts.iter().map(|part| self.home(part).clause(part.rule)).chain(equations);
        clauses.flat_map(|clause| &clause.constants).copied().collect()
    }
}
