//! The Datalog-first, fair restricted chase (Definition 1 of the paper).
//!
//! Each trigger is tested against the current facts, and the Datalog rules are closed before the next. Only the search
//! for new triggers is put off, until the known ones are used up. So the chase goes in *generations*, which is fair,
//! and the bodies of existential rules are joined in large rounds and not after every step.
//!
//! For `r(?y, !z) :- r(?x, ?y)` on `r(a, b)` and `r(c, d)`:
//!
//! | Generation | New to the search | Agenda | Added |
//! |---|---|---|---|
//! | 1 | `r(a, b)`, `r(c, d)` | `b`, `d` | `r(b, _:0)`, and then `r(d, _:1)` |
//! | 2 | `r(b, _:0)`, `r(d, _:1)` | `_:0`, `_:1` | `r(_:0, _:2)`, and then `r(_:1, _:3)` |
//!
//! The search is a second set of Datalog rules, which follows the same store at its own pace.
//!
//! Equality rules [run with the Datalog rules](crate::egd). A merge leaves the triggers as they were found, and each
//! is brought up to date when its turn comes.
//!
//! With negation or aggregates, all of this happens once for each [stratum](chasekit_plan::Strata), with more rules
//! each time.
//!
//! Invariant: each match of a started rule's body is among the triggers that were found, or has a row that the search
//! has yet to join.

mod aggregator;
mod applications;
mod audit;
mod edit;
mod existential;
mod proof;
mod reuse;
mod rulebook;
mod setup;
mod stages;
mod strata;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::sync::{Arc, OnceLock};

use chasekit_syntax::Program;

pub use edit::Invalidation;
pub use existential::Existential;
pub use proof::{Claim, Inference, Miss, Reason};
pub use reuse::Reuse;

use crate::control::{Limit, Meter};
use crate::datalog::{Datalog, Fixpoint};
use crate::egd::{Clash, EgdRewriter};
use crate::engine::{Database, Engine, NewRows};
use crate::join::Clause;
use crate::store::RelationId;
use crate::term::Id;
use applications::{Application, Applications};
use audit::Audit;
use edit::Edits;
use rulebook::Rulebook;
use setup::Setup;
use stages::{Part, Work};
use strata::Strata;

/// About the most triggers that the search finds before some are applied, so that a body with very many matches still
/// meets the limits on nulls and facts.
const GENERATION: usize = 1 << 21;
/// Each satisfied trigger adds one to a score, and each other takes off so much.
const SCORE_OF_APPLIED: i32 = 3;
/// At this score, most of the next triggers are expected to be satisfied too.
const HIGH_SCORE: i32 = 32;
/// The fewest and the most triggers that are then tested together, on all threads.
const BATCH: std::ops::RangeInclusive<u32> = 2048..=1 << 16;
/// The applications between two measurements of memory.
const MEASURE_EVERY: usize = 256;

/// The equality rules of a chase.
#[derive(Clone, Debug)]
struct Equality {
    merger: EgdRewriter,
    /// Stands for the merges among the strata: equality rules derive it, and other rules await it. It has no rows.
    merges: RelationId,
    /// The stratum after which no more terms merge.
    final_after: usize,
    /// The number of merges when dropped matches were last counted.
    audited: usize,
}

/// The application that made a null.
#[derive(Clone, Debug)]
pub struct Origin<'a> {
    /// The rule.
    pub rule: &'a Existential,
    /// The register of the existential variable.
    pub variable: usize,
    /// The values that the frontier had then.
    pub frontier: &'a [Id],
}

