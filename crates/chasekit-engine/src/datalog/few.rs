//! Spares a small edit the wait for a large index.
//!
//! A first run joins `enrolled(?s, ?c), course(?c)` from one side only. If a later run has one new course, the plan
//! from the other side needs an index of all enrolments, which takes far longer than the rest of that run. So a rule
//! whose plans lack such an index has its few new rows [sought](crate::homomorphism) instead. Once that has taken as many steps
//! as the index has rows, the index is worth its price, and is built after all.

use super::readers::Wake;
use super::round::{Round, Stage};
use super::rule::Rule;
use super::{Datalog, Readers};
use crate::control::{Limit, Meter};
use crate::homomorphism::{AllRows, Bindings, HomomorphismSearch, PartialMatch, ReadContext};
use crate::store::{Batch, RelationId, Rows, Store};
use crate::term::{Dictionary, Id};

/// More new rows than this are no small edit.
const FEW_ROWS: usize = 256;

/// What was sought in the last round that has begun by seeking.
#[derive(Clone, Debug, Default)]
pub(super) struct Found {
    /// The numbers of the rules that need no tasks, in order.
    pub rules: Vec<usize>,
    rows: Vec<(RelationId, Rows)>,
}

impl Datalog {
    /// From now on, a rule with few new rows does without the indexes that it lacks.
    pub fn expect_edits(&mut self) {
        self.round.may_seek = true;
    }

    /// Stores what was sought. After a stop, the next call stores it again.
    pub(super) fn store_found(&mut self, store: &mut Store, meter: &mut Meter<'_>) -> Result<(), Limit> {
        let batches: Vec<Batch<'_>> = self.round.found.rows.iter().map(|(relation, rows)| (*relation, rows)).collect();
        store.extend_all(&batches, meter)?;
        self.round.found.rows = Vec::new();
        self.round.stage = Stage::Begun;
        Ok(())
    }
}

impl Round {
    /// Seeks the matches of the rules for which that pays. After a stop, this starts again.
    pub(super) fn seek(
        &mut self,
        rules: &mut [Rule],
        readers: &Readers,
        store: &mut Store,
        dictionary: &Dictionary,
        meter: &mut Meter<'_>,
    ) -> Result<(), Limit> {
        self.wake(rules, readers, store, meter)?;
        let mut found = Found::default();
        let mut costs = Vec::new();
        for wakes in self.wakes.chunk_by(|left, right| left.reader.rule == right.reader.rule) {
            let number = wakes[0].reader.rule;
            let Some(budget) = budget(&mut rules[number], wakes, store, meter)? else { continue };
            let before = meter.steps();
            let ground = ReadContext { store, dictionary };
            if let Some(rows) = seek(&rules[number], wakes, &self.listed, budget, ground, meter)? {
                found.rules.push(number);
                found.rows.extend(rules[number].clause.head.iter().map(|atom| atom.relation).zip(rows));
            }
            costs.push((number, meter.steps() - before));
        }
        costs.into_iter().for_each(|(number, steps)| rules[number].sought_steps += steps);
        self.found = found;
        self.stage = Stage::Found;
        Ok(())
    }
}

/// The steps that it is worth taking to seek the matches of these wakes, if any.
fn budget(rule: &mut Rule, wakes: &[Wake], store: &mut Store, meter: &mut Meter<'_>) -> Result<Option<u64>, Limit> {
    // A value that is computed has to be admitted and counted, which only a task does.
    let are_few = wakes.iter().map(|wake| wake.rows.len()).sum::<usize>() <= FEW_ROWS;
    if !are_few || !rule.computed_columns.is_empty() || !rule.may_match(store) {
        return Ok(None);
    }
    let mut lacking = 0;
    for wake in wakes {
        let plan = &rule.prepare(wake.reader.atom, store, meter)?.plan;
        lacking = lacking.max(store.far_behind(&plan.indexes).unwrap_or(0));
    }
    Ok((lacking as u64).checked_sub(rule.sought_steps).filter(|&steps| steps > 0))
}

/// The rows for each atom of the head, unless it takes more steps to find them, or some formula has no value.
fn seek(
    rule: &Rule,
    wakes: &[Wake],
    listed: &[u32],
    steps: u64,
    ground: ReadContext<'_>,
    meter: &mut Meter<'_>,
) -> Result<Option<Vec<Rows>>, Limit> {
    let clause = &rule.clause;
    let mut seeker = HomomorphismSearch::until_step(meter.steps() + steps);
    let mut rows: Vec<Rows> = clause.head.iter().map(|atom| Rows::new(atom.slots.len())).collect();
    let mut emit =
        |registers: &[Id]| rows.iter_mut().zip(&clause.head).for_each(|(rows, atom)| rows.push(atom.row(registers)));
    for wake in wakes {
        let atom = &clause.body[wake.reader.atom];
        for number in wake.rows.numbers(listed) {
            let Some(given) = Bindings::of(clause, atom, ground.store.rows(atom.relation).row(number)) else {
                continue;
            };
            match seeker.each(PartialMatch { clause, given, visible: &AllRows }, &rule.needed, ground, meter, &mut emit)
            {
                Err(Limit::Budget) if seeker.is_spent(meter) => return Ok(None),
                outcome => outcome?,
            }
        }
    }
    Ok((!seeker.memory.take(meter.guard()).lacked_value).then_some(rows))
}
