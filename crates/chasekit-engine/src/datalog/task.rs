//! The unit of work in a round, the working memory that runs it, and its result.

use std::ops::Range;

use super::body_index::{BodyAtom, DeltaAtom};
use super::deltas::Deltas;
use super::output::Output;
use super::rule::Rule;
use super::selection::Selection;
use crate::control::{Guard, Limit, Meter};
use crate::join::{Break, Facts, Pattern, Scratch};
use crate::store::{Rows, Store};
use crate::term::{Dictionary, Id, Provisional};

/// The join of some new rows of one body atom with the rest of its rule.
#[derive(Clone, Copy, Debug)]
pub(super) struct Task {
    /// The body atom whose new rows the join starts from.
    pub atom: BodyAtom,
    pub rows: Selection,
    /// Whether this atom is the only one from which the round joins the rule. The other body atoms then have to match
    /// their new rows too, and not only the old ones.
    is_alone: bool,
    /// A task ends early once its derived rows reach a size bound, which is multiplied by this factor. It is 1 at
    /// first, and grows when a single delta row derives more than fits.
    growth: usize,
}

impl Task {
    /// Returns the task that joins all new rows of `delta` with the rest of its rule. If all rows of that atom are new,
    /// this task finds all matches, and the caller must make no task for another atom of the rule.
    #[inline]
    pub fn new(delta: &DeltaAtom) -> Self {
        Self { atom: delta.atom, rows: delta.rows, is_alone: delta.is_whole, growth: 1 }
    }

    /// The task for the delta rows at these `positions` among this task's rows.
    pub fn slice(self, positions: Range<usize>) -> Self {
        Self { rows: self.rows.slice(positions), ..self }
    }

    /// Returns up to two tasks that share the delta rows after the first `done`, half each, so that two threads can
    /// take them. It is for a task that ended early because its output was full.
    pub fn rest(self, done: usize) -> impl DoubleEndedIterator<Item = Self> {
        // A row that fills the output alone is tried again with a larger one. What it has derived is stored by then,
        // and is dropped from the output.
        let growth = if done == 0 { self.growth.saturating_mul(4) } else { self.growth };
        let middle = (done + self.rows.len()).div_ceil(2);
        let halves = [done..middle, middle..self.rows.len()].into_iter().filter(|half| !half.is_empty());
        halves.map(move |half| Self { growth, ..self.slice(half) })
    }
}

/// What a task has done, apart from the rows that it derived.
#[derive(Clone, Copy, Debug)]
pub(super) struct Report {
    /// How many of the task's delta rows are joined in full. It is fewer than all if the output filled up.
    pub done: usize,
    pub steps: u64,
    /// Whether an expression was undefined for some match, as in a division by zero.
    pub lacked_value: bool,
}

/// The working memory in which one thread runs tasks.
#[derive(Clone, Debug, Default)]
pub(super) struct Worker {
    scratch: Scratch,
    /// The rows that the last task derived.
    pub output: Output,
    /// The constants that formulas have computed and that the dictionary lacks. `output` refers to them by temporary
    /// ids.
    pub provisional: Provisional,
}

impl Worker {
    /// Runs `task`, which belongs to `rule`, and leaves the derived rows in [`output`](Self::output).
    #[inline]
    pub fn run(
        &mut self,
        task: &Task,
        rule: &Rule,
        deltas: &Deltas,
        store: &Store,
        dictionary: &Dictionary,
        meter: &mut Meter<'_>,
    ) -> Result<Report, Limit> {
        let Self { scratch, output, provisional } = self;
        let head = rule.clause.head.as_slice();
        let guard = meter.guard();
        // An auxiliary relation is no larger than some relation of facts is going to be, so the limit is as good as
        // met.
        if rule.is_auxiliary && store.rows(head[0].relation).count() as u64 > guard.most_facts() {
            return Err(Limit::Facts);
        }
        let plan = rule.plan(task.atom.index).expect("a task is made with its plan");
        output.begin(head, task.growth, plan.reports_known, guard.thresholds());
        scratch.begin(plan, &rule.clause, &[]);
        let is_derived = |atom: &Pattern| store.contains(atom.relation, atom.row(&scratch.registers));
        // The rule may have been held in a pause, after its tasks were made.
        if rule.is_held || rule.is_boolean() && head.iter().all(is_derived) {
            return Ok(Report { done: task.rows.len(), steps: 0, lacked_value: false });
        }
        // Atoms before the delta atom need only old rows, as their own tasks find the matches with their new ones.
        let first_new = if task.is_alone { &[][..] } else { &deltas.first_new };
        let facts = Facts { view: store.view(), dictionary, first_new };
        let emit = |registers: &[Id], meter: &mut Meter<'_>| {
            output.push(head, registers);
            if output.has_space(head, store, meter)? && !rule.is_boolean() { Ok(()) } else { Err(Break::Found) }
        };
        let steps_before = meter.steps();
        let broken_at = scratch.run_delta(plan, facts, task.rows.numbers(&deltas.listed), meter, emit);
        let mut lacked_value = false;
        if !rule.clause.conditions.is_empty() {
            // Empty the memory after a stop too, or the next task would inherit it.
            let memory = scratch.memory.take(guard);
            lacked_value = memory.lacked_value;
            *provisional = if broken_at.is_ok() { memory.provisional } else { Provisional::default() };
        }
        let done = match broken_at? {
            Some(done) if !rule.is_boolean() => done,
            _ => task.rows.len(),
        };
        Ok(Report { done, steps: meter.steps() - steps_before, lacked_value })
    }
}

/// The result of a task that has run, and whose rows are not stored yet.
#[derive(Clone, Debug)]
pub(super) struct FinishedTask {
    pub report: Report,
    /// The derived rows for each head atom.
    pub rows: Vec<Rows>,
    /// The constants that formulas have computed and that the dictionary lacks. `rows` refers to them by temporary ids.
    provisional: Provisional,
    /// The memory that the derived rows and the newly computed constants take, as a number of ids. It decides when a
    /// wave of tasks is large enough to be stored.
    pub ids: usize,
}

impl FinishedTask {
    /// Takes the rows that `worker` has just derived for `head`.
    pub fn new(report: Report, worker: &mut Worker, head: &[Pattern]) -> Self {
        let provisional = std::mem::take(&mut worker.provisional);
        let ids = worker.output.ids + provisional.bytes() / size_of::<Id>();
        Self { report, rows: worker.output.take_rows(head), provisional, ids }
    }

    /// Adds the constants that the task has computed to `dictionary`, and replaces their temporary ids in its rows by
    /// the permanent ones.
    pub fn intern_constants(&mut self, dictionary: &mut Dictionary, guard: &Guard) -> Result<(), Limit> {
        let mut lists: Vec<&mut [Id]> = self.rows.iter_mut().map(Rows::ids_mut).collect();
        self.provisional.make_permanent(&mut lists, dictionary, guard)?;
        guard.claim(0)
    }
}
