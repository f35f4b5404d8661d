//! Large rounds on several threads.
//!
//! In a wave, the threads take tasks in order until their rows reach a bound. Then the store takes the rows in, and
//! the next wave can drop its repeats of them.

use std::sync::PoisonError;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use super::{Datalog, Output, Rule, Task, Worker, worth_keeping};
use crate::{Guard, Limit, Meter, Store};

/// The bytes of new rows, for each thread, at which a wave ends.
const WAVE_BYTES: usize = 1 << 20;

/// Orders the tasks so that a wave derives rows of several relations, as the store gives each relation to one thread.
/// Runs of tasks stay together for the sake of the caches. The order does not depend on the threads.
pub(super) fn interleave(tasks: &mut [Task], rules: &[Rule]) {
    const RUN: usize = 16;
    let (mut lanes, mut lengths) = (foldhash::HashMap::default(), [0; 3]);
    let mut places: Vec<(usize, usize, Task)> = Vec::with_capacity(tasks.len());
    for task in &*tasks {
        let shortest = (0..lengths.len()).min_by_key(|&lane| lengths[lane]).unwrap_or(0);
        let lane = *lanes.entry(rules[task.rule].clause.head[0].relation).or_insert(shortest);
        places.push((lengths[lane] / RUN, lane, task.clone()));
        lengths[lane] += 1;
    }
    places.sort_by_key(|&(run, lane, _)| (run, lane));
    tasks.iter_mut().zip(places).for_each(|(place, (_, _, task))| *place = task);
}

struct Finished {
    task: usize,
    output: Output,
    result: Result<(), Limit>,
}

impl Datalog {
    pub(super) fn run_waves(&mut self, store: &mut Store, meter: &mut Meter<'_>) -> Result<(), Limit> {
        self.helpers.resize_with(meter.guard().threads().count(), Worker::default);
        self.helpers.iter_mut().for_each(|worker| worker.warm_for = None);
        while self.round.done < self.round.tasks.len() {
            let finished = self.wave(store, meter.guard());
            let complete = finished.iter().take_while(|one| one.result.is_ok()).count();
            let failure = finished.get(complete).map_or(Ok(()), |one| one.result);
            if worth_keeping(failure) {
                let head = |one: &Finished| &self.rules[self.round.tasks[one.task].rule].clause.head;
                let kept = finished.iter().take(complete + 1);
                let batches: Vec<_> = kept.flat_map(|one| one.output.batches(head(one))).collect();
                store.extend_all(&batches, (Vec::new(), |()| ()), meter)?;
                self.round.done += complete;
            }
            failure?;
        }
        Ok(())
    }

    /// Runs some of the next tasks, and returns them in order and without gaps.
    fn wave(&mut self, store: &Store, guard: &Guard) -> Vec<Finished> {
        let catalog = store.catalog.read().unwrap_or_else(PoisonError::into_inner);
        let most = WAVE_BYTES * self.helpers.len().min(32);
        let (next, bytes) = (AtomicUsize::new(self.round.done), AtomicUsize::new(0));
        let shares = guard.threads().map(self.helpers.iter_mut().collect(), |worker: &mut Worker| {
            let (mut finished, mut meter, mut output) = (Vec::new(), guard.meter(), Output::default());
            while bytes.load(Relaxed) < most {
                let number = next.fetch_add(1, Relaxed);
                let Some(task) = self.round.tasks.get(number) else { break };
                let rule = &self.rules[task.rule];
                let result = worker.run((rule, task), (store, &catalog.indexes), &mut output, &mut meter);
                output.subtract_known(&rule.clause.head, store);
                let held: usize = output.batches(&rule.clause.head).map(|(_, rows)| rows.bytes()).sum();
                bytes.fetch_add(if result.is_ok() { held } else { most }, Relaxed);
                finished.push(Finished { task: number, output: output.hand_over(), result });
            }
            finished
        });
        let mut finished: Vec<Finished> = shares.into_iter().flatten().collect();
        finished.sort_unstable_by_key(|one| one.task);
        finished
    }
}
