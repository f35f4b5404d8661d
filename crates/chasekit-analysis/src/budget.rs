//! Shares of the budget of steps.

use chasekit_engine::{Guard, Limit, Limits, Meter, Options};

/// The guard of an analysis, and the steps that it may take.
#[derive(Debug)]
pub(crate) struct Budget {
    guard: Guard,
    pub steps: u64,
}

impl Budget {
    /// Time, memory and cancellation hold. The limits on nulls and facts are about a chase, and do not.
    pub fn new(limits: &Limits) -> Self {
        let guard = Guard::new(Limits { nulls: None, facts: None, threads: Some(1), ..limits.clone() });
        Self { guard, steps: limits.budget.unwrap_or(Options::DEFAULT_BUDGET) }
    }

    /// So many hundredths of the budget.
    pub fn percent(&self, hundredths: u64) -> u64 {
        (u128::from(self.steps) * u128::from(hundredths) / 100) as u64
    }

    pub fn spent(&self) -> u64 {
        self.guard.steps()
    }

    /// Runs `work` for at most `steps`. Running out of them gives `None`; any other limit is an error.
    pub fn within<T>(
        &self,
        steps: u64,
        work: impl FnOnce(&mut Meter<'_>) -> Result<T, Limit>,
    ) -> Result<Option<T>, Limit> {
        if steps == 0 {
            return Ok(None);
        }
        self.guard.allow_steps(steps);
        self.guard.check()?;
        match work(&mut self.guard.meter()) {
            Err(Limit::Budget) => Ok(None),
            result => result.map(Some),
        }
    }

    /// Runs work that takes polynomial time, and so needs no budget.
    pub fn freely<T>(&self, work: impl FnOnce(&mut Meter<'_>) -> Result<T, Limit>) -> Result<T, Limit> {
        self.within(u64::MAX, work)?.ok_or(Limit::Budget)
    }
}

/// Some steps of a budget, which are handed out in parts.
pub(crate) struct Share<'a> {
    budget: &'a Budget,
    steps: u64,
    end: u64,
}

impl<'a> Share<'a> {
    /// The next so many steps.
    pub fn new(budget: &'a Budget, steps: u64) -> Self {
        Self { budget, steps, end: budget.spent().saturating_add(steps) }
    }

    pub fn left(&self) -> u64 {
        self.end.saturating_sub(self.budget.spent())
    }

    /// One of so many `parts` of what is left.
    pub fn of_rest(&self, parts: u64) -> Self {
        Self::new(self.budget, self.left() / parts)
    }

    pub fn is_spent(&self) -> bool {
        self.left() == 0
    }

    /// Runs `work` [within](Budget::within) one of so many `parts` of the share, as far as that is left.
    pub fn part<T>(
        &self,
        parts: u64,
        work: impl FnOnce(&mut Meter<'_>) -> Result<T, Limit>,
    ) -> Result<Option<T>, Limit> {
        self.budget.within(self.left().min(self.steps / parts), work)
    }

    /// The same for parts of what is left.
    pub fn part_of_rest<T>(
        &self,
        parts: u64,
        work: impl FnOnce(&mut Meter<'_>) -> Result<T, Limit>,
    ) -> Result<Option<T>, Limit> {
        self.budget.within(self.left() / parts, work)
    }
}