/// A chase that can be stopped, edited, resumed, and asked why.
#[derive(Clone, Debug)]
pub struct Chase {
    /// The facts so far.
    pub database: Database,
    rules: Vec<Existential>,
    /// Each constraint, with a relation that gets a row when it is violated.
    constraints: Vec<(Clause, RelationId)>,
    /// The equality rules, if there are any.
    equality: Option<Equality>,
    /// The rules that derive the triggers.
    search: Datalog,
    /// The triggers of this generation that wait.
    agenda: VecDeque<NewRows>,
    /// How far the satisfied triggers have lately outnumbered the others.
    score: i32,
    applications: Applications,
    strata: Strata,
    /// The rules, and then the constraints.
    parts: Vec<Part>,
    /// The parts whose tuples are to be grouped once the Datalog rules are closed.
    due_aggregates: VecDeque<usize>,
    /// Triggers that edits have led to, and that wait for their stratum to begin again.
    early_triggers: Vec<NewRows>,
    /// For the relation of each predicate that a rule derives, the stratum after which it has all its facts.
    final_after: Vec<Option<usize>>,
    audit: Audit,
    edits: Edits,
    /// It is worked out for the first edit or proof, and again when there are more rules.
    rulebook: OnceLock<Arc<Rulebook>>,
    has_run: bool,
    /// What the [`Reuse`] of this run holds.
    reuse_bytes: usize,
}

impl Default for Chase {
    fn default() -> Self {
        Self::without_rules(Database::default(), 1)
    }
}

impl Chase {
    /// Compiles the rules and constraints of `program` into a database. The facts are for the caller to add.
    pub fn new(program: &Program) -> Result<Self, Limit> {
        Self::compile(Database::new(program), program)
    }

    /// The same, for a database that may have facts and predicates, but no rules.
    pub fn compile(mut database: Database, program: &Program) -> Result<Self, Limit> {
        database.number_nulls(chasekit_syntax::program::named_nulls(program))?;
        let strata = chasekit_plan::Strata::of(program);
        let mut chase = Self::without_rules(database, strata.count);
        Setup::compile(&mut chase, program, &strata)?;
        Ok(chase)
    }

    fn without_rules(mut database: Database, strata: usize) -> Self {
        Self {
            search: Datalog::new(&mut database.engine.store),
            audit: Audit::new(&mut database.engine.store),
            database,
            rules: Vec::new(),
            constraints: Vec::new(),
            equality: None,
            agenda: VecDeque::new(),
            score: 0,
            applications: Applications::default(),
            strata: Strata::new(strata),
            parts: Vec::new(),
            due_aggregates: VecDeque::new(),
            early_triggers: Vec::new(),
            final_after: Vec::new(),
            edits: Edits::default(),
            rulebook: OnceLock::new(),
            has_run: false,
            reuse_bytes: 0,
        }
    }

    /// The facts so far, with the numbering of their nulls.
    pub fn database(&self) -> &Database {
        &self.database
    }

    /// The database, to load input facts into.
    pub fn database_mut(&mut self) -> &mut Database {
        &mut self.database
    }

    /// The database alone, without the state of the run.
    pub fn into_database(self) -> Database {
        self.database
    }

    /// The facts so far, to read or to query.
    pub fn engine(&self) -> &Engine {
        &self.database.engine
    }

    /// The number of nulls that rules have made, and that were not taken back.
    pub fn nulls_made(&self) -> u64 {
        self.applications.nulls
    }

    /// The number of nulls in the facts, those of the input included, if that is known without a look at them.
    pub fn nulls_held(&self) -> Option<usize> {
        if self.database.may_have_lost_nulls {
            return None;
        }
        let known = self.database.labelled_nulls() + self.nulls_made() as usize;
        let adopted = if known == self.database.nulls as usize {
            0
        } else {
            self.database.adopted_nulls().filter(|&null| self.origin(null).is_none()).count()
        };
        Some((known + adopted).saturating_sub(self.database.engine.classes.merged_nulls()))
    }

    /// About how many values rules have computed under a [bound](crate::Guard::allow_computed).
    pub fn values_computed(&self) -> u64 {
        self.database.engine.datalog.computed().max(self.search.computed())
    }

