//! Gives up the magic predicates that turn out to cost more than they save.
//!
//! A *wide* one asks for much of a column, and so saves little. It also lets facts in one by one that whole rounds would
//! have joined as sets, which makes one member of an equivalence class cost far more than all of them.
//!
//! A *large* one has many more rows than there are facts, as where rules permute a dozen constants.

use chasekit_engine::{Guard, Id, Limit, Limits, Meter};
use chasekit_plan::Predicate;
use foldhash::HashSet;

use super::state::Search;
use crate::query::goal::Goal;
use crate::query::refinement::Refinements;
use crate::query::scheduler::unless_stopped;

/// A unary magic predicate is dropped once it holds more than one in this many of the input's distinct terms, and more
/// rows than magic sets have seed facts. It could then cut the work by about this factor at most.
const WIDE_SHARE: usize = 8;
/// A magic predicate is dropped as too costly once it has more rows than this factor × (facts + rules) × the number of
/// seed facts of magic sets.
const LARGE_FACTOR: usize = 4;

impl Search {
    /// Looks for magic predicates that cost more than they save: those that hold a large share of the input's terms, or
    /// far more rows than there are facts. If there are any, restarts the chase from its input without them. It only
    /// looks once the chase has taken enough steps to pay for a restart.
    pub(super) fn drop_costly_magic(&mut self, guard: &Guard) -> Result<(), Limit> {
        let steps = self.turns.steps(guard);
        // The steps double from one new beginning to the next, so there are few of those.
        let is_due = self.strategy.is_eager || steps >= self.scheduler.first_allowance().max(2 * self.turns.begun_at);
        if self.passes.restrictions.is_empty() || !is_due {
            return Ok(());
        }
        let terms = self.input_terms.map_or_else(|| self.count_input_terms(&mut guard.meter()), Ok)?;
        self.input_terms = Some(terms);
        let costly = self.passes.restrictions.iter().filter(|&&[magic, _]| self.is_costly(magic, terms));
        let predicates: Vec<Predicate> = costly.map(|&[_, restricted]| restricted).collect();
        if !predicates.is_empty() {
            unless_stopped(self.restart_in_full(predicates, guard))?;
        }
        Ok(())
    }

    /// Restarts the chase without the magic predicates of the rules whose types are [in
    /// doubt](Self::restricted_by_mistyped), so that those get all their matches. Returns whether there are any.
    pub(super) fn lift_magic_from_mistyped(&mut self, guard: &Guard) -> Result<bool, Limit> {
        let predicates = self.restricted_by_mistyped();
        if predicates.is_empty() {
            return Ok(false);
        }
        self.restart_in_full(predicates, guard).map(|()| true)
    }

    /// Restarts the chase from its input, with rules that derive all facts of `predicates`.
    fn restart_in_full(&mut self, predicates: Vec<Predicate>, guard: &Guard) -> Result<(), Limit> {
        let database = self.chase.database().copy_inputs(|_| true, &mut guard.fork_beside(u64::MAX).meter())?;
        self.passes.want_in_full(predicates);
        // A stop would leave the old chase with the new rules, and the new one only takes its place.
        self.chase = self.passes.chase(database, &Guard::new(Limits::none()))?;
        self.turns.begun_at = self.turns.steps(guard);
        // The new chase has none of the answers yet that the bounds have been compared with.
        for (goal, bounds) in self.goals.iter_mut().zip(&self.passes.bounds.of_queries).filter(|it| !it.0.is_met()) {
            *goal = Goal::new(goal.query.clone(), bounds.clone());
        }
        self.coming_fault = None;
        self.has_input = false;
        self.complete_input(&mut guard.meter())?;
        self.refinements = Refinements::default();
        self.refinements.allow(self.scheduler.first_allowance());
        self.turns.paused_at = self.chase.engine().store().facts();
        Ok(())
    }

    fn is_costly(&self, magic: Predicate, input_terms: usize) -> bool {
        let engine = self.chase.engine();
        let predicates = self.passes.to_run.predicates();
        let rows = engine.find(predicates.name(magic)).map_or(0, |relation| engine.store().rows(relation).count());
        let seeds = self.passes.seeds.len().max(1);
        let facts_and_rules = engine.store().facts() as usize + self.passes.to_run.rules().len();
        let is_wide = predicates.arity(magic) == 1 && rows > seeds && rows * WIDE_SHARE > input_terms;
        is_wide || rows > facts_and_rules.saturating_mul(LARGE_FACTOR * seeds)
    }

    fn count_input_terms(&self, meter: &mut Meter<'_>) -> Result<usize, Limit> {
        let mut terms: HashSet<Id> = HashSet::default();
        for row in self.chase.database().all_input_rows() {
            meter.tick(row.len())?;
            terms.extend(row);
        }
        Ok(terms.len())
    }
}
