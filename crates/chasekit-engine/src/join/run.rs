//! Runs a plan.

use std::ops::Range;

use super::memo::{Lookup, Memo};
use super::plan::{Node, NodeId, Plan, Scope, Step};
use crate::store::{Index, Relation};
use crate::{Id, Limit, Meter, Slot};

/// Why a join left its loops early.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Break {
    /// One match was all that was asked for.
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

/// The facts, as a join reads them.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    pub relations: &'a [Relation],
    pub indexes: &'a [Index],
}

/// The working memory of one thread, kept between joins so that they do not allocate.
#[derive(Debug, Default)]
pub(crate) struct Scratch {
    pub registers: Vec<Id>,
    memos: Vec<Memo>,
}

impl Scratch {
    /// Empties the caches for `plan`. They stay valid while it runs on parts of one delta.
    #[inline]
    pub fn begin(&mut self, plan: &Plan) {
        if self.memos.len() < plan.caches {
            self.memos.resize_with(plan.caches, Memo::default);
        }
        self.memos[..plan.caches].iter_mut().for_each(Memo::forget);
    }

    /// Calls `emit` with the registers of each match whose delta atom, if there is one, is among the rows `delta`.
    #[inline]
    pub fn run<'m>(
        &mut self,
        (plan, view, delta): (&Plan, View<'_>, Range<usize>),
        meter: &mut Meter<'m>,
        emit: impl FnMut(&[Id], &mut Meter<'m>) -> Flow,
    ) -> Flow {
        let (registers, memos) = (self.registers.as_mut_slice(), self.memos.as_mut_slice());
        Join { nodes: &plan.nodes, view, delta, registers, memos, meter, emit }.visit(plan.root)
    }
}

/// The rows that a step may match.
enum Candidates<'a> {
    Range(Range<usize>),
    Listed(&'a [u32]),
}

impl Candidates<'_> {
    fn len(&self) -> usize {
        match self {
            Self::Range(range) => range.len(),
            Self::Listed(numbers) => numbers.len(),
        }
    }
}

struct Join<'a, 'm, F> {
    nodes: &'a [Node],
    view: View<'a>,
    delta: Range<usize>,
    registers: &'a mut [Id],
    memos: &'a mut [Memo],
    meter: &'a mut Meter<'m>,
    emit: F,
}

#[inline]
fn values<'a>(slots: &'a [Slot], registers: &'a [Id]) -> impl ExactSizeIterator<Item = Id> + Clone + 'a {
    slots.iter().map(|&slot| registers[slot as usize])
}

impl<'a, 'm, F: FnMut(&[Id], &mut Meter<'m>) -> Flow> Join<'a, 'm, F> {
    /// Inlined into the loops, so that lookups and the leaf cost no call.
    #[inline(always)]
    fn visit(&mut self, mut node: NodeId) -> Flow {
        loop {
            node = match &self.nodes[node] {
                Node::Emit => return (self.emit)(self.registers, self.meter),
                Node::Found => return Err(Break::Found),
                Node::Expand(steps) => return self.expand(steps),
                Node::Member { atom, scope, next } => {
                    let relation = &self.view.relations[atom.relation.index()];
                    match relation.rows.find(atom.row(self.registers)) {
                        Some(number) if number < scope.end(relation) => *next,
                        _ => return Ok(()),
                    }
                }
                Node::Exists { test, next } => match found(self.call(*test))? {
                    true => *next,
                    false => return Ok(()),
                },
                Node::Memo { cache, key, outputs, compute, replay } => {
                    return self.memo(*cache, (key, outputs), *compute, *replay);
                }
                Node::Record { cache, outputs, next } => {
                    self.memos[*cache].record(values(outputs, self.registers));
                    *next
                }
            };
        }
    }

    #[inline(never)]
    fn call(&mut self, node: NodeId) -> Flow {
        self.visit(node)
    }

    #[inline]
    fn candidates(&self, step: &Step) -> Candidates<'a> {
        let relation = &self.view.relations[step.relation.index()];
        let range = if step.scope == Scope::Delta { self.delta.clone() } else { 0..step.scope.end(relation) };
        let Some(index) = step.index else { return Candidates::Range(range) };
        let mut numbers = self.view.indexes[index].group(&relation.rows, values(&step.key, self.registers));
        if range.end < relation.rows.len() && numbers.last().is_some_and(|&last| last as usize >= range.end) {
            numbers = &numbers[..numbers.partition_point(|&number| (number as usize) < range.end)];
        }
        if range.start > 0 {
            numbers = &numbers[numbers.partition_point(|&number| (number as usize) < range.start)..];
        }
        Candidates::Listed(numbers)
    }

    fn expand(&mut self, steps: &'a [Step]) -> Flow {
        let (mut step, mut candidates) = (&steps[0], self.candidates(&steps[0]));
        for other in &steps[1..] {
            if candidates.len() <= 1 {
                break;
            }
            let others = self.candidates(other);
            if others.len() < candidates.len() {
                (step, candidates) = (other, others);
            }
        }
        match candidates {
            Candidates::Range(range) => self.each_row(step, range),
            Candidates::Listed(numbers) => self.each_row(step, numbers.iter().map(|&number| number as usize)),
        }
    }

    #[inline(always)]
    fn each_row(&mut self, step: &'a Step, numbers: impl Iterator<Item = usize>) -> Flow {
        let rows = &self.view.relations[step.relation.index()].rows;
        let (binds, checks) = (step.binds.as_slice(), step.checks.as_slice());
        let cost = rows.steps_per_row();
        for number in numbers {
            self.meter.tick(cost)?;
            let row = rows.row(number);
            binds.iter().for_each(|&(column, slot)| self.registers[slot as usize] = row[column as usize]);
            if checks.iter().all(|&(column, slot)| self.registers[slot as usize] == row[column as usize]) {
                self.visit(step.next)?;
            }
        }
        Ok(())
    }

    fn memo(&mut self, cache: usize, (key, outputs): (&[Slot], &[Slot]), compute: NodeId, replay: NodeId) -> Flow {
        match self.memos[cache].lookup(values(key, self.registers), outputs.len()) {
            Lookup::Off => self.call(compute),
            Lookup::Miss(line) => self.call(compute).map(|()| self.memos[cache].finish(line)),
            Lookup::Hit(completions) => completions.into_iter().try_for_each(|number| {
                self.meter.tick(1)?;
                let completion = self.memos[cache].completions.row(number);
                outputs.iter().zip(completion).for_each(|(&slot, &id)| self.registers[slot as usize] = id);
                self.visit(replay)
            }),
        }
    }
}
