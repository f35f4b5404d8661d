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
//! The seam is one call, [`SmallEdit::evaluate`], before a round makes its tasks. It is only a shortcut: each rule that
//! it does not evaluate in full gets its tasks as usual.

use super::body_index::{BodyIndex, DeltaAtom};
use super::deltas::Deltas;
use super::rule::Rule;
use crate::control::{Limit, Meter};
use crate::homomorphism::{AllRows, Bindings, HomomorphismSearch, PartialMatch, ReadContext, SearchOutcome};
use crate::store::{Batch, RelationId, Rows, Store};
use crate::term::{Dictionary, Id};

/// The most new rows of one rule that count as a small edit.
const FEW_ROWS: usize = 256;

/// What homomorphism searches have done in the current round. It outlasts a stop.
#[derive(Clone, Debug, Default)]
pub(super) struct SmallEdit {
    /// Whether the searches of this round are over.
    is_searched: bool,
    /// The numbers of the rules whose new matches were all found, in order.
    rules: Vec<usize>,
    /// The rows that those rules derive, until the store has taken all of them.
    derived: Vec<(RelationId, Rows)>,
}

impl SmallEdit {
    /// Evaluates the rules for which a search is cheaper than the indexes that they lack, and stores what they derive.
    /// Returns the numbers of those rules in order. They need no tasks in this round.
    #[inline(never)]
    pub fn evaluate(
        &mut self,
        deltas: &mut Deltas,
        rules: &mut [Rule],
        body_index: &BodyIndex,
        store: &mut Store,
        dictionary: &Dictionary,
        meter: &mut Meter<'_>,
    ) -> Result<&[usize], Limit> {
        if !self.is_searched {
            deltas.find_atoms(rules, body_index, store, meter)?;
            // Nothing is recorded until all searches are over, so a run that is stopped here makes the same choices
            // again.
            let mut searched = Self { is_searched: true, ..Self::default() };
            let mut costs = Vec::new();
            for atoms in deltas.by_rule() {
                let number = atoms[0].atom.rule;
                let Some(steps) = allowance(&mut rules[number], atoms, store, meter)? else { continue };
                let before = meter.steps();
                let context = ReadContext { store, dictionary };
                if let Some(rows) = derive(&rules[number], atoms, &deltas.listed, steps, context, meter)? {
                    searched.rules.push(number);
                    searched.derived.extend(rules[number].clause.head.iter().map(|atom| atom.relation).zip(rows));
                }
                costs.push((number, meter.steps() - before));
            }
            for (number, steps) in costs {
                rules[number].search_steps += steps;
            }
            *self = searched;
        }
        let batches: Vec<Batch<'_>> = self.derived.iter().map(|(relation, rows)| (*relation, rows)).collect();
        store.extend_all(&batches, meter)?;
        self.derived = Vec::new();
        Ok(&self.rules)
    }
}

/// The steps that it is worth searching for the matches of these delta `atoms` of `rule`, if any: the rows that its
/// indexes lack, less what its earlier searches have cost.
fn allowance(
    rule: &mut Rule,
    atoms: &[DeltaAtom],
    store: &mut Store,
    meter: &mut Meter<'_>,
) -> Result<Option<u64>, Limit> {
    let are_few = atoms.iter().map(|delta| delta.rows.len()).sum::<usize>() <= FEW_ROWS;
    // A computed value has to be interned and counted, which only a task does.
    if !are_few || !rule.computed_columns.is_empty() || !rule.may_match(store) {
        return Ok(None);
    }
    let mut lacking = 0;
    for delta in atoms {
        let plan = &rule.prepare(delta.atom.index, store, meter)?.plan;
        lacking = lacking.max(store.relations().large_lag(&plan.indexes, meter.guard().thresholds()).unwrap_or(0));
    }
    Ok((lacking as u64).checked_sub(rule.search_steps).filter(|&steps| steps > 0))
}

/// The rows that `rule` derives from these delta `atoms`, for each atom of its head. Gives `None` if it takes more than
/// `steps` to find them, or if some formula has no value, which only a task reports.
fn derive(
    rule: &Rule,
    atoms: &[DeltaAtom],
    listed: &[u32],
    steps: u64,
    context: ReadContext<'_>,
    meter: &mut Meter<'_>,
) -> Result<Option<Vec<Rows>>, Limit> {
    let clause = &rule.clause;
    let mut search = HomomorphismSearch::until_step(meter.steps() + steps);
    let mut derived: Vec<Rows> = clause.head.iter().map(|atom| Rows::new(atom.slots.len())).collect();
    let mut emit = |registers: &[Id]| {
        for (rows, atom) in derived.iter_mut().zip(&clause.head) {
            rows.push(atom.row(registers));
        }
    };
    for delta in atoms {
        let atom = &clause.body[delta.atom.index];
        for number in delta.rows.numbers(listed) {
            let row = context.store.rows(atom.relation).row(number);
            let Some(given) = Bindings::of(clause, atom, row) else { continue };
            let partial = PartialMatch { clause, given, visible: &AllRows };
            if search.try_each(partial, &rule.needed, context, meter, &mut emit)? == SearchOutcome::GaveUp {
                return Ok(None);
            }
        }
    }
    Ok((!search.memory.take(meter.guard()).lacked_value).then_some(derived))
}
