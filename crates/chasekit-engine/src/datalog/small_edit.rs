//! Spares a small edit the wait for a large index.
//!
//! A first run joins `enrolled(?s, ?c), course(?c)` from one side only. If a later run has one new course, the plan
//! from the other side needs an index of all enrolments, which takes far longer than the rest of that run. So a rule
//! whose plans lack such an index has its few new rows matched by a [homomorphism search](crate::homomorphism) instead.
//! Once that has taken as many steps as the index has rows, the index is worth its price, and is built after all.
//!
//! A join plan cannot do this job. It fixes its order of atoms beforehand, and reads only complete indexes through a
//! view that threads share. Without the index it could only scan the relation row by row, once for each partial match.
//! The search uses the store's fast scans, which build a shared index a part at a time.
//!
//! The seam is one call, [`Scheduler::evaluate_small_edit`], before a round makes its tasks. It is only a shortcut:
//! each rule that it does not evaluate in full gets its tasks as usual.

use super::body_index::DeltaAtom;
use super::deltas::Deltas;
use super::round::{Scheduler, SmallEdit};
use super::rule::Rule;
use crate::control::Limit;
use crate::homomorphism::{AllRows, Bindings, HomomorphismSearch, PartialMatch, ReadContext, SearchOutcome};
use crate::store::{Batch, Rows};
use crate::term::Id;

/// The most new rows of one rule that are matched by a homomorphism search, to avoid building a large index for its
/// join plan.
const FEW_ROWS: usize = 256;

impl Scheduler<'_, '_> {
    /// Evaluates by homomorphism search each rule that has few new rows and whose join plans would first have to build
    /// a large index. Stores the derived rows, and lists those rules in `edit`, so that the round does not join them
    /// again.
    #[inline(never)]
    pub fn evaluate_small_edit(&mut self, edit: &mut SmallEdit, deltas: &mut Deltas) -> Result<(), Limit> {
        if !edit.is_searched {
            self.find_delta_atoms(deltas)?;
            // Nothing is recorded until all searches are over, so a run that is stopped here makes the same choices
            // again.
            let mut searched = SmallEdit { is_searched: true, ..SmallEdit::default() };
            let mut costs = Vec::new();
            for atoms in deltas.by_rule() {
                let rule = atoms[0].atom.rule;
                let Some(steps) = self.allowance(atoms)? else { continue };
                let before = self.meter.steps();
                if let Some(rows) = self.derive(atoms, &deltas.listed, steps)? {
                    searched.rules.push(rule);
                    searched.derived.extend(self.rules[rule].clause.head.iter().map(|atom| atom.relation).zip(rows));
                }
                costs.push((rule, self.meter.steps() - before));
            }
            for (rule, steps) in costs {
                self.rules[rule].search_steps += steps;
            }
            *edit = searched;
        }
        let batches: Vec<Batch<'_>> = edit.derived.iter().map(|(relation, rows)| (*relation, rows)).collect();
        self.store.extend_all(&batches, self.meter)?;
        edit.derived = Vec::new();
        Ok(())
    }

    /// Returns how many steps one rule may spend on a homomorphism search from the new rows in `atoms`, or `None` if it
    /// should use its join plans. It may spend one step for each row that those plans would first have to index, minus
    /// the steps of its earlier searches.
    fn allowance(&mut self, atoms: &[DeltaAtom]) -> Result<Option<u64>, Limit> {
        let rule = &mut self.rules[atoms[0].atom.rule];
        let are_few = atoms.iter().map(|delta| delta.rows.len()).sum::<usize>() <= FEW_ROWS;
        // A computed value has to be interned and counted, which only a task does.
        if !are_few || !rule.computed_columns.is_empty() || !rule.may_match(self.store) {
            return Ok(None);
        }
        let thresholds = self.meter.guard().thresholds();
        let mut lacking = 0;
        for delta in atoms {
            let plan = &rule.prepare(delta.atom.index, self.store, self.meter)?.plan;
            lacking = lacking.max(self.store.relations().large_lag(&plan.indexes, thresholds).unwrap_or(0));
        }
        Ok((lacking as u64).checked_sub(rule.search_steps).filter(|&steps| steps > 0))
    }

    /// Finds by homomorphism search the rows that one rule derives from the new rows in `atoms`, and returns them for
    /// each head atom. Returns `None` if that takes more than `steps` steps, or if an expression is undefined for some
    /// match. The rule's join plans then have to do the work.
    fn derive(&mut self, atoms: &[DeltaAtom], listed: &[u32], steps: u64) -> Result<Option<Vec<Rows>>, Limit> {
        let Rule { clause, needed, .. } = &self.rules[atoms[0].atom.rule];
        let context = ReadContext { store: self.store, dictionary: self.dictionary };
        let mut search = HomomorphismSearch::until_step(self.meter.steps() + steps);
        let mut derived: Vec<Rows> = clause.head.iter().map(|atom| Rows::new(atom.slots.len())).collect();
        let mut emit = |registers: &[Id]| {
            for (rows, atom) in derived.iter_mut().zip(&clause.head) {
                rows.push(atom.row(registers));
            }
        };
        for delta in atoms {
            let atom = &clause.body[delta.atom.index];
            for number in delta.rows.numbers(listed) {
                let row = self.store.rows(atom.relation).row(number);
                let Some(given) = Bindings::of(clause, atom, row) else { continue };
                let partial = PartialMatch { clause, given, visible: &AllRows };
                if search.try_each(partial, needed, context, self.meter, &mut emit)? == SearchOutcome::GaveUp {
                    return Ok(None);
                }
            }
        }
        Ok((!search.memory.take(self.meter.guard()).lacked_value).then_some(derived))
    }
}
