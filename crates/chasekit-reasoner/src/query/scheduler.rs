//! How steps are shared between the chase and the finite models.
//!
//! The chase pauses each time that its facts have doubled. The approximations may then spend a *budget*, which grows with
//! the steps of the chase. If the chase is going to end they are most likely wasted, and if not, they are all that can help.
//!
//! All of this counts steps and never time, so that the result is the same on every machine.

use chasekit_analysis::{MOST_FACTS_FOR_DIVERGENCE, proves_divergence, proves_termination};
use chasekit_engine::{Database, Guard, Limit, Limits, Options};
use chasekit_plan::RuleSet;

use super::goal::Goal;
use crate::cap::Cap;

/// The steps of the chase before anything else is tried: a few milliseconds, in which most small programs end.
const HEAD_START: u64 = 1 << 17;
/// About what it costs to compile a rule, which each approximation and the analysis do anew.
const STEPS_PER_RULE: u64 = 256;
/// The least that an approximation is allowed for each input fact, which it has to copy and to join.
const STEPS_PER_FACT: u64 = 32;
/// The least budget of the analysis, and the most memory that it may take before the chase meets the cap.
const FIRST_BUDGET: u64 = 1 << 19;
const ANALYSIS_BYTES: usize = 64 << 20;
/// The cap on the steps of a chase that is known to be endless. It has no end to reach, only answers that lie deep.
const ENDLESS_STEPS: u64 = 1 << 26;
/// The least steps for a long query of the chase, for answers that have an upper bound. Some queries cost many times
/// the chase at any size, so they have to be asked while that is small.
const LEAST_LONG_QUERY: u64 = 1 << 25;
/// The factor by which the steps of a chase that is going to end grow from one long query to the next, so that those
/// slow it little.
const LONG_QUERY_GAP: u64 = 8;
/// The fewest and the most steps that the approximations get once the chase can go no further, apart from those for the
/// input.
const LAST_STEPS: [u64; 2] = [1 << 27, 1 << 29];
/// The steps that the approximations get for each input fact once the chase can go no further. A fine one of even a
/// small ontology takes thousands.
const LAST_STEPS_PER_FACT: u64 = 1 << 12;
/// The most that [`LAST_STEPS_PER_FACT`] can add up to, which is as many steps as the default cap gives a chase.
const MOST_LAST_STEPS_FOR_INPUT: u64 = 1 << 30;
/// The nulls that the default cap allows for each input fact, so that a large database gets some levels of them.
const NULLS_PER_FACT: u64 = 4;

/// What the analysis has found out about the end of the chase.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Termination {
    Ends,
    Unknown,
    Endless,
}

/// Works out the step budgets of a search from the steps of its chase.
#[derive(Debug, Default)]
pub(super) struct Scheduler {
    pub cap: Cap,
    termination: Option<Termination>,
    /// The steps of the chase at which the analysis is asked next.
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

    /// Starts the schedule again, for a run that counts its steps from 0.
    pub fn renew(&mut self) {
        self.next_question = self.first_allowance();
        self.next_long_query = 0;
    }

    /// What is known of the end of the chase, once the analysis has been asked.
    pub fn termination(&self) -> Option<Termination> {
        self.termination
    }

    /// The steps that an approximation costs before it derives anything.
    pub fn setup(&self) -> u64 {
        STEPS_PER_RULE * (self.rules + 16)
    }

    pub fn first_allowance(&self) -> u64 {
        HEAD_START + 2 * self.setup() + STEPS_PER_FACT * self.input_facts
    }

    /// The steps that all approximations may have taken by the time that the chase has taken `steps`.
    pub fn budget(&self, steps: u64) -> u64 {
        match self.termination {
            None => 0,
            Some(Termination::Ends) => steps / 16,
            Some(Termination::Unknown) => steps / 2,
            Some(Termination::Endless) => steps.saturating_mul(4),
        }
    }

    /// The steps for reading a goal's answers off a chase that has taken `steps` and is going to go on, when the
    /// approximations have `budget`. That is worth it if the chase has most likely reached the goal's upper bound, or
    /// if the query is Boolean, and so may hold already.
    pub fn query_budget(&self, steps: u64, budget: u64) -> impl Fn(&Goal) -> u64 + use<> {
        let brief = steps / 16 + self.setup();
        let is_brief = self.termination == Some(Termination::Ends) && steps < self.next_long_query;
        let for_bounded = if is_brief { brief } else { brief.max(LEAST_LONG_QUERY).max(budget.saturating_mul(4)) };
        let for_unbounded = move |goal: &Goal| if goal.query.is_boolean() { brief } else { 0 };
        move |goal| if goal.has_upper_bound() { for_bounded } else { for_unbounded(goal) }
    }

    /// Records that a query with an upper bound was asked of the chase when that had taken `steps`.
    pub fn note_long_query(&mut self, steps: u64) {
        if steps >= self.next_long_query {
            self.next_long_query = steps.saturating_mul(LONG_QUERY_GAP);
        }
    }

    /// The steps that the approximations get on top, if a limit on its size stops the chase after `steps`.
    pub fn last_budget(&self, steps: u64) -> u64 {
        let for_input = (LAST_STEPS_PER_FACT * self.input_facts).min(MOST_LAST_STEPS_FOR_INPUT);
        steps.saturating_mul(4).clamp(LAST_STEPS[0], LAST_STEPS[1]) + 16 * self.first_allowance() + for_input
    }

    /// Asks the analysis whether the chase ends, once the chase has taken enough `steps` to pay for that, and again
    /// while the analysis cannot tell.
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
        let memory = limits.memory.unwrap_or(usize::MAX).min(ANALYSIS_BYTES);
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

/// The result of some work on the side, or `None` if that grew too large. Only the timeout and the cancel token stop
/// the whole search.
pub(super) fn unless_stopped<T>(outcome: Result<T, Limit>) -> Result<Option<T>, Limit> {
    match outcome {
        Err(limit @ (Limit::Time | Limit::Cancelled)) => Err(limit),
        outcome => Ok(outcome.ok()),
    }
}
