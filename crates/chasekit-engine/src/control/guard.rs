//! Holds a run to its limits.
//!
//! One [`Guard`] watches a run. Each thread counts its steps on a [`Meter`], which asks the guard every few thousand
//! of them, so every loop that ticks can be stopped.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use chasekit_value::function::trim_patterns;

use super::memory::MemoryAccount;
use super::{CancelToken, Limit, Limits, Progress, Threads, Thresholds};

/// The steps that a meter counts before it asks the guard: enough that a look at the clock costs nothing beside them,
/// and few enough that a stop seems immediate.
const STEPS_BETWEEN_CHECKS: usize = 4096;

/// The size of the store at which [`Guard::run_until`] pauses. `u64::MAX` sets no bound.
#[derive(Clone, Copy, Debug)]
pub struct PausePoint {
    /// The work pauses before the store holds more than this many facts.
    pub facts: u64,
    /// The work pauses soon after the hidden relations have more than this many rows in all.
    pub hidden_rows: u64,
}

/// How the work in [`Guard::run_until`] has ended, if no limit has stopped it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Halt {
    /// The work is complete.
    Finished,
    /// The work has reached its [`PausePoint`], and can be resumed.
    Paused,
}

/// Holds one run to its limits. All threads of the run share it, and report their steps and memory to it.
#[derive(Debug)]
pub struct Guard {
    limits: Limits,
    threads: Threads,
    started: Instant,
    steps: AtomicU64,
    most_steps: AtomicU64,
    /// The most distinct values that the expressions of rules, such as `?n + 1`, may compute before the run stops.
    most_computed: AtomicU64,
    most_facts: AtomicU64,
    /// The most rows that hidden relations may have before the run pauses.
    most_hidden: AtomicU64,
    memory: MemoryAccount,
    facts: AtomicU64,
    nulls: AtomicU64,
    /// When progress was last reported, in tenths of a second since the start.
    reported: Arc<AtomicU64>,
}

impl Guard {
    /// A guard for a run under `limits`, whose clock starts now.
    pub fn new(limits: Limits) -> Self {
        Self {
            threads: Threads::new(limits.threads),
            most_facts: AtomicU64::new(limits.facts.unwrap_or(u64::MAX)),
            memory: MemoryAccount::new(&limits, Duration::ZERO),
            limits,
            started: Instant::now(),
            steps: AtomicU64::new(0),
            most_steps: AtomicU64::new(u64::MAX),
            most_computed: AtomicU64::new(u64::MAX),
            most_hidden: AtomicU64::new(u64::MAX),
            facts: AtomicU64::new(0),
            nulls: AtomicU64::new(0),
            reported: Arc::default(),
        }
    }

    /// Returns a guard for a side job on the same store, such as a query. It has the same deadline and limits, counts
    /// its steps from 0, and stops after `steps` of them. It has one thread, so that whether the job runs out of steps
    /// is the same on every machine.
    pub fn fork(&self, steps: u64) -> Self {
        let fork = self.fork_under(self.limits.memory, steps);
        fork.grow_rest(self.memory.rest.load(Relaxed));
        fork
    }

    /// Returns a guard for a side job on a second store, which is in memory at the same time as this run's. It has the
    /// same deadline and one thread, and stops after `steps` steps. Its memory limit is what this run has left.
    pub fn fork_beside(&self, steps: u64) -> Self {
        self.fork_under(self.limits.memory.map(|most| most.saturating_sub(self.memory.held())), steps)
    }

    fn fork_under(&self, memory: Option<usize>, steps: u64) -> Self {
        let copy = |number: &AtomicU64| AtomicU64::new(number.load(Relaxed));
        let limits = Limits { memory, threads: Some(1), ..self.limits.clone() };
        Self {
            started: self.started,
            memory: MemoryAccount::new(&limits, self.started.elapsed()),
            most_steps: AtomicU64::new(steps),
            facts: copy(&self.facts),
            nulls: copy(&self.nulls),
            reported: Arc::clone(&self.reported),
            ..Self::new(limits)
        }
    }

    /// The limits of the run, as they were set.
    pub fn limits(&self) -> &Limits {
        &self.limits
    }

