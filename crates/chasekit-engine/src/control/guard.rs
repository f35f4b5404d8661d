//! Holds a run to its limits.
//!
//! One [`Guard`] watches a run. Each thread counts its steps on a [`Meter`], which asks the guard every few thousand
//! of them, so every loop that ticks can be stopped.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::time::Instant;

use super::{CancelToken, Limit, Limits, Progress, Threads};

/// Enough steps that a look at the clock costs nothing beside them, and few enough that a stop seems immediate.
const STEPS_BETWEEN_CHECKS: usize = 4096;

/// Watches one run.
#[derive(Debug)]
pub struct Guard {
    limits: Limits,
    threads: Threads,
    started: Instant,
    steps: AtomicU64,
    most_steps: AtomicU64,
    most_computed: AtomicU64,
    store_bytes: AtomicUsize,
    other_bytes: AtomicUsize,
    facts: AtomicU64,
    nulls: AtomicU64,
    /// The tenth of a second in which progress was last reported.
    reported: AtomicU64,
}

impl Guard {
    /// Starts the clock.
    pub fn new(limits: Limits) -> Self {
        Self {
            threads: Threads::new(limits.threads),
            limits,
            started: Instant::now(),
            steps: AtomicU64::new(0),
            most_steps: AtomicU64::new(u64::MAX),
            most_computed: AtomicU64::new(u64::MAX),
            store_bytes: AtomicUsize::new(0),
            other_bytes: AtomicUsize::new(0),
            facts: AtomicU64::new(0),
            nulls: AtomicU64::new(0),
            reported: AtomicU64::new(0),
        }
    }

    /// The limits, with the time that is left in place of the whole time.
    pub fn remaining(&self) -> Limits {
        let time = self.limits.time.map(|time| time.saturating_sub(self.started.elapsed()));
        Limits { time, ..self.limits.clone() }
    }

    /// The threads of this run.
    pub fn threads(&self) -> &Threads {
        &self.threads
    }

    /// A counter of steps for one thread.
    pub fn meter(&self) -> Meter<'_> {
        Meter { guard: self, reported: 0, unreported: 0 }
    }

    /// The steps that meters have reported. On one thread, the count is the same on every machine.
    pub fn steps(&self) -> u64 {
        self.steps.load(Relaxed)
    }

    /// Stops the run with [`Limit::Budget`] after `steps` more.
    pub fn allow_steps(&self, steps: u64) {
        self.most_steps.store(self.steps().saturating_add(steps), Relaxed);
    }

    /// Stops the run with [`Limit::Runaway`] once its rules have computed more than so many values in all. They are
    /// only counted while there is such a bound, which `u64::MAX` lifts.
    pub fn allow_computed(&self, values: u64) {
        self.most_computed.store(values, Relaxed);
    }

    pub(crate) fn most_computed(&self) -> u64 {
        self.most_computed.load(Relaxed)
    }

    /// The most facts that may be held.
    pub fn most_facts(&self) -> u64 {
        self.limits.facts.unwrap_or(u64::MAX)
    }

    /// The most nulls that rules may make.
    pub fn most_nulls(&self) -> u64 {
        self.limits.nulls.unwrap_or(u64::MAX)
    }

    /// Fails if the run is cancelled, or out of time or steps. Reports progress when that is due.
    pub fn check(&self) -> Result<(), Limit> {
        if self.limits.cancel.as_ref().is_some_and(CancelToken::is_cancelled) {
            return Err(Limit::Cancelled);
        }
        let elapsed = self.started.elapsed();
        if self.limits.time.is_some_and(|time| elapsed >= time) {
            return Err(Limit::Time);
        }
        let tenth = (elapsed.as_millis() / 100) as u64;
        if let Some(progress) = &self.limits.progress
            && self.reported.fetch_max(tenth, Relaxed) < tenth
        {
            progress.0(&Progress { facts: self.facts.load(Relaxed), nulls: self.nulls.load(Relaxed), elapsed });
        }
        if self.steps() > self.most_steps.load(Relaxed) { Err(Limit::Budget) } else { Ok(()) }
    }

    /// Whether there is a limit on memory.
    pub fn limits_memory(&self) -> bool {
        self.limits.memory.is_some()
    }

    /// Asks for memory before it is taken. The claim stands until the store is next measured.
    pub fn claim(&self, bytes: usize) -> Result<(), Limit> {
        let Some(most) = self.limits.memory else { return Ok(()) };
        let held = self.store_bytes.fetch_add(bytes, Relaxed) + self.other_bytes.load(Relaxed);
        if held.saturating_add(bytes) > most { Err(Limit::Memory) } else { Ok(()) }
    }

    /// Takes back a part of a [claim](Self::claim).
    pub(crate) fn release(&self, bytes: usize) {
        _ = self.store_bytes.fetch_update(Relaxed, Relaxed, |held| Some(held.saturating_sub(bytes)));
    }

    /// Records what the store holds.
    pub(crate) fn measured_store(&self, facts: u64, bytes: usize) -> Result<(), Limit> {
        self.facts.store(facts, Relaxed);
        self.store_bytes.store(bytes, Relaxed);
        self.claim(0)
    }

    /// Adds to the memory that is held outside the store.
    pub(crate) fn grow_rest(&self, bytes: usize) {
        self.other_bytes.fetch_add(bytes, Relaxed);
    }

    /// Records the nulls made, and the memory that is held outside the store.
    pub fn measured_rest(&self, nulls: u64, bytes: usize) -> Result<(), Limit> {
        self.nulls.store(nulls, Relaxed);
        self.other_bytes.store(bytes, Relaxed);
        self.claim(0)
    }
}

/// Counts the steps of one thread. A step is about one row looked at.
#[derive(Debug)]
pub struct Meter<'a> {
    guard: &'a Guard,
    reported: u64,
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
