//! What a run may use, what can stop it, and how it tells of its progress.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use super::Thresholds;

/// What stopped a run early.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Limit {
    /// The limit on nulls was reached.
    Nulls,
    /// The limit on facts was reached.
    Facts,
    /// The limit on memory was reached.
    Memory,
    /// The limit on time was reached.
    Time,
    /// The run was cancelled by its [`CancelToken`].
    Cancelled,
    /// The budget of steps was used up.
    Budget,
    /// No limit was set, the chase grew large, and the analysis could not prove that it ends.
    Runaway,
    /// There are more terms or rows than the engine can number.
    Capacity,
    /// A text that a function computes or compares is larger than a fixed bound.
    TextSize,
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
            Self::Runaway => "the default cap on nulls, computed values and work",
            Self::Capacity => "the capacity of the engine",
            Self::TextSize => "the limit on the size of a text in a function",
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
    pub(super) facts: u64,
    pub(super) nulls: u64,
    pub(super) elapsed: Duration,
}

impl Progress {
    /// The number of facts that are held now.
    pub fn facts(&self) -> u64 {
        self.facts
    }

    /// The number of nulls that rules have made so far.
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

/// The resources that a run may use, and how it is cancelled and reports progress. `None` sets no limit.
#[derive(Clone, Debug, Default)]
pub struct Limits {
    /// The most nulls that rules may make.
    pub nulls: Option<u64>,
    /// The most facts that the store may hold.
    pub facts: Option<u64>,
    /// The most bytes that facts, indexes and names may take.
    pub memory: Option<usize>,
    /// The longest time that the run may take.
    pub time: Option<Duration>,
    /// The steps that the analysis may take.
    pub budget: Option<u64>,
    /// The number of threads, the caller's included. `None` means one for each core.
    pub threads: Option<usize>,
    /// The token that stops the run from another thread.
    pub cancel: Option<CancelToken>,
    /// The function that is told of the progress of the run.
    pub progress: Option<ProgressFn>,
    /// The sizes at which the parallel, batched and split code paths start.
    pub thresholds: Thresholds,
}

impl Limits {
    /// Whether there is a limit on nulls, facts, memory or time, so that the caller has said how far a chase may go.
    pub fn is_set(&self) -> bool {
        self.nulls.is_some() || self.facts.is_some() || self.memory.is_some() || self.time.is_some()
    }
}
