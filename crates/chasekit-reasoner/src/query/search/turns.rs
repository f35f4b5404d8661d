//! Lets the chase and the folds take turns, until the answers to all queries are complete.
//!
//! | Below, in the chase | Above, in a fold | The answer, or the violation |
//! |---|---|---|
//! | Found | | Is proved |
//! | | Not found | Is ruled out |
//! | Not yet | Found in each so far | Is open |
//!
//! Each fold starts from a copy of the input, and is dropped once the queries have been asked of it. So no fact that
//! does not follow ever gets into the chase.

use chasekit_engine::{Chase, Guard, Limit, Limits};
use chasekit_syntax::program;

use super::Search;
use crate::query::Completeness;
use crate::query::goal::Goal;
use crate::query::ladder::Outcome;
use crate::query::pace::{Prospect, unless_stopped};

/// The facts that the chase may add before its first pause.
const FIRST_FACTS: u64 = 256;
/// The same for demands, which are seldom worth a pause.
const FIRST_DEMANDS: u64 = 1 << 16;
/// The steps for a last look at the chase when time or memory is up: a few hundredths of a second.
const GRACE_STEPS: u64 = 1 << 21;

/// How a turn of the chase has ended, if no limit has stopped it.
enum Halt {
    Ended,
    Paused,
}

/// Where the turns stand. It outlasts a run that the clock or the user has cut off, as else a series of short runs
/// would never come to a pause.
#[derive(Debug, Default)]
pub(super) struct Turns {
    /// The steps of the chase in those earlier runs.
    earlier_steps: u64,
    /// Its facts at the last pause.
    paused_at: u64,
    /// Its steps when it last began again.
    pub begun_at: u64,
    /// The steps that folds have taken.
    spent: u64,
    /// Whether the last run was cut off, and whether that was in a pause.
    is_cut_off: bool,
    is_in_pause: bool,
}

impl Turns {
    /// The steps of the chase.
    pub fn steps(&self, guard: &Guard) -> u64 {
        self.earlier_steps + guard.steps()
    }
}

impl Search {
    /// Runs until all answers are complete, or some chase [is inconsistent](Self::inconsistent_chase).
    pub fn run(&mut self, guard: &Guard) -> Result<(), Limit> {
        guard.check()?;
        self.input(&mut guard.meter())?;
        self.pace.cap.renew();
        if !self.turns.is_cut_off {
            self.turns = Turns { paused_at: self.chase.database.engine.store.facts(), ..Turns::default() };
            self.pace.renew();
            self.ladders.allow(self.pace.first_allowance());
        }

        let outcome = self.take_turns(guard);
        self.turns.is_cut_off = matches!(outcome, Err(Limit::Time | Limit::Cancelled | Limit::Budget));
        self.turns.earlier_steps += guard.steps();
        if outcome.is_err() {
            self.goals.iter_mut().for_each(Goal::chase_has_moved);
            self.look_below(&Guard::new(Limits::default()), |_| GRACE_STEPS)?;
        }
        if self.is_settled() { Ok(()) } else { outcome }
    }

    fn is_settled(&self) -> bool {
        let is_violated = self.chase.is_inconsistent();
        // As in any chase, the work goes on after a violation, for those who want the answers anyway. But not for ever.
        self.goals.iter().all(Goal::is_met) && (self.consistency.is_some() || is_violated)
            || is_violated && self.pace.prospect() == Some(Prospect::Endless)
            || self.refutation.is_some()
    }

    pub(super) fn can_fold(&self) -> bool {
        let wants_model = self.consistency.is_none() && !self.chase.is_inconsistent();
        (wants_model || self.goals.iter().any(Goal::wants_fold)) && self.plan.bounds.may_reuse.contains(&true)
    }

    fn take_turns(&mut self, guard: &Guard) -> Result<(), Limit> {
        // A pause that was cut off gets one more run. One that needs longer is not to hold up the chase for good.
        if std::mem::take(&mut self.turns.is_in_pause) {
            self.goals.iter_mut().for_each(Goal::chase_has_moved);
            self.pause(guard)?;
        }
        while !self.is_settled() {
            let pause_at = self.next_pause(self.turns.paused_at);
            match self.advance(pause_at, guard) {
                Ok(Halt::Ended) => return self.finish(guard),
                Ok(Halt::Paused) => {
                    self.turns.paused_at = pause_at;
                    self.turns.is_in_pause = true;
                    self.pause(guard)?;
                    self.turns.is_in_pause = false;
                    if !self.is_settled() && self.drop_costly_demands(guard)? {
                        self.turns.paused_at = self.chase.database.engine.store.facts();
                    }
                }
                Err(limit @ (Limit::Facts | Limit::Nulls | Limit::Runaway)) => {
                    self.take_last_turn(guard)?;
                    self.search_alone(guard)?;
                    if !self.is_settled() {
                        return Err(limit);
                    }
                }
                Err(limit) => return Err(limit),
            }
        }
        // A chase that ends does this by itself. No answer depends on it, so no limit is to cost us those.
        _ = self.chase.count_dropped(&mut guard.fork(GRACE_STEPS + self.turns.steps(guard)).meter());
        Ok(())
    }

