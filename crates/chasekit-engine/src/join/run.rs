//! Goes through the nodes of a plan, and through rows.

use super::clause::values;
use super::directory::Directory;
use super::memo::{Memo, Recall};
use super::plan::{Lookup, Loop, MemoNode, Node, NodeId, RowLoop, ValueLoop};
use super::seen::Seen;
use super::{Break, Facts, Flow, Pattern, Slot, found};
use crate::control::Meter;
use crate::function::Memory;
use crate::store::{RelationId, SetView};
use crate::term::Id;

/// The rows of a large group lie far apart. They are fetched so many at a time,
const ROWS_WARMED: usize = 32;
/// unless their relation has fewer rows than this, and so may well be in the cache.
const CACHED_ROWS: usize = 1 << 20;

/// A running join.
pub(super) struct Join<'a, 'm, F> {
    pub nodes: &'a [Node],
    pub facts: Facts<'a>,
    pub passengers: SetView<'a>,
    pub registers: &'a mut [Id],
    pub memos: &'a mut [Memo],
    pub filters: &'a mut [Seen],
    pub directory: &'a mut Directory,
    pub memory: &'a mut Memory,
    pub meter: &'a mut Meter<'m>,
    pub emit: &'a mut F,
}

/// What a loop would go through.
#[derive(Clone, Copy)]
enum Candidates<'a> {
    /// At most so many rows, from the first on.
    Scan(usize),
    Group(SetView<'a>),
}

impl Candidates<'_> {
    #[inline]
    fn len(self) -> usize {
        match self {
            Self::Scan(len) => len,
            Self::Group(group) => group.len(),
        }
    }
}

