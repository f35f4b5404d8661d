//! The step budget of an analysis, and the shares of it that the criteria get.

use chasekit_engine::{Guard, Limit, Limits, Meter, Options};

/// Why a criterion stopped without an answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Abort {
    /// The criterion has used up its steps, or the analysis has reached another limit.
    Limit(Limit),
    /// A rule body or a symbolic term is too large for the criterion. The other criteria still run.
    TooLarge,
}

impl From<Limit> for Abort {
    fn from(limit: Limit) -> Self {
        Self::Limit(limit)
    }
}

/// The step budget of one analysis, with the guard that counts the steps and enforces the other limits.
pub(crate) struct Budget {
    guard: Guard,
    /// The size of the whole budget, in steps.
    steps: u64,
}

impl Budget {
    /// A budget under the timeout, memory limit and cancel token of `limits`. The limits on nulls and facts are meant
    /// for the user's chase, and do not apply.
    pub fn new(limits: &Limits) -> Self {
        let guard = Guard::new(Limits { nulls: None, facts: None, threads: Some(1), ..limits.clone() });
        Self { guard, steps: limits.budget.unwrap_or(Options::DEFAULT_BUDGET) }
    }

    /// The number of steps in `percent` percent of the whole budget.
    pub fn percent(&self, percent: u64) -> u64 {
        (u128::from(self.steps) * u128::from(percent) / 100) as u64
    }

    /// The number of steps that the analysis has taken so far.
    pub fn spent(&self) -> u64 {
        self.guard.steps()
    }

    /// Returns a share that is used up once the analysis has taken `steps` more steps.
    pub fn share(&self, steps: u64) -> Share<'_> {
        Share { budget: self, steps, end: self.spent().saturating_add(steps) }
    }

    /// A share as large as the whole budget, counted from now.
    pub fn whole(&self) -> Share<'_> {
        self.share(self.steps)
    }

    /// Runs `work` with no bound on its steps, which is safe for work that takes polynomial time.
    pub fn freely<T>(&self, work: impl FnOnce(&mut Meter<'_>) -> Result<T, Limit>) -> Result<T, Limit> {
        self.share(u64::MAX).run(work)?.ok_or(Limit::Budget)
    }
}

/// A number of steps of a [`Budget`]. Every step that the analysis takes after the share is made counts against it.
#[derive(Clone, Copy)]
pub(crate) struct Share<'a> {
    pub budget: &'a Budget,
    /// The size of the share when it was made.
    pub steps: u64,
    /// The value of [`Budget::spent`] at which the share is used up.
    end: u64,
}

impl Share<'_> {
    /// The number of steps that remain of the share.
    pub fn left(self) -> u64 {
        self.end.saturating_sub(self.budget.spent())
    }

    /// A share of `1 / parts` of this share's original size, or of all its remaining steps if those are fewer.
    pub fn part(self, parts: u64) -> Self {
        self.budget.share(self.left().min(self.steps / parts))
    }

    /// A share of `1 / parts` of this share's remaining steps.
    pub fn of_rest(self, parts: u64) -> Self {
        self.budget.share(self.left() / parts)
    }

    /// Runs `work` for at most the remaining steps of the share. The result is `None` if `work` runs out of steps or
    /// finds its input [too large](Abort::TooLarge). Any other limit is an error, which ends the whole analysis.
    pub fn run<T, E: Into<Abort>>(self, work: impl FnOnce(&mut Meter<'_>) -> Result<T, E>) -> Result<Option<T>, Limit> {
        if self.left() == 0 {
            return Ok(None);
        }
        let guard = &self.budget.guard;
        guard.allow_steps(self.left());
        guard.check()?;
        match work(&mut guard.meter()).map_err(E::into) {
            Ok(result) => Ok(Some(result)),
            Err(Abort::TooLarge | Abort::Limit(Limit::Budget)) => Ok(None),
            Err(Abort::Limit(limit)) => Err(limit),
        }
    }
}
