//! Chooses the atom that a join sets out from, where all rows are new and it may take any.
//!
//! That is the one with the fewest rows, with two exceptions:
//!
//! | Body | Outset | Why |
//! |---|---|---|
//! | `line(o, p, n), price(p, c)` | The large `line` | Most of its rows are read either way. In order, that needs no index and no jumps |
//! | `g(k, x), g(k, y), y > 99990` | The second atom | Few of its rows get as far as the join, as a sample shows |

use super::readers::Wake;
use super::rule::Rule;
use crate::control::{Limit, Meter};
use crate::join::{Clause, Condition, Facts, Goal, Pattern, Scratch, Slot, plan};
use crate::store::{Catalog, Columns, Store};
use crate::term::{Dictionary, Id};

/// The most rows that are tried for one atom.
const SAMPLE: usize = 128;

pub(super) struct Outset<'a> {
    pub rule: &'a mut Rule,
    pub store: &'a mut Store,
    pub dictionary: &'a Dictionary,
    /// The list that the selections of the round refer to.
    pub listed: &'a [u32],
}

impl Outset<'_> {
    /// The best among the `wakes` that are whole, of which `smallest` has the fewest rows.
    pub fn best<'w>(
        &mut self,
        wakes: &'w [Wake],
        smallest: &'w Wake,
        meter: &mut Meter<'_>,
    ) -> Result<&'w Wake, Limit> {
        let whole = || wakes.iter().filter(|wake| wake.is_whole);
        let largest = whole().max_by_key(|wake| wake.rows.len()).unwrap_or(smallest);
        let is_large = largest.rows.len() >= meter.guard().thresholds().scanned_rows;
        let usual = if is_large && self.is_read_anyway(largest, smallest) { largest } else { smallest };
        if self.rule.clause.conditions.is_empty() {
            return Ok(usual);
        }
        let steps = usual.rows.len() * self.rule.prepare(usual.reader.atom, self.store, meter)?.cost();
        if steps < meter.guard().thresholds().parallel_round_steps {
            return Ok(usual);
        }
        // Another outset has to be clearly better, as the sample may mislead.
        let mut best = (usual, self.rows_left(usual, meter)?.min(smallest.rows.len()) / 2);
        for wake in whole().filter(|wake| wake.reader != usual.reader && wake.rows.len() < steps / 2) {
            let left = self.rows_left(wake, meter)?;
            if left < best.1 {
                best = (wake, left);
            }
        }
        Ok(best.0)
    }

    /// Whether `large` is a wide table that all other atoms hang on, and `small` leads to most of its rows.
    fn is_read_anyway(&mut self, large: &Wake, small: &Wake) -> bool {
        let clause = &self.rule.clause;
        let table = &clause.body[large.reader.atom];
        if table.slots.len() <= 2 {
            return false;
        }
        let shared = |other: &Pattern| -> Columns {
            let is_shared = |&(_, slot): &(u32, &Slot)| clause.constant(*slot).is_none() && other.slots.contains(slot);
            (0..).zip(&table.slots).filter(is_shared).map(|(column, _)| column).collect()
        };
        clause.body.iter().all(|other| !shared(other).is_empty()) && {
            let fan_out = self.store.fan_out(table.relation, &shared(&clause.body[small.reader.atom]));
            2.0 * fan_out * small.rows.len() as f64 >= self.store.rows(table.relation).len() as f64
        }
    }

    /// About how many rows pass the conditions that need no other atom.
    fn rows_left(&mut self, wake: &Wake, meter: &mut Meter<'_>) -> Result<usize, Limit> {
        let clause = &self.rule.clause;
        let atoms = &clause.body[wake.reader.atom..=wake.reader.atom];
        let conditions = decided_by(clause, &atoms[0].slots);
        if conditions.is_empty() {
            return Ok(wake.rows.len());
        }
        let goal = Goal { conditions: &conditions, delta: Some(0), ..Goal::new(clause, atoms) };
        let plan = plan(goal, self.store, meter)?;
        self.store.catch_up(&plan.indexes, meter)?;
        let stride = wake.rows.len().div_ceil(SAMPLE).max(1);
        let mut passed = 0;
        let count = |_: &[Id], _: &mut Meter<'_>| {
            passed += 1;
            Ok(())
        };
        let mut scratch = Scratch::default();
        scratch.begin(&plan, clause, &[]);
        let facts = Facts::all(self.store.view(), self.dictionary);
        let outcome = scratch.run_delta(&plan, facts, wake.rows.numbers(self.listed).step_by(stride), meter, count);
        scratch.memory.take(meter.guard());
        outcome.map(|_| passed * stride)
    }
}

/// The conditions that can be decided once these registers have values.
fn decided_by(clause: &Clause, slots: &[Slot]) -> Vec<Condition> {
    let mut bound = slots.to_vec();
    let mut decided = Vec::new();
    for condition in &clause.conditions {
        if condition.is_ready(|slot| bound.contains(&slot) || clause.constant(slot).is_some()) {
            bound.extend(condition.slots());
            decided.push(condition.clone());
        }
    }
    decided
}
