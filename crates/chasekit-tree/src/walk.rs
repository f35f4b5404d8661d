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
//! | Skip adding `a` again; add `b`, in a child | `_:0`, `_:1` = {a, b} | `su(b, _:0, _:1)` and `added(b)` |
//! | Skip both triggers of `_:1`; leave twice | | Those with a null go. Both `added` stay |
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

use chasekit_analysis::TreeLayout;
use chasekit_engine::{
    Clause, Database, Existential, Id, Limit, Match, Meter, NewRows, Rows, Snapshot, Stop, compiled_bytes,
};
use chasekit_plan::RuleSet;
use chasekit_syntax::Query;
use chasekit_syntax::rule::Statement;

use crate::compile::{Compiler, Goals, Watched};
use crate::node::{CHILDREN, Node, State};
use crate::oblivious::ObliviousRules;
use crate::origins::NullOrigins;
use crate::relevance::RelevantFacts;
use crate::statistics::TreeStatistics;
use crate::twins;

/// The fewest steps of the walk between two measurements of memory.
const MEASURE_EVERY: usize = 1024;

/// A tree chase, which can be stopped and resumed. It arranges the nulls in a tree, each at or below those that it was
/// made from, and visits that depth first. It holds only the facts whose nulls are on the path from the root to the
/// current node.
#[derive(Debug)]
pub struct Walk {
    /// The facts now held: those whose nulls are all in the current node of the tree or its ancestors. The input facts
    /// have to be added before the first run.
    pub database: Database,
    /// The index of each violated constraint, with a homomorphism from its body into the facts.
    pub violations: Vec<(usize, Match)>,
    /// What the walk has done so far.
    pub statistics: TreeStatistics,
    layout: TreeLayout,
    /// The TGDs that have existential variables. When the engine reports new triggers, it names their rule by its
    /// position in this list.
    rules: Vec<Existential>,
    goals: Goals,
    origins: NullOrigins,
    relevant: RelevantFacts,
    /// The new triggers, and the new partial or complete matches of the query and the constraints, that the walk has
    /// yet to deal with.
    deltas: VecDeque<NewRows>,
    /// The path from the root, which is `nodes[..=top]`, and then spare nodes for reuse.
    nodes: Vec<Node>,
    top: usize,
    /// For each nested walk, the position of its root in `nodes`, the innermost last. A nested walk starts when some
    /// atoms of the query or a constraint have a match, and the rest may match on another branch. It keeps all facts
    /// now held as those of a new root, and searches the tree again.
    pins: Vec<usize>,
    oblivious: ObliviousRules,
    /// Whether the walk may end early: a Boolean query holds, and there is no constraint to check.
    is_answered: bool,
    is_done: bool,
}

impl Walk {
    /// Prepares a tree chase for the rules and constraints of `set`, which also collects the answers to `query`.
    /// `layout` is from the analysis of `set`, and says where in the tree the nulls of each rule go.
    pub fn new(set: &RuleSet, layout: TreeLayout, query: Option<&Query>, meter: &mut Meter<'_>) -> Result<Self, Limit> {
        let mut database = Database::new(set);
        let asked = query.into_iter().flat_map(|query| Statement::from(query).constants());
        database.number_nulls(set.labelled_nulls().chain(asked))?;
        let engine = database.engine_mut();
        engine.claim_for_rules(compiled_bytes(set), meter.guard())?;
        let relevant = RelevantFacts::new(engine);
        let order = &layout.order;
        let mut compiler = Compiler { order, engine, meter, relevant, rules: Vec::new(), goals: Goals::default() };
        compiler.add_rule_set(set)?;
        if let Some(query) = query {
            let clause = compiler.engine.compile_query(&set.lower(query.into()))?;
            compiler.add_query(clause)?;
        }
        let Compiler { relevant, rules, goals, .. } = compiler;
        Ok(Self {
            database,
            violations: Vec::new(),
            statistics: TreeStatistics::default(),
            layout,
            rules,
            goals,
            origins: NullOrigins::default(),
            relevant,
            deltas: VecDeque::new(),
            nodes: vec![Node::default()],
            top: 0,
            pins: Vec::new(),
            oblivious: ObliviousRules::new(set),
            is_answered: false,
            is_done: false,
        })
    }

    /// Fails if the walk has not begun, and the rules of `set` or `query` could join equal values of its input that are
    /// different terms.
    pub fn check_input(&self, set: &RuleSet, query: Option<&Query>, meter: &mut Meter<'_>) -> Result<(), Stop> {
        let query = query.map(|query| set.lower(query.into()));
        if self.statistics.nodes == 0 {
            twins::check(set, query.as_ref(), self.database.engine(), meter)
        } else {
            Ok(())
        }
    }

