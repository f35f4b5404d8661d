//! Lets the chase and the finite models take turns, until the answers to all queries are complete.
//!
//! | In the chase | In a finite model | The answer, or the violation |
//! |---|---|---|
//! | Found | | Is proved |
//! | | Not found | Is ruled out |
//! | Not yet | Found in each so far | Is open |
//!
//! Each finite model starts from a copy of the input, and is dropped once the queries have been asked of it. So no fact
//! that does not follow ever gets into the chase.

use chasekit_engine::{Chase, Guard, Halt, Limit, Limits, PausePoint};

use super::state::{Search, Turns};
use crate::query::goal::{Completeness, Goal};
use crate::query::refinement::Outcome;
use crate::query::scheduler::{Termination, unless_stopped};

/// The chase pauses to let finite models be tried when it has twice the facts of its last pause, plus this many. That
/// keeps a small chase from pausing all the time.
const LEAST_FACTS: u64 = 256;
/// Under magic sets, the chase also pauses when the rows of hidden relations, which include the magic facts, have grown
/// to twice their number plus this many. Magic predicates that cost too much can then be dropped, which is seldom
/// needed.
const LEAST_MAGIC_FACTS: u64 = 1 << 16;
/// The steps allowed for evaluating each query on the chase one last time, after a limit has stopped the search for
/// answers. They take a few hundredths of a second.
const GRACE_STEPS: u64 = 1 << 21;

impl Search {
    /// Runs until all answers are complete, some chase [is inconsistent](Self::inconsistent_chase), or there is a
    /// [fault](Self::fault).
    pub fn run(&mut self, guard: &Guard) -> Result<(), Limit> {
        guard.check()?;
        self.complete_input(&mut guard.meter())?;
        self.scheduler.cap.renew();
        if !self.turns.is_cut_off {
            self.turns = Turns { paused_at: self.chase.engine().store().facts(), ..Turns::default() };
            self.scheduler.renew();
            self.refinements.allow(self.scheduler.first_allowance());
        }

        let outcome = self.take_turns(guard);
        self.turns.is_cut_off = matches!(outcome, Err(Limit::Time | Limit::Cancelled | Limit::Budget));
        self.turns.earlier_steps += guard.steps();
        if outcome.is_err() {
            self.note_that_chase_has_moved();
            self.read_lower_bound(&Guard::new(Limits::default()), |_| GRACE_STEPS)?;
        }
        if self.is_settled() { Ok(()) } else { outcome }
    }

    fn note_that_chase_has_moved(&mut self) {
        for goal in &mut self.goals {
            goal.chase_has_moved();
        }
    }

    /// Whether the search is done, because more work could not change the result for any query.
    fn is_settled(&self) -> bool {
        let is_violated = self.chase.is_inconsistent();
        // As in any chase, the work goes on after a violation, for those who want the answers anyway. But not for ever.
        self.goals.iter().all(Goal::is_met) && (self.consistency.is_some() || is_violated)
            || is_violated && self.scheduler.termination() == Some(Termination::Endless)
            || self.refutation.is_some()
            || self.fault().is_some()
    }

