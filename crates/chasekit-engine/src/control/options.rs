//! The settings of a run, as users give them.

use std::sync::Arc;
use std::time::Duration;

use super::{CancelToken, Limits, Progress, ProgressFn, Thresholds};

/// Limits, threads, cancellation and progress, for the chase, the tree chase and the analysis.
///
/// With no limit on nulls, facts, memory or time, a chase that passes [`DEFAULT_NULLS`](Self::DEFAULT_NULLS) nulls or
/// computed values, or about a billion join steps after its first, consults the analysis. It goes on only if
/// termination is proved.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Options(Limits);

impl Options {
    /// The number of nulls, or of computed values, past which a chase without limits consults the analysis.
    pub const DEFAULT_NULLS: u64 = 1_000_000;

    /// The default of [`budget`](Self::budget): a few seconds' worth.
    pub const DEFAULT_BUDGET: u64 = 200_000_000;

    /// Options with no limits but the default cap, and a thread for each core.
    pub fn new() -> Self {
        Self::default()
    }

    /// Stops a chase before its rules have made more than `nulls` nulls. `u64::MAX` only lifts the default cap.
    ///
    /// This limit does not count computed values, so with any other number the default cap stays in force for those.
    pub fn max_nulls(mut self, nulls: u64) -> Self {
        self.0.nulls = Some(nulls);
        self
    }

    /// Stops a chase before it holds more than `facts` facts, the database included.
    pub fn max_facts(mut self, facts: u64) -> Self {
        self.0.facts = Some(facts);
        self
    }

    /// Stops a run before its facts, indexes and names take more than about `bytes`.
    pub fn max_memory(mut self, bytes: u64) -> Self {
        self.0.memory = Some(usize::try_from(bytes).unwrap_or(usize::MAX));
        self
    }

    /// Stops each run after `time`. A resumed run has that time again.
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
    /// Without the `threads` feature there is always one.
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

impl Limits {
    /// The limits that `options` set.
    pub fn of(options: &Options) -> Self {
        options.0.clone()
    }
}

impl Thresholds {
    /// Returns `options` with these thresholds. This is no method of [`Options`], so that users cannot call it.
    pub fn apply_to(self, mut options: Options) -> Options {
        options.0.thresholds = self;
        options
    }
}