    /// Runs until every trigger is satisfied or there is a [clash](Self::clash), or until the rules would make more
    /// than `most_nulls` in all.
    ///
    /// Before the first call, all facts that are there count as input. Later ones have to be [expected](Self::expect).
    pub fn run(&mut self, most_nulls: u64, meter: &mut Meter<'_>) -> Result<(), Limit> {
        self.run_with(None, most_nulls, meter)
    }

    /// As [`run`](Self::run), but `reuse` picks the nulls of each application. Once it has used some again, the facts
    /// need not follow from the program. They are still a model of it when the run ends.
    pub fn run_with(
        &mut self,
        reuse: Option<&mut (dyn Reuse + '_)>,
        most_nulls: u64,
        meter: &mut Meter<'_>,
    ) -> Result<(), Limit> {
        meter.guard().check()?;
        self.sweep_if_due();
        self.measure(meter)?;
        if !std::mem::replace(&mut self.has_run, true) {
            self.close_input();
        }
        self.rederive(meter)?;
        let outcome = self.satisfy_rules(reuse, most_nulls, meter);
        self.review_rulebook();
        outcome
    }

    fn satisfy_rules(
        &mut self,
        mut reuse: Option<&mut (dyn Reuse + '_)>,
        most_nulls: u64,
        meter: &mut Meter<'_>,
    ) -> Result<(), Limit> {
        if !self.strata.has_begun(0) {
            self.begin_stratum();
        }
        self.resume_aggregate(meter)?;
        loop {
            match &mut self.equality {
                None => self.database.engine.materialise(meter)?,
                Some(Equality { merger, .. }) => {
                    merger.materialise(&mut self.database.engine, meter)?;
                    if merger.has_clash() {
                        return Ok(());
                    }
                }
            }
            match self.agenda.front().map(|next| next.rows.len()) {
                _ if !self.due_aggregates.is_empty() => self.aggregate(meter)?,
                None if self.find_triggers(meter)? || self.begin_stratum() => {}
                None => break,
                Some(len) if self.score >= HIGH_SCORE && len > *BATCH.start() as usize => self.drop_satisfied(meter)?,
                Some(_) => self.consider_next(reuse.as_deref_mut(), most_nulls, meter)?,
            }
        }
        self.count_dropped(meter)?;
        self.database.engine.store.catch_up_all(meter)?;
        self.database.engine.datalog.expect_edits();
        self.search.expect_edits();
        self.measure(meter)
    }

    /// Puts the next generation on the agenda, and says whether there is any work left in this stratum.
    fn find_triggers(&mut self, meter: &mut Meter<'_>) -> Result<bool, Limit> {
        let engine = &mut self.database.engine;
        let closure = self.search.materialise_within(GENERATION, &mut engine.store, &mut engine.dictionary, meter)?;
        self.agenda.extend(engine.take_new_rows());
        self.sort_agenda();
        Ok(closure == Fixpoint::Paused || !self.agenda.is_empty())
    }

    /// Drops the satisfied ones among the next triggers, which is right because they stay satisfied.
    fn drop_satisfied(&mut self, meter: &mut Meter<'_>) -> Result<(), Limit> {
        let NewRows { watcher, rows } = self.agenda[0].clone();
        let end = (rows.end - 1).min(rows.start + BATCH.end());
        let left = self.rules[watcher as usize].unsatisfied(rows.start..end, &mut self.database.engine, meter)?;
        self.agenda[0].rows.start = end;
        let satisfied = (end - rows.start) as i32 - left.len() as i32;
        self.score = if satisfied > SCORE_OF_APPLIED * left.len() as i32 { HIGH_SCORE } else { 0 };
        left.into_iter().rev().for_each(|row| self.agenda.push_front(NewRows { watcher, rows: row..row + 1 }));
        Ok(())
    }

    /// Applies the next trigger unless it is satisfied.
    #[inline]
    fn consider_next(
        &mut self,
        reuse: Option<&mut (dyn Reuse + '_)>,
        most_nulls: u64,
        meter: &mut Meter<'_>,
    ) -> Result<(), Limit> {
        let engine = &mut self.database.engine;
        let next = &mut self.agenda[0];
        let rule = &mut self.rules[next.watcher as usize];
        rule.select(next.rows.start, engine);
        if self.equality.is_some() {
            rule.follow_merges(&engine.classes);
        }
        let is_removed = !engine.store.rows(rule.triggers).is_live(next.rows.start as usize);
        let is_applied = !is_removed && !rule.is_satisfied(engine, meter)?;
        let first_null = self.database.nulls;
        let mut used_again = None;
        if let Some(reuse) = reuse.filter(|_| is_applied) {
            used_again = reuse.first_null(rule, first_null, &mut engine.store, meter)?;
            self.reuse_bytes = reuse.bytes();
        }
        if let Some(first_null) = used_again {
            rule.apply_again(first_null, engine, meter)?;
        } else if is_applied {
            let count = rule.clause.existentials().len();
            if self.applications.nulls + count as u64 > most_nulls {
                return Err(Limit::Nulls);
            }
            rule.apply(first_null, engine, meter)?;
            self.applications.push(Application { first_null, rule: next.watcher, trigger: next.rows.start }, count);
            self.database.nulls += count as u32;
        }
        // A trigger that is alone on its part of the agenda may be what a batch has left, and is counted there.
        if next.rows.len() > 1 {
            self.score = (self.score + if is_applied { -SCORE_OF_APPLIED } else { 1 }).clamp(0, HIGH_SCORE);
        }
        next.rows.start += 1;
        if next.rows.is_empty() {
            self.agenda.pop_front();
        }
        let is_due = is_applied && self.applications.len().is_multiple_of(MEASURE_EVERY);
        if is_due { self.measure_lists(meter) } else { Ok(()) }
    }

    fn measure(&mut self, meter: &Meter<'_>) -> Result<(), Limit> {
        self.database.engine.store.measure(meter.guard())?;
        self.measure_lists(meter)
    }

    /// Tells the guard of the memory outside the store, which measures itself as it grows.
    fn measure_lists(&mut self, meter: &Meter<'_>) -> Result<(), Limit> {
        let merges = self.equality.as_mut().map_or(0, |equality| equality.merger.measure(&self.database.engine));
        let lists = self.applications.bytes() + self.edits.bytes() + self.agenda.capacity() * size_of::<NewRows>();
        let input = self.database.name_bytes() + self.database.inputs.bytes();
        meter.guard().measured_rest(self.nulls_made(), merges + lists + input + self.reuse_bytes)
    }

    /// Which application made a null, unless it came with the input.
    pub fn origin(&self, null: Id) -> Option<Origin<'_>> {
        let store = &self.database.engine.store;
        let (application, variable) = self.applications.of_null(null, &self.rules, store)?;
        let rule = &self.rules[application.rule as usize];
        Some(Origin { rule, variable, frontier: store.rows(rule.triggers).row(application.trigger as usize) })
    }

    /// The two constants that an equality rule cannot merge, if the chase has ended on such.
    pub fn clash(&self, meter: &mut Meter<'_>) -> Result<Option<Clash>, Limit> {
        self.equality.as_ref().map_or(Ok(None), |equality| equality.merger.clash(&self.database.engine, meter))
    }

    /// Whether a constraint is known to be violated, or two constants to clash.
    pub fn is_inconsistent(&self) -> bool {
        self.has_clash() || self.violated().next().is_some()
    }

    /// Whether there is a [clash](Self::clash).
    pub fn has_clash(&self) -> bool {
        self.equality.as_ref().is_some_and(|equality| equality.merger.has_clash())
    }

    /// The index and the body of each constraint that is known to be violated.
    pub fn violated(&self) -> impl Iterator<Item = (usize, &Clause)> {
        let is_violated = |relation: RelationId| self.database.engine.store.rows(relation).count() > 0;
        let constraints = self.constraints.iter().enumerate();
        constraints.filter(move |(_, (_, relation))| is_violated(*relation)).map(|(index, (clause, _))| (index, clause))
    }
}
