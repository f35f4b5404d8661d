//! Semi-naive evaluation.
//!
//! A round joins the delta of each changed relation with what was known when the round began. It is cut into tasks,
//! each a rule, a body atom and a part of that atom's delta. No task sees what another derives, and the store takes
//! their rows in the order of the tasks, so the result is the same on any number of threads.

mod output;
mod wave;

use std::ops::Range;

use crate::join::{Goal, Prepared, Scratch, View, found};
use crate::store::{Delta, Index, IndexId};
use crate::{Clause, Limit, Meter, RelationId, Role, Slot, Store};
use output::Output;

/// A round with fewer delta rows than this, over all its tasks, stays on the calling thread.
const LARGE_ROUND: usize = 2048;
/// A relation with more readers than this has its delta indexed on the constants that they look for.
const CROWD: usize = 16;

#[derive(Debug)]
struct Rule {
    clause: Clause,
    needed: Vec<Slot>,
    /// For each body atom, the plan that starts from its delta.
    plans: Vec<Prepared>,
}

#[derive(Clone, Debug)]
struct Task {
    rule: usize,
    atom: usize,
    rows: Range<usize>,
}

/// The state of a round. It outlasts a stop, so a resumed run goes on with the task that it was at.
#[derive(Debug, Default)]
struct Round {
    /// The relations that have a delta.
    active: Vec<RelationId>,
    is_planned: bool,
    is_large: bool,
    tasks: Vec<Task>,
    done: usize,
    indexes: Vec<IndexId>,
}

#[derive(Debug, Default)]
struct Worker {
    scratch: Scratch,
    /// The rule and atom that the caches in `scratch` are for.
    warm_for: Option<(usize, usize)>,
}

/// Datalog rules, compiled once.
#[derive(Debug, Default)]
pub(crate) struct Datalog {
    rules: Vec<Rule>,
    /// For each relation, the rules and body atoms that read it.
    readers: Vec<Vec<(usize, usize)>>,
    round: Round,
    worker: Worker,
    output: Output,
    helpers: Vec<Worker>,
}

impl Datalog {
    /// Adds a rule. It is applied to the rows that no round has seen yet.
    pub fn add(&mut self, clause: Clause) {
        for (atom, pattern) in clause.body.iter().enumerate() {
            if self.readers.len() <= pattern.relation.index() {
                self.readers.resize_with(pattern.relation.index() + 1, Vec::new);
            }
            self.readers[pattern.relation.index()].push((self.rules.len(), atom));
        }
        let plans = clause.body.iter().map(|_| Prepared::default()).collect();
        self.rules.push(Rule { needed: clause.variables_of(&clause.head), plans, clause });
    }

    /// Applies the rules until nothing new follows.
    pub fn close(&mut self, store: &mut Store, meter: &mut Meter<'_>) -> Result<(), Limit> {
        while !self.round.active.is_empty() || self.begin_round(store) {
            if !self.round.is_planned {
                self.plan_round(store, meter)?;
            }
            if self.round.is_large && meter.guard().threads().count() > 1 {
                self.run_waves(store, meter)?;
            } else {
                self.run_tasks(store, meter)?;
            }
            for relation in self.round.active.drain(..) {
                let relation = &mut store.relations[relation.index()];
                relation.stable = relation.known;
            }
        }
        Ok(())
    }

    /// Forgets a round that was stopped, because its rows are rolled back or will be replayed.
    pub fn abandon_round(&mut self) {
        self.round.active.clear();
    }

    fn begin_round(&mut self, store: &mut Store) -> bool {
        // The order of the changes depends on the threads, and the order of the tasks must not.
        store.changed.sort_unstable();
        for id in store.changed.drain(..) {
            let relation = &mut store.relations[id.index()];
            relation.known = relation.rows.len();
            if let Role::Watched(watcher) = relation.role {
                store.deltas.push(Delta { watcher, rows: relation.stable as u32..relation.known as u32 });
            }
            match self.readers.get(id.index()) {
                Some(readers) if !readers.is_empty() => self.round.active.push(id),
                _ => relation.stable = relation.known,
            }
        }
        self.round.is_planned = false;
        !self.round.active.is_empty()
    }

    fn plan_round(&mut self, store: &mut Store, meter: &mut Meter<'_>) -> Result<(), Limit> {
        let round = &mut self.round;
        round.tasks.clear();
        round.indexes.clear();
        let (relations, catalog) = store.parts();
        let mut total = 0;
        for id in &round.active {
            let (relation, readers) = (&relations[id.index()], &self.readers[id.index()]);
            let delta = relation.stable..relation.known;
            let part = (delta.len() / 16).clamp(256, 8192);
            meter.tick(readers.len())?;
            for &(rule, atom) in readers {
                let Rule { clause, needed, plans } = &mut self.rules[rule];
                let crowded = readers.len() > CROWD;
                let goal = Goal { clause, atoms: &clause.body, given: 0, needed, delta: Some(atom), crowded };
                let Some(plan) = plans[atom].refresh(goal, (relations, catalog), meter)? else { continue };
                round.indexes.extend(plan.indexes.iter().copied());
                let mut start = delta.start;
                while start < delta.end {
                    round.tasks.push(Task { rule, atom, rows: start..delta.end.min(start + part) });
                    start += part;
                }
                total += delta.len();
            }
        }
        catalog.catch_up(&round.indexes, relations, meter)?;
        if total >= LARGE_ROUND {
            wave::interleave(&mut round.tasks, &self.rules);
        }
        (round.is_planned, round.is_large, round.done) = (true, total >= LARGE_ROUND, 0);
        Ok(())
    }

    fn run_tasks(&mut self, store: &mut Store, meter: &mut Meter<'_>) -> Result<(), Limit> {
        self.worker.warm_for = None;
        while let Some(task) = self.round.tasks.get(self.round.done) {
            let rule = &self.rules[task.rule];
            let indexes = std::mem::take(&mut store.parts().1.indexes);
            let result = self.worker.run((rule, task), (store, &indexes), &mut self.output, meter);
            store.parts().1.indexes = indexes;
            if worth_keeping(result) {
                for (relation, rows) in self.output.batches(&rule.clause.head) {
                    store.extend(relation, rows, meter)?;
                }
            }
            result?;
            self.round.done += 1;
        }
        Ok(())
    }
}

/// Whether to store the rows of a task that ended so. After most limits there is no time or room to.
fn worth_keeping(result: Result<(), Limit>) -> bool {
    matches!(result, Ok(()) | Err(Limit::Facts))
}

impl Worker {
    #[inline]
    fn run(
        &mut self,
        (rule, task): (&Rule, &Task),
        (store, indexes): (&Store, &[Index]),
        output: &mut Output,
        meter: &mut Meter<'_>,
    ) -> Result<(), Limit> {
        let head = rule.clause.head.as_slice();
        output.begin(head);
        let Some(plan) = &rule.plans[task.atom].0 else { return Ok(()) };
        if self.warm_for.replace((task.rule, task.atom)) != Some((task.rule, task.atom)) {
            self.scratch.begin(plan);
            rule.clause.load(&mut self.scratch.registers);
        }
        let join = (&**plan, View { relations: &store.relations, indexes }, task.rows.clone());
        found(self.scratch.run(join, meter, |registers, meter| Ok(output.push(head, registers, store, meter)?)))?;
        Ok(())
    }
}
