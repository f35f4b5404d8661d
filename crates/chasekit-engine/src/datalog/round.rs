//! Begins a round, and cuts it into tasks.

use std::collections::VecDeque;

use foldhash::HashMap;

use super::body_index::BodyIndex;
use super::deltas::Deltas;
use super::driver::DriverChoice;
use super::grouping;
use super::rule::Rule;
use super::selection::Selection;
use super::small_edit::SmallEdit;
use super::task::Task;
use crate::control::{Limit, Meter};
use crate::store::{Cursor, RelationId, Store};
use crate::term::Dictionary;

/// The number of tasks that a large delta is cut into, which keeps the threads evenly busy.
const TASKS_PER_DELTA: usize = 32;
/// The most delta rows of one task in a parallel round.
const MOST_TASK_ROWS: usize = 1 << 14;
/// The steps for each row of a delta from which it pays to group those rows by a column.
const COST_TO_SORT: usize = 4;
/// The least steps that it takes to make a payload set of a run of delta rows, and to join it.
const COST_OF_RUN: usize = 16;

/// What a round does next.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Stage {
    /// No round is under way.
    #[default]
    Over,
    /// The deltas are fixed, and there are no tasks yet.
    Begun,
    /// Tasks run one by one on the caller's thread.
    Sequential,
    /// Tasks run in waves on all threads.
    Parallel,
    /// A wave is complete, and the store has yet to take all of its rows.
    Storing { then_parallel: bool },
}

/// The state of a round. It outlasts a stop, so a resumed run goes on with the task that it was at.
#[derive(Clone, Debug, Default)]
pub(super) struct Round {
    pub stage: Stage,
    pub deltas: Deltas,
    /// The tasks whose rows are not stored yet, in the order in which the store takes those.
    pub tasks: VecDeque<Task>,
    /// The shortcut for small edits, once those are expected.
    pub small_edit: Option<SmallEdit>,
}

impl Round {
    /// Whether the round has begun and not ended.
    #[inline]
    pub fn is_under_way(&self) -> bool {
        self.stage != Stage::Over
    }

    /// Takes the rows past `cursor` as the deltas, and says whether there is anything to join.
    #[inline]
    pub fn begin(&mut self, cursor: Cursor, store: &mut Store) -> bool {
        let has_work = self.deltas.take(cursor, store);
        self.stage = if has_work { Stage::Begun } else { Stage::Over };
        has_work
    }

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

    /// Makes the tasks of the round, with their join plans and indexes. After a stop, the next call starts again.
    pub fn schedule(
        &mut self,
        rules: &mut [Rule],
        body_index: &BodyIndex,
        store: &mut Store,
        dictionary: &Dictionary,
        meter: &mut Meter<'_>,
    ) -> Result<(), Limit> {
        let evaluated_rules = match &mut self.small_edit {
            Some(small_edit) => small_edit.evaluate(&mut self.deltas, rules, body_index, store, dictionary, meter)?,
            None => &[],
        };
        self.deltas.find_atoms(rules, body_index, store, meter)?;
        self.tasks.clear();
        let mut steps = 0_usize;
        for atoms in self.deltas.by_rule() {
            let rule = &mut rules[atoms[0].atom.rule];
            if evaluated_rules.binary_search(&atoms[0].atom.rule).is_ok() || !rule.may_match(store) {
                continue;
            }
            // Semi-naive evaluation needs a join from each delta atom. But if all rows of one atom are new then all
            // matches are, and a join from that atom alone finds them.
            let mut driver = atoms.iter().filter(|delta| delta.is_whole).min_by_key(|delta| delta.rows.len());
            if atoms.len() > 1
                && let Some(smallest) = driver
            {
                let mut choice = DriverChoice { rule, store, dictionary, listed: &self.deltas.listed };
                driver = Some(choice.best(atoms, smallest, meter)?);
            }
            for delta in driver.map_or(atoms, std::slice::from_ref) {
                // Tasks only read the store, so their indexes are built now.
                let planned = rule.prepare(delta.atom.index, store, meter)?;
                store.catch_up(&planned.plan.indexes, meter)?;
                steps = steps.saturating_add(delta.rows.len() * planned.cost());
                self.tasks.push_back(Task::new(delta));
            }
        }
        // The number of threads plays no part in this choice, as the order of the rows depends on it.
        let is_large = steps >= meter.guard().thresholds().parallel_round_steps;
        if is_large {
            self.cut_tasks(rules, store, meter)?;
        }
        self.stage = if is_large { Stage::Parallel } else { Stage::Sequential };
        Ok(())
    }

    /// Cuts each task into enough for all threads, after it has grouped its delta rows by the column that its plan asks
    /// for.
    fn cut_tasks(&mut self, rules: &mut [Rule], store: &mut Store, meter: &mut Meter<'_>) -> Result<(), Limit> {
        let thresholds = meter.guard().thresholds();
        let listed = &mut self.deltas.listed;
        // Several rules often read one delta by the same column.
        let mut sorted: HashMap<(RelationId, Selection, u32), Selection> = HashMap::default();
        for mut task in std::mem::take(&mut self.tasks) {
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
                } else if grouping::mean_run(task.rows.numbers(listed), key) < restart {
                    meter.guard().claim(len * size_of::<u32>())?;
                    let rows = Selection::list(grouping::grouped(task.rows.numbers(listed), key), listed);
                    sorted.insert((relation, task.rows, column), rows);
                    task.rows = rows;
                }
            }
            let size = (len / TASKS_PER_DELTA).clamp(thresholds.task_steps.div_ceil(planned.cost()), MOST_TASK_ROWS);
            self.tasks.extend((0..len).step_by(size).map(|first| task.slice(first..len.min(first + size))));
        }
        Ok(())
    }
}
