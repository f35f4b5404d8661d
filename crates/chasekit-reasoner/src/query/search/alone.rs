//! Gives a query that shares a search one more chance, without what only the others need.
//!
//! Beside `q(?n) :- count(?n)` and a rule that counts for ever, no chase or approximation ends. That is not to cost
//! `q(?x) :- staff(?x)` its answers.

use chasekit_engine::{Guard, Limit};

use super::state::Search;
use crate::query::passes::Passes;
use crate::query::scheduler::unless_stopped;

impl Search {
    /// Gives each query whose answers are not yet proved complete a search of its own, without the rules that only the
    /// other queries need. Keeps the answers that those searches complete, and what they show about consistency. It
    /// does nothing if there is only one query.
    pub(super) fn search_alone(&mut self, guard: &Guard) -> Result<(), Limit> {
        if self.goals.len() == 1 {
            return Ok(());
        }
        for number in 0..self.goals.len() {
            if self.inconsistent_chase().is_some() || self.fault().is_some() {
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

    /// Runs a new search for only the query with the index `number`, on a copy of the input, and returns it even if a
    /// limit on its size has stopped it. Returns `None` if it would run the same rules as this search, and so could
    /// find nothing new.
    fn run_alone(&self, number: usize, guard: &Guard) -> Result<Option<Self>, Limit> {
        let passes = Passes::new(self.passes.relevant.only_query(number), self.strategy);
        if passes.runs_the_same_as(&self.passes) {
            return Ok(None);
        }
        // Tables are not read again: a pipe would be empty by now.
        let is_needed = |predicate: &str| passes.relevant.predicates().find(predicate).is_some();
        let database = self.chase.database().copy_inputs(is_needed, &mut guard.meter())?;
        let mut alone = Self::with_passes(passes, &[self.goals[number].query.clone()], database, self.strategy, guard)?;
        unless_stopped(alone.run(guard))?;
        Ok(Some(alone))
    }

    /// Copies the results of `alone`, a search for only the query with the index `number`, into this search. The
    /// answers are taken only if they are complete. Every search runs all constraints and EGDs, with the rules that
    /// they need, so what `alone` has shown about consistency holds for the whole program.
    fn learn_from(&mut self, mut alone: Self, number: usize) {
        if alone.chase.is_inconsistent() || alone.fault().is_some() {
            self.refutation = Some(Box::new(alone));
            return;
        }
        self.consistency = self.consistency.or(alone.consistency);
        let sees_one_name =
            alone.chase.engine().check_names_unseen(&alone.goals[0].query, self.passes.relevant.functions()).is_err();
        // An open goal leaves out of its possible answers what its own chase has, and this chase may lack.
        if alone.goals[0].is_met() && !sees_one_name {
            self.warnings_alone.extend(alone.warnings());
            self.goals[number] = alone.goals.remove(0);
        }
    }
}
