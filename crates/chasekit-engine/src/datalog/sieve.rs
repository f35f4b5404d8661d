//! Finds the atom whose own conditions leave the fewest rows, for a join that may start from any.
//!
//! In `g(k, x), g(k, y), y > 99990`, both atoms have all rows of `g`. From the first, each row meets its whole group.
//! From the second, few rows get that far. A sample of the rows tells.

use super::readers::Wake;
use crate::control::{Limit, Meter};
use crate::join::{Clause, Condition, Facts, Goal, Scratch, Slot, plan};
use crate::store::Store;
use crate::term::{Dictionary, Id};

/// The most rows that are tried for one atom.
const SAMPLE: usize = 128;

pub(super) struct Sieve<'a> {
    pub clause: &'a Clause,
    pub store: &'a mut Store,
    pub dictionary: &'a Dictionary,
    /// The list that the selections of the round refer to.
    pub listed: &'a [u32],
}

impl Sieve<'_> {
    /// The best start among `wakes`, given that the join from the `smallest` of them would take so many `steps`.
    pub fn best<'w>(
        &mut self,
        wakes: &'w [Wake],
        smallest: &'w Wake,
        steps: usize,
        meter: &mut Meter<'_>,
    ) -> Result<&'w Wake, Limit> {
        // Another start has to be clearly better, as it has more rows to look at, and the sample may mislead.
        let mut best = (smallest, self.rows_left(smallest, meter)? / 2);
        for wake in wakes.iter().filter(|it| it.is_whole && it.reader != smallest.reader && it.rows.len() < steps / 2) {
            let left = self.rows_left(wake, meter)?;
            if left < best.1 {
                best = (wake, left);
            }
        }
        Ok(best.0)
    }

    /// About how many rows pass the conditions that need no other atom.
    fn rows_left(&mut self, wake: &Wake, meter: &mut Meter<'_>) -> Result<usize, Limit> {
        let atoms = &self.clause.body[wake.reader.atom..=wake.reader.atom];
        let conditions = self.decided_by(&atoms[0].slots);
        if conditions.is_empty() {
            return Ok(wake.rows.len());
        }
        let goal = Goal { conditions: &conditions, delta: Some(0), ..Goal::new(self.clause, atoms) };
        let plan = plan(goal, self.store, meter)?;
        self.store.catch_up(&plan.indexes, meter)?;
        let stride = wake.rows.len().div_ceil(SAMPLE).max(1);
        let mut passed = 0;
        let count = |_: &[Id], _: &mut Meter<'_>| {
            passed += 1;
            Ok(())
        };
        let mut scratch = Scratch::default();
        scratch.begin(&plan, self.clause, &[]);
        let facts = Facts::all(self.store.view(), self.dictionary);
        let outcome = scratch.run_delta(&plan, facts, wake.rows.numbers(self.listed).step_by(stride), meter, count);
        scratch.memory.take(meter.guard());
        outcome.map(|_| passed * stride)
    }

    /// The conditions that can be decided once these registers have values.
    fn decided_by(&self, slots: &[Slot]) -> Vec<Condition> {
        let mut bound = slots.to_vec();
        let mut decided = Vec::new();
        for condition in &self.clause.conditions {
            if condition.is_ready(|slot| bound.contains(&slot) || self.clause.constant(slot).is_some()) {
                bound.extend(condition.slots());
                decided.push(condition.clone());
            }
        }
        decided
    }
}
