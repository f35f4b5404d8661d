//! Chooses the driving relation of a join, where all rows of several atoms are new and any of them may drive it.
//!
//! The driver is the atom with the fewest rows, with two exceptions:
//!
//! | Body | Driver | Why |
//! |---|---|---|
//! | `line(o, p, n), price(p, c)` | The large `line` | Most of its rows are read either way. In order, that needs no index and no jumps |
//! | `g(k, x), g(k, y), y > 99990` | The second atom | Few of its rows get as far as the join, as a sample shows |

use super::body_index::DeltaAtom;
use super::round::Scheduler;
use crate::control::{Limit, Meter};
use crate::join::{Clause, Condition, Facts, Goal, Pattern, Scratch, Slot, plan};
use crate::store::{Catalog, Columns};
use crate::term::Id;

/// The most rows of one atom that are sampled to estimate how many of its rows pass the rule's conditions, such as `x <
/// 9`.
const SAMPLE: usize = 128;

impl Scheduler<'_, '_> {
    /// Given the body `atoms` of one rule that have new rows, returns those from which a join has to start. That is all
    /// of them, unless all rows of some atom are new; then one join finds all matches. `listed` is the round's storage
    /// for the numbers of new rows that are not consecutive.
    #[inline(always)]
    pub fn drivers<'d>(&mut self, atoms: &'d [DeltaAtom], listed: &[u32]) -> Result<&'d [DeltaAtom], Limit> {
        // Semi-naive evaluation needs a join from each delta atom. But if all rows of one atom are new then all matches
        // are, and a join from that atom alone finds them.
        if atoms.len() == 1 || !atoms.iter().any(|delta| delta.is_whole) {
            return Ok(atoms);
        }
        self.best_driver(atoms, listed).map(std::slice::from_ref)
    }

    /// Among the body `atoms` whose rows are all new, chooses the one that is likely to be the cheapest start of a
    /// join. A join from any of them finds all matches of the rule. There has to be at least one.
    fn best_driver<'d>(&mut self, atoms: &'d [DeltaAtom], listed: &[u32]) -> Result<&'d DeltaAtom, Limit> {
        let thresholds = self.meter.guard().thresholds();
        let whole = || atoms.iter().filter(|delta| delta.is_whole);
        let smallest = whole().min_by_key(|delta| delta.rows.len()).expect("some delta atom is whole");
        let largest = whole().max_by_key(|delta| delta.rows.len()).unwrap_or(smallest);
        let is_large = largest.rows.len() >= thresholds.scanned_rows;
        let usual = if is_large && self.is_read_anyway(largest, smallest) { largest } else { smallest };
        let rule = &mut self.rules[usual.atom.rule];
        if rule.clause.conditions.is_empty() {
            return Ok(usual);
        }
        let steps = usual.rows.len() * rule.prepare(usual.atom.index, self.store, self.meter)?.cost();
        // A small join is over before a sample would be.
        if steps < thresholds.parallel_round_steps {
            return Ok(usual);
        }
        // Another driver has to be clearly better, as the sample may mislead.
        let mut best = (usual, self.rows_left(usual, listed)?.min(smallest.rows.len()) / 2);
        for delta in whole().filter(|delta| delta.atom != usual.atom && delta.rows.len() < steps / 2) {
            let left = self.rows_left(delta, listed)?;
            if left < best.1 {
                best = (delta, left);
            }
        }
        Ok(best.0)
    }

    /// Whether a join that starts from the atom `small` would read at least about half the rows of the atom `large`, so
    /// that it is better to start from `large`. Always returns `false` if `large` has at most two columns, or shares no
    /// variable with some body atom.
    fn is_read_anyway(&mut self, large: &DeltaAtom, small: &DeltaAtom) -> bool {
        let clause = &self.rules[large.atom.rule].clause;
        let table = &clause.body[large.atom.index];
        if table.slots.len() <= 2 {
            return false;
        }
        let shared = |other: &Pattern| -> Columns {
            let is_shared = |&(_, slot): &(u32, &Slot)| clause.is_variable(*slot) && other.slots.contains(slot);
            (0..).zip(&table.slots).filter(is_shared).map(|(column, _)| column).collect()
        };
        clause.body.iter().all(|other| !shared(other).is_empty()) && {
            let fan_out = self.store.fan_out(table.relation, &shared(&clause.body[small.atom.index]));
            2.0 * fan_out * small.rows.len() as f64 >= self.store.rows(table.relation).len() as f64
        }
    }

    /// Estimates from a sample how many of the new rows in `delta` pass those conditions of the rule that this atom
    /// alone decides, as `g(k, y)` decides `y > 9`.
    fn rows_left(&mut self, delta: &DeltaAtom, listed: &[u32]) -> Result<usize, Limit> {
        let clause = &self.rules[delta.atom.rule].clause;
        let atoms = &clause.body[delta.atom.index..=delta.atom.index];
        let conditions = decided_by(clause, &atoms[0].slots);
        if conditions.is_empty() {
            return Ok(delta.rows.len());
        }
        let goal = Goal { conditions: &conditions, delta: Some(0), ..Goal::new(clause, atoms) };
        let plan = plan(goal, self.store, self.meter)?;
        self.store.catch_up(&plan.indexes, self.meter)?;
        let stride = delta.rows.len().div_ceil(SAMPLE).max(1);
        let mut passed = 0;
        let count = |_: &[Id], _: &mut Meter<'_>| {
            passed += 1;
            Ok(())
        };
        let mut scratch = Scratch::default();
        scratch.begin(&plan, clause, &[]);
        let facts = Facts::all(self.store.view(), self.dictionary);
        let outcome = scratch.run_delta(&plan, facts, delta.rows.numbers(listed).step_by(stride), self.meter, count);
        scratch.memory.take(self.meter.guard());
        outcome.map(|_| passed * stride)
    }
}

/// The conditions of `clause` that can be decided once the registers `slots` have values.
fn decided_by(clause: &Clause, slots: &[Slot]) -> Vec<Condition> {
    let mut bound = slots.to_vec();
    let mut decided = Vec::new();
    for condition in &clause.conditions {
        if condition.is_ready(|slot| bound.contains(&slot) || !clause.is_variable(slot)) {
            bound.extend(condition.slots());
            decided.push(condition.clone());
        }
    }
    decided
}
