//! The depth-first walk.
//!
//! ```text
//! set(!T), su(?x, ?S, !T), su(?x, !T, !T) :- elem(?x), set(?S) .
//! su(?y, ?T, ?T) :- su(?x, ?S, ?T), su(?y, ?S, ?S) .
//! added(?x) :- su(?x, ?S, ?T) .
//! set(empty) . elem(a) . elem(b) .
//! ```
//!
//! | Step | The nulls on the path | Facts |
//! |---|---|---|
//! | Add `a` to `empty`, in a child | `_:0` = {a} | `su(a, empty, _:0)` and `added(a)`, among others |
//! | Dismiss adding `a` again; add `b`, in a child | `_:0`, `_:1` = {a, b} | `su(b, _:0, _:1)` and `added(b)` |
//! | Dismiss both triggers of `_:1`; leave twice | | Those with a null go. Both `added` stay |
//! | Add `b` to `empty`, and so on | `_:0` = {b}, and then `_:1` = {b, a} | |
//!
//! Invariants:
//!
//! - Nulls are numbered along the path. So the number of a null tells its node, and leaving a node is a rollback that
//!   keeps the rows without its nulls.
//! - Each trigger waits at the node of its deepest term, wherever it was found.
//! - The path is a list and not the call stack. So depth costs no stack, and a walk that a limit has stopped can go on.

use std::collections::VecDeque;
use std::ops::Range;

use chasekit_analysis::TreePlan;
use chasekit_engine::{Clause, Database, Existential, Id, Limit, Match, Meter, NewRows, Rows};
use chasekit_plan::RuleSet;
use chasekit_syntax::Query;
use chasekit_syntax::rule::Statement;

use crate::care::Care;
use crate::goal::{Goals, Setup, Signal};
use crate::lineage::Lineage;
use crate::node::{Node, Place, State};
use crate::relevance::Relevant;
use crate::statistics::TreeStatistics;

/// The fewest steps between two measurements of memory.
const MEASURE_EVERY: usize = 1024;

/// A tree chase that can be stopped and resumed.
#[derive(Debug)]
pub struct Walk {
    /// The facts on the current path. Add the input before the first run.
    pub database: Database,
    /// The index of each violated constraint, and a match of its body.
    pub violations: Vec<(usize, Match)>,
    /// What the walk has done so far.
    pub statistics: TreeStatistics,
    plan: TreePlan,
    rules: Vec<Existential>,
    goals: Goals,
    lineage: Lineage,
    relevant: Relevant,
    /// New triggers and results that no node has been handed yet.
    deltas: VecDeque<NewRows>,
    /// The path is `nodes[..=top]`.
    nodes: Vec<Node>,
    top: usize,
    /// The nodes that stand for a pinned path. The last is the root of the current walk.
    pins: Vec<usize>,
    care: Care,
    /// Whether a Boolean query holds, and there is no constraint to check.
    is_answered: bool,
    is_done: bool,
}

impl Walk {
    /// Compiles the rules and constraints of `set`, and a query to answer on the way.
    pub fn new(set: &RuleSet, plan: TreePlan, query: Option<&Query>, meter: &mut Meter<'_>) -> Result<Self, Limit> {
        let mut database = Database::new(set);
        let mut rules = Vec::new();
        let mut care = Care::default();
        let asked = query.into_iter().flat_map(|query| Statement::from(query).constants());
        database.number_nulls(set.labelled_nulls().chain(asked))?;
        let engine = &mut database.engine;
        let mut relevant = Relevant::new(&mut engine.store);
        for (index, rule) in set.rules().iter().enumerate() {
            let clause = engine.compile(rule)?;
            let affected = plan.order.affected_variables(&clause);
            relevant.add_shallow_atoms(&clause, &affected, &plan.order, &mut engine.store, meter)?;
            care.add(&clause);
            if clause.is_datalog() {
                engine.add_datalog(clause);
            } else {
                rules.push(Existential::new(index, clause, rules.len(), engine));
            }
        }
        let mut goals = Goals::new(rules.len());
        let setup = &mut Setup { order: &plan.order, engine, relevant: &mut relevant, meter };
        for constraint in set.constraints() {
            goals.add_constraint(setup.engine.compile(constraint)?, setup)?;
        }
        if let Some(query) = query {
            goals.add_query(setup.engine.compile_query(&set.lower(query.into()))?, setup)?;
        }
        Ok(Self {
            database,
            violations: Vec::new(),
            statistics: TreeStatistics::default(),
            plan,
            rules,
            goals,
            lineage: Lineage::default(),
            relevant,
            deltas: VecDeque::new(),
            nodes: vec![Node::default()],
            top: 0,
            pins: Vec::new(),
            care,
            is_answered: false,
            is_done: false,
        })
    }

