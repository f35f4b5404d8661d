//! Rules with existential variables.
//!
//! Such a rule is split in two. A Datalog rule derives its triggers, the values of the frontier for which the body
//! holds. Applying a trigger is left to the chase, which first tests whether it is satisfied already.

use std::ops::Range;

use crate::control::{Limit, Meter};
use crate::engine::Engine;
use crate::join::{Clause, Matcher, Pattern, Scratch};
use crate::store::RelationId;
use crate::term::{Classes, Id, MAX_NULLS, Row};

/// An existential rule in one [`Engine`].
#[derive(Clone, Debug)]
pub struct Existential {
    /// The index of the rule in its program.
    pub rule: usize,
    /// The rule.
    pub clause: Clause,
    /// The relation of its triggers.
    pub triggers: RelationId,
    /// The stratum in which it starts.
    pub(super) stratum: usize,
    head: Matcher,
    registers: Vec<Id>,
}

impl Existential {
    /// Adds the rule for the triggers to `engine`, which announces them to `watcher`.
    pub fn new(rule: usize, clause: Clause, watcher: usize, engine: &mut Engine) -> Self {
        let existential = Self::without_triggers(rule, clause, watcher, engine);
        engine.add_datalog(existential.trigger_rule());
        existential
    }

    /// As [`new`](Self::new), but the caller has to run the [`trigger_rule`](Self::trigger_rule).
    pub(crate) fn without_triggers(rule: usize, clause: Clause, watcher: usize, engine: &mut Engine) -> Self {
        let triggers = engine.add_watched(clause.frontier, watcher);
        Self {
            rule,
            triggers,
            stratum: 0,
            head: Matcher::default(),
            registers: clause.assign(|_| Id::default()),
            clause,
        }
    }

    pub(crate) fn trigger_rule(&self) -> Clause {
        self.clause.deriving(self.triggers, 0..self.clause.frontier)
    }

    /// The first column in which an atom of the head has an existential variable.
    pub(super) fn first_null(&self, atom: &Pattern) -> Option<usize> {
        atom.slots.iter().position(|&slot| self.clause.existentials().contains(&(slot as usize)))
    }

    /// Makes the trigger in this row the current one.
    #[inline]
    pub fn select(&mut self, row: u32, engine: &Engine) {
        self.select_frontier(engine.store.rows(self.triggers).row(row as usize));
    }

    /// Brings the current trigger up to date with the merges since it was found.
    #[inline]
    pub(super) fn follow_merges(&mut self, classes: &Classes) {
        self.registers[..self.clause.frontier].iter_mut().for_each(|id| *id = classes.root(*id));
    }

    /// Makes the trigger with this frontier the current one.
    #[inline]
    pub fn select_frontier(&mut self, frontier: &[Id]) {
        self.registers.iter_mut().zip(frontier).for_each(|(register, &id)| *register = id);
    }

    /// The frontier of the current trigger.
    #[inline]
    pub fn frontier(&self) -> &[Id] {
        &self.registers[..self.clause.frontier]
    }

    /// Whether the facts satisfy the current trigger.
    #[inline]
    pub fn is_satisfied(&mut self, engine: &mut Engine, meter: &mut Meter<'_>) -> Result<bool, Limit> {
        engine.head_holds(&mut self.head, &self.clause, &self.registers[..self.clause.frontier], meter)
    }

    /// The triggers in these rows that the facts do not satisfy, tested on all threads.
    pub(crate) fn unsatisfied(
        &mut self,
        rows: Range<u32>,
        engine: &mut Engine,
        meter: &mut Meter<'_>,
    ) -> Result<Vec<u32>, Limit> {
        const PART: u32 = 1024;
        let Some(test) = self.head.prepare(&self.clause, &mut engine.store, &engine.dictionary, meter)? else {
            return Ok(rows.collect());
        };
        let triggers = test.store.rows(self.triggers);
        let guard = meter.guard();
        let parts = guard.threads().map(rows.clone().step_by(PART as usize).collect(), |start: u32| {
            let mut scratch = Scratch::default();
            let mut meter = guard.meter();
            let mut unsatisfied = Vec::new();
            for row in start..rows.end.min(start + PART) {
                if !test.holds(triggers.row(row as usize), &mut scratch, &mut meter)? {
                    unsatisfied.push(row);
                }
            }
            Ok(unsatisfied)
        });
        meter.tick(2 * rows.len())?;
        Ok(parts.into_iter().collect::<Result<Vec<Vec<u32>>, Limit>>()?.concat())
    }

    /// Adds the head for the current trigger, with nulls numbered from `first_null`. On an error nothing is added.
    pub fn apply(&mut self, first_null: u32, engine: &mut Engine, meter: &mut Meter<'_>) -> Result<(), Limit> {
        if first_null as usize + self.clause.existentials().len() > MAX_NULLS as usize {
            return Err(Limit::Capacity);
        }
        self.apply_with(|offset| Id::null(first_null + offset as u32), engine, meter)
    }

    /// As [`apply`](Self::apply), with the nulls of an earlier application. Some may have given way since.
    pub(super) fn apply_again(
        &mut self,
        first_null: u32,
        engine: &mut Engine,
        meter: &mut Meter<'_>,
    ) -> Result<(), Limit> {
        let numbers = (first_null..).take(self.clause.existentials().len());
        let roots: Row = numbers.map(|number| engine.classes.root(Id::null(number))).collect();
        self.apply_with(|offset| roots[offset], engine, meter)
    }

    /// As [`apply`](Self::apply), with `null(i)` for the `i`th existential variable.
    pub fn apply_with(
        &mut self,
        mut null: impl FnMut(usize) -> Id,
        engine: &mut Engine,
        meter: &mut Meter<'_>,
    ) -> Result<(), Limit> {
        let head = &self.clause.head;
        let store = &mut engine.store;
        self.registers[self.clause.existentials()].iter_mut().enumerate().for_each(|(at, id)| *id = null(at));
        meter.tick(head.iter().map(|atom| 8 + 2 * atom.slots.len()).sum())?;
        store.measure_if_due(meter.guard())?;
        let most = meter.guard().most_facts();
        if store.facts() + head.len() as u64 > most && store.facts() + self.new_facts(engine) > most {
            return Err(Limit::Facts);
        }
        for atom in &self.clause.head {
            engine.store.insert(atom.relation, atom.row(&self.registers));
        }
        Ok(())
    }

    /// How many facts the head would add.
    fn new_facts(&self, engine: &Engine) -> u64 {
        let head = self.clause.head.iter();
        let missing = head.filter(|atom| !engine.store.contains(atom.relation, atom.row(&self.registers)));
        let rows = missing.map(|atom| (atom.relation, atom.row(&self.registers).collect::<Vec<Id>>()));
        rows.collect::<foldhash::HashSet<_>>().len() as u64
    }
}
