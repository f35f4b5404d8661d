//! How steps are shared between the chase and the finite models.
//!
//! The chase pauses each time that its facts have doubled. The approximations may then spend a *budget*, which grows with
//! the steps of the chase. If the chase is going to end they are most likely wasted, and if not, they are all that can help.
//!
//! All of this counts steps and never time, so that the result is the same on every machine.

use chasekit_analysis::{MOST_FACTS_FOR_DIVERGENCE, proves_divergence, proves_termination};
use chasekit_engine::{Database, Guard, Limit, Limits, Options, compiled_bytes};
use chasekit_plan::RuleSet;

use super::goal::Goal;
use crate::cap::Cap;

/// The steps that the chase takes before the analysis or any finite model is tried: a few milliseconds, in which most
/// small programs end.
const HEAD_START: u64 = 1 << 17;
/// About the steps that it takes to compile one rule. Each finite model and each call of the analysis compiles the
/// rules again.
const STEPS_PER_RULE: u64 = 256;
/// The steps that the first attempt at a finite model is allowed for each input fact. It has to copy each of them, and
/// to join it.
const STEPS_PER_FACT: u64 = 32;
/// The least number of steps that the analysis gets when a search asks it whether the chase ends.
const FIRST_BUDGET: u64 = 1 << 19;
/// The memory that the analysis gets beside that of the rules.
const ANALYSIS_BYTES: usize = 64 << 20;
/// A chase that is proved to be endless is stopped after this many steps, plus some for the size of the input, if the
/// user has set no limit. That is sooner than other chases, as it only runs on to find answers with deep derivations.
const ENDLESS_STEPS: u64 = 1 << 26;
/// The least steps for a thorough evaluation of a query on the paused chase. A query gets that once a finite model has
/// given an upper bound on its answers, as the chase may then have them all. It is large, as some queries cost many
/// times as much as the chase, and have to be evaluated while that is small.
const LEAST_LONG_QUERY: u64 = 1 << 25;
/// If the chase is proved to end, it is seldom worth evaluating the queries with many steps during its pauses. So after
/// one such evaluation, the steps of the chase must grow by this factor before the next.
const LONG_QUERY_GAP: u64 = 8;
/// When a limit on its size has stopped the chase, finite models get a last chance to prove the answers complete. They
/// get four times the steps of the chase, clamped to this range, plus some for the size of the input.
const LAST_STEPS: [u64; 2] = [1 << 27, 1 << 29];
/// When a limit on its size has stopped the chase, finite models get a last chance to prove the answers complete, with
/// this many extra steps for each input fact. A model that shares few nulls can take thousands for each fact.
const LAST_STEPS_PER_FACT: u64 = 1 << 12;
/// The most extra steps that the last attempts at finite models get for a large input, at [`LAST_STEPS_PER_FACT`] for
/// each fact. It is as many as a chase without limits may take before it has to be proved to end.
const MOST_LAST_STEPS_FOR_INPUT: u64 = 1 << 30;
/// A chase without limits is stopped at a million nulls unless it is proved to end. The chase for a query may make this
/// many more for each input fact, so that a large database still gets a few levels of nested nulls.
const NULLS_PER_FACT: u64 = 4;

/// What the analysis has found out about whether the chase terminates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Termination {
    Ends,
    Unknown,
    Endless,
}

/// Divides the work of answering queries. It decides how many steps go to finite models (which rule out answers), to
/// the termination analysis and to evaluating the queries, in proportion to the steps that the chase has taken.
#[derive(Debug, Default)]
pub(super) struct Scheduler {
    pub cap: Cap,
    termination: Option<Termination>,
    /// The number of steps of the chase after which the analysis is next asked whether the chase ends.
    next_question: u64,
    next_long_query: u64,
    rules: u64,
    input_facts: u64,
}

impl Scheduler {
    pub fn new(rules: usize, input_facts: u64) -> Self {
        let mut scheduler = Self { rules: rules as u64, input_facts, ..Self::default() };
        scheduler.cap.terms += NULLS_PER_FACT * input_facts;
        scheduler
    }

    /// Resets the step counts at which the analysis is next asked and the queries are next evaluated with many steps.
    /// Call it when the steps of the chase are counted from 0 again.
    pub fn renew(&mut self) {
        self.next_question = self.first_allowance();
        self.next_long_query = 0;
    }

    /// What the analysis has said about whether the chase ends, or `None` if it has not been asked yet.
    pub fn termination(&self) -> Option<Termination> {
        self.termination
    }

    /// The estimated steps for compiling the rules, which each try at a finite model takes before it derives anything.
    pub fn setup(&self) -> u64 {
        STEPS_PER_RULE * (self.rules + 16)
    }

    pub fn first_allowance(&self) -> u64 {
        HEAD_START + 2 * self.setup() + STEPS_PER_FACT * self.input_facts
    }