    /// Walks until the root is done, or with `may_end_early` until the answers are known.
    pub fn run(&mut self, may_end_early: bool, meter: &mut Meter<'_>) -> Result<(), Limit> {
        if self.statistics.nodes == 0 {
            self.lineage = Lineage::new(self.database.nulls);
            self.statistics.nodes = 1;
        }
        meter.guard().check()?;
        self.database.engine.store.measure(meter.guard())?;
        for step in 0_usize.. {
            if self.is_done || may_end_early && self.is_answered {
                break;
            }
            // Measuring looks at every node, so on a long path it is done less often.
            if step.is_multiple_of((MEASURE_EVERY + self.top).next_power_of_two()) {
                let path: usize = self.nodes[..=self.top].iter().map(Node::bytes).sum();
                meter
                    .guard()
                    .measured_rest(self.statistics.nulls, path + self.lineage.bytes() + self.database.name_bytes())?;
            }
            self.step(meter)?;
        }
        Ok(())
    }

    /// The certain answers that have been found for the query, as values of its distinct answer variables.
    pub fn answers(&self, meter: &mut Meter<'_>) -> Result<Rows, Limit> {
        self.goals.query.as_ref().map_or(Ok(Rows::new(0)), |query| self.database.engine.certain_answers(query, meter))
    }

    fn step(&mut self, meter: &mut Meter<'_>) -> Result<(), Limit> {
        let closed = self.database.engine.materialise(meter);
        self.statistics.most_facts = self.statistics.most_facts.max(self.database.engine.store.facts());
        closed?;
        self.take_deltas(meter)?;
        meter.tick(1)?;
        let node = &mut self.nodes[self.top];
        match node.next(self.relevant.count(&mut self.database.engine.store)) {
            Some(place) => self.consider(place, meter)?,
            None if node.has_candidates => self.pin(),
            None if self.top == 0 => self.is_done = true,
            None => self.leave(),
        }
        Ok(())
    }

    fn root(&self) -> usize {
        self.pins.last().copied().unwrap_or(0)
    }

    /// The node of the deepest term in `row`.
    fn level(&self, row: &[Id]) -> usize {
        let root = self.root();
        let Some(newest) = row.iter().filter_map(|id| id.null_number()).max() else { return root };
        root + self.nodes[root + 1..=self.top].partition_point(|node| node.first_null <= newest)
    }

    /// Hands each new trigger and candidate to its node, which may be far above the one where it was found.
    fn take_deltas(&mut self, meter: &mut Meter<'_>) -> Result<(), Limit> {
        self.deltas.extend(self.database.engine.take_new_rows());
        // A delta stays in the queue until it is dealt with, so that a stop loses none.
        while let Some(delta) = self.deltas.front() {
            let watcher = delta.watcher as usize;
            let rows = delta.rows.start as usize..delta.rows.end as usize;
            if let Some(rule) = self.rules.get(watcher) {
                for frontier in rows.map(|row| self.database.engine.store.rows(rule.triggers).row(row)) {
                    let level = self.level(frontier);
                    self.nodes[level].add(watcher, self.plan.rules[rule.rule].opens_node, frontier);
                }
            } else {
                self.take_signal(self.goals.signal(watcher), rows, meter)?;
            }
            self.deltas.pop_front();
        }
        Ok(())
    }

    /// Notes what new rows mean for the query or a constraint.
    fn take_signal(&mut self, signal: Signal, rows: Range<usize>, meter: &mut Meter<'_>) -> Result<(), Limit> {
        let engine = &self.database.engine;
        match signal {
            Signal::Candidates { relation, stage, answers } if stage == self.pins.len() => {
                let rows = rows.map(|row| engine.store.rows(relation).row(row));
                for candidate in rows.filter(|row| Id::are_constants(&row[..answers])) {
                    let level = self.level(candidate);
                    self.nodes[level].has_candidates = true;
                }
            }
            Signal::Candidates { .. } => {}
            Signal::Violation(index) => {
                let found = engine.first_match(&self.goals.constraints[index], meter)?;
                self.violations.extend(found.map(|found| (index, found)));
            }
            Signal::Answers => {
                let holds = |query: &Clause| {
                    query.frontier == 0 && query.body.iter().all(|part| !engine.store.rows(part.relation).is_empty())
                };
                self.is_answered |= self.goals.constraints.is_empty() && self.goals.query.as_ref().is_some_and(holds);
            }
        }
        Ok(())
    }

