//! The unit of work in a round.

use std::ops::Range;

use super::output::Output;
use super::readers::{Reader, Wake};
use super::round::Round;
use super::rule::{Rule, Standing};
use crate::control::{Limit, Meter};
use crate::join::{Break, Facts, Pattern, Scratch};
use crate::store::{Rows, Store};
use crate::term::{Dictionary, Id, Provisional};

/// Some rows of a relation: a range of its log, or of the round's [list](Round::listed) of row numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Selection {
    start: usize,
    end: usize,
    is_listed: bool,
}

impl Selection {
    fn of_log(range: Range<usize>) -> Self {
        Self { start: range.start, end: range.end, is_listed: false }
    }

    /// The live rows in a range of a log. If they have to be picked one by one, they go to `listed`.
    #[inline]
    pub fn of_live(rows: &Rows, range: Range<usize>, listed: &mut Vec<u32>) -> Self {
        if rows.survivors().is_none_or(|(_, rest)| rest <= range.start) {
            return Self::of_log(range);
        }
        let start = listed.len();
        listed.extend(rows.live(range).map(|number| number as u32));
        Self::of_list(start..listed.len())
    }

    pub fn of_list(range: Range<usize>) -> Self {
        Self { start: range.start, end: range.end, is_listed: true }
    }

    pub fn len(self) -> usize {
        self.end - self.start
    }

    /// The rows at these places in the selection.
    pub fn part(self, places: Range<usize>) -> Self {
        Self { start: self.start + places.start, end: self.start + places.end, ..self }
    }

    #[inline]
    pub fn numbers(self, listed: &[u32]) -> impl ExactSizeIterator<Item = usize> + Clone {
        (self.start..self.end).map(move |at| if self.is_listed { listed[at] as usize } else { at })
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Task {
    pub reader: Reader,
    pub rows: Selection,
    /// Whether no other atom of the rule has a task, so that this one must not leave new rows to them.
    is_alone: bool,
    /// How many times the usual number of ids the task may derive before it is broken off.
    growth: usize,
}

impl Task {
    /// A wake that is whole must be the only one of its rule to get a task.
    #[inline]
    pub fn new(wake: &Wake) -> Self {
        Self { reader: wake.reader, rows: wake.rows, is_alone: wake.is_whole, growth: 1 }
    }

    /// The task for the rows at these places among its own.
    pub fn part(self, places: Range<usize>) -> Self {
        Self { rows: self.rows.part(places), ..self }
    }

    /// The tasks for what is left if only so many rows are done. They are halves, so that threads can share them.
    pub fn rest(self, done: usize) -> impl DoubleEndedIterator<Item = Self> {
        // A row that fills the room alone is tried again. What it has derived is known then, and takes no room.
        let growth = if done == 0 { self.growth.saturating_mul(4) } else { self.growth };
        let middle = (done + self.rows.len()).div_ceil(2);
        let halves = [done..middle, middle..self.rows.len()].into_iter().filter(|half| !half.is_empty());
        halves.map(move |half| Self { growth, ..self.part(half) })
    }
}

/// What a task has done.
#[derive(Clone, Copy, Debug)]
pub(super) struct Report {
    /// How many of its rows are done.
    pub done: usize,
    pub steps: u64,
    /// Whether a formula had no value.
    pub lacked_value: bool,
}

/// The working memory of one thread.
#[derive(Clone, Debug, Default)]
pub(super) struct Worker {
    scratch: Scratch,
    /// The rows that the last task derived.
    pub output: Output,
    /// The constants in those rows that the dictionary lacks.
    pub provisional: Provisional,
}

impl Worker {
    #[inline]
    pub fn run(
        &mut self,
        task: &Task,
        rule: &Rule,
        round: &Round,
        store: &Store,
        dictionary: &Dictionary,
        meter: &mut Meter<'_>,
    ) -> Result<Report, Limit> {
        let Self { scratch, output, provisional } = self;
        let head = rule.clause.head.as_slice();
        // A hidden relation is no larger than some relation of facts is going to be.
        if rule.standing == Standing::Helper && store.rows(head[0].relation).count() as u64 > meter.guard().most_facts()
        {
            return Err(Limit::Facts);
        }
        let plan = rule.plan(task.reader.atom).expect("a task is made with its plan");
        output.begin(head, task.growth, plan.reports_known, meter.guard().thresholds());
        scratch.begin(plan, &rule.clause, &[]);
        let is_derived = |atom: &Pattern| store.contains(atom.relation, atom.row(scratch.registers()));
        if rule.is_held || rule.is_boolean() && head.iter().all(is_derived) {
            return Ok(Report { done: task.rows.len(), steps: 0, lacked_value: false });
        }
        let first_new = if task.is_alone { &[][..] } else { &round.first_new };
        let facts = Facts { view: store.view(), dictionary, first_new };
        let emit = |registers: &[Id], meter: &mut Meter<'_>| {
            let has_room = output.push(head, registers, store, meter)?;
            if has_room && !rule.is_boolean() { Ok(()) } else { Err(Break::Found) }
        };
        let steps_before = meter.steps();
        let broken_at = scratch.run_delta(plan, facts, task.rows.numbers(&round.listed), meter, emit);
        let mut lacked_value = false;
        if !rule.clause.conditions.is_empty() {
            let memory = scratch.memory.take(meter.guard());
            lacked_value = memory.lacked_value;
            *provisional = if broken_at.is_ok() { memory.provisional } else { Provisional::default() };
        }
        let done = broken_at?.filter(|_| !rule.is_boolean()).unwrap_or(task.rows.len());
        Ok(Report { done, steps: meter.steps() - steps_before, lacked_value })
    }
}
