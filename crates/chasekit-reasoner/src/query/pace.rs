//! How the work is shared between the chase and the folds.
//!
//! The chase pauses each time that its facts have doubled. The folds may then take steps from a *purse*, which follows
//! the steps of the chase. If that is going to end they are most likely wasted, and if not, they are all that can help.
//!
//! All of this counts steps and never time, so that the result is the same on every machine.

use crate::cap::Cap;
use chasekit_analysis::{MOST_FACTS_FOR_DIVERGENCE, proves_divergence, proves_termination};
use chasekit_engine::{Database, Extent, Guard, Limit, Limits, Options};
use chasekit_syntax::Program;

use crate::query::goal::Goal;

/// The steps of the chase before anything else is tried: a few milliseconds, in which most small programs end.
const HEAD_START: u64 = 1 << 17;
/// About what it costs to compile a rule, which each fold and the analysis do anew.
const STEPS_PER_RULE: u64 = 256;
/// The least that a fold is allowed for each input fact, which it has to copy and to join.
const STEPS_PER_FACT: u64 = 32;
/// The least budget of the analysis, and the most memory that it may take before the chase meets the cap.
const FIRST_BUDGET: u64 = 1 << 19;
const ANALYSIS_BYTES: usize = 64 << 20;
/// The cap on the steps of a chase that is known to be endless. It has no end to reach, only answers that lie deep.
const ENDLESS_STEPS: u64 = 1 << 26;
/// The least steps for a long look at the chase, for answers that have an upper bound. Some queries cost many times the
/// chase at any size, so they have to be asked while that is small.
const LEAST_LOOK: u64 = 1 << 25;
/// A chase that is going to end has so many times the steps from one long look to the next, so that they slow it
/// little.
const LONG_LOOK_GAP: u64 = 8;
/// The fewest and the most steps that the folds get once the chase can go no further, apart from those for the input.
const LAST_STEPS: [u64; 2] = [1 << 27, 1 << 29];
/// Those for each input fact. A fine fold of even a small ontology takes thousands.
const LAST_STEPS_PER_FACT: u64 = 1 << 12;
/// The most for all of them, which is as many as the default cap gives a chase.
const MOST_LAST_STEPS_FOR_INPUT: u64 = 1 << 30;
/// The nulls that the default cap allows for each input fact, so that a large database gets some levels of them.
const NULLS_PER_FACT: u64 = 4;

/// What is known of the end of the chase.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Prospect {
    Ends,
    Unknown,
    Endless,
}

#[derive(Debug, Default)]
pub(crate) struct Pace {
    pub cap: Cap,
    prospect: Option<Prospect>,
    /// The steps of the chase at which the analysis is asked next.
    next_question: u64,
    next_long_look: u64,
    rules: u64,
    input_facts: u64,
}

/// What one query may take, to be asked of a chase that is going to go on.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Looks {
    /// For a Boolean query, which may hold already.
    at_a_guess: u64,
    /// For one with an upper bound, which the chase has most likely reached.
    below_a_bound: u64,
}

impl Looks {
    pub fn for_goal(self, goal: &Goal) -> u64 {
        if goal.has_upper_bound() {
            self.below_a_bound
        } else if goal.query.is_boolean() {
            self.at_a_guess
        } else {
            0
        }
    }
}

impl Pace {
    pub fn new(rules: usize, input_facts: u64) -> Self {
        let mut pace = Self { rules: rules as u64, input_facts, ..Self::default() };
        pace.cap.terms += NULLS_PER_FACT * input_facts;
        pace
    }

    /// Call it when the steps are counted from 0 again.
    pub fn renew(&mut self) {
        self.next_question = self.first_allowance();
        self.next_long_look = 0;
    }

    /// It is none until the analysis has been asked.
    pub fn prospect(&self) -> Option<Prospect> {
        self.prospect
    }

    /// What a fold costs before its first step.
    pub fn setup(&self) -> u64 {
        STEPS_PER_RULE * (self.rules + 16)
    }

    pub fn first_allowance(&self) -> u64 {
        HEAD_START + 2 * self.setup() + STEPS_PER_FACT * self.input_facts
    }

    /// The steps that folds may have taken by the time that the chase has taken `steps`.
    pub fn purse(&self, steps: u64) -> u64 {
        match self.prospect {
            None => 0,
            Some(Prospect::Ends) => steps / 16,
            Some(Prospect::Unknown) => steps / 2,
            Some(Prospect::Endless) => steps.saturating_mul(4),
        }
    }

    /// The steps for reading answers off the chase at that time.
    pub fn looks(&self, steps: u64, purse: u64) -> Looks {
        let at_a_guess = steps / 16 + self.setup();
        let is_brief = self.prospect == Some(Prospect::Ends) && steps < self.next_long_look;
        let long = at_a_guess.max(LEAST_LOOK).max(purse.saturating_mul(4));
        Looks { at_a_guess, below_a_bound: if is_brief { at_a_guess } else { long } }
    }

    /// Call it when the chase has been read below a bound, after so many steps.
    pub fn have_looked(&mut self, steps: u64) {
        if steps >= self.next_long_look {
            self.next_long_look = steps.saturating_mul(LONG_LOOK_GAP);
        }
    }

    /// The steps that folds get on top, if a limit on its size stops the chase.
    pub fn last_purse(&self, steps: u64) -> u64 {
        let for_input = (LAST_STEPS_PER_FACT * self.input_facts).min(MOST_LAST_STEPS_FOR_INPUT);
        steps.saturating_mul(4).clamp(LAST_STEPS[0], LAST_STEPS[1]) + 16 * self.first_allowance() + for_input
    }

    /// Asks the analysis once the chase has taken enough steps to pay for that, and again while it cannot tell.
    pub fn foresee(
        &mut self,
        program: &Program,
        database: &Database,
        input: &Extent,
        steps: u64,
        guard: &Guard,
    ) -> Result<(), Limit> {
        if self.prospect.is_some_and(|prospect| prospect != Prospect::Unknown) || steps < self.next_question {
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
            let input = database.copy_up_to(input, &mut beside.meter())?;
            proves_divergence(program, &input.engine, &limits)
        };
        self.prospect = Some(if unless_stopped(proves_termination(program, &limits))? == Some(true) {
            self.cap.terminates = Some(true);
            Prospect::Ends
        } else if self.input_facts <= MOST_FACTS_FOR_DIVERGENCE && unless_stopped(is_endless())? == Some(true) {
            self.cap.terminates = Some(false);
            self.cap.steps = ENDLESS_STEPS + 16 * self.first_allowance();
            Prospect::Endless
        } else {
            Prospect::Unknown
        });
        Ok(())
    }
}

/// Work on the side that grows too large is given up. Only the clock and the user stop the whole search.
pub(crate) fn unless_stopped<T>(outcome: Result<T, Limit>) -> Result<Option<T>, Limit> {
    match outcome {
        Err(limit @ (Limit::Time | Limit::Cancelled)) => Err(limit),
        outcome => Ok(outcome.ok()),
    }
}