    /// Walks the whole tree. If `may_end_early` is set and there are no constraints, it ends as soon as a Boolean query
    /// is known to hold. If a limit stops it, the next call goes on from there.
    pub fn run(&mut self, may_end_early: bool, meter: &mut Meter<'_>) -> Result<(), Limit> {
        if self.statistics.nodes == 0 {
            self.origins.first = self.database.next_null();
            self.statistics.nodes = 1;
        }
        meter.guard().check()?;
        self.database.engine_mut().measure(meter.guard())?;
        for step in 0_usize.. {
            if self.is_done || may_end_early && self.is_answered {
                break;
            }
            // Measuring looks at every node, so on a long path it is done less often.
            if step.is_multiple_of((MEASURE_EVERY + self.top).next_power_of_two()) {
                let path: usize = self.nodes[..=self.top].iter().map(Node::bytes).sum();
                let bytes = path + self.origins.bytes() + self.database.name_bytes();
                meter.guard().measured_rest(self.statistics.nulls, bytes)?;
            }
            self.step(meter)?;
        }
        Ok(())
    }

    /// The certain answers that have been found for the query, as values of its distinct answer variables.
    pub fn answers(&self, meter: &mut Meter<'_>) -> Result<Rows, Limit> {
        self.goals.query.as_ref().map_or(Ok(Rows::new(0)), |query| self.database.engine().certain_answers(query, meter))
    }

    /// Runs the Datalog rules to their fixpoint, and then skips or applies one trigger of the current tree node. If it
    /// has none left, goes back to its parent. Before that, if the node has a match of only some atoms of the query or
    /// a constraint, it starts a search of the other branches for the rest.
    fn step(&mut self, meter: &mut Meter<'_>) -> Result<(), Limit> {
        let outcome = self.database.engine_mut().materialise(meter);
        self.statistics.most_facts = self.statistics.most_facts.max(self.database.engine().store().facts());
        outcome?;
        self.take_deltas(meter)?;
        meter.tick(1)?;
        let node = &mut self.nodes[self.top];
        match node.next(self.relevant.count(self.database.engine_mut())) {
            Some(list) => self.consider(list, meter)?,
            None if node.has_candidates => self.pin(),
            None if self.top == 0 => self.is_done = true,
            None => self.leave(),
        }
        Ok(())
    }

    /// The position in `nodes` of the node that now acts as the root. It is 0, except while the tree is searched again
    /// for the rest of a partial match of the query or a constraint: that search has a root of its own.
    fn root(&self) -> usize {
        self.pins.last().copied().unwrap_or(0)
    }

    /// The position in `nodes` of the deepest tree node that a term of `row` belongs to. Constants belong to the root.
    fn level(&self, row: &[Id]) -> usize {
        let root = self.root();
        let Some(newest) = row.iter().filter_map(|id| id.null_number()).max() else { return root };
        root + self.nodes[root + 1..=self.top].partition_point(|node| node.first_null <= newest)
    }

    /// Stores each new trigger at the deepest tree node that one of its terms belongs to, which may be far above the
    /// current node. New partial matches of the query or a constraint mark their node in the same way. Also notes
    /// violations and answers.
    fn take_deltas(&mut self, meter: &mut Meter<'_>) -> Result<(), Limit> {
        self.deltas.extend(self.database.engine_mut().take_new_rows());
        // A delta stays in the queue until it is dealt with, so that a stop loses none.
        while let Some(delta) = self.deltas.front() {
            let watcher = delta.watcher as usize;
            let rows = delta.rows.start as usize..delta.rows.end as usize;
            if let Some(rule) = self.rules.get(watcher) {
                for frontier in rows.map(|row| self.database.engine().store().rows(rule.triggers).row(row)) {
                    let level = self.level(frontier);
                    self.nodes[level].add(watcher, self.layout.rules[rule.rule].opens_node, frontier);
                }
            } else {
                self.take_goal_delta(self.goals.watched[watcher - self.rules.len()], rows, meter)?;
            }
            self.deltas.pop_front();
        }
        Ok(())
    }

    /// Handles the new `rows` of a relation that is derived for the query or a constraint; `watched` says which. A
    /// partial match marks its deepest tree node, so that the rest is sought before that is left. A violation is
    /// recorded, and an answer may show that a Boolean query holds.
    fn take_goal_delta(&mut self, watched: Watched, rows: Range<usize>, meter: &mut Meter<'_>) -> Result<(), Limit> {
        let engine = self.database.engine();
        match watched {
            Watched::Candidates { relation, stage, answers } if stage == self.pins.len() => {
                let rows = rows.map(|row| engine.store().rows(relation).row(row));
                for candidate in rows.filter(|row| Id::are_constants(&row[..answers])) {
                    let level = self.level(candidate);
                    self.nodes[level].has_candidates = true;
                }
            }
            Watched::Candidates { .. } => {}
            Watched::Violation(index) => {
                if let Some(found) = engine.first_match(&self.goals.constraints[index], meter)? {
                    self.violations.push((index, found));
                }
            }
            Watched::Answers => {
                let holds = |query: &Clause| {
                    query.frontier == 0 && query.body.iter().all(|part| !engine.store().rows(part.relation).is_empty())
                };
                self.is_answered |= self.goals.constraints.is_empty() && self.goals.query.as_ref().is_some_and(holds);
            }
        }
        Ok(())
    }

