//! Takes a chase from one stratum to the next.

use chasekit_syntax::rule::Statement;
use chasekit_syntax::{Diagnostic, Query, program};
use foldhash::HashSet;

use super::Chase;
use super::aggregator::Aggregator;
use crate::control::{Limit, Meter};
use crate::datalog::{Datalog, RuleId};
use crate::engine::Database;
use crate::store::RelationId;

/// How a rule or a constraint is run. Unless the program is plain, it is a member of the [strata](super::strata).
#[derive(Clone, Debug)]
pub(super) struct Part {
    /// Its Datalog rule: among those of the search if it makes nulls, and else among those of the engine.
    pub rule: RuleId,
    pub work: Work,
    /// The index in the program of the rule whose atoms it derives. Equalities and constraints derive none.
    pub author: Option<usize>,
}

#[derive(Clone, Debug)]
pub(super) enum Work {
    Derives,
    /// It is the existential rule with this index.
    MakesNulls(usize),
    Aggregates(Box<Aggregator>),
}

impl Part {
    pub fn home<'a>(&self, engine: &'a mut Datalog, search: &'a mut Datalog) -> &'a mut Datalog {
        if let Work::MakesNulls(_) = self.work { search } else { engine }
    }
}

impl Chase {
    /// Takes the facts that are there for the input, and starts the clock for the others.
    pub(super) fn close_input(&mut self) {
        let Database { engine, inputs, .. } = &mut self.database;
        let has_equality = self.equality.is_some();
        let is_derived = |relation: &RelationId| self.final_after.get(relation.index()).is_some_and(Option::is_some);
        let changing = engine.predicates().map(|(_, relation)| relation).filter(|it| has_equality || is_derived(it));
        inputs.close(changing, has_equality, &engine.store);
        engine.store.tick();
    }

    /// The Datalog rules that a part is among.
    pub(super) fn home(&self, part: &Part) -> &Datalog {
        if let Work::MakesNulls(_) = part.work { &self.search } else { &self.database.engine.datalog }
    }

    /// Begins the next stratum, and says whether there is one.
    pub(super) fn begin_stratum(&mut self) -> bool {
        let Some(starting) = self.strata.advance() else { return false };
        for number in starting {
            let part = &self.parts[number];
            part.home(&mut self.database.engine.datalog, &mut self.search).start(part.rule);
            self.due_aggregates.extend(matches!(part.work, Work::Aggregates(_)).then_some(number));
        }
        self.agenda.extend(std::mem::take(&mut self.early_triggers));
        self.sort_agenda();
        true
    }

    /// Puts the triggers in the order of their rules, and sets aside those of strata that have not begun again.
    pub(super) fn sort_agenda(&mut self) {
        let Self { agenda, early_triggers, rules, strata, .. } = self;
        agenda.retain(|delta| {
            let is_due = strata.has_begun(rules[delta.watcher as usize].stratum);
            early_triggers.extend((!is_due).then(|| delta.clone()));
            is_due
        });
        agenda.make_contiguous().sort_unstable_by_key(|delta| (delta.watcher, delta.rows.start));
    }

    /// Groups the tuples of the next aggregate that is due. The Datalog rules must be closed.
    pub(super) fn aggregate(&mut self, meter: &mut Meter<'_>) -> Result<(), Limit> {
        if let Some(Work::Aggregates(aggregator)) = self.due_aggregates.front().map(|&it| &mut self.parts[it].work) {
            aggregator.run(&mut self.database.engine, meter)?;
        }
        self.due_aggregates.pop_front();
        Ok(())
    }

    /// Goes on with an aggregate that was stopped, if there is one.
    pub(super) fn resume_aggregate(&mut self, meter: &mut Meter<'_>) -> Result<(), Limit> {
        match self.due_aggregates.front().map(|&it| &self.parts[it].work) {
            Some(Work::Aggregates(aggregator)) if aggregator.is_under_way => self.aggregate(meter),
            _ => Ok(()),
        }
    }

    /// Counts the matches that were dropped for want of a value. A run does so when it ends. Call it before that only
    /// if the chase is never going to run again.
    pub fn count_dropped(&mut self, meter: &mut Meter<'_>) -> Result<(), Limit> {
        let engine = &mut self.database.engine;
        // A match that had no value for a null may have one for the constant that has taken its place.
        if let Some(equality) = self.equality.as_mut().filter(|it| it.audited != engine.classes.merges()) {
            equality.audited = engine.classes.merges();
            self.audit.forget(&Vec::from_iter(0..self.parts.len()), &mut engine.store);
        }
        for (number, part) in self.parts.iter().enumerate().filter(|_| !self.strata.is_plain()) {
            if let Some(clause) = part.home(&mut engine.datalog, &mut self.search).clause_that_lacked_value(part.rule) {
                self.audit.open(number, clause, &mut engine.store);
            }
        }
        // Nothing can run away any more.
        meter.guard().allow_computed(u64::MAX);
        self.audit.count(engine, meter)
    }

    /// A warning for each expression or aggregate that has had no value somewhere, as of the last run that ended.
    pub fn warnings(&self) -> Vec<Diagnostic> {
        let of_part = |(number, part): (usize, &Part)| {
            let of_groups = if let Work::Aggregates(it) = &part.work { it.warnings.clone() } else { Vec::new() };
            self.audit.warnings(number, &self.database.engine).chain(of_groups)
        };
        // The parts of one equality rule share its expressions.
        let mut seen = HashSet::default();
        self.parts.iter().enumerate().flat_map(of_part).filter(|warning| seen.insert(warning.to_string())).collect()
    }

    /// Whether a match of `query` is sure to stay one: all that it negates or aggregates is final, and the merges are
    /// if it sees those. Unless the input `is_loaded`, nothing is final.
    pub fn is_ready_for(&self, query: &Query, is_loaded: bool) -> bool {
        let query = Statement::from(query);
        let awaits_merges = self.equality.is_some() && program::sees_merges(query);
        query.awaited().all(|atom| is_loaded && self.is_final(atom.predicate()))
            && (!awaits_merges || is_loaded && self.are_merges_final())
    }

    /// Whether a predicate has all the facts that it will have, given that the input is all there.
    pub fn is_final(&self, predicate: &str) -> bool {
        let stratum = self.database.engine.find(predicate).and_then(|it| *self.final_after.get(it.index())?);
        stratum.is_none_or(|stratum| self.strata.has_ended(stratum))
    }

    /// The same for the merges.
    fn are_merges_final(&self) -> bool {
        self.equality.as_ref().is_none_or(|it| self.strata.has_ended(it.final_after)) && !self.has_clash()
    }
}
