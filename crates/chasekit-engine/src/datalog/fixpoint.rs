//! Runs rounds to the fixpoint, and stores what their tasks derive.
//!
//! A limit can stop any step here. Each leaves the round at a [`Stage`] from which the next call goes on, with the same
//! result as if there had been no stop.

use super::evaluator::{Datalog, RuleId};
use super::round::{Scheduler, Stage};
use super::task::{FinishedTask, Report, Task};
use crate::control::{Guard, Limit, Meter};
use crate::store::{Batch, Store};
use crate::term::Dictionary;

/// Whether [`Datalog::materialise_within`] has reached the fixpoint of the rules, or has paused before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fixpoint {
    /// Nothing new follows from the rules.
    Reached,
    /// The rules have derived as many rows as the caller allowed. The next call goes on.
    Paused,
}

impl Datalog {
    /// Applies the rules until nothing new follows. If a limit stops it, the next call goes on from there.
    #[inline]
    pub fn materialise(
        &mut self,
        store: &mut Store,
        dictionary: &mut Dictionary,
        meter: &mut Meter<'_>,
    ) -> Result<(), Limit> {
        self.materialise_within(usize::MAX, store, dictionary, meter).map(drop)
    }

    /// Applies the rules until nothing new follows, or pauses soon after they have derived `max_rows` rows. The caller
    /// may add rows in a pause.
    pub fn materialise_within(
        &mut self,
        max_rows: usize,
        store: &mut Store,
        dictionary: &mut Dictionary,
        meter: &mut Meter<'_>,
    ) -> Result<Fixpoint, Limit> {
        while self.is_in_round() || self.begin_round(store) {
            self.run_round(max_rows, store, dictionary, meter)?;
            if self.is_in_round() {
                break;
            }
        }
        self.derived = 0;
        Ok(if self.is_in_round() { Fixpoint::Paused } else { Fixpoint::Reached })
    }

    /// Runs the current round to its end, or leaves it unfinished once the evaluator's count of derived rows reaches
    /// `max_rows`. That count adds up over rounds. [`materialise_within`](Self::materialise_within) resets it at a
    /// fixpoint or a pause.
    pub fn run_round(
        &mut self,
        max_rows: usize,
        store: &mut Store,
        dictionary: &mut Dictionary,
        meter: &mut Meter<'_>,
    ) -> Result<(), Limit> {
        loop {
            match self.round.stage {
                Stage::Over => return Ok(()),
                Stage::Begun => {
                    let Self { rules, body_index, round, .. } = self;
                    Scheduler { rules, body_index, store, dictionary, meter }.schedule(round)?;
                }
                _ if self.round.tasks.is_empty() => self.round.end(),
                // The count changes only when a task or a wave is stored, so a pause falls alike on any number of
                // threads.
                _ if self.derived >= max_rows => return Ok(()),
                Stage::Sequential => self.run_task(store, dictionary, meter)?,
                Stage::Parallel => {
                    self.fill_wave(store, dictionary, meter.guard())?;
                    self.round.stage = Stage::Storing { then_parallel: true };
                }
                Stage::Storing { .. } => self.end_wave(store, dictionary, meter)?,
            }
        }
    }

    /// Runs the next task of the round on this thread, and stores the rows that it derives. If they have new constants,
    /// or a limit stops the storing, they are kept for the round's next step to store.
    #[inline]
    fn run_task(&mut self, store: &mut Store, dictionary: &mut Dictionary, meter: &mut Meter<'_>) -> Result<(), Limit> {
        let task = self.round.tasks[0];
        let rule = &self.rules[task.atom.rule];
        let head = &rule.clause.head;
        let worker = &mut self.workers[0];
        let report = worker.run(&task, rule, &self.round.deltas, store, dictionary, meter)?;
        let has_new_constants = !worker.provisional.is_empty();
        let mut stored = Ok(());
        if worker.output.ids > 0 && !has_new_constants {
            stored = worker.output.batches(head).try_for_each(|(relation, rows)| store.extend(relation, rows, meter));
            if stored.is_ok() {
                self.derived += worker.output.batches(head).map(|(_, rows)| rows.len()).sum::<usize>();
            }
        }
        if has_new_constants || stored.is_err() {
            // The task becomes a wave of its own. New constants enter the dictionary only that way. And after a stop, a
            // second run of the task would see the rows that are stored, and might derive the others in another order.
            self.round.wave.push(FinishedTask::new(report, worker, head));
            self.round.stage = Stage::Storing { then_parallel: false };
            return stored;
        }
        let batches = worker.output.batches(head).map(|(_, rows)| rows);
        // The rows are stored, so the task is done even if they bring too many computed values.
        let counted = self.computed.add(&rule.computed_columns, batches, dictionary, meter.guard());
        self.round.tasks.pop_front();
        self.finish_task(task, report, store, meter.guard());
        counted
    }

    /// Stores the rows of the tasks that have just run (a wave), in the order of those tasks, and takes the tasks off
    /// the queue. If a limit stops it, the next call stores the rows again, which adds only those that are missing.
    fn end_wave(&mut self, store: &mut Store, dictionary: &mut Dictionary, meter: &mut Meter<'_>) -> Result<(), Limit> {
        let then_parallel = matches!(self.round.stage, Stage::Storing { then_parallel: true });
        let mut batches: Vec<Batch<'_>> = Vec::new();
        // One thread numbers the new constants, task by task, so that their ids do not depend on who computed them.
        for (finished, task) in self.round.wave.iter_mut().zip(&self.round.tasks) {
            finished.intern_constants(dictionary, meter.guard())?;
            let head = &self.rules[task.atom.rule].clause.head;
            batches.extend(head.iter().map(|atom| atom.relation).zip(&finished.rows));
        }
        store.extend_all(&batches, meter)?;
        if then_parallel { store.measure(meter.guard()) } else { store.measure_if_due(meter.guard()) }?;
        // Nothing below returns early, so each task of the wave is finished exactly once.
        self.derived += batches.iter().map(|(_, rows)| rows.len()).sum::<usize>();
        self.round.stage = if then_parallel { Stage::Parallel } else { Stage::Sequential };
        let tasks: Vec<Task> = self.round.tasks.drain(..self.round.wave.len()).collect();
        let mut counted = Ok(());
        // Go from the last task, as each puts what is left of it at the front of the queue.
        for (task, finished) in tasks.into_iter().zip(std::mem::take(&mut self.round.wave)).rev() {
            let columns = &self.rules[task.atom.rule].computed_columns;
            counted = self.computed.add(columns, finished.rows.iter(), dictionary, meter.guard()).and(counted);
            self.finish_task(task, finished.report, store, meter.guard());
        }
        counted
    }

    /// Records the steps of a task whose rows are stored. If the task ended early because its output was full, the
    /// delta rows that it has not joined become new tasks at the front of the queue.
    #[inline(always)]
    fn finish_task(&mut self, task: Task, report: Report, store: &Store, guard: &Guard) {
        if report.lacked_value {
            self.note_lack_of_value(RuleId(task.atom.rule));
        }
        let rule = &mut self.rules[task.atom.rule];
        if rule.record_cost(task.atom.index, report.done, report.steps, store, guard) {
            self.wasteful.push(task.atom.rule);
        }
        if report.done < task.rows.len() {
            // The task has filled its output, so the round is large whatever the estimate said.
            for rest in task.rest(report.done).rev() {
                self.round.tasks.push_front(rest);
            }
            self.round.stage = Stage::Parallel;
        }
    }
}