    /// A copy of the run's limits, in which the time limit is reduced by the time that has passed.
    pub fn remaining(&self) -> Limits {
        let time = self.limits.time.map(|time| time.saturating_sub(self.started.elapsed()));
        Limits { time, ..self.limits.clone() }
    }

    /// The threads of this run.
    pub fn threads(&self) -> &Threads {
        &self.threads
    }

    /// The sizes from which this run uses several threads, works in batches, and splits rules into parts.
    #[inline]
    pub fn thresholds(&self) -> &Thresholds {
        &self.limits.thresholds
    }

    /// A counter of steps for one thread.
    pub fn meter(&self) -> Meter<'_> {
        Meter { guard: self, reported: 0, unreported: 0 }
    }

    /// The steps that meters have reported. The count is the same on every machine. With several threads, that holds
    /// only between two waves, the batches of tasks that the threads run together.
    pub fn steps(&self) -> u64 {
        self.steps.load(Relaxed)
    }

    /// The steps that the run may still take before it stops with [`Limit::Budget`].
    pub fn steps_left(&self) -> u64 {
        self.most_steps.load(Relaxed).saturating_sub(self.steps())
    }

    /// Subtracts `steps` from the run's count. They are those of a parallel task whose result is discarded, as one
    /// thread alone would not have started it yet. That keeps the count independent of the number of threads.
    pub(crate) fn take_back(&self, steps: u64) {
        self.steps.fetch_sub(steps, Relaxed);
    }

    /// Sets the budget: the run will stop with [`Limit::Budget`] once it has taken more than `steps` further steps.
    pub fn allow_steps(&self, steps: u64) {
        self.most_steps.store(self.steps().saturating_add(steps), Relaxed);
    }

    /// Makes the run stop with [`Limit::Runaway`] once the expressions of its rules, such as `?n + 1`, have computed
    /// more than `values` distinct values in all. `u64::MAX` lifts the bound, and then they are not counted.
    pub fn allow_computed(&self, values: u64) {
        self.most_computed.store(values, Relaxed);
    }

    /// The most distinct values that the expressions of rules, such as `?n + 1`, may compute before the run stops. It
    /// is `u64::MAX` if they are not counted.
    pub(crate) fn most_computed(&self) -> u64 {
        self.most_computed.load(Relaxed)
    }

    /// Runs `work`, which must use this guard, until it finishes, the store grows to a size given in `pause`, or a
    /// limit stops it.
    ///
    /// `work` returns its outcome, and the number of rows that it leaves in hidden relations. Reaching the user's own
    /// limit on facts is still an error, and no pause.
    pub fn run_until(&self, pause: PausePoint, work: impl FnOnce() -> (Result<(), Limit>, u64)) -> Result<Halt, Limit> {
        let fact_limit = self.limits.facts.unwrap_or(u64::MAX);
        // A pause borrows the checks of the limit on facts, which leave the store in a state that can be resumed.
        self.most_facts.store(pause.facts.min(fact_limit), Relaxed);
        self.most_hidden.store(pause.hidden_rows, Relaxed);
        let (outcome, hidden_rows) = work();
        self.most_facts.store(fact_limit, Relaxed);
        self.most_hidden.store(u64::MAX, Relaxed);
        match outcome {
            Ok(()) => Ok(Halt::Finished),
            Err(Limit::Facts) if pause.facts < fact_limit || hidden_rows > pause.hidden_rows => Ok(Halt::Paused),
            Err(limit) => Err(limit),
        }
    }

    /// Runs `work`, which must use this guard, and lets it fail with [`Limit::Facts`] before the store holds more than
    /// `facts` facts, unless a limit or a pause comes earlier.
    pub fn within_facts<T>(&self, facts: u64, work: impl FnOnce() -> T) -> T {
        let outer = self.most_facts.fetch_min(facts, Relaxed);
        let outcome = work();
        self.most_facts.store(outer, Relaxed);
        outcome
    }

    /// The most rows that hidden relations may have in all before the run pauses.
    pub fn most_hidden(&self) -> u64 {
        self.most_hidden.load(Relaxed)
    }

    /// The most facts that the store may hold before the run stops or pauses.
    pub fn most_facts(&self) -> u64 {
        self.most_facts.load(Relaxed)
    }

    /// The most nulls that rules may make.
    pub fn most_nulls(&self) -> u64 {
        self.limits.nulls.unwrap_or(u64::MAX)
    }

    /// Fails if the run is cancelled, or out of time, steps or memory. Reports progress when that is due.
    pub fn check(&self) -> Result<(), Limit> {
        if self.limits.cancel.as_ref().is_some_and(CancelToken::is_cancelled) {
            return Err(Limit::Cancelled);
        }
        let elapsed = self.started.elapsed();
        if self.limits.time.is_some_and(|time| elapsed >= time) {
            return Err(Limit::Time);
        }
        self.memory.check(elapsed)?;
        // Compiled patterns are a cache, so they live on what the run can spare, and each thread trims its own.
        trim_patterns(self.memory.spare() / 2 / self.threads.count());
        let tenth = (elapsed.as_millis() / 100) as u64;
        if let Some(progress) = &self.limits.progress
            && self.reported.fetch_max(tenth, Relaxed) < tenth
        {
            progress.0(&Progress { facts: self.facts.load(Relaxed), nulls: self.nulls.load(Relaxed), elapsed });
        }
        if self.steps() > self.most_steps.load(Relaxed) { Err(Limit::Budget) } else { Ok(()) }
    }

    /// Reserves `bytes` of memory before they are allocated, and fails if the total would pass the limit. The
    /// reservation counts until the store is next measured.
    pub fn claim(&self, bytes: usize) -> Result<(), Limit> {
        self.memory.claim(bytes)
    }

    /// Subtracts `bytes` from the count of memory in use, after they were [reserved](Self::claim) and are no longer
    /// needed.
    pub(crate) fn release(&self, bytes: usize) {
        self.memory.release(bytes);
    }

    /// Records that the store holds `facts` facts, in `bytes` bytes if those were counted. That replaces all
    /// reservations made by [`Self::claim`]. Fails if the run is over its limit on memory.
    pub(crate) fn measured_store(&self, facts: u64, bytes: Option<usize>) -> Result<(), Limit> {
        self.facts.store(facts, Relaxed);
        self.memory.measured_store(bytes);
        self.claim(0)
    }

    /// Adds `bytes` to the count of memory that the run holds outside the store, such as the texts of constants.
    pub(crate) fn grow_rest(&self, bytes: usize) {
        self.memory.rest.fetch_add(bytes, Relaxed);
    }

    /// Records how many `nulls` the run has made, and how many `bytes` it holds outside the store. Both replace the
    /// earlier figures. Fails if the run is over its limit on memory.
    pub fn measured_rest(&self, nulls: u64, bytes: usize) -> Result<(), Limit> {
        self.nulls.store(nulls, Relaxed);
        self.memory.rest.store(bytes, Relaxed);
        self.claim(0)
    }
}

/// Counts the steps of one thread. A step is about one row looked at.
#[derive(Debug)]
pub struct Meter<'a> {
    guard: &'a Guard,
    reported: u64,
    /// The steps that were counted here and are not yet added to the guard's total.
    unreported: usize,
}

impl<'a> Meter<'a> {
    /// The guard that this meter reports to.
    pub fn guard(&self) -> &'a Guard {
        self.guard
    }

    /// The steps that this meter has counted.
    #[inline]
    pub fn steps(&self) -> u64 {
        self.reported + self.unreported as u64
    }

    /// Counts `steps`, and fails if the run must stop.
    #[inline]
    pub fn tick(&mut self, steps: usize) -> Result<(), Limit> {
        self.unreported += steps;
        if self.unreported < STEPS_BETWEEN_CHECKS { Ok(()) } else { self.report() }
    }

    #[cold]
    fn report(&mut self) -> Result<(), Limit> {
        let steps = std::mem::take(&mut self.unreported) as u64;
        self.reported += steps;
        self.guard.steps.fetch_add(steps, Relaxed);
        self.guard.check()
    }
}

impl Drop for Meter<'_> {
    fn drop(&mut self) {
        self.guard.steps.fetch_add(self.unreported as u64, Relaxed);
    }
}