    /// The turn of the chase, until it would have more than so many facts, or its demands have doubled.
    fn advance(&mut self, facts: u64, guard: &Guard) -> Result<Halt, Limit> {
        let hidden_rows = |search: &Self| search.chase.database.engine.store.hidden_rows();
        let hidden = if self.plan.demands().is_empty() { u64::MAX } else { 2 * hidden_rows(self) + FIRST_DEMANDS };
        guard.allow_facts(facts);
        guard.allow_hidden(hidden);
        self.goals.iter_mut().for_each(Goal::chase_has_moved);
        let outcome = self.pace.cap.run(&mut self.chase, self.plan.relevant(), &mut guard.meter());
        guard.allow_facts(u64::MAX);
        guard.allow_hidden(u64::MAX);
        match outcome {
            Ok(()) => Ok(Halt::Ended),
            Err(Limit::Facts) if facts < guard.most_facts() || hidden_rows(self) > hidden => Ok(Halt::Paused),
            Err(limit) => Err(limit),
        }
    }

    /// The facts at which the chase is to pause, after it has at `facts`. It does not if a pause could change nothing.
    fn next_pause(&self, facts: u64) -> u64 {
        let may_end_early = self.can_fold() || self.goals.iter().all(|goal| goal.is_met() || goal.query.is_boolean());
        if !may_end_early && self.plan.demands().is_empty() {
            u64::MAX
        } else if self.strategy.is_eager {
            facts.saturating_add(facts / 4 + 1)
        } else {
            facts.saturating_mul(2).saturating_add(FIRST_FACTS)
        }
    }

    /// Reads the answers off a chase that has ended.
    fn finish(&mut self, guard: &Guard) -> Result<(), Limit> {
        self.fold_warnings.clear();
        if self.chase.is_inconsistent() {
            return Ok(());
        }
        self.consistency = self.consistency.or(Some(Completeness::FinishedChase));
        let functions = program::functions(self.plan.relevant());
        self.goals.iter_mut().try_for_each(|goal| goal.finish(&self.chase, functions, &mut guard.meter()))
    }

    /// The turn of all that is not the chase.
    fn pause(&mut self, guard: &Guard) -> Result<(), Limit> {
        let steps = self.turns.steps(guard);
        if let Some(input) = self.input.as_ref().filter(|_| self.can_fold()) {
            self.pace.foresee(self.plan.relevant(), &self.chase.database, input, steps, guard)?;
        }
        let purse =
            if self.strategy.is_eager { self.turns.spent + self.ladders.next().1 } else { self.pace.purse(steps) };
        let looks = self.pace.looks(steps, purse);
        self.look_below(guard, |goal| looks.for_goal(goal))?;
        while self.wants_fold() && self.turns.spent.saturating_add(self.ladders.next().1) <= purse {
            self.try_fold(u64::MAX, guard)?;
            self.look_below(guard, |goal| looks.for_goal(goal))?;
        }
        if self.goals.iter().any(Goal::has_upper_bound) {
            self.pace.have_looked(steps);
        }
        Ok(())
    }

    /// The chase has grown as large as it may, but a smaller fold can still show that it has all answers.
    fn take_last_turn(&mut self, guard: &Guard) -> Result<(), Limit> {
        let steps = self.pace.last_purse(self.turns.steps(guard));
        self.look_below(guard, |_| steps)?;
        let purse = self.turns.spent + steps;
        while self.wants_fold() && self.turns.spent < purse {
            self.try_fold(purse - self.turns.spent, guard)?;
        }
        Ok(())
    }

    fn wants_fold(&self) -> bool {
        !self.is_settled() && self.can_fold()
    }

    /// Tries the next fold, with at most so many steps.
    fn try_fold(&mut self, most_steps: u64, guard: &Guard) -> Result<(), Limit> {
        let (fold, allowance) = self.ladders.next();
        let allowance = allowance.min(most_steps);
        let beside = guard.fork_beside(allowance);
        let outcome = match unless_stopped(self.fold(fold, &beside))? {
            Some(Some(folded)) => self.look_above(folded, fold.depth, allowance, &beside)?,
            // Two constants clash in it, which they need not in a finer one.
            Some(None) => Outcome::Answered,
            None => Outcome::TooLarge,
        };
        // A failure costs all of its allowance, even if a limit has ended it early, so that the tries come to an end.
        self.turns.spent += self.pace.setup() + if outcome == Outcome::Answered { beside.steps() } else { allowance };
        self.ladders.record(outcome);
        Ok(())
    }

    /// Asks the queries of a fold of this depth.
    fn look_above(&mut self, folded: Chase, depth: u32, allowance: u64, guard: &Guard) -> Result<Outcome, Limit> {
        self.fold_warnings = folded.warnings();
        let is_first_model = self.consistency.is_none() && !folded.is_inconsistent();
        if is_first_model {
            self.consistency = Some(Completeness::FiniteModel { depth });
        }
        let functions = program::functions(self.plan.relevant());
        let mut outcome = Outcome::Answered;
        for goal in self.goals.iter_mut().filter(|goal| goal.wants_fold()) {
            // Each has steps of its own, so that one which takes too long does not cost the others their turn.
            let fork = guard.fork(allowance);
            let looked = goal.look_above(&folded.database.engine, depth, functions, &mut fork.meter());
            if unless_stopped(looked)?.is_none() {
                outcome = Outcome::TooManyMatches;
            }
            self.turns.spent += fork.steps();
        }
        if is_first_model && self.goals.is_empty() {
            self.model = Some(folded.database);
        }
        Ok(outcome)
    }

    /// Reads answers off the chase, for each goal that gets some steps for that.
    fn look_below(&mut self, guard: &Guard, steps: impl Fn(&Goal) -> u64) -> Result<(), Limit> {
        let functions = program::functions(self.plan.relevant());
        for goal in self.goals.iter_mut().filter(|goal| steps(goal) > 0) {
            unless_stopped(goal.look_below(&self.chase, functions, &mut guard.fork(steps(goal)).meter()))?;
        }
        Ok(())
    }
}
