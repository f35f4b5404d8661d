//! Runs the tasks of a large round on all threads.
//!
//! In a *wave*, the threads take tasks in order while the store stays as it is. The wave is the first tasks whose rows
//! together reach a bound; whatever a thread has done beyond those is dropped, and done again later. Then all threads
//! store the rows, as if in the order of the tasks, and the next wave can drop its duplicates of them.
//!
//! Invariant: what a task derives depends only on the store at the start of its wave. So neither the bounds of a wave
//! nor its rows depend on the number of threads or on their timing.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use super::round::Round;
use super::rule::Rule;
use super::task::{Report, Worker};
use crate::control::{Guard, Limit};
use crate::join::Pattern;
use crate::store::{Rows, Store};
use crate::term::{Dictionary, Id, Provisional};

/// The result of a task that has run, and whose rows are not stored yet.
#[derive(Clone, Debug)]
pub(super) struct FinishedTask {
    pub report: Report,
    /// The derived rows for each head atom.
    pub rows: Vec<Rows>,
    /// The computed constants in `rows` that the dictionary lacks.
    provisional: Provisional,
    /// The size of the result in ids: those in `rows`, and as many more as would fill the memory of `provisional`.
    ids: usize,
}

impl FinishedTask {
    /// Takes the rows that `worker` has just derived for `head`.
    pub fn new(report: Report, worker: &mut Worker, head: &[Pattern]) -> Self {
        let provisional = std::mem::take(&mut worker.provisional);
        let ids = worker.output.ids + provisional.bytes() / size_of::<Id>();
        Self { report, rows: worker.output.take_rows(head), provisional, ids }
    }

    /// Adds the constants that the task has computed to `dictionary`, and puts their lasting ids into its rows.
    pub fn intern_constants(&mut self, dictionary: &mut Dictionary, guard: &Guard) -> Result<(), Limit> {
        let mut lists: Vec<&mut [Id]> = self.rows.iter_mut().map(Rows::ids_mut).collect();
        self.provisional.make_permanent(&mut lists, dictionary, guard)?;
        guard.claim(0)
    }
}

/// The results of the first tasks in the queue of a round, as far as those have run and are not stored yet.
#[derive(Clone, Debug, Default)]
pub(super) struct Wave {
    pub finished: Vec<FinishedTask>,
    /// The total size of `finished`, in ids.
    ids: usize,
}

impl Wave {
    /// Adds the result of the next task in the queue.
    pub fn push(&mut self, finished: FinishedTask) {
        self.ids += finished.ids;
        self.finished.push(finished);
    }

    /// Runs the next tasks of `round` on all threads until the wave is complete. After a stop, the next call goes on
    /// with the same wave.
    pub fn fill(
        &mut self,
        round: &Round,
        rules: &[Rule],
        workers: &mut Vec<Worker>,
        store: &Store,
        dictionary: &Dictionary,
        guard: &Guard,
    ) -> Result<(), Limit> {
        let count = guard.threads().count().min(round.tasks.len());
        workers.resize_with(workers.len().max(count), Worker::default);
        let wave_ids = guard.thresholds().wave_ids;
        let next = AtomicUsize::new(self.finished.len());
        let ids = AtomicUsize::new(self.ids);
        let by_thread = guard.threads().map(workers[..count].iter_mut().collect(), |worker: &mut Worker| {
            let mut meter = guard.meter();
            let mut outcomes = Vec::new();
            // Tasks are taken in order and none is left half done, so those that run are a prefix of the queue. `ids`
            // lags behind the tasks that are running, so the prefix can only be too long.
            while ids.load(Relaxed) < wave_ids {
                let number = next.fetch_add(1, Relaxed);
                let Some(task) = round.tasks.get(number) else { break };
                let rule = &rules[task.atom.rule];
                let outcome = worker.run(task, rule, &round.deltas, store, dictionary, &mut meter).map(|report| {
                    worker.output.drop_stored(&rule.clause.head, store);
                    FinishedTask::new(report, worker, &rule.clause.head)
                });
                // A task that was stopped counts as a whole wave, so that no thread takes another.
                ids.fetch_add(outcome.as_ref().map_or(wave_ids, |finished| finished.ids), Relaxed);
                outcomes.push((number, outcome));
            }
            outcomes
        });
        let mut outcomes: Vec<_> = by_thread.into_iter().flatten().collect();
        outcomes.sort_unstable_by_key(|&(number, _)| number);
        // Keep exactly the tasks that one thread would have run, and count only their steps.
        for (_, outcome) in outcomes {
            if self.ids < wave_ids {
                self.push(outcome?);
            } else if let Ok(dropped) = outcome {
                guard.take_back(dropped.report.steps);
            }
        }
        Ok(())
    }
}