    /// Dismisses or applies a trigger of the top node.
    fn consider(&mut self, place: Place, meter: &mut Meter<'_>) -> Result<(), Limit> {
        let engine = &mut self.database.engine;
        let node = &mut self.nodes[self.top];
        let trigger = *node.trigger(place);
        let rule = &mut self.rules[trigger.rule];
        rule.select_frontier(node.frontier(&trigger));
        let index = rule.rule;
        // Nulls that go into the root are never dropped, so they need no care.
        let stays = self.plan.rules[index].parent.is_none() || self.top == 0 && !place.opens_child;
        let is_satisfied = (stays || !self.care.covers(index)) && rule.is_satisfied(engine, meter)?;
        if is_satisfied || self.lineage.repeats_context(rule, &self.plan, meter)? {
            node.trigger(place).state = State::Dismissed;
            if !is_satisfied && !self.care.covers(index) {
                self.care.spread_from(index);
                self.restart();
            }
            return Ok(());
        }
        let first_null = self.lineage.next();
        let count = rule.clause.existentials().len() as u64;
        if self.statistics.nulls + count > meter.guard().most_nulls() {
            return Err(Limit::Nulls);
        }
        let mark = place.opens_child.then(|| engine.mark());
        if let Err(limit) = rule.apply(first_null, engine, meter) {
            mark.into_iter().for_each(|mark| self.relevant.rollback(mark, engine, |_, _| false));
            return Err(limit);
        }
        node.trigger(place).state = State::Applied;
        self.lineage.push(rule);
        self.statistics.nulls += count;
        if let Some(mark) = mark {
            self.push().reset(mark, first_null);
            self.statistics.nodes += 1;
            self.statistics.depth = self.statistics.depth.max(self.top - self.root());
        }
        Ok(())
    }

    fn push(&mut self) -> &mut Node {
        self.top += 1;
        if self.nodes.len() == self.top {
            self.nodes.push(Node::default());
        }
        &mut self.nodes[self.top]
    }

    /// Drops the top node. A child leaves behind what it derived about its ancestors, and a pin only its results.
    fn leave(&mut self) {
        let engine = &mut self.database.engine;
        let node = &mut self.nodes[self.top];
        let Some(mark) = node.mark.take() else { return };
        let first_null = node.first_null;
        self.lineage.truncate(first_null);
        self.top -= 1;
        if self.pins.pop_if(|&mut pin| pin > self.top).is_some() {
            let results = &self.goals.results;
            self.relevant.rollback(mark, engine, |relation, row| results.contains(&relation) && Id::are_constants(row));
        } else {
            self.relevant.rollback(mark, engine, |_, row| {
                row.iter().all(|id| id.null_number().is_none_or(|null| null < first_null))
            });
            self.nodes[self.top].current_child().state = State::Explored(self.relevant.count(&mut engine.store));
        }
    }

    /// Makes the whole path the root of a nested walk, which looks for the next stage of the goals.
    fn pin(&mut self) {
        let root = self.root();
        let mark = self.database.engine.mark();
        let first_null = self.lineage.next();
        self.push().reset(mark, first_null);
        let (path, pinned) = self.nodes[root..=self.top].split_at_mut(self.top - root);
        for node in path {
            node.has_candidates = false;
            for (list, triggers) in node.triggers.iter().enumerate() {
                let open =
                    triggers.iter().filter(|trigger| matches!(trigger.state, State::Waiting | State::Explored(_)));
                open.for_each(|trigger| pinned[0].add(trigger.rule, list == 1, node.frontier(trigger)));
            }
        }
        self.database.engine.store.insert(self.goals.flags[self.pins.len()], std::iter::empty());
        self.pins.push(self.top);
    }

    /// Starts again from the root, keeping what that holds.
    fn restart(&mut self) {
        while self.top > 0 {
            self.leave();
        }
        self.nodes[0].reconsider();
        self.nodes[0].has_candidates = !self.goals.flags.is_empty();
        self.statistics.restarts += 1;
    }
}
