//! What a run may use, what can stop it, how it tells of its progress, and the options by which users set all that.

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
    /// The limit on memory was reached: that of [`Options::max_memory`], or else the default, which is a share of what
    /// the process may use.
    Memory,
    /// The limit on time was reached.
    Time,
    /// The run was cancelled by its [`CancelToken`].
    Cancelled,
    /// The budget of steps was used up.
    Budget,
    /// No limit on size was set, the chase grew large, and the analysis could not prove that it ends.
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
            Self::Runaway => "the default cap on nulls, facts, computed values and work",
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
    /// The most bytes that compiled rules, facts, indexes and the texts of constants may take, by their estimate.
    pub memory: Option<usize>,
    /// Whether the run may go on when the process is near the end of the memory that the system gives it.
    pub lifts_default_memory: bool,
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
    /// The sizes from which the engine uses several threads, works in batches, and splits rules into parts.
    pub thresholds: Thresholds,
}

impl Limits {
    /// The limits that `options` set.
    pub fn of(options: &Options) -> Self {
        options.0.clone()
    }

    /// No limit at all, not even the default one on memory. It is for short work that must not fail.
    pub fn none() -> Self {
        Self { lifts_default_memory: true, ..Self::default() }
    }
}

/// Limits, threads, cancellation and progress, for the chase, the tree chase and the analysis.
///
/// Two limits hold by default:
///
/// - A run stops with [`Limit::Memory`] before the process runs out of the memory that its resource limits, its cgroup
///   and the machine allow. [`max_memory`](Self::max_memory) replaces that.
/// - A large chase goes on only if the analysis proves that it ends, and else stops with [`Limit::Runaway`]. It is
///   large once it has made [`DEFAULT_NULLS`](Self::DEFAULT_NULLS) nulls or computed that many values, or once ten
///   million facts or about a billion steps have followed the first of those. A limit on nulls, facts or memory lifts
///   this *default cap*, and a timeout does not.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Options(Limits);

impl Options {
    /// The size at which a chase without a limit on its size has to be proved to end. If it makes more nulls than this, or its
    /// expressions compute more distinct values, the termination analysis is run. The chase goes on only if that
    /// succeeds.
    pub const DEFAULT_NULLS: u64 = 1_000_000;

    /// The steps that the termination analysis may take unless [`budget`](Self::budget) is set. They take a few
    /// seconds.
    pub const DEFAULT_BUDGET: u64 = 200_000_000;

    /// Options with the default limit on memory, the default cap, and a thread for each core.
    pub fn new() -> Self {
        Self::default()
    }

    /// Stops a chase before its rules have made more than `nulls` nulls. `u64::MAX` sets no limit, and lifts the
    /// default cap, which stops a large chase that is not proved to end.
    ///
    /// This limit does not count the values that expressions such as `?n + 1` compute, so with any other number the
    /// default cap stays in force for those.
    pub fn max_nulls(mut self, nulls: u64) -> Self {
        self.0.nulls = Some(nulls);
        self
    }

    /// Stops a chase before it holds more than `facts` facts, the database included. It lifts the default cap.
    ///
    /// Waiting triggers and the tuples of aggregates are no facts. The limit on memory holds for those.
    pub fn max_facts(mut self, facts: u64) -> Self {
        self.0.facts = Some(facts);
        self
    }

    /// Stops a run before its compiled rules, its facts, its indexes and the texts of its constants take more than
    /// about `bytes`. It lifts the default cap.
    ///
    /// It also replaces the default limit on memory, so choose no more than the process can get.
    pub fn max_memory(mut self, bytes: u64) -> Self {
        self.0.memory = Some(usize::try_from(bytes).unwrap_or(usize::MAX));
        self.0.lifts_default_memory = true;
        self
    }

    /// Stops each run after `time`. The clock starts from zero again when a stopped run is resumed. It does not
    /// lift the default cap.
    pub fn timeout(mut self, time: Duration) -> Self {
        self.0.time = Some(time);
        self
    }

    /// Lets the analysis take this many `steps`. Unlike a timeout, a budget gives the same result on every machine.
    pub fn budget(mut self, steps: u64) -> Self {
        self.0.budget = Some(steps);
        self
    }

    /// Runs on this number of `threads`, from 1 to 256, the caller's included. The result does not depend on it.
    ///
    /// Fewer are started if they would take much of a limited address space. Without the `threads` feature there is
    /// always one.
    pub fn threads(mut self, threads: usize) -> Self {
        self.0.threads = Some(threads);
        self
    }

    /// Stops a run when `token` is cancelled.
    pub fn cancel_token(mut self, token: CancelToken) -> Self {
        self.0.cancel = Some(token);
        self
    }

    /// Calls `report` up to ten times a second during a run, on any of its threads.
    pub fn on_progress(mut self, report: impl Fn(&Progress) + Send + Sync + 'static) -> Self {
        self.0.progress = Some(ProgressFn(Arc::new(report)));
        self
    }
}

impl Thresholds {
    /// Returns `options` with these thresholds. This is no method of [`Options`], so that users cannot call it.
    pub fn apply_to(self, mut options: Options) -> Options {
        options.0.thresholds = self;
        options
    }
}

/// The options for reading off what a run under `options` has found so far. That gets the time and the memory once
/// more, and at least a second. A token that has stopped the run does not stop that too.
pub fn for_partial_results(options: &Options) -> Options {
    let limits = Limits::of(options);
    Options(Limits {
        time: limits.time.map(|time| time.max(Duration::from_secs(1))),
        memory: limits.memory.map(|bytes| bytes.saturating_mul(2)),
        cancel: limits.cancel.filter(|token| !token.is_cancelled()),
        ..limits
    })
}
