//! The state of a round, and the scheduler that cuts it into tasks.

use std::collections::VecDeque;

use foldhash::HashMap;

use super::body_index::{BodyAtom, BodyIndex, DeltaAtom};
use super::deltas::Deltas;
use super::rule::Rule;
use super::selection::{Selection, grouped, mean_run};
use super::task::{FinishedTask, Task};
use crate::control::{Limit, Meter};
use crate::store::{RelationId, Rows, Store};
use crate::term::Dictionary;

/// The number of tasks that the join of a large delta is cut into, so that the threads stay evenly busy.
const TASKS_PER_DELTA: usize = 32;
/// The most delta rows of one task in a parallel round.
const MOST_TASK_ROWS: usize = 1 << 14;
/// The least cost, in steps, that makes it worth sorting a delta by one column before it is joined. That cost is what
/// the join plan spends to refill its caches each time that the column's value changes from one delta row to the next.
const COST_TO_SORT: usize = 4;
/// Some plans join all adjacent delta rows with the same join key as one group. This is the least cost in steps that is
/// assumed for a group, when deciding whether to sort the delta to get fewer groups.
const COST_OF_RUN: usize = 16;

/// What a round does next.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Stage {
    /// No round is under way.
    #[default]
    Over,
    /// The deltas of the round are fixed, but their joins are not yet cut into tasks.
    Begun,
    /// Tasks run one by one on the caller's thread.
    Sequential,
    /// Tasks run on all threads, in *waves*: a batch of tasks runs while the store stays unchanged, and then their rows
    /// are stored.
    Parallel,
    /// A batch of tasks (a wave) has run, and not all of its rows are stored yet. `then_parallel` says whether the
    /// remaining tasks run on all threads.
    Storing { then_parallel: bool },
}

/// The state of a round: its deltas, and the joins that are left to do. It is kept when a limit stops the run, so that
/// a resumed run goes on with the same task.
#[derive(Clone, Debug, Default)]
pub(super) struct Round {
    pub stage: Stage,
    pub deltas: Deltas,
    /// The tasks whose derived rows are not stored yet. Their rows will be stored in this order.
    pub tasks: VecDeque<Task>,
    /// The results of the tasks at the front of `tasks` that have run but whose rows are not stored yet. They make up
    /// the current [wave](super::wave).
    pub wave: Vec<FinishedTask>,
    /// The state of the searches that match a few new rows without building a large index. It is `None`, and there are
    /// no such searches, until `Datalog::expect_edits` is called.
    pub small_edit: Option<SmallEdit>,
}

/// The results of one round's homomorphism searches, which match a [few new rows](super::small_edit) in place of a join
/// plan that lacks a large index. They are kept when a limit stops the run.
#[derive(Clone, Debug, Default)]
pub(super) struct SmallEdit {
    /// Whether this round has finished the homomorphism searches that stand in for joins of a few new rows. A resumed
    /// round then does not repeat them.
    pub is_searched: bool,
    /// The ascending numbers of the rules whose new matches were all found by homomorphism search. They need no join in
    /// this round.
    pub rules: Vec<usize>,
    /// The rows that this round has derived by homomorphism search, by relation. They are kept here until all of them
    /// are stored.
    pub derived: Vec<(RelationId, Rows)>,
}

impl Round {
    /// Ends the round, and forgets its deltas and any tasks that are left.
    #[inline]
    pub fn end(&mut self) {
        self.deltas.clear();
        self.tasks.clear();
        if let Some(small_edit) = &mut self.small_edit {
            *small_edit = SmallEdit::default();
        }
        if self.stage == Stage::Parallel {
            // The list may hold a sorted copy of each large delta, which is not worth keeping.
            self.deltas.listed = Vec::new();
        }
        self.stage = Stage::Over;
    }
}

/// Turns the deltas of a round into tasks, each of which joins some new rows of one body atom with the rest of its
/// rule. It chooses [the atom that each join starts from](super::driver). After an edit, it may evaluate a rule with
/// [few new rows](super::small_edit) by a search instead.
pub(super) struct Scheduler<'a, 'm> {
    pub rules: &'a mut [Rule],
    pub body_index: &'a BodyIndex,
    pub store: &'a mut Store,
    pub dictionary: &'a Dictionary,
    pub meter: &'a mut Meter<'m>,
}