    /// The total steps that may have gone into finite models by the time that the chase has taken `steps`. The share is
    /// small if the chase is proved to end, and large if it is proved to be endless.
    pub fn budget(&self, steps: u64) -> u64 {
        match self.termination {
            None => 0,
            Some(Termination::Ends) => steps / 16,
            Some(Termination::Unknown) => steps / 2,
            Some(Termination::Endless) => steps.saturating_mul(4),
        }
    }

    /// Returns a function that gives the steps allowed for evaluating a query on the paused chase. `steps` is what the
    /// chase has taken, and `budget` is what the finite models may take.
    ///
    /// A query gets many steps once a finite model has given an upper bound on its answers, as the chase has most
    /// likely found them all. But if the chase is proved to end, it gets that many only now and then. Any other query
    /// gets a few if it is Boolean, and so may hold already, and otherwise none.
    pub fn query_budget(&self, steps: u64, budget: u64) -> impl Fn(&Goal) -> u64 + use<> {
        let brief = steps / 16 + self.setup();
        let is_brief = self.termination == Some(Termination::Ends) && steps < self.next_long_query;
        let for_bounded = if is_brief { brief } else { brief.max(LEAST_LONG_QUERY).max(budget.saturating_mul(4)) };
        let for_unbounded = move |goal: &Goal| if goal.query.is_boolean() { brief } else { 0 };
        move |goal| if goal.has_upper_bound() { for_bounded } else { for_unbounded(goal) }
    }

    /// Records that queries were evaluated on the chase when that had taken `steps` steps. If they were due to get many
    /// steps for that, a chase that is proved to end gives them only few until its own have grown by [`LONG_QUERY_GAP`]
    /// times.
    pub fn note_long_query(&mut self, steps: u64) {
        if steps >= self.next_long_query {
            self.next_long_query = steps.saturating_mul(LONG_QUERY_GAP);
        }
    }

    /// Returns the steps that finite models get for a last try at proving the answers complete, once a limit on its
    /// size has stopped the chase. `steps` is what the chase has taken.
    pub fn last_budget(&self, steps: u64) -> u64 {
        let for_input = (LAST_STEPS_PER_FACT * self.input_facts).min(MOST_LAST_STEPS_FOR_INPUT);
        steps.saturating_mul(4).clamp(LAST_STEPS[0], LAST_STEPS[1]) + 16 * self.first_allowance() + for_input
    }

    /// Asks the analysis whether the chase of `rules` on `database` ends, and records the answer. `steps` is what the
    /// chase has taken so far. It does nothing if the answer is known, or until those steps are enough to justify the
    /// cost. If the analysis cannot tell, it is asked again after 16 times as many steps.
    pub fn ask_analysis(
        &mut self,
        rules: &RuleSet,
        database: &Database,
        steps: u64,
        guard: &Guard,
    ) -> Result<(), Limit> {
        if self.termination.is_some_and(|termination| termination != Termination::Unknown) || steps < self.next_question
        {
            return Ok(());
        }
        self.next_question = steps.saturating_mul(16);
        let beside = guard.fork_beside(u64::MAX);
        let limits = beside.remaining();
        let budget =
            (steps / 16).max(FIRST_BUDGET + 8 * self.setup()).min(limits.budget.unwrap_or(Options::DEFAULT_BUDGET));
        let memory = limits.memory.unwrap_or(usize::MAX).min(ANALYSIS_BYTES + compiled_bytes(rules));
        let limits = Limits { budget: Some(budget), memory: Some(memory), progress: None, ..limits };
        let is_endless = || {
            let input = database.copy_inputs(|_| true, &mut beside.meter())?;
            proves_divergence(rules, input.engine(), &limits)
        };
        self.termination = Some(if unless_stopped(proves_termination(rules, &limits))? == Some(true) {
            self.cap.terminates = Some(true);
            Termination::Ends
        } else if self.input_facts <= MOST_FACTS_FOR_DIVERGENCE && unless_stopped(is_endless())? == Some(true) {
            self.cap.terminates = Some(false);
            self.cap.steps = ENDLESS_STEPS + 16 * self.first_allowance();
            Termination::Endless
        } else {
            Termination::Unknown
        });
        Ok(())
    }
}

/// Converts the `outcome` of optional work, such as making a finite model. The timeout and the cancel token stay
/// errors, as they stop the whole search. Any other limit becomes `Ok(None)`, as it only means that this work grew too
/// large.
pub(super) fn unless_stopped<T>(outcome: Result<T, Limit>) -> Result<Option<T>, Limit> {
    match outcome {
        Err(limit @ (Limit::Time | Limit::Cancelled)) => Err(limit),
        outcome => Ok(outcome.ok()),
    }
}
