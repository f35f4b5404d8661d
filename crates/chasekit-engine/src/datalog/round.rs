//! Begins a round, and cuts it into tasks.

use std::collections::VecDeque;

use foldhash::HashMap;

use super::few::Found;
use super::order;
use super::outset::Outset;
use super::readers::{Reader, Readers, Wake};
use super::rule::Rule;
use super::task::{Selection, Task};
use crate::control::{Limit, Meter};
use crate::store::{Cursor, Delta, RelationId, Store};
use crate::term::Dictionary;

/// A large delta is cut into so many tasks, which keeps the threads even,
const TASKS_PER_DELTA: usize = 32;
/// unless a task would have more rows than this.
const MOST_TASK_ROWS: usize = 1 << 14;
/// and each of them takes so many steps.
const COST_TO_SORT: usize = 4;
/// The least steps that it takes to make a set of a run of rows, and to join that.
const COST_OF_RUN: usize = 16;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Stage {
    /// There is no round.
    #[default]
    Over,
    /// The deltas are fixed, and some may be [sought](super::few).
    Seeking,
    /// The store has yet to take what that has found.
    Found,
    /// The deltas are fixed, and there are no tasks yet.
    Begun,
    /// Tasks run one by one.
    Small,
    /// Tasks run in waves.
    Large,
    /// A wave is complete, and the store has yet to take all of its rows.
    Storing { then_large: bool },
}

/// The state of a round. It outlasts a stop, so a resumed run goes on with the task that it was at.
#[derive(Clone, Debug, Default)]
pub(super) struct Round {
    pub stage: Stage,
    pub tasks: VecDeque<Task>,
    /// The rules that start with this round. They have to join all rows.
    pub newcomers: Vec<usize>,
    /// For each relation, the number of the first row of its delta, or `u32::MAX`.
    pub first_new: Vec<u32>,
    /// The numbers of rows, for the selections that are no range of a log.
    pub listed: Vec<u32>,
    news: Vec<Delta>,
    pub wakes: Vec<Wake>,
    /// Whether a round begins by seeking.
    pub may_seek: bool,
    pub found: Found,
}

impl Round {
    /// Takes the news of the feed as the deltas, and says whether there is anything to join.
    #[inline]
    pub fn begin(&mut self, cursor: Cursor, store: &mut Store) -> bool {
        while let Some(news) = store.next_delta(cursor) {
            if self.first_new.len() <= news.relation.index() {
                self.first_new.resize(news.relation.index() + 1, u32::MAX);
            }
            self.first_new[news.relation.index()] = news.rows.start as u32;
            self.news.push(news);
        }
        let has_work = !self.news.is_empty() || !self.newcomers.is_empty();
        self.stage = match (has_work, self.may_seek) {
            (false, _) => Stage::Over,
            (true, false) => Stage::Begun,
            (true, true) => Stage::Seeking,
        };
        has_work
    }

    /// Ends the round, and leaves its deltas and newcomers to the next.
    pub fn give_up(&mut self, cursor: Cursor, store: &mut Store) {
        self.news.iter().for_each(|news| store.put_back(cursor, news));
        let newcomers = std::mem::take(&mut self.newcomers);
        self.end();
        self.newcomers = newcomers;
    }

    #[inline]
    pub fn end(&mut self) {
        self.news.drain(..).for_each(|news| self.first_new[news.relation.index()] = u32::MAX);
        self.tasks.clear();
        self.newcomers.clear();
        if self.stage == Stage::Large {
            self.listed = Vec::new();
        }
        self.stage = Stage::Over;
    }