impl<'a, 'm, F: FnMut(&[Id], &mut Meter<'m>) -> Flow> Join<'a, 'm, F> {
    /// Inlined into the loops, so that lookups and the leaf cost no call.
    #[inline(always)]
    pub fn visit(&mut self, mut node: NodeId) -> Flow {
        loop {
            node = match &self.nodes[node] {
                Node::Emit => return (self.emit)(self.registers, self.meter),
                Node::Found => return Err(Break::Found),
                Node::Expand(loops) => return self.expand(loops),
                Node::Alight { slot, unless, next } => return self.alight(*slot, unless, *next),
                Node::Memo(memo) => return self.memo(memo),
                Node::Member { atom, next } if self.holds(atom) => *next,
                Node::Exists { test, next } if found(self.call(*test))? => *next,
                Node::Differ { pair, next } if self.differ(*pair) => *next,
                Node::Foresee { group, next } if !self.group(group).is_empty() => *next,
                Node::Check { check, next } if self.passes(check)? => *next,
                Node::Check { .. }
                | Node::Member { .. }
                | Node::Exists { .. }
                | Node::Differ { .. }
                | Node::Foresee { .. } => return Ok(()),
                Node::Record { memo, outputs, next } => {
                    self.memos[*memo].record(values(outputs, self.registers));
                    *next
                }
            };
        }
    }

    #[inline(always)]
    fn holds(&self, atom: &Pattern) -> bool {
        self.facts.view.contains(atom.relation, atom.row(self.registers))
    }

    #[inline(always)]
    fn differ(&self, [left, right]: [Slot; 2]) -> bool {
        self.registers[left as usize] != self.registers[right as usize]
    }

    #[inline(never)]
    pub fn call(&mut self, node: NodeId) -> Flow {
        self.visit(node)
    }

    #[inline(always)]
    pub fn group(&self, lookup: &Lookup) -> SetView<'a> {
        self.facts.view.group(lookup.index, values(&lookup.key, self.registers))
    }

    #[inline(always)]
    fn candidates(&self, of: &Loop) -> Candidates<'a> {
        match of {
            Loop::Values(ValueLoop { group, .. }) | Loop::Rows(RowLoop { group: Some(group), .. }) => {
                Candidates::Group(self.group(group))
            }
            Loop::Rows(scan) => Candidates::Scan(self.facts.view.rows(scan.relation).count().min(self.end(scan))),
        }
    }

    /// The number of the first row that a loop can leave out.
    #[inline]
    fn end(&self, step: &RowLoop) -> usize {
        let first_new = |relation: RelationId| self.facts.first_new.get(relation.index()).copied();
        step.needs_only_old.then_some(step.relation).and_then(first_new).unwrap_or(u32::MAX) as usize
    }

    fn expand(&mut self, loops: &'a [Loop]) -> Flow {
        let mut shortest = &loops[0];
        let mut candidates = self.candidates(&loops[0]);
        for other in &loops[1..] {
            if candidates.len() <= 1 {
                break;
            }
            let others = self.candidates(other);
            if others.len() < candidates.len() {
                (shortest, candidates) = (other, others);
            }
        }
        match (shortest, candidates) {
            (_, Candidates::Group(SetView::Sorted([]))) => Ok(()),
            (Loop::Rows(step), Candidates::Scan(_)) => self.scan(step),
            (Loop::Rows(step), Candidates::Group(SetView::Sorted(numbers))) if numbers.len() < ROWS_WARMED => {
                self.rows(step, numbers.iter().copied())
            }
            (Loop::Rows(step), Candidates::Group(numbers)) => self.rows_of_group(step, numbers),
            (Loop::Values(step), Candidates::Group(group)) => self.intersect(step, group),
            (Loop::Values(_), Candidates::Scan(_)) => unreachable!("values come from a group"),
        }
    }

    /// Goes on with a row if it fits. The caller counts the step.
    #[inline(always)]
    pub fn row(&mut self, step: &'a RowLoop, row: &[Id]) -> Flow {
        let registers = &mut *self.registers;
        if step.checks.iter().any(|&(column, slot)| row[column as usize] != registers[slot as usize])
            || step.twins.iter().any(|&(column, earlier)| row[column as usize] != row[earlier as usize])
        {
            return Ok(());
        }
        for &(column, slot) in &step.binds {
            registers[slot as usize] = row[column as usize];
        }
        self.visit(step.next)
    }

    /// Goes through the rows with these numbers, which ascend, as far as the loop needs them.
    #[inline(never)]
    fn rows(&mut self, step: &'a RowLoop, numbers: impl Iterator<Item = u32>) -> Flow {
        let rows = self.facts.view.rows(step.relation);
        let steps_per_row = rows.steps_per_row();
        let end = self.end(step);
        for number in numbers.map(|number| number as usize) {
            if number >= end {
                break;
            }
            self.meter.tick(steps_per_row)?;
            self.row(step, rows.row(number))?;
        }
        Ok(())
    }

    fn scan(&mut self, step: &'a RowLoop) -> Flow {
        let rows = self.facts.view.rows(step.relation);
        let Some((survivors, rest)) = rows.survivors() else { return self.rows(step, 0..rows.len() as u32) };
        self.rows_of_group(step, survivors)?;
        self.rows(step, rest as u32..rows.len() as u32)
    }

    fn rows_of_group(&mut self, step: &'a RowLoop, numbers: SetView<'a>) -> Flow {
        match numbers {
            SetView::Sorted(numbers) if self.facts.view.rows(step.relation).len() < CACHED_ROWS => {
                self.rows(step, numbers.iter().copied())
            }
            SetView::Sorted(numbers) => numbers.chunks(ROWS_WARMED).try_for_each(|numbers| {
                self.facts.view.rows(step.relation).warm(numbers);
                self.rows(step, numbers.iter().copied())
            }),
            SetView::Bits(bits) => self.rows(step, bits.iter()),
            SetView::Chunks(chunks) => chunks.iter().try_for_each(|chunk| self.rows_of_group(step, chunk)),
        }
    }

    fn memo(&mut self, node: &MemoNode) -> Flow {
        match self.memos[node.memo].recall(values(&node.key, self.registers), node.outputs.len()) {
            Recall::Off => self.call(node.compute),
            Recall::Miss(line) => self.call(node.compute).map(|()| self.memos[node.memo].finish(line)),
            Recall::Hit(completions) => completions.into_iter().try_for_each(|number| {
                self.meter.tick(1)?;
                let completion = self.memos[node.memo].completions.row(number);
                node.outputs.iter().zip(completion).for_each(|(&slot, &id)| self.registers[slot as usize] = id);
                self.visit(node.replay)
            }),
        }
    }
}
