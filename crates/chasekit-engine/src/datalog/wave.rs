//! Runs tasks, and stores what they derive.
//!
//! In a *wave*, the threads take tasks in order while the store stays as it is. The wave is the first tasks whose rows
//! together reach a bound; whatever a thread has done beyond those is dropped, and done again later. Then all threads
//! store the rows, as if in the order of the tasks, and the next wave can drop its repeats of them.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use super::Datalog;
use super::round::Stage;
use super::task::{Report, Task, Worker};
use crate::control::{Guard, Limit, Meter};
use crate::join::Pattern;
use crate::store::{Batch, Rows, Store};
use crate::term::{Dictionary, Id, Provisional};

/// A task that has run.
#[derive(Clone, Debug)]
struct Finished {
    report: Report,
    /// The rows for each head atom.
    rows: Vec<Rows>,
    provisional: Provisional,
    /// The ids in the rows, and as many more as would fill the memory of the provisional constants.
    ids: usize,
}

impl Finished {
    /// Takes what a worker has derived for `head`.
    fn new(report: Report, worker: &mut Worker, head: &[Pattern]) -> Self {
        let provisional = std::mem::take(&mut worker.provisional);
        let ids = worker.output.ids() + provisional.bytes() / size_of::<Id>();
        Self { report, rows: worker.output.hand_over(head), provisional, ids }
    }

    /// Gives lasting ids to the constants that the task has computed.
    fn admit(&mut self, dictionary: &mut Dictionary, guard: &Guard) -> Result<(), Limit> {
        let mut lists: Vec<&mut [Id]> = self.rows.iter_mut().map(Rows::ids_mut).collect();
        self.provisional.admit(&mut lists, dictionary, guard)?;
        guard.claim(0)
    }
}

/// The first tasks of the round, as far as they have run and are not stored yet.
#[derive(Clone, Debug, Default)]
pub(super) struct Wave {
    finished: Vec<Finished>,
    ids: usize,
}

impl Wave {
    pub fn clear(&mut self) {
        self.finished.clear();
        self.ids = 0;
    }

    fn push(&mut self, finished: Finished) {
        self.ids += finished.ids;
        self.finished.push(finished);
    }
}

impl Datalog {
    /// Runs the first task of a small round, and stores its rows.
    #[inline]
    pub(super) fn run_task(
        &mut self,
        store: &mut Store,
        dictionary: &mut Dictionary,
        meter: &mut Meter<'_>,
    ) -> Result<(), Limit> {
        let task = self.round.tasks[0];
        let rule = &self.rules[task.reader.rule];
        let head = &rule.clause.head;
        let worker = &mut self.workers[0];
        let report = worker.run(&task, rule, &self.round, store, dictionary, meter)?;
        if !worker.provisional.is_empty() {
            // New constants are admitted for a wave at a time, so this task makes one.
            self.wave.push(Finished::new(report, worker, head));
            self.round.stage = Stage::Storing { then_large: false };
            return Ok(());
        }
        if worker.output.ids() > 0 {
            let store_batch = |(relation, rows): Batch<'_>| store.extend(relation, rows, meter);
            let stored = worker.output.batches(head).try_for_each(store_batch);
            if let Err(limit) = stored {
                // A second run of the task would see the rows that are stored, and might derive in another order.
                self.wave.push(Finished::new(report, worker, head));
                self.round.stage = Stage::Storing { then_large: false };
                return Err(limit);
            }
            self.derived += worker.output.batches(head).map(|(_, rows)| rows.len()).sum::<usize>();
        }
        let batches = worker.output.batches(head).map(|(_, rows)| rows);
        let counted = self.computed.add(&rule.computed_columns, batches, dictionary, meter.guard());
        self.round.tasks.pop_front();
        self.settle(task, report, store, meter.guard());
        counted
    }

    /// Runs tasks of a large round until a wave is complete. After a stop, the next call goes on with the same wave.
    pub(super) fn run_wave(&mut self, store: &Store, dictionary: &Dictionary, meter: &Meter<'_>) -> Result<(), Limit> {
        for outcome in self.run_ahead(store, dictionary, meter.guard()) {
            if self.wave.ids < meter.guard().thresholds().wave_ids {
                self.wave.push(outcome?);
            } else if let Ok(dropped) = outcome {
                meter.guard().take_back(dropped.report.steps);
            }
        }
        self.round.stage = Stage::Storing { then_large: true };
        Ok(())
    }

