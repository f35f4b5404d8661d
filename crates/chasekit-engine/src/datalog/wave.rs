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

use super::evaluator::Datalog;
use super::task::{FinishedTask, Worker};
use crate::control::{Guard, Limit};
use crate::store::Store;
use crate::term::Dictionary;

impl Datalog {
    /// Runs the next tasks of the round on all threads, until their derived rows reach a size bound or no task is left.
    /// These tasks are one *wave*. Their results go to `round.wave`, and nothing is stored yet. If a limit stops it,
    /// the next call goes on with the same wave.
    pub(super) fn fill_wave(&mut self, store: &Store, dictionary: &Dictionary, guard: &Guard) -> Result<(), Limit> {
        let Self { round, rules, workers, .. } = self;
        let count = guard.threads().count().min(round.tasks.len());
        workers.resize_with(workers.len().max(count), Worker::default);
        let wave_ids = guard.thresholds().wave_ids;
        let next = AtomicUsize::new(round.wave.len());
        let mut kept_ids: usize = round.wave.iter().map(|finished| finished.ids).sum();
        let ids = AtomicUsize::new(kept_ids);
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
            if kept_ids < wave_ids {
                let finished = outcome?;
                kept_ids += finished.ids;
                round.wave.push(finished);
            } else if let Ok(dropped) = outcome {
                guard.take_back(dropped.report.steps);
            }
        }
        Ok(())
    }
}