impl Scheduler<'_, '_> {
    /// Makes the tasks of `round`, with their join plans and indexes, and decides whether they run in parallel. If a
    /// limit stops it, the next call starts again.
    pub fn schedule(&mut self, round: &mut Round) -> Result<(), Limit> {
        if let Some(edit) = &mut round.small_edit {
            self.evaluate_small_edit(edit, &mut round.deltas)?;
        }
        let evaluated_rules = round.small_edit.as_ref().map_or(&[][..], |edit| &edit.rules);
        self.find_delta_atoms(&mut round.deltas)?;
        round.tasks.clear();
        let mut steps = 0_usize;
        for atoms in round.deltas.by_rule() {
            let rule = atoms[0].atom.rule;
            if evaluated_rules.binary_search(&rule).is_ok() || !self.rules[rule].may_match(self.store) {
                continue;
            }
            for delta in self.drivers(atoms, &round.deltas.listed)? {
                // Tasks only read the store, so their indexes are built now.
                let planned = self.rules[rule].prepare(delta.atom.index, self.store, self.meter)?;
                self.store.catch_up(&planned.plan.indexes, self.meter)?;
                steps = steps.saturating_add(delta.rows.len() * planned.cost());
                round.tasks.push_back(Task::new(delta));
            }
        }
        // The number of threads plays no part in this choice, as the order of the rows depends on it.
        let is_large = steps >= self.meter.guard().thresholds().parallel_round_steps;
        if is_large {
            self.cut_tasks(round)?;
        }
        round.stage = if is_large { Stage::Parallel } else { Stage::Sequential };
        Ok(())
    }

    /// Fills [`Deltas::atoms`] with the body atoms that have new rows.
    #[inline(always)]
    pub fn find_delta_atoms(&mut self, deltas: &mut Deltas) -> Result<(), Limit> {
        deltas.atoms.clear();
        deltas.listed.clear();
        for delta in &deltas.of_relations {
            self.meter.tick(self.body_index.look_up(delta, self.store, &mut deltas.listed, &mut deltas.atoms))?;
        }
        for &rule in &deltas.started_rules {
            for (index, pattern) in self.rules[rule].clause.body.iter().enumerate() {
                let log = self.store.rows(pattern.relation);
                let rows = Selection::of_live(log, 0..log.len(), &mut deltas.listed);
                deltas.atoms.push(DeltaAtom { atom: BodyAtom { rule, index }, rows, is_whole: true });
            }
        }
        deltas.atoms.sort_by_key(|delta| delta.atom);
        Ok(())
    }

    /// Cuts each task of `round` into smaller ones that the threads can share. If a task's join is faster when equal
    /// values of some column are adjacent, its delta rows are first sorted by that column, where that pays.
    fn cut_tasks(&mut self, round: &mut Round) -> Result<(), Limit> {
        let Self { rules, store, meter, .. } = self;
        let thresholds = meter.guard().thresholds();
        let listed = &mut round.deltas.listed;
        // Several rules often read one delta by the same column.
        let mut sorted: HashMap<(RelationId, Selection, u32), Selection> = HashMap::default();
        for mut task in std::mem::take(&mut round.tasks) {
            let rule = &mut rules[task.atom.rule];
            let relation = rule.clause.body[task.atom.index].relation;
            let planned = rule.prepare(task.atom.index, store, meter)?;
            let len = task.rows.len();
            // What it costs to start with a new value in the sort column. For duplicate filters, that is about what one
            // row costs. Runs of equal values that are longer than this pay for it already.
            let restart = if planned.plan.takes_runs() { planned.cost().max(COST_OF_RUN) } else { planned.cost() };
            if let Some(column) = planned.plan.sort_column
                && len >= thresholds.sorted_delta_rows
                && restart >= COST_TO_SORT
            {
                meter.tick(len)?;
                let key = |number: usize| store.rows(relation).cell(number, column);
                if let Some(&rows) = sorted.get(&(relation, task.rows, column)) {
                    task.rows = rows;
                } else if mean_run(task.rows.numbers(listed), key) < restart {
                    meter.guard().claim(len * size_of::<u32>())?;
                    let rows = Selection::list(grouped(task.rows.numbers(listed), key), listed);
                    sorted.insert((relation, task.rows, column), rows);
                    task.rows = rows;
                }
            }
            let size = (len / TASKS_PER_DELTA).clamp(thresholds.task_steps.div_ceil(planned.cost()), MOST_TASK_ROWS);
            round.tasks.extend((0..len).step_by(size).map(|first| task.slice(first..len.min(first + size))));
        }
        Ok(())
    }
}
