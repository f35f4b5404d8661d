//! Starts a join, and holds what it works with.

use super::Clause;
use super::duplicates::DuplicateFilter;
use super::hints::PositionHints;
use super::memo::Memo;
use super::payload::Payload;
use super::plan::{Plan, Root};
use super::run::{Facts, Flow, Join, found};
use crate::control::{Limit, Meter};
use crate::function::Memory;
use crate::term::Id;

/// The memory in which one thread runs joins: registers, caches and duplicate filters. It is reused so that joins need
/// not allocate.
#[derive(Clone, Debug, Default)]
pub(crate) struct Scratch {
    /// The registers of the clause that is being joined. [`begin`](Self::begin) loads its constants, and the join
    /// writes its variables.
    pub registers: Vec<Id>,
    memos: Vec<Memo>,
    filters: Vec<DuplicateFilter>,
    payload: Payload,
    hints: PositionHints,
    /// The constants that formulas have computed, and whether any formula had no value. Unlike the other fields, it
    /// lasts from one join to the next.
    pub memory: Memory,
}

impl Scratch {
    /// Prepares to run `plan`, which was made for `clause`. It empties the plan's caches and filters, loads the
    /// constants, and puts the values `given` into the first registers.
    #[inline(always)]
    pub fn begin(&mut self, plan: &Plan, clause: &Clause, given: &[Id]) {
        if plan.memos + plan.filters > 0 {
            self.forget(plan);
        }
        self.registers.resize(clause.variables(), Id::default());
        self.registers.extend(clause.constants.iter().copied());
        for (register, &id) in self.registers.iter_mut().zip(given) {
            *register = id;
        }
    }

    /// Provides as many memos (caches) and duplicate filters as `plan` uses, and empties them.
    fn forget(&mut self, plan: &Plan) {
        if self.memos.len() < plan.memos || self.filters.len() < plan.filters {
            self.memos.resize_with(plan.memos.max(self.memos.len()), Memo::default);
            self.filters.resize_with(plan.filters.max(self.filters.len()), DuplicateFilter::default);
        }
        for memo in &mut self.memos[..plan.memos] {
            memo.forget();
        }
        for filter in &mut self.filters[..plan.filters] {
            filter.forget();
        }
    }

    /// Runs `plan`, and calls `emit` with the registers of each match. It panics if the plan was made to start from the
    /// new rows of an atom.
    #[inline]
    pub fn run<'m>(
        &mut self,
        plan: &Plan,
        facts: Facts<'_>,
        meter: &mut Meter<'m>,
        mut emit: impl FnMut(&[Id], &mut Meter<'m>) -> Flow,
    ) -> Flow {
        assert!(matches!(plan.root, Root::Start), "a plan with a delta needs its rows");
        self.join(plan, facts, meter, &mut emit).visit(plan.start)
    }

    /// Runs a plan that has a delta atom, and calls `emit` with the registers of each match. `numbers` are the rows to
    /// join for that atom. Returns `None` if all of them were joined. If `emit` ends the join with `Break::Found`,
    /// returns how many of them, from the first on, were joined in full.
    #[inline]
    pub fn run_delta<'m>(
        &mut self,
        plan: &Plan,
        facts: Facts<'_>,
        numbers: impl Iterator<Item = usize>,
        meter: &mut Meter<'m>,
        mut emit: impl FnMut(&[Id], &mut Meter<'m>) -> Flow,
    ) -> Result<Option<usize>, Limit> {
        match plan.root {
            Root::Start => unreachable!("a plan without a delta takes no rows"),
            Root::Rows(ref delta) => {
                let rows = facts.view.rows(delta.relation);
                let steps_per_row = rows.steps_per_row();
                let mut join = self.join(plan, facts, meter, &mut emit);
                for (done, number) in numbers.enumerate() {
                    join.meter.tick(steps_per_row)?;
                    if found(join.row(delta, rows.row(number)))? {
                        return Ok(Some(done));
                    }
                }
            }
            Root::Runs { relation, key_column, key, next } => {
                let rows = facts.view.rows(relation);
                let split = |number: usize| (rows.cell(number, key_column), rows.cell(number, 1 - key_column));
                let mut pairs = numbers.map(split).peekable();
                let mut done = 0;
                while let Some(&(id, _)) = pairs.peek() {
                    self.registers[key as usize] = id;
                    let run = std::iter::from_fn(|| pairs.next_if(|pair| pair.0 == id));
                    self.payload.replace(run.map(|(_, value)| value.0));
                    // The key may have come before, with another payload, so what was skipped as a repeat then is none
                    // now.
                    for &memo in &plan.skips {
                        self.memos[memo].expire();
                    }
                    for filter in &mut self.filters[..plan.filters] {
                        filter.expire();
                    }
                    let len = self.payload.view().len();
                    meter.tick(len)?;
                    if found(self.join(plan, facts, meter, &mut emit).visit(next))? {
                        return Ok(Some(done));
                    }
                    done += len;
                }
            }
        }
        Ok(None)
    }

    #[inline]
    fn join<'a, 'm, F>(
        &'a mut self,
        plan: &'a Plan,
        facts: Facts<'a>,
        meter: &'a mut Meter<'m>,
        emit: &'a mut F,
    ) -> Join<'a, 'm, F> {
        let Self { registers, memos, filters, payload, hints, memory } = self;
        let payload = payload.view();
        Join { nodes: &plan.nodes, facts, payload, registers, memos, filters, hints, memory, meter, emit }
    }
}