    /// Skips or applies the trigger that [`Node::next`] has found in `triggers[list]` of the current tree node.
    /// Applying it may enter a new child. The first time that a rule is skipped because it repeats an application that
    /// led to this trigger, the tree chase restarts from the root.
    fn consider(&mut self, list: usize, meter: &mut Meter<'_>) -> Result<(), Limit> {
        let engine = self.database.engine_mut();
        let node = &mut self.nodes[self.top];
        let trigger = *node.current(list);
        let rule = &mut self.rules[trigger.rule];
        rule.select_frontier(node.frontier(&trigger));
        let index = rule.rule;
        // Nulls that go into the root are never dropped, so they need no oblivious application.
        let stays = self.layout.rules[index].parent.is_none() || self.top == 0 && list != CHILDREN;
        let is_satisfied = (stays || !self.oblivious.contains(index)) && rule.is_satisfied(engine, meter)?;
        if is_satisfied || self.origins.repeats_context(rule, &self.layout, meter)? {
            node.current(list).state = State::Skipped;
            // Skipping a repeat relies on facts that earlier, restricted applications may have left out.
            if !is_satisfied && !self.oblivious.contains(index) {
                self.oblivious.insert_with_dependencies(index);
                self.restart();
            }
            return Ok(());
        }
        let first_null = self.origins.next();
        let count = rule.clause.existentials().len() as u64;
        if self.statistics.nulls + count > meter.guard().most_nulls() {
            return Err(Limit::Nulls);
        }
        let snapshot = (list == CHILDREN).then(|| engine.snapshot());
        if let Err(limit) = rule.apply(first_null, engine, meter) {
            // The trigger stays waiting, so the next run takes the snapshot again.
            if let Some(snapshot) = snapshot {
                self.relevant.restore(snapshot, engine, |_, _| false);
            }
            return Err(limit);
        }
        node.current(list).state = State::Applied;
        self.origins.push(rule);
        self.statistics.nulls += count;
        if let Some(snapshot) = snapshot {
            self.enter(snapshot, first_null);
            self.statistics.nodes += 1;
            self.statistics.depth = self.statistics.depth.max(self.top - self.root());
        }
        Ok(())
    }

    /// Goes down to a new, empty child of the current tree node. `snapshot` has the facts to go back to on leaving it,
    /// and `first_null` is the number of its first null.
    fn enter(&mut self, snapshot: Snapshot, first_null: u32) {
        self.top += 1;
        if self.nodes.len() == self.top {
            self.nodes.push(Node::default());
        }
        self.nodes[self.top].reset(snapshot, first_null);
    }

    /// Goes back to the parent of the current tree node, and drops the facts with that node's nulls. If the node is the
    /// root of an extra search that [`Self::pin`] began, drops all that the search derived, except null-free answers
    /// and violations.
    fn leave(&mut self) {
        let engine = self.database.engine_mut();
        let node = &mut self.nodes[self.top];
        let Some(snapshot) = node.snapshot.take() else { return };
        let first_null = node.first_null;
        self.origins.truncate(first_null);
        self.top -= 1;
        // `top` has gone down, so a pin above it is the node that is being left.
        if self.pins.pop_if(|&mut pin| pin > self.top).is_some() {
            let is_result = |relation, row: &[Id]| self.goals.results.contains(&relation) && Id::are_constants(row);
            self.relevant.restore(snapshot, engine, is_result);
        } else {
            let is_older = |id: &Id| id.null_number().is_none_or(|null| null < first_null);
            self.relevant.restore(snapshot, engine, |_, row| row.iter().all(is_older));
            self.nodes[self.top].current(CHILDREN).state = State::Explored(self.relevant.count(engine));
        }
    }

    /// Starts an extra search of the tree, when some atoms of the query or a constraint have a match and the rest may
    /// match on another branch. All facts now held are kept during that search, as the facts of its root.
    fn pin(&mut self) {
        let root = self.root();
        let snapshot = self.database.engine_mut().snapshot();
        self.enter(snapshot, self.origins.next());
        let (path, pinned) = self.nodes[root..=self.top].split_at_mut(self.top - root);
        for node in path {
            node.has_candidates = false;
            for (list, triggers) in node.triggers.iter().enumerate() {
                // An applied trigger has its nulls on the path, and a skipped one needs none.
                for trigger in triggers.iter().filter(|it| matches!(it.state, State::Waiting | State::Explored(_))) {
                    pinned[0].add(trigger.rule, list == CHILDREN, node.frontier(trigger));
                }
            }
        }
        self.database.engine_mut().insert(self.goals.flags[self.pins.len()], std::iter::empty());
        self.pins.push(self.top);
    }

    /// Starts the walk again from the root, which keeps its facts.
    fn restart(&mut self) {
        while self.top > 0 {
            self.leave();
        }
        self.nodes[0].reconsider();
        self.nodes[0].has_candidates = !self.goals.flags.is_empty();
        self.statistics.restarts += 1;
    }
}
