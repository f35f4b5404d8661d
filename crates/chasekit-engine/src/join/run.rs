//! The join loop: interprets the nodes of a plan, runs its loops over rows, and decides its conditions.

use super::clause::{Pattern, values};
use super::duplicates::DuplicateFilter;
use super::hints::PositionHints;
use super::memo::{Memo, MemoLookup};
use super::plan::{Check, Lookup, Loop, MemoNode, Node, NodeId, RowLoop, ValueLoop};
use crate::control::{Limit, Meter};
use crate::function::{Calculator, Memory, Slot};
use crate::store::{SetView, View};
use crate::term::{Dictionary, Id};

/// The number of rows that are prefetched at a time when a join loops over a large index bucket, whose rows lie far
/// apart in memory.
const ROWS_PREFETCHED: usize = 32;
/// A relation with fewer rows than this may well be in the CPU cache, so its rows are not prefetched.
const CACHED_ROWS: usize = 1 << 20;

/// Why a join left its loops early.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Break {
    /// The matches so far are all that the caller wants.
    Found,
    /// A limit has stopped the run.
    Stopped(Limit),
}

impl From<Limit> for Break {
    fn from(limit: Limit) -> Self {
        Self::Stopped(limit)
    }
}

/// The outcome of a part of a join: `Ok` to go on with the enclosing loop, or why to leave it.
pub(crate) type Flow = Result<(), Break>;

/// Turns the outcome of a join into `true` if it ended early with [`Break::Found`], and `false` if it ran to its end. A
/// limit that stopped it is the error.
pub(crate) fn found(flow: Flow) -> Result<bool, Limit> {
    match flow {
        Ok(()) => Ok(false),
        Err(Break::Found) => Ok(true),
        Err(Break::Stopped(limit)) => Err(limit),
    }
}

/// The facts that a join reads, and which of them are new.
#[derive(Clone, Copy)]
pub(crate) struct Facts<'a> {
    pub view: View<'a>,
    pub dictionary: &'a Dictionary,
    /// For each relation, the number of the first row of its delta. A relation past the end of this list has no delta.
    pub first_new: &'a [u32],
}

impl<'a> Facts<'a> {
    /// Returns all facts in `view`, for a join that has no deltas and so does not tell old rows from new ones.
    #[inline]
    pub fn all(view: View<'a>, dictionary: &'a Dictionary) -> Self {
        Self { view, dictionary, first_new: &[] }
    }
}

/// A running join: a plan, the facts, and the working memory of one thread. It calls `emit` with each match.
pub(super) struct Join<'a, 'm, F> {
    pub nodes: &'a [Node],
    pub facts: Facts<'a>,
    pub payload: SetView<'a>,
    pub registers: &'a mut [Id],
    pub memos: &'a mut [Memo],
    pub filters: &'a mut [DuplicateFilter],
    pub hints: &'a mut PositionHints,
    pub memory: &'a mut Memory,
    pub meter: &'a mut Meter<'m>,
    pub emit: &'a mut F,
}

/// The rows or values that a loop would go through under the current assignment.
#[derive(Clone, Copy)]
enum Candidates<'a> {
    /// A scan of at most this many rows, from the first on.
    Scan(usize),
    /// The row numbers or the values in a bucket of an index.
    Bucket(SetView<'a>),
}

impl Candidates<'_> {
    #[inline]
    fn len(self) -> usize {
        match self {
            Self::Scan(len) => len,
            Self::Bucket(bucket) => bucket.len(),
        }
    }
}

