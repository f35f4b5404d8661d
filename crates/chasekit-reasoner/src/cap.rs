//! The default cap: a chase without a limit on its size grows large only if it is proved to end.

use chasekit_analysis::proves_termination;
use chasekit_engine::{Chase, Limit, Meter, Options};
use chasekit_plan::RuleSet;

/// The facts that a chase may add, from its first null or computed value on, before it has to be proved to end.
const NEW_FACTS: u64 = 10_000_000;
/// The further facts that it may add for each that it had by then, so that a large database gets some levels of nulls.
const NEW_FACTS_PER_FACT: u64 = 4;

/// The default cap, which keeps a chase without a limit on its size from running for ever. When the chase reaches the cap, the
/// analysis is asked whether it ends, and it goes on only if that is proved.
#[derive(Clone, Debug)]
pub struct Cap {
    /// The most nulls that the chase may make before it has to be proved to end. The same number holds for the values
    /// that its functions compute.
    pub terms: u64,
    /// The most steps that the chase may take, from its first null or computed value on, before it has to be proved to
    /// end. Steps need a cap of their own, as a join over a few nulls can take for ever and derive little.
    pub steps: u64,
    /// Whether the analysis has proved that the chase ends, once it has been asked.
    pub terminates: Option<bool>,
    /// The step count of the current run when the chase was first about to make a null, or to compute a new value with
    /// an expression. Only later steps count towards the cap, as plain Datalog always ends.
    first_step: Option<u64>,
    /// The number of facts at the first null or computed value since the chase last ended. It outlasts a stop, so that
    /// a chase does not get past the cap by being resumed.
    first_facts: Option<u64>,
}

impl Default for Cap {
    fn default() -> Self {
        Self { terms: Options::DEFAULT_NULLS, steps: 1 << 30, terminates: None, first_step: None, first_facts: None }
    }
}

impl Cap {
    /// Restarts the count of the steps that the chase may take without a proof that it ends. Call it before a run under
    /// a new guard, which counts from 0.
    pub fn renew(&mut self) {
        self.first_step = None;
    }

    /// Runs `chase` until it ends or a limit stops it. If the user has set no limit on its size and the chase reaches the cap, it
    /// goes on only if its rules are proved to terminate, and else fails with [`Limit::Runaway`]. A limit on nulls
    /// alone replaces only the cap on nulls. The function `rules` returns the rules to analyse, and is called only at
    /// the cap.
    pub fn run<'a>(
        &mut self,
        chase: &mut Chase,
        rules: impl FnOnce() -> &'a RuleSet,
        meter: &mut Meter<'_>,
    ) -> Result<(), Limit> {
        let guard = meter.guard();
        let limits = guard.limits();
        // A limit on nulls stops no counter, so it lifts the cap only for nulls.
        let is_lifted = limits.facts.is_some() || limits.memory.is_some() || limits.nulls == Some(u64::MAX);
        if !is_lifted && self.terminates != Some(true) {
            let outcome = self.run_to_cap(chase, limits.nulls, meter);
            guard.allow_steps(u64::MAX);
            guard.allow_computed(u64::MAX);
            if outcome.is_ok() {
                self.first_facts = None;
            }
            if outcome != Err(Limit::Runaway) {
                return outcome;
            }
            let terminates = self.terminates.map_or_else(|| proves_termination(rules(), &guard.remaining()), Ok)?;
            if !*self.terminates.insert(terminates) {
                return Err(Limit::Runaway);
            }
        }
        chase.run(guard.most_nulls(), meter)
    }

    /// Runs `chase`, and fails with [`Limit::Runaway`] if it takes more nulls, computed values, facts or steps than this cap
    /// allows. `most_nulls` is the user's limit on nulls, which replaces the cap on those.
    fn run_to_cap(&mut self, chase: &mut Chase, most_nulls: Option<u64>, meter: &mut Meter<'_>) -> Result<(), Limit> {
        let guard = meter.guard();
        let is_cap = |limit: Limit| {
            matches!(limit, Limit::Runaway | Limit::Budget) || limit == Limit::Nulls && most_nulls.is_none()
        };
        if self.first_facts.is_none() {
            guard.allow_computed(chase.values_computed());
            match chase.run(most_nulls.unwrap_or(chase.nulls_made()), meter) {
                Err(limit) if is_cap(limit) => {}
                outcome => return outcome,
            }
        }
        let taken = guard.steps().saturating_sub(*self.first_step.get_or_insert(guard.steps()));
        guard.allow_steps(self.steps.saturating_sub(taken));
        guard.allow_computed(self.terms.max(most_nulls.unwrap_or(0)));
        let first_facts = *self.first_facts.get_or_insert(chase.engine().store().facts());
        let most_facts = first_facts + NEW_FACTS + NEW_FACTS_PER_FACT * first_facts;
        let outcome = guard.within_facts(most_facts, || chase.run(most_nulls.unwrap_or(self.terms), meter));
        // The pauses of a query look like a limit on facts too.
        let is_pause =
            || guard.most_facts() <= most_facts || chase.engine().store().hidden_rows() > guard.most_hidden();
        outcome
            .map_err(|limit| if is_cap(limit) || limit == Limit::Facts && !is_pause() { Limit::Runaway } else { limit })
    }
}
