//! Gives up the demands that turn out to cost more than they save.
//!
//! A *wide* demand asks for much of a column, and so saves little. It also lets facts in one by one that whole rounds
//! would have joined as sets, which makes one member of an equivalence class far dearer than all of them.
//!
//! A *large* one has many more rows than there are facts, as where rules permute a dozen constants.

use chasekit_engine::{Guard, Id, Limit, Meter};
use chasekit_plan::Demand;
use foldhash::HashSet;

use super::Search;
use crate::query::goal::Goal;
use crate::query::ladder::Ladders;
use crate::query::pace::unless_stopped;

/// A demand is wide once it has one in so many of the input's terms. It would save about that factor at most.
const WIDE_SHARE: usize = 8;
/// It is large with so many rows for each fact and rule, and for each seed.
const LARGE_FACTOR: usize = 4;

impl Search {
    /// Begins the chase again without such demands, and says whether there are any.
    pub(super) fn drop_costly_demands(&mut self, guard: &Guard) -> Result<bool, Limit> {
        let steps = self.turns.steps(guard);
        // The steps double from one new beginning to the next, so there are few of those.
        let is_due = self.strategy.is_eager || steps >= self.pace.first_allowance().max(2 * self.turns.begun_at);
        if self.plan.demands().is_empty() || !is_due {
            return Ok(false);
        }
        let input = self.input(&mut guard.meter())?;
        let terms = self.input_terms.map_or_else(|| self.count_input_terms(&mut guard.meter()), Ok)?;
        self.input_terms = Some(terms);
        let costly = self.plan.demands().iter().filter(|demand| self.is_costly(demand, terms));
        let predicates: Vec<String> = costly.map(|demand| demand.predicate.clone()).collect();
        if predicates.is_empty() {
            return Ok(false);
        }
        let copied = self.chase.database.copy_up_to(&input, &mut guard.fork_beside(u64::MAX).meter());
        let Some(database) = unless_stopped(copied)? else { return Ok(false) };

        self.plan.want_in_full(predicates);
        self.chase = self.plan.chase(database)?;
        self.turns.begun_at = steps;
        // The new chase has none of the answers yet that the bounds have been compared with.
        for (goal, &standing) in self.goals.iter_mut().zip(&self.plan.bounds.of_queries).filter(|it| !it.0.is_met()) {
            *goal = Goal::new(goal.query.clone(), standing);
        }
        self.input = None;
        self.input(&mut guard.meter())?;
        self.ladders = Ladders::default();
        self.ladders.allow(self.pace.first_allowance());
        Ok(true)
    }

    fn is_costly(&self, demand: &Demand, input_terms: usize) -> bool {
        let engine = &self.chase.database.engine;
        let rows = engine.find(&demand.name).map_or(0, |relation| engine.store.rows(relation).count());
        let seeds = self.plan.seeds().len().max(1);
        let facts_and_rules = engine.store.facts() as usize + self.plan.to_run().rules().len();
        let is_wide = demand.arity == 1 && rows > seeds && rows * WIDE_SHARE > input_terms;
        is_wide || rows > facts_and_rules.saturating_mul(LARGE_FACTOR * seeds)
    }

    fn count_input_terms(&self, meter: &mut Meter<'_>) -> Result<usize, Limit> {
        let mut terms: HashSet<Id> = HashSet::default();
        for row in self.input.iter().flat_map(|input| self.chase.database.rows_up_to(input)) {
            meter.tick(row.len())?;
            terms.extend(row);
        }
        Ok(terms.len())
    }
}