impl<'a, 'm, F: FnMut(&[Id], &mut Meter<'m>) -> Flow> Join<'a, 'm, F> {
    /// Runs the plan from `node` on, under the values in the registers. It is inlined into the loops, so that a test or
    /// the reporting of a match costs no function call.
    #[inline(always)]
    pub fn visit(&mut self, mut node: NodeId) -> Flow {
        // A test has one continuation, so it moves on in this loop. Only a node with several recurses. Nothing is
        // undone on the way back: the plan fixes which registers are bound at each node, and the others are never read.
        loop {
            node = match &self.nodes[node] {
                Node::Emit => return (self.emit)(self.registers, self.meter),
                Node::Found => return Err(Break::Found),
                Node::Expand(loops) => return self.expand(loops),
                Node::Payload { slot, unless, next } => return self.each_payload_value(*slot, unless, *next),
                Node::Equals { from, to, next } => return self.each_equal(*from, *to, *next),
                Node::Memo(memo) => return self.memo(memo),
                Node::Member { atom, next } if self.holds(atom) => *next,
                Node::Exists { test, next } if found(self.call(*test))? => *next,
                Node::Differ { pair, next } if self.differ(*pair) => *next,
                Node::NonEmpty { bucket, next } if !self.bucket(bucket).is_empty() => *next,
                Node::Check { check, next } if self.passes(check)? => *next,
                Node::Check { .. }
                | Node::Member { .. }
                | Node::Exists { .. }
                | Node::Differ { .. }
                | Node::NonEmpty { .. } => return Ok(()),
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

    /// Runs the plan from `node` on, in a call of its own, so that [`visit`](Self::visit) is not inlined into itself.
    #[inline(never)]
    fn call(&mut self, node: NodeId) -> Flow {
        self.visit(node)
    }

    /// Runs the index `lookup` with the key that is now in the registers, and returns the row numbers or values that it
    /// finds.
    #[inline(always)]
    pub fn bucket(&self, lookup: &Lookup) -> SetView<'a> {
        self.facts.view.postings(lookup.index, values(&lookup.key, self.registers))
    }

    #[inline(always)]
    fn candidates(&self, of: &Loop) -> Candidates<'a> {
        match of {
            Loop::Values(ValueLoop { bucket, .. }) | Loop::Rows(RowLoop { bucket: Some(bucket), .. }) => {
                Candidates::Bucket(self.bucket(bucket))
            }
            Loop::Rows(scan) => Candidates::Scan(self.facts.view.rows(scan.relation).count().min(self.end(scan))),
        }
    }

    /// The row number at which the loop `step` can stop. That is the start of its relation's delta if the loop needs
    /// only the rows before that, and else `u32::MAX`.
    #[inline]
    fn end(&self, step: &RowLoop) -> usize {
        let first_new = if step.needs_only_old { self.facts.first_new.get(step.relation.index()) } else { None };
        first_new.copied().unwrap_or(u32::MAX) as usize
    }

    /// Runs whichever of `loops` has the fewest rows or values to go through under the current bindings. They are
    /// alternatives, which find the same matches by joining the atoms in different orders.
    fn expand(&mut self, loops: &'a [Loop]) -> Flow {
        let mut shortest = &loops[0];
        let mut candidates = self.candidates(&loops[0]);
        for other in &loops[1..] {
            // A further lookup would cost as much as it could save.
            if candidates.len() <= 1 {
                break;
            }
            let others = self.candidates(other);
            if others.len() < candidates.len() {
                (shortest, candidates) = (other, others);
            }
        }
        match (shortest, candidates) {
            (_, Candidates::Bucket(SetView::Sorted([]))) => Ok(()),
            (Loop::Rows(step), Candidates::Scan(_)) => self.scan(step),
            (Loop::Rows(step), Candidates::Bucket(SetView::Sorted(numbers))) if numbers.len() < ROWS_PREFETCHED => {
                self.rows(step, numbers.iter().copied())
            }
            (Loop::Rows(step), Candidates::Bucket(numbers)) => self.rows_of_bucket(step, numbers),
            (Loop::Values(step), Candidates::Bucket(bucket)) => self.intersect(step, bucket),
            (Loop::Values(_), Candidates::Scan(_)) => unreachable!("values come from a bucket"),
        }
    }

    /// Handles one `row` of the loop `step`: if it matches the loop's atom, binds the free variables to its values and
    /// runs the rest of the plan. The caller has to tick the meter for the row.
    #[inline(always)]
    pub fn row(&mut self, step: &'a RowLoop, row: &[Id]) -> Flow {
        let registers = &mut *self.registers;
        if step.checks.iter().any(|&(column, slot)| row[column as usize] != registers[slot as usize])
            || step.repeats.iter().any(|&(column, earlier)| row[column as usize] != row[earlier as usize])
        {
            return Ok(());
        }
        for &(column, slot) in &step.binds {
            registers[slot as usize] = row[column as usize];
        }
        self.visit(step.next)
    }

    /// Runs the loop `step` over the rows with these `numbers`, which ascend.
    #[inline(never)]
    fn rows(&mut self, step: &'a RowLoop, numbers: impl Iterator<Item = u32>) -> Flow {
        let rows = self.facts.view.rows(step.relation);
        let steps_per_row = rows.steps_per_row();
        let end = self.end(step);
        for number in numbers.map(|number| number as usize) {
            // Semi-naive evaluation: a match with a new row here is found by the plan that this atom drives.
            if number >= end {
                break;
            }
            self.meter.tick(steps_per_row)?;
            self.row(step, rows.row(number))?;
        }
        Ok(())
    }

    /// Runs the loop `step` over all live rows of its relation.
    fn scan(&mut self, step: &'a RowLoop) -> Flow {
        let rows = self.facts.view.rows(step.relation);
        let Some((survivors, rest)) = rows.live_rows() else { return self.rows(step, 0..rows.len() as u32) };
        // Tombstones lie only before `rest`, where the store keeps the live rows as a set.
        self.rows_of_bucket(step, survivors)?;
        self.rows(step, rest as u32..rows.len() as u32)
    }

    /// Runs the loop `step` over the rows whose numbers are in the set `numbers`.
    fn rows_of_bucket(&mut self, step: &'a RowLoop, numbers: SetView<'a>) -> Flow {
        match numbers {
            SetView::Sorted(numbers) if self.facts.view.rows(step.relation).len() < CACHED_ROWS => {
                self.rows(step, numbers.iter().copied())
            }
            SetView::Sorted(numbers) => numbers.chunks(ROWS_PREFETCHED).try_for_each(|numbers| {
                self.facts.view.rows(step.relation).prefetch(numbers);
                self.rows(step, numbers.iter().copied())
            }),
            SetView::Bits(bits) => self.rows(step, bits.iter()),
            SetView::Chunks(chunks) => chunks.iter().try_for_each(|chunk| self.rows_of_bucket(step, chunk)),
        }
    }

    /// Runs the rest of the join through the cache of `node`. If the current key is cached, this replays the stored
    /// results. Otherwise it runs the join, and caches its results if it can.
    fn memo(&mut self, node: &MemoNode) -> Flow {
        match self.memos[node.memo].look_up(values(&node.key, self.registers), node.outputs.len()) {
            MemoLookup::Off => self.call(node.compute),
            // A join that is broken off has not seen all completions, so its line stays invalid.
            MemoLookup::Miss(line) => self.call(node.compute).map(|()| self.memos[node.memo].finish(line)),
            MemoLookup::Hit(completions) => completions.into_iter().try_for_each(|number| {
                self.meter.tick(1)?;
                let completion = self.memos[node.memo].completions.row(number);
                for (&slot, &id) in node.outputs.iter().zip(completion) {
                    self.registers[slot as usize] = id;
                }
                self.visit(node.replay)
            }),
        }
    }

    /// Runs the plan from `next` on, with each term in the register `to` that is equal to the value of `from`.
    #[inline(never)]
    fn each_equal(&mut self, from: Slot, to: Slot, next: NodeId) -> Flow {
        let calculator = Calculator { dictionary: self.facts.dictionary, memory: self.memory, meter: self.meter };
        for id in calculator.equals(self.registers[from as usize]) {
            self.meter.tick(1)?;
            self.registers[to as usize] = id;
            self.call(next)?;
        }
        Ok(())
    }

    /// Decides `check`, which may bind a register. It is not inlined, so that it does not slow the loops of plain
    /// rules.
    #[inline(never)]
    fn passes(&mut self, check: &Check) -> Result<bool, Break> {
        self.meter.tick(1)?;
        let registers = &mut *self.registers;
        let calculator = &mut Calculator { dictionary: self.facts.dictionary, memory: self.memory, meter: self.meter };
        Ok(match check {
            Check::Same([left, right]) => registers[*left as usize] == registers[*right as usize],
            Check::Equivalent([left, right]) => {
                calculator.are_equal(registers[*left as usize], registers[*right as usize])
            }
            Check::Different([left, right]) => calculator.differ(registers[*left as usize], registers[*right as usize]),
            Check::Copy { from, to } => {
                registers[*to as usize] = registers[*from as usize];
                true
            }
            Check::Compute(slot, formula) => {
                let Some(id) = formula.id(registers, calculator)? else { return Ok(false) };
                registers[*slot as usize] = id;
                true
            }
            Check::Verify(slot, formula) => formula.id(registers, calculator)? == Some(registers[*slot as usize]),
            Check::Test(formula, accepted) => accepted.include(formula, registers, calculator)?,
            Check::IsMadeNull(slot, is) => self.facts.dictionary.is_made_null(registers[*slot as usize]) == *is,
            Check::Lacks(atom) => !self.facts.view.contains(atom.relation, atom.row(registers)),
            Check::FindsNone(test) => !found(self.call(*test))?,
            Check::FindsNoneMemoised { test, memo, key } => !self.has_match_memoised(*test, *memo, key)?,
        })
    }

    /// Whether the plan that begins at `test` has a match. The cache with the number `memo` keeps the answer for the
    /// values of the registers `key`: one empty tuple for yes, and no tuple for no.
    fn has_match_memoised(&mut self, test: NodeId, memo: usize, key: &[Slot]) -> Result<bool, Limit> {
        let line = match self.memos[memo].look_up(values(key, self.registers), 0) {
            MemoLookup::Hit(matches) => return Ok(!matches.is_empty()),
            MemoLookup::Off => return found(self.call(test)),
            MemoLookup::Miss(line) => line,
        };
        let has_match = found(self.call(test))?;
        if has_match {
            self.memos[memo].record(std::iter::empty());
        }
        self.memos[memo].finish(line);
        Ok(has_match)
    }
}