    /// Makes the tasks, with their plans and indexes. After a stop, this starts again.
    pub fn schedule(
        &mut self,
        rules: &mut [Rule],
        readers: &Readers,
        store: &mut Store,
        dictionary: &Dictionary,
        meter: &mut Meter<'_>,
    ) -> Result<(), Limit> {
        self.wake(rules, readers, store, meter)?;
        self.tasks.clear();
        let mut steps = 0_usize;
        for wakes in self.wakes.chunk_by(|left, right| left.reader.rule == right.reader.rule) {
            let rule = &mut rules[wakes[0].reader.rule];
            if self.found.rules.binary_search(&wakes[0].reader.rule).is_ok() || !rule.may_match(store) {
                continue;
            }
            // If all rows of one atom are new then all matches are, and a join from that atom alone finds them.
            let mut whole = wakes.iter().filter(|wake| wake.is_whole).min_by_key(|wake| wake.rows.len());
            if let Some(smallest) = whole.filter(|_| wakes.len() > 1) {
                whole = Some(Outset { rule, store, dictionary, listed: &self.listed }.best(wakes, smallest, meter)?);
            }
            for wake in whole.map_or(wakes, std::slice::from_ref) {
                let start = rule.prepare(wake.reader.atom, store, meter)?;
                store.catch_up(&start.plan.indexes, meter)?;
                steps = steps.saturating_add(wake.rows.len() * start.cost());
                self.tasks.push_back(Task::new(wake));
            }
        }
        if steps >= meter.guard().thresholds().parallel_round_steps {
            self.cut_up(rules, store, meter)?;
        }
        self.stage = if steps >= meter.guard().thresholds().parallel_round_steps { Stage::Large } else { Stage::Small };
        Ok(())
    }

    /// Lists the atoms that have new rows, in the order of the rules.
    #[inline(always)]
    pub fn wake(
        &mut self,
        rules: &[Rule],
        readers: &Readers,
        store: &Store,
        meter: &mut Meter<'_>,
    ) -> Result<(), Limit> {
        self.wakes.clear();
        self.listed.clear();
        for news in &self.news {
            meter.tick(readers.wake(news, store, &mut self.listed, &mut self.wakes))?;
        }
        for &rule in &self.newcomers {
            for (atom, pattern) in rules[rule].clause.body.iter().enumerate() {
                let log = store.rows(pattern.relation);
                let rows = Selection::of_live(log, 0..log.len(), &mut self.listed);
                self.wakes.push(Wake { reader: Reader { rule, atom }, rows, is_whole: true });
            }
        }
        self.wakes.sort_by_key(|wake| wake.reader);
        Ok(())
    }

    /// Cuts each task into some for all threads, after it has put its rows in the order that its plan likes.
    fn cut_up(&mut self, rules: &mut [Rule], store: &mut Store, meter: &mut Meter<'_>) -> Result<(), Limit> {
        let thresholds = meter.guard().thresholds();
        let mut sorted: HashMap<(RelationId, Selection, u32), Selection> = HashMap::default();
        for mut task in std::mem::take(&mut self.tasks) {
            let rule = &mut rules[task.reader.rule];
            let relation = rule.clause.body[task.reader.atom].relation;
            let start = rule.prepare(task.reader.atom, store, meter)?;
            let len = task.rows.len();
            // What it costs to start with a new value of the pivot. For filters, that is about what one row costs.
            let restart = if start.plan.takes_runs() { start.cost().max(COST_OF_RUN) } else { start.cost() };
            if let Some(pivot) =
                start.plan.pivot.filter(|_| len >= thresholds.sorted_delta_rows && restart >= COST_TO_SORT)
            {
                meter.tick(len)?;
                let key = |number: usize| store.rows(relation).cell(number, pivot);
                if let Some(&rows) = sorted.get(&(relation, task.rows, pivot)) {
                    task.rows = rows;
                } else if order::mean_run(task.rows.numbers(&self.listed), key) < restart {
                    meter.guard().claim(len * size_of::<u32>())?;
                    let mut numbers = order::grouped(task.rows.numbers(&self.listed), key);
                    let rows = Selection::of_list(self.listed.len()..self.listed.len() + len);
                    self.listed.append(&mut numbers);
                    sorted.insert((relation, std::mem::replace(&mut task.rows, rows), pivot), rows);
                }
            }
            let part = (len / TASKS_PER_DELTA).clamp(thresholds.task_steps.div_ceil(start.cost()), MOST_TASK_ROWS);
            let cut = |first: usize| task.part(first..len.min(first + part));
            self.tasks.extend((0..len).step_by(part).map(cut));
        }
        Ok(())
    }
}
