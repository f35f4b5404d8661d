//! Gives a query that shares a search one more chance, without the rules that only the others need.
//!
//! Beside `q(?n) :- count(?n)` and a rule that counts for ever, no chase or fold ends. That is not to cost
//! `q(?x) :- staff(?x)` its answers.

use chasekit_engine::{Guard, Limit};
use chasekit_syntax::program;

use super::Search;
use crate::pace::unless_stopped;

impl Search {
    /// Searches for each open query alone, and keeps what comes out complete.
    pub(super) fn search_alone(&mut self, guard: &Guard) -> Result<(), Limit> {
        if self.goals.len() < 2 || self.chase.is_inconsistent() {
            return Ok(());
        }
        for number in 0..self.goals.len() {
            if self.goals[number].is_met() && self.is_consistent() {
                continue;
            }
            let Some(Some(mut alone)) = unless_stopped(self.settled_alone(number, &guard.fork_beside(u64::MAX)))?
            else {
                continue;
            };
            let warnings = alone.warnings();
            self.goals[number] = alone.goals.remove(0);
            self.goals[number].add_warnings(warnings);
            // Each search has all constraints and equality rules, with all that they need.
            self.consistency = self.consistency.or(alone.consistency);
        }
        Ok(())
    }

    /// A search that has all answers to one query, unless it would be this one again, or ends in an error.
    fn settled_alone(&mut self, number: usize, guard: &Guard) -> Result<Option<Self>, Limit> {
        let mut alone = Self::new(self.plan.relevant().clone(), vec![self.goals[number].query.clone()], self.strategy)?;
        if alone.plan.to_run().rules() == self.plan.to_run().rules() {
            return Ok(None);
        }
        // Tables are not read again: a pipe would be empty by now.
        let input = self.input(&mut guard.meter())?;
        let is_needed = |predicate: &str| alone.plan.relevant().arity(predicate).is_some();
        alone.chase =
            alone.plan.chase(self.chase.database.copy_part_up_to(&input, is_needed, &mut guard.meter())?)?;
        alone.run(guard)?;
        let has_merged_names = alone.chase.database.engine.classes.merged_constants() > 0;
        let sees_one_name = has_merged_names && program::check_names_unseen((&alone.goals[0].query).into()).is_err();
        Ok((alone.is_consistent() && !sees_one_name).then_some(alone))
    }
}
