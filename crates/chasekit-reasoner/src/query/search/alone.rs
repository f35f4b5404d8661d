//! Gives a query that shares a search one more chance, without what only the others need.
//!
//! Beside `q(?n) :- count(?n)` and a rule that counts for ever, no chase or fold ends. That is not to cost
//! `q(?x) :- staff(?x)` its answers.

use chasekit_engine::{Guard, Limit};

use super::Search;
use crate::query::Plan;
use crate::query::pace::unless_stopped;

impl Search {
    /// Searches for each open query alone, and keeps what that settles.
    pub(super) fn search_alone(&mut self, guard: &Guard) -> Result<(), Limit> {
        if self.goals.len() == 1 {
            return Ok(());
        }
        for number in 0..self.goals.len() {
            if self.inconsistent_chase().is_some() {
                break;
            }
            if self.goals[number].is_met() && self.is_consistent() {
                continue;
            }
            if let Some(alone) = unless_stopped(self.run_alone(number, &guard.fork_beside(u64::MAX)))?.flatten() {
                self.learn_from(alone, number);
            }
        }
        Ok(())
    }

    /// A search for one query that has run as far as it may, unless it would be this one again.
    fn run_alone(&mut self, number: usize, guard: &Guard) -> Result<Option<Self>, Limit> {
        let plan = Plan::new(self.plan.relevant().clone(), vec![self.goals[number].query.clone()], self.strategy);
        if plan.runs_the_same_as(&self.plan) {
            return Ok(None);
        }
        // Tables are not read again: a pipe would be empty by now.
        let input = self.input(&mut guard.meter())?;
        let is_needed = |predicate: &str| plan.relevant().arity(predicate).is_some();
        let database = self.chase.database.copy_part_up_to(&input, is_needed, &mut guard.meter())?;
        let mut alone = Self::with_plan(plan, database, self.strategy)?;
        unless_stopped(alone.run(guard))?;
        Ok(Some(alone))
    }

    /// Each search has all constraints and equality rules with all that they need, so it speaks for the whole program.
    fn learn_from(&mut self, mut alone: Self, number: usize) {
        if alone.chase.is_inconsistent() {
            self.refutation = Some(Box::new(alone));
            return;
        }
        self.consistency = self.consistency.or(alone.consistency);
        let sees_one_name = alone.chase.database.engine.check_names_unseen(&alone.goals[0].query).is_err();
        // An open goal leaves out of its possible answers what its own chase has, and this chase may lack.
        if alone.goals[0].is_met() && !sees_one_name {
            self.warnings_alone.extend(alone.warnings());
            self.goals[number] = alone.goals.remove(0);
        }
    }
}
