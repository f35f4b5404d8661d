//! Limits, cancellation and progress.
//!
//! One [`Guard`] watches a run. Each thread counts its steps on a [`Meter`], which asks the guard every few thousand
//! of them, so every loop that ticks can be stopped.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};
use std::time::{Duration, Instant};

use crate::{Options, Threads};

/// What stopped a run early.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Limit {
    /// The limit on nulls.
    Nulls,
    /// The limit on facts.
    Facts,
    /// The limit on memory.
    Memory,
    /// The limit on time.
    Time,
    /// A [`CancelToken`].
    Cancelled,
    /// The budget of steps.
    Budget,
    /// No limit was set, the chase grew large, and the analysis could not prove that it ends.
    Runaway,
    /// The most terms or rows that the engine can number.
    Capacity,
}

impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Nulls => "the limit on nulls",
            Self::Facts => "the limit on facts",
            Self::Memory => "the limit on memory",
            Self::Time => "the limit on time",
            Self::Cancelled => "cancellation",
            Self::Budget => "the budget of steps",
            Self::Runaway => "the default cap on nulls and work",
            Self::Capacity => "the capacity of the engine",
        })
    }
}

impl std::error::Error for Limit {}

/// Stops a run from another thread. All clones are one token.
#[derive(Clone, Debug, Default)]
pub struct CancelToken(Arc<AtomicBool>);

impl CancelToken {
    /// A token that is not cancelled.
    pub fn new() -> Self {
        Self::default()
    }

    /// Stops every run that has this token, now and until [`reset`](Self::reset).
    pub fn cancel(&self) {
        self.0.store(true, Relaxed);
    }

    /// Lets runs with this token go on again.
    pub fn reset(&self) {
        self.0.store(false, Relaxed);
    }

    /// Whether the token is cancelled.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Relaxed)
    }
}

/// How far a run has come.
#[derive(Clone, Copy, Debug)]
pub struct Progress {
    facts: u64,
    nulls: u64,
    elapsed: Duration,
}

impl Progress {
    /// The facts that are held now.
    pub fn facts(&self) -> u64 {
        self.facts
    }

    /// The nulls made so far.
    pub fn nulls(&self) -> u64 {
        self.nulls
    }

    /// The time since this run began.
    pub fn elapsed(&self) -> Duration {
        self.elapsed
    }
}

/// A receiver of [`Progress`].
#[derive(Clone)]
pub struct ProgressFn(pub Arc<dyn Fn(&Progress) + Send + Sync>);

impl fmt::Debug for ProgressFn {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("ProgressFn")
    }
}

/// What a run may use.
#[derive(Clone, Debug, Default)]
pub struct Limits {
    /// The most nulls that rules make.
    pub nulls: Option<u64>,
    /// The most facts held.
    pub facts: Option<u64>,
    /// The most bytes held.
    pub memory: Option<usize>,
    /// The longest time.
    pub time: Option<Duration>,
    /// The steps that the analysis may take.
    pub budget: Option<u64>,
    /// The number of threads.
    pub threads: Option<usize>,
    /// Stops the run from outside.
    pub cancel: Option<CancelToken>,
    /// Hears of progress.
    pub progress: Option<ProgressFn>,
}

impl Limits {
    /// What `options` ask for.
    pub fn of(options: &Options) -> Self {
        options.0.clone()
    }

    /// Whether the caller has said how far a chase may go.
    pub fn is_set(&self) -> bool {
        self.nulls.is_some() || self.facts.is_some() || self.memory.is_some() || self.time.is_some()
    }
}

/// Watches one run.
#[derive(Debug)]
pub struct Guard {
    limits: Limits,
    threads: Threads,
    started: Instant,
    steps: AtomicU64,
    most_steps: AtomicU64,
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
        Meter { guard: self, unreported: 0 }
    }

    /// The steps that meters have reported. On one thread, the count is the same on every machine.
    pub fn steps(&self) -> u64 {
        self.steps.load(Relaxed)
    }

    /// Stops the run with [`Limit::Budget`] after `steps` more.
    pub fn allow_steps(&self, steps: u64) {
        self.most_steps.store(self.steps().saturating_add(steps), Relaxed);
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

    /// Asks for memory before it is taken. The claim stands until the store is next measured.
    pub fn claim(&self, bytes: usize) -> Result<(), Limit> {
        let Some(most) = self.limits.memory else { return Ok(()) };
        let held = self.store_bytes.fetch_add(bytes, Relaxed) + self.other_bytes.load(Relaxed);
        if held.saturating_add(bytes) > most { Err(Limit::Memory) } else { Ok(()) }
    }

    /// Records what the store holds.
    pub(crate) fn measured_store(&self, facts: u64, bytes: usize) -> Result<(), Limit> {
        self.facts.store(facts, Relaxed);
        self.store_bytes.store(bytes, Relaxed);
        self.claim(0)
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
    unreported: usize,
}

impl<'a> Meter<'a> {
    /// The guard that this meter reports to.
    pub fn guard(&self) -> &'a Guard {
        self.guard
    }

    /// Counts `steps`, and fails if the run must stop.
    #[inline]
    pub fn tick(&mut self, steps: usize) -> Result<(), Limit> {
        self.unreported += steps;
        if self.unreported < 4096 { Ok(()) } else { self.report() }
    }

    #[cold]
    fn report(&mut self) -> Result<(), Limit> {
        self.guard.steps.fetch_add(std::mem::take(&mut self.unreported) as u64, Relaxed);
        self.guard.check()
    }
}

impl Drop for Meter<'_> {
    fn drop(&mut self) {
        self.guard.steps.fetch_add(self.unreported as u64, Relaxed);
    }
}