    fn take_turns(&mut self, guard: &Guard) -> Result<(), Limit> {
        // A pause that was cut off gets one more run. One that needs longer is not to hold up the chase for good.
        if std::mem::take(&mut self.turns.is_in_pause) {
            self.note_that_chase_has_moved();
            self.pause(guard)?;
        }
        while !self.is_settled() {
            let pause_at = self.next_pause(self.turns.paused_at);
            match self.advance(pause_at, guard) {
                Ok(Halt::Finished) if self.lift_magic_from_mistyped(guard)? => {}
                Ok(Halt::Finished) => return self.finish(guard),
                Ok(Halt::Paused) => {
                    self.turns.paused_at = pause_at;
                    self.turns.is_in_pause = true;
                    self.pause(guard)?;
                    self.turns.is_in_pause = false;
                    if !self.is_settled() && !self.lift_magic_from_mistyped(guard)? {
                        self.drop_costly_magic(guard)?;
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

    /// Runs the chase until it ends or pauses. It pauses before it would have more than `facts` facts, or once its
    /// magic facts have about doubled.
    fn advance(&mut self, facts: u64, guard: &Guard) -> Result<Halt, Limit> {
        let hidden_rows = |chase: &Chase| chase.engine().store().hidden_rows();
        let has_magic = !self.passes.restrictions.is_empty();
        let most_hidden = if has_magic { 2 * hidden_rows(&self.chase) + LEAST_MAGIC_FACTS } else { u64::MAX };
        self.note_that_chase_has_moved();
        guard.run_until(PausePoint { facts, hidden_rows: most_hidden }, || {
            let outcome = self.scheduler.cap.run(&mut self.chase, || &self.passes.relevant, &mut guard.meter());
            (outcome, hidden_rows(&self.chase))
        })
    }

    /// Returns the number of facts at which the chase is next to pause for queries and finite models, given that it
    /// last did so at `facts`. It is `u64::MAX` if a pause would be useless: only the end of the chase can complete the
    /// answers, and there are no magic predicates whose cost needs watching.
    fn next_pause(&self, facts: u64) -> u64 {
        let may_end_early =
            self.can_approximate() || self.goals.iter().all(|goal| goal.is_met() || goal.query.is_boolean());
        if !may_end_early && self.passes.restrictions.is_empty() {
            u64::MAX
        } else if self.strategy.is_eager {
            facts.saturating_add(facts / 4 + 1)
        } else {
            facts.saturating_mul(2).saturating_add(LEAST_FACTS)
        }
    }

    /// Evaluates the queries on the chase, which has ended, and records that their answers are complete. It records no
    /// answers if the chase is inconsistent, or has ended on a fault.
    fn finish(&mut self, guard: &Guard) -> Result<(), Limit> {
        self.model_warnings.clear();
        if self.chase.is_inconsistent() || self.chase.fault().is_some() {
            return Ok(());
        }
        self.consistency = self.consistency.or(Some(Completeness::FinishedChase));
        let functions = self.passes.relevant.functions();
        self.goals.iter_mut().try_for_each(|goal| goal.finish(&self.chase, functions, &mut guard.meter()))
    }

    /// Tries to complete the answers while the chase is paused. Asks the analysis whether the chase ends, if that is
    /// due, and evaluates the queries on the chase. Then makes finite models to rule out other answers, until those
    /// have used their share of the steps.
    fn pause(&mut self, guard: &Guard) -> Result<(), Limit> {
        let steps = self.turns.steps(guard);
        if self.can_approximate() {
            self.scheduler.ask_analysis(&self.passes.relevant, self.chase.database(), steps, guard)?;
        }
        let budget = if self.strategy.is_eager {
            self.turns.spent + self.refinements.next().1
        } else {
            self.scheduler.budget(steps)
        };
        let query_budget = self.scheduler.query_budget(steps, budget);
        self.read_lower_bound(guard, &query_budget)?;
        while self.wants_model() && self.turns.spent.saturating_add(self.refinements.next().1) <= budget {
            self.try_approximation(u64::MAX, guard)?;
            self.read_lower_bound(guard, &query_budget)?;
        }
        if self.goals.iter().any(Goal::has_upper_bound) {
            self.scheduler.note_long_query(steps);
        }
        Ok(())
    }

    /// Spends a last allotment of steps on finite models, after a limit on its size has stopped the chase. A model that
    /// is small enough can still show that the chase has found all answers.
    fn take_last_turn(&mut self, guard: &Guard) -> Result<(), Limit> {
        let steps = self.scheduler.last_budget(self.turns.steps(guard));
        self.read_lower_bound(guard, |_| steps)?;
        let budget = self.turns.spent + steps;
        while self.wants_model() && self.turns.spent < budget {
            self.try_approximation(budget - self.turns.spent, guard)?;
        }
        Ok(())
    }

    fn wants_model(&self) -> bool {
        !self.is_settled() && self.can_approximate()
    }

    /// Makes one more finite model, with at most `most_steps` steps, and rules out the answers that the queries lack in
    /// it. Records whether that worked, which decides what model is tried next.
    fn try_approximation(&mut self, most_steps: u64, guard: &Guard) -> Result<(), Limit> {
        let (approximation, allowance) = self.refinements.next();
        let allowance = allowance.min(most_steps);
        let beside = guard.fork_beside(allowance);
        let outcome = match unless_stopped(self.finite_model(approximation, &beside))? {
            Some(Some(model)) => self.read_upper_bound(model, approximation.depth, allowance, &beside)?,
            // It has a clash or a fault, which a finer one need not have.
            Some(None) => Outcome::Answered,
            None => Outcome::TooLarge,
        };
        // A failure costs all of its allowance, even if a limit has ended it early, so that the tries come to an end.
        self.turns.spent +=
            self.scheduler.setup() + if outcome == Outcome::Answered { beside.steps() } else { allowance };
        self.refinements.record(outcome);
        Ok(())
    }

    /// Uses the finite `model` to rule out answers to the queries that are not yet complete, and records that the
    /// program is consistent if the model violates no constraint. `depth` is the nesting depth past which the model
    /// reused nulls. Each query may take `allowance` steps.
    fn read_upper_bound(&mut self, model: Chase, depth: u32, allowance: u64, guard: &Guard) -> Result<Outcome, Limit> {
        self.model_warnings = model.warnings();
        let is_first_model = self.consistency.is_none() && !model.is_inconsistent();
        if is_first_model {
            self.consistency = Some(Completeness::FiniteModel { depth });
        }
        let functions = self.passes.relevant.functions();
        let mut outcome = Outcome::Answered;
        for goal in self.goals.iter_mut().filter(|goal| goal.wants_model()) {
            // Each has steps of its own, so that one which takes too long does not cost the others their turn.
            let fork = guard.fork(allowance);
            let looked = goal.read_upper_bound(model.engine(), &self.chase, depth, functions, &mut fork.meter());
            if unless_stopped(looked)?.is_none() {
                outcome = Outcome::TooManyMatches;
            }
            self.turns.spent += fork.steps();
        }
        if is_first_model && self.goals.is_empty() {
            self.model = Some(model.into_database());
        }
        Ok(outcome)
    }

    /// Updates the known certain answers of each query from the chase. The function `steps` gives the most steps for
    /// each query, and one that needs more keeps its earlier answers.
    fn read_lower_bound(&mut self, guard: &Guard, steps: impl Fn(&Goal) -> u64) -> Result<(), Limit> {
        let functions = self.passes.relevant.functions();
        for goal in self.goals.iter_mut().filter(|goal| steps(goal) > 0) {
            unless_stopped(goal.read_lower_bound(&self.chase, functions, &mut guard.fork(steps(goal)).meter()))?;
        }
        Ok(())
    }
}
