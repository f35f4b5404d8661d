//! Runs a plan.

use std::ops::Range;

use smallvec::SmallVec;

use super::clause::values;
use super::memo::{Memo, Recall};
use super::plan::{Lookup, Loop, MemoNode, Node, NodeId, Plan, RowLoop, ValueLoop};
use super::seen::Seen;
use super::{Clause, Slot};
use crate::control::{Limit, Meter};
use crate::store::{RelationId, Rows, SetView, View, ones};
use crate::term::Id;

/// The members or words of a set that one step pays for, as a tight loop goes through them.
const MEMBERS_PER_STEP: usize = 4;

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
    /// For each relation, the number of its first new row. One that is past the end of this list has none.
    pub first_new: &'a [u32],
}

impl<'a> Facts<'a> {
    /// Facts of which none is new.
    #[inline]
    pub fn all(view: View<'a>) -> Self {
        Self { view, first_new: &[] }
    }
}

/// The working memory of one thread, kept between joins so that they do not allocate.
#[derive(Debug, Default)]
pub(crate) struct Scratch {
    registers: Vec<Id>,
    memos: Vec<Memo>,
    filters: Vec<Seen>,
}

impl Scratch {
    /// Gets ready to run `plan`, with `given` in the first registers of its clause.
    #[inline]
    pub fn begin(&mut self, plan: &Plan, clause: &Clause, given: &[Id]) {
        if self.memos.len() < plan.memos || self.filters.len() < plan.filters {
            self.memos.resize_with(plan.memos.max(self.memos.len()), Memo::default);
            self.filters.resize_with(plan.filters.max(self.filters.len()), Seen::default);
        }
        self.memos[..plan.memos].iter_mut().for_each(Memo::forget);
        self.filters[..plan.filters].iter_mut().for_each(Seen::forget);
        clause.load(&mut self.registers);
        self.registers.iter_mut().zip(given).for_each(|(register, &id)| *register = id);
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
        emit: impl FnMut(&[Id], &mut Meter<'m>) -> Flow,
    ) -> Flow {
        self.join(plan, facts, meter, emit).visit(plan.root)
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
        emit: impl FnMut(&[Id], &mut Meter<'m>) -> Flow,
    ) -> Result<Option<usize>, Limit> {
        let Some(delta) = &plan.delta else { return Ok(None) };
        let rows = facts.view.rows(delta.relation);
        let mut join = self.join(plan, facts, meter, emit);
        for (done, number) in numbers.enumerate() {
            if found(join.row(delta, rows, number))? {
                return Ok(Some(done));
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
        emit: F,
    ) -> Join<'a, 'm, F> {
        let Self { registers, memos, filters } = self;
        Join { nodes: &plan.nodes, facts, registers, memos, filters, meter, emit }
    }
}

struct Join<'a, 'm, F> {
    nodes: &'a [Node],
    facts: Facts<'a>,
    registers: &'a mut [Id],
    memos: &'a mut [Memo],
    filters: &'a mut [Seen],
    meter: &'a mut Meter<'m>,
    emit: F,
}

/// What a loop would go through.
#[derive(Clone, Copy)]
enum Candidates<'a> {
    /// So many rows from the first on.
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

/// What a value of a [`ValueLoop`] has to pass, under the current assignment.
struct Tests<'a> {
    also: SmallVec<[SetView<'a>; 2]>,
    filter: Option<usize>,
    unless: SetView<'a>,
}

impl<'a, 'm, F: FnMut(&[Id], &mut Meter<'m>) -> Flow> Join<'a, 'm, F> {
    /// Inlined into the loops, so that lookups and the leaf cost no call.
    #[inline(always)]
    fn visit(&mut self, mut node: NodeId) -> Flow {
        loop {
            node = match &self.nodes[node] {
                Node::Emit => return (self.emit)(self.registers, self.meter),
                Node::Found => return Err(Break::Found),
                Node::Expand(loops) => return self.expand(loops),
                Node::Memo(memo) => return self.memo(memo),
                Node::Member { atom, next } if self.facts.view.contains(atom.relation, atom.row(self.registers)) => {
                    *next
                }
                Node::Exists { test, next } if found(self.call(*test))? => *next,
                Node::Member { .. } | Node::Exists { .. } => return Ok(()),
                Node::Record { memo, outputs, next } => {
                    self.memos[*memo].record(values(outputs, self.registers));
                    *next
                }
            };
        }
    }

    #[inline(never)]
    fn call(&mut self, node: NodeId) -> Flow {
        self.visit(node)
    }

    #[inline(always)]
    fn group(&self, lookup: &Lookup) -> SetView<'a> {
        self.facts.view.group(lookup.index, values(&lookup.key, self.registers))
    }

    #[inline(always)]
    fn candidates(&self, of: &Loop) -> Candidates<'a> {
        match of {
            Loop::Values(ValueLoop { group, .. }) | Loop::Rows(RowLoop { group: Some(group), .. }) => {
                Candidates::Group(self.group(group))
            }
            Loop::Rows(scan) => Candidates::Scan(self.facts.view.rows(scan.relation).len().min(self.end(scan))),
        }
    }

    /// The number of the first row that a loop can leave out.
    #[inline]
    fn end(&self, step: &RowLoop) -> usize {
        let first_new = |relation: RelationId| self.facts.first_new.get(relation.index()).copied();
        step.needs_only_old.then_some(step.relation).and_then(first_new).unwrap_or(u32::MAX) as usize
    }

    fn expand(&mut self, loops: &'a [Loop]) -> Flow {
        let (mut shortest, mut candidates) = (&loops[0], self.candidates(&loops[0]));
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
            (Loop::Rows(step), Candidates::Scan(len)) => self.scan(step, 0..len),
            (Loop::Rows(step), Candidates::Group(numbers)) => self.each_row(step, numbers),
            (Loop::Values(step), Candidates::Group(group)) if !group.is_empty() => self.intersect(step, group),
            (Loop::Values(_), _) => Ok(()),
        }
    }

    #[inline(always)]
    fn row(&mut self, step: &'a RowLoop, rows: &Rows, number: usize) -> Flow {
        self.meter.tick(rows.steps_per_row())?;
        let row = rows.row(number);
        step.binds.iter().for_each(|&(column, slot)| self.registers[slot as usize] = row[column as usize]);
        let fits = step.checks.iter().all(|&(column, slot)| self.registers[slot as usize] == row[column as usize]);
        if fits { self.visit(step.next) } else { Ok(()) }
    }

    #[inline(never)]
    fn scan(&mut self, step: &'a RowLoop, numbers: Range<usize>) -> Flow {
        let rows = self.facts.view.rows(step.relation);
        numbers.into_iter().try_for_each(|number| self.row(step, rows, number))
    }

    #[inline(never)]
    fn each_row(&mut self, step: &'a RowLoop, numbers: SetView<'a>) -> Flow {
        let rows = self.facts.view.rows(step.relation);
        let end = self.end(step);
        match numbers {
            SetView::Sorted(numbers) => {
                let mut wanted = numbers.iter().map(|&number| number as usize).take_while(|&number| number < end);
                wanted.try_for_each(|number| self.row(step, rows, number))
            }
            SetView::Bits(bits) => {
                for (block, &word) in (bits.first_block() as usize..end.div_ceil(64)).zip(bits.words()) {
                    for number in ones(word).map(|place| 64 * block + place as usize).take_while(|&it| it < end) {
                        self.row(step, rows, number)?;
                    }
                }
                Ok(())
            }
            SetView::Chunks(chunks) => chunks.iter().try_for_each(|chunk| self.each_row(step, chunk)),
        }
    }

    /// Goes through the smallest of the sets that a value has to be in, and tests against the others.
    #[inline(always)]
    fn intersect(&mut self, step: &'a ValueLoop, mut smallest: SetView<'a>) -> Flow {
        let mut tests = Tests { also: SmallVec::new(), filter: None, unless: SetView::EMPTY };
        for lookup in &step.also {
            let group = self.group(lookup);
            tests.also.push(if group.len() < smallest.len() { std::mem::replace(&mut smallest, group) } else { group });
        }
        if let Some(once) = &step.once {
            self.filters[once.filter].enter(values(&once.context, self.registers));
            tests.filter = Some(once.filter);
        }
        if let Some(lookup) = &step.unless {
            tests.unless = self.group(lookup);
        }
        self.each_value(step, smallest, &tests)
    }

    fn each_value(&mut self, step: &'a ValueLoop, group: SetView<'a>, tests: &Tests<'a>) -> Flow {
        match group {
            SetView::Sorted(members) => {
                for members in members.chunks(64) {
                    self.meter.tick(1 + members.len() / MEMBERS_PER_STEP)?;
                    for place in ones(self.passing(members, tests)) {
                        self.value(step.slot, members[place as usize], step.next)?;
                    }
                }
                Ok(())
            }
            SetView::Bits(bits) => {
                let mut words = (bits.first_block()..).zip(bits.words().iter().copied());
                self.meter.tick(1 + bits.words().len() / MEMBERS_PER_STEP)?;
                while let Some((block, word)) = self.next_passing(&mut words, tests) {
                    for place in ones(word) {
                        self.value(step.slot, 64 * block + place, step.next)?;
                    }
                }
                Ok(())
            }
            SetView::Chunks(chunks) => chunks.iter().try_for_each(|chunk| self.each_value(step, chunk, tests)),
        }
    }

    /// A bit for each of up to 64 members, which is set if it passes.
    #[inline(always)]
    fn passing(&mut self, members: &[u32], tests: &Tests<'a>) -> u64 {
        let mut passing = u64::MAX >> (64 - members.len());
        let keep = |passing: u64, test: &dyn Fn(u32) -> bool| {
            ones(passing).fold(0, |kept, place| kept | u64::from(test(members[place as usize])) << place)
        };
        for other in &tests.also {
            passing = keep(passing, &|member| other.contains(member));
        }
        if let Some(filter) = tests.filter {
            let mut sieve = self.filters[filter].sieve();
            for place in ones(passing) {
                let member = members[place as usize];
                passing ^= u64::from(sieve.admit(member / 64, 1 << (member % 64)) == 0) << place;
            }
        }
        if tests.unless.is_empty() { passing } else { keep(passing, &|member| !tests.unless.contains(member)) }
    }

    /// The next block of a bitmap in which some members pass, and those members.
    #[inline(always)]
    fn next_passing(&mut self, words: &mut impl Iterator<Item = (u32, u64)>, tests: &Tests<'a>) -> Option<(u32, u64)> {
        let mut sieve = tests.filter.map(|filter| self.filters[filter].sieve());
        let also = tests.also.as_slice();
        words.find_map(|(block, mut word)| {
            for other in also {
                word = if word == 0 { 0 } else { word & other.word(block) };
            }
            if word != 0 {
                word = sieve.as_mut().map_or(word, |sieve| sieve.admit(block, word));
            }
            if word != 0 {
                word &= !tests.unless.word(block);
            }
            (word != 0).then_some((block, word))
        })
    }

    #[inline(always)]
    fn value(&mut self, slot: Slot, member: u32, next: NodeId) -> Flow {
        self.meter.tick(1)?;
        self.registers[slot as usize] = Id(member);
        self.visit(next)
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
