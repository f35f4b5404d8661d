//! The Datalog-first, fair restricted chase (the paper's `def_chase`).
//!
//! Each trigger is tested against the current facts, and the Datalog rules are closed before the next. Only the search
//! for new triggers is put off, until the known ones are used up. So the chase goes in generations, which is fair, and
//! the bodies of existential rules are joined in large rounds and not after every step.

use std::collections::VecDeque;

use chasekit_syntax::Program;

use crate::datalog::Datalog;
use crate::{Clause, Database, Delta, Existential, Id, Limit, Meter, RelationId, Role};

/// The most triggers that a search finds before some are applied, so that a body with very many matches still meets
/// the limits on nulls and facts. A search that finds more is made again later, with four times the room.
const FIRST_ROOM: usize = 1 << 21;

/// One application of an existential rule.
#[derive(Clone, Copy, Debug)]
struct Application {
    first_null: u32,
    /// An index into `Chase::rules`.
    rule: u32,
    /// The row of its trigger.
    trigger: u32,
}

/// The application that made a null.
#[derive(Debug)]
pub struct Origin<'a> {
    /// The rule.
    pub rule: &'a Existential,
    /// The register of the existential variable.
    pub variable: usize,
    /// The values of the frontier.
    pub frontier: &'a [Id],
}

/// A chase that can be stopped, given more facts, and resumed.
#[derive(Debug, Default)]
pub struct Chase {
    /// The facts so far.
    pub database: Database,
    rules: Vec<Existential>,
    /// Each constraint, with a relation that gets a row when it is violated.
    constraints: Vec<(Clause, RelationId)>,
    /// The rules that derive the triggers.
    search: Datalog,
    /// How often a search has found more triggers than it had room for.
    overflows: u32,
    /// The triggers of this generation that wait.
    agenda: VecDeque<Delta>,
    /// How many triggers in a row were satisfied.
    streak: usize,
    applications: Vec<Application>,
    made: u64,
}

impl Chase {
    /// Compiles the rules and constraints of `program` into its database. The facts are for the caller to add.
    pub fn new(program: &Program, mut database: Database) -> Result<Self, Limit> {
        let (engine, mut rules, mut constraints) = (&mut database.engine, Vec::new(), Vec::new());
        for (index, rule) in program.rules().iter().enumerate() {
            match engine.compile(rule.head(), rule.body())? {
                clause if clause.is_datalog() => engine.add_datalog(clause),
                clause => rules.push(Existential::without_triggers(index, clause, rules.len(), engine)),
            }
        }
        for constraint in program.constraints() {
            let clause = engine.compile(&[], constraint.body())?;
            let violated = engine.store.add_relation(0, Role::Hidden);
            engine.add_datalog(clause.deriving(violated, []));
            constraints.push((clause, violated));
        }
        let mut search = Datalog::default();
        for rule in &rules {
            rule.clause.body.iter().for_each(|atom| engine.store.defer(atom.relation));
            search.add(rule.trigger_rule());
        }
        Ok(Self { database, rules, constraints, search, ..Self::default() })
    }

    /// The number of nulls that rules have made.
    pub fn nulls_made(&self) -> u64 {
        self.made
    }

    /// Runs until every trigger is satisfied, or until the rules would make more than `most_nulls` in all.
    pub fn run(&mut self, most_nulls: u64, meter: &mut Meter<'_>) -> Result<(), Limit> {
        meter.guard().check()?;
        self.database.engine.store.measure(meter.guard())?;
        self.measure(meter)?;
        self.finish_search(meter)?;
        loop {
            self.database.engine.close(meter)?;
            if self.agenda.is_empty() {
                self.database
                    .engine
                    .store
                    .begin_replay(FIRST_ROOM.saturating_mul(4_usize.saturating_pow(self.overflows)));
                self.finish_search(meter)?;
            }
            let engine = &mut self.database.engine;
            // Indexes that were left behind would make the next run pay for the facts of this one.
            let Some(waiting) = self.agenda.front_mut() else { return engine.store.catch_up_indexes(meter) };
            let (rule, trigger) = (&mut self.rules[waiting.watcher as usize], waiting.rows.start);
            if self.streak >= 32 && waiting.rows.len() >= 2048 {
                // A trigger that is satisfied stays so. Where most are, they are dropped a batch at a time.
                let (watcher, end) = (waiting.watcher, trigger + (waiting.rows.len() as u32 - 1).min(1 << 16));
                let left = rule.unsatisfied(trigger..end, engine, meter)?;
                (waiting.rows.start, self.streak) = (end, 0);
                left.into_iter().rev().for_each(|row| self.agenda.push_front(Delta { watcher, rows: row..row + 1 }));
                continue;
            }
            rule.select(trigger, engine);
            let is_applied = !rule.is_satisfied(engine, meter)?;
            if is_applied {
                let (first_null, count) = (self.database.nulls, rule.clause.existentials().len());
                if self.made + count as u64 > most_nulls {
                    return Err(Limit::Nulls);
                }
                rule.apply(first_null, engine, meter)?;
                self.applications.push(Application { first_null, rule: waiting.watcher, trigger });
                self.database.nulls += count as u32;
                self.made += count as u64;
            }
            self.streak = if is_applied { 0 } else { self.streak + 1 };
            waiting.rows.start += 1;
            if waiting.rows.is_empty() {
                self.agenda.pop_front();
            }
            if is_applied && self.applications.len().is_multiple_of(256) {
                self.measure(meter)?;
            }
        }
    }

    /// Ends a search for triggers that a limit has stopped. Call this before adding facts, which it would take for
    /// seen by the Datalog rules.
    pub fn finish_search(&mut self, meter: &mut Meter<'_>) -> Result<(), Limit> {
        let store = &mut self.database.engine.store;
        if !store.is_replaying() {
            return Ok(());
        }
        let is_complete = match self.search.close(store, meter) {
            Err(Limit::Facts) => false,
            outcome => outcome.map(|()| true)?,
        };
        store.end_replay(is_complete);
        if !is_complete {
            self.overflows += 1;
            self.search.abandon_round();
            // No rule reads the triggers, so this only announces them.
            self.search.close(store, meter)?;
        }
        self.agenda.extend(store.deltas.drain(..));
        Ok(())
    }

    fn measure(&self, meter: &Meter<'_>) -> Result<(), Limit> {
        let lists = size_of_val(self.applications.as_slice()) + self.agenda.capacity() * size_of::<Delta>();
        meter.guard().measured_rest(self.made, lists + self.database.name_bytes())
    }

    /// Which application made a null, unless it came with the input.
    pub fn origin(&self, null: Id) -> Option<Origin<'_>> {
        let number = null.null_number()?;
        let earlier = self.applications.partition_point(|application| application.first_null <= number);
        let application = self.applications[..earlier].last()?;
        let rule = &self.rules[application.rule as usize];
        let variable = rule.clause.existentials().nth((number - application.first_null) as usize)?;
        let frontier = self.database.engine.store.rows(rule.triggers).row(application.trigger as usize);
        Some(Origin { rule, variable, frontier })
    }

    /// The index and the body of each constraint that is known to be violated.
    pub fn violated(&self) -> impl Iterator<Item = (usize, &Clause)> {
        let is_violated = |relation: RelationId| !self.database.engine.store.rows(relation).is_empty();
        let constraints = self.constraints.iter().enumerate();
        constraints.filter(move |(_, (_, relation))| is_violated(*relation)).map(|(index, (clause, _))| (index, clause))
    }
}