    /// Runs at least the tasks that the wave lacks, or those up to one that is stopped, and returns them in order.
    fn run_ahead(&mut self, store: &Store, dictionary: &Dictionary, guard: &Guard) -> Vec<Result<Finished, Limit>> {
        let Self { rules, round, wave, workers, .. } = self;
        let count = guard.threads().count().min(round.tasks.len());
        workers.resize_with(workers.len().max(count), Worker::default);
        let wave_ids = guard.thresholds().wave_ids;
        let next = AtomicUsize::new(wave.finished.len());
        let ids = AtomicUsize::new(wave.ids);
        let shares = guard.threads().map(workers[..count].iter_mut().collect(), |worker: &mut Worker| {
            let mut meter = guard.meter();
            let mut outcomes = Vec::new();
            while ids.load(Relaxed) < wave_ids {
                let number = next.fetch_add(1, Relaxed);
                let Some(task) = round.tasks.get(number) else { break };
                let rule = &rules[task.reader.rule];
                let outcome = worker.run(task, rule, round, store, dictionary, &mut meter).map(|report| {
                    worker.output.sift(&rule.clause.head, store);
                    Finished::new(report, worker, &rule.clause.head)
                });
                ids.fetch_add(outcome.as_ref().map_or(wave_ids, |finished| finished.ids), Relaxed);
                outcomes.push((number, outcome));
            }
            outcomes
        });
        let mut outcomes: Vec<_> = shares.into_iter().flatten().collect();
        outcomes.sort_unstable_by_key(|&(number, _)| number);
        outcomes.into_iter().map(|(_, outcome)| outcome).collect()
    }

    /// Stores the rows of a complete wave. After a stop, the next call stores them again.
    pub(super) fn store_wave(
        &mut self,
        then_large: bool,
        store: &mut Store,
        dictionary: &mut Dictionary,
        meter: &mut Meter<'_>,
    ) -> Result<(), Limit> {
        self.wave.finished.iter_mut().try_for_each(|finished| finished.admit(dictionary, meter.guard()))?;
        let mut batches: Vec<Batch<'_>> = Vec::new();
        for (finished, task) in self.wave.finished.iter().zip(&self.round.tasks) {
            let head = &self.rules[task.reader.rule].clause.head;
            batches.extend(head.iter().map(|atom| atom.relation).zip(&finished.rows));
        }
        store.extend_all(&batches, meter)?;
        if then_large { store.measure(meter.guard()) } else { store.measure_if_due(meter.guard()) }?;
        self.derived += batches.iter().map(|(_, rows)| rows.len()).sum::<usize>();
        self.round.stage = if then_large { Stage::Large } else { Stage::Small };
        let tasks: Vec<Task> = self.round.tasks.drain(..self.wave.finished.len()).collect();
        let mut counted = Ok(());
        // From the last, as each puts what is left of it in front.
        for (task, finished) in tasks.into_iter().zip(std::mem::take(&mut self.wave).finished).rev() {
            let columns = &self.rules[task.reader.rule].computed_columns;
            counted = self.computed.add(columns, finished.rows.iter(), dictionary, meter.guard()).and(counted);
            self.settle(task, finished.report, store, meter.guard());
        }
        counted
    }

    /// Books a task whose rows are stored, and puts what is left of it in front of the others.
    #[inline(always)]
    fn settle(&mut self, task: Task, report: Report, store: &Store, guard: &Guard) {
        self.rules[task.reader.rule].lacked_value |= report.lacked_value;
        if self.rules[task.reader.rule].book(task.reader.atom, report.done, report.steps, store, guard) {
            self.wasteful.push(task.reader.rule);
        }
        if report.done < task.rows.len() {
            task.rest(report.done).rev().for_each(|rest| self.round.tasks.push_front(rest));
            self.round.stage = Stage::Large;
        }
    }
}
