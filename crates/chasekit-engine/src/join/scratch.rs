//! Starts a join, and holds what it works with.

use super::Clause;
use super::directory::Directory;
use super::memo::Memo;
use super::passengers::Passengers;
use super::plan::{Plan, Root};
use super::run::Join;
use super::seen::Seen;
use crate::control::{Limit, Meter};
use crate::function::Memory;
use crate::store::View;
use crate::term::{Dictionary, Id};

/// Why a join left its loops early.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Break {
    /// The matches so far are all that the caller wants.
    Found,
    Stopped(Limit),
}

impl From<Limit> for Break {
    fn from(limit: Limit) -> Self {
        Self::Stopped(limit)
    }
}

pub(crate) type Flow = Result<(), Break>;

/// Whether a join broke off with a match.
pub(crate) fn found(flow: Flow) -> Result<bool, Limit> {
    match flow {
        Ok(()) => Ok(false),
        Err(Break::Found) => Ok(true),
        Err(Break::Stopped(limit)) => Err(limit),
    }
}

/// What a join reads.
#[derive(Clone, Copy)]
pub(crate) struct Facts<'a> {
    pub view: View<'a>,
    pub dictionary: &'a Dictionary,
    /// For each relation, the number of its first new row. One that is past the end of this list has none.
    pub first_new: &'a [u32],
}

impl<'a> Facts<'a> {
    /// Facts of which none is new.
    #[inline]
    pub fn all(view: View<'a>, dictionary: &'a Dictionary) -> Self {
        Self { view, dictionary, first_new: &[] }
    }
}

/// The working memory of one thread, kept between joins so that they do not allocate.
#[derive(Clone, Debug, Default)]
pub(crate) struct Scratch {
    registers: Vec<Id>,
    memos: Vec<Memo>,
    filters: Vec<Seen>,
    passengers: Passengers,
    directory: Directory,
    /// It lasts from one join to the next.
    pub memory: Memory,
}

impl Scratch {
    /// Gets ready to run `plan`, with `given` in the first registers of its clause.
    #[inline(always)]
    pub fn begin(&mut self, plan: &Plan, clause: &Clause, given: &[Id]) {
        if plan.memos + plan.filters > 0 {
            self.forget(plan);
        }
        clause.load(&mut self.registers);
        self.registers.iter_mut().zip(given).for_each(|(register, &id)| *register = id);
    }

    fn forget(&mut self, plan: &Plan) {
        if self.memos.len() < plan.memos || self.filters.len() < plan.filters {
            self.memos.resize_with(plan.memos.max(self.memos.len()), Memo::default);
            self.filters.resize_with(plan.filters.max(self.filters.len()), Seen::default);
        }
        self.memos[..plan.memos].iter_mut().for_each(Memo::forget);
        self.filters[..plan.filters].iter_mut().for_each(Seen::forget);
    }

    /// The registers, which have their constants after [`begin`](Self::begin).
    pub fn registers(&self) -> &[Id] {
        &self.registers
    }

    /// Calls `emit` with the registers of each match of a plan without a delta.
    #[inline]
    pub fn run<'m>(
        &mut self,
        plan: &Plan,
        facts: Facts<'_>,
        meter: &mut Meter<'m>,
        mut emit: impl FnMut(&[Id], &mut Meter<'m>) -> Flow,
    ) -> Flow {
        let Root::Node(root) = plan.root else { unreachable!("a plan with a delta needs its rows") };
        self.join(plan, facts, meter, &mut emit).visit(root)
    }

    /// As [`run`](Self::run), for a plan whose delta is the rows with these numbers. If `emit` breaks off, this returns
    /// how many of them are done.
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
            Root::Node(_) => unreachable!("a plan without a delta takes no rows"),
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
                    self.passengers.replace(run.map(|(_, passenger)| passenger.0));
                    // The key may have come before, with other passengers.
                    plan.skips.iter().for_each(|&memo| self.memos[memo].expire());
                    self.filters[..plan.filters].iter_mut().for_each(Seen::expire);
                    let len = self.passengers.view().len();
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
        let Self { registers, memos, filters, passengers, directory, memory } = self;
        let passengers = passengers.view();
        Join { nodes: &plan.nodes, facts, passengers, registers, memos, filters, directory, memory, meter, emit }
    }
}
