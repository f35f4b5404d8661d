//! Counts the matches that were [dropped](crate::join::Dropped) because an expression had no value.
//!
//! A rule in which that has happened gets further Datalog rules, which collect those matches in hidden relations. They
//! run when the chase has ended, and after an edit they only have to join the delta.

use std::collections::{BTreeMap, BTreeSet};

use chasekit_diagnostic::Diagnostic;

use crate::control::{Limit, Meter};
use crate::datalog::{Datalog, Fixpoint, RuleId, Splitting, Status};
use crate::engine::Engine;
use crate::function::NoValueReport;
use crate::join::{Clause, Dropped};
use crate::store::{RelationId, Role, Store};

/// The derived rows between two checks of whether some expression has been counted far enough.
const ROWS_BETWEEN_CHECKS: usize = 1 << 16;

/// The Datalog rule that collects the dropped matches of one expression, and the relation that gets them.
#[derive(Clone, Debug)]
struct Collector {
    dropped: Dropped,
    rule: RuleId,
    relation: RelationId,
}

/// Which compiled rules a [`DropCounter`] was counting for at a checkpoint, and the status of its Datalog rules.
pub(crate) type DropStatus = (BTreeSet<usize>, Status);

/// Counts, for the warnings of a chase, the matches of each rule in which an expression has no value.
#[derive(Clone, Debug)]
pub(crate) struct DropCounter {
    /// Evaluates the Datalog rules of the collectors.
    pub datalog: Datalog,
    /// The collectors of each compiled rule that has ever dropped a match, by the number of the rule.
    collectors: BTreeMap<usize, Vec<Collector>>,
    /// The numbers of the compiled rules whose collectors have started.
    started: BTreeSet<usize>,
    /// The number of merges at the last count.
    merges: usize,
}

impl DropCounter {
    pub fn new(store: &mut Store) -> Self {
        Self { datalog: Datalog::new(store), collectors: BTreeMap::new(), started: BTreeSet::new(), merges: 0 }
    }

    /// Starts to count for the compiled rule `number`, whose clause is `clause`, unless that has started already.
    pub fn start(&mut self, number: usize, clause: &Clause, store: &mut Store) {
        let collector = |dropped: Dropped| {
            let relation = store.add_relation(dropped.columns.len(), Role::Matches);
            let clause = dropped.clause.deriving(relation, dropped.columns.iter().map(|&slot| slot as usize));
            Collector { rule: self.datalog.add(clause, Splitting::Never, store), relation, dropped }
        };
        let new = || Dropped::all(clause).into_iter().map(collector).collect();
        let collectors = self.collectors.entry(number).or_insert_with(new);
        if self.started.insert(number) {
            self.datalog.interrupt(store);
            for collector in collectors {
                self.datalog.start(collector.rule);
            }
        }
    }

    /// Forgets the counts of the compiled rules `numbers`. It gives up a stopped round, so it has to come before any
    /// relation is cut.
    pub fn forget(&mut self, numbers: &[usize], store: &mut Store) {
        self.datalog.interrupt(store);
        for number in numbers {
            self.started.remove(number);
            for collector in self.collectors.get(number).into_iter().flatten() {
                self.datalog.reset(collector.rule, store);
                store.cut(collector.relation, 0);
            }
        }
    }

    /// Forgets each count that was cut short because it had too many matches, as a removal cannot correct it.
    pub fn forget_incomplete(&mut self, store: &mut Store) {
        let is_incomplete = |number: &usize| self.of_rule(*number).any(|it| self.datalog.is_held(it.rule));
        self.forget(&Vec::from_iter(self.started.iter().copied().filter(is_incomplete)), store);
    }

    /// Forgets all counts if terms have merged since the last count. An expression that had no value for a null may
    /// have one for the constant that has replaced it.
    pub fn follow_merges(&mut self, engine: &mut Engine) {
        if std::mem::replace(&mut self.merges, engine.classes.merges()) != self.merges {
            self.forget(&Vec::from_iter(self.collectors.keys().copied()), &mut engine.store);
        }
    }

    /// What a checkpoint has to record of this counter.
    pub fn status(&self) -> DropStatus {
        (self.started.clone(), self.datalog.status())
    }

    /// Goes back to the status at a checkpoint, to which the store has gone back too. No terms had merged then.
    pub fn return_to(&mut self, (started, status): DropStatus) {
        self.started = started;
        self.merges = 0;
        self.datalog.return_to(&status);
    }

    fn of_rule(&self, number: usize) -> impl Iterator<Item = &Collector> {
        self.collectors.get(&number).into_iter().flatten()
    }

    /// The Datalog clauses that collect the dropped matches of the compiled rule `number`, with their helper clauses.
    pub fn clauses(&self, number: usize) -> impl Iterator<Item = &Clause> {
        self.of_rule(number).flat_map(|it| self.datalog.helpers(it.rule).chain([self.datalog.clause(it.rule)]))
    }

    /// Runs the collectors to a fixpoint, but stops each that has more matches than a warning reports.
    pub fn count(&mut self, engine: &mut Engine, meter: &mut Meter<'_>) -> Result<(), Limit> {
        let Engine { store, dictionary, .. } = engine;
        while self.datalog.materialise_within(ROWS_BETWEEN_CHECKS, store, dictionary, meter)? == Fixpoint::Paused {
            for collector in self.collectors.values().flatten() {
                if store.rows(collector.relation).count() > NoValueReport::MOST_COUNTED {
                    self.datalog.hold(collector.rule);
                }
            }
        }
        Ok(())
    }

    /// A warning for each expression of the compiled rule `number` that has dropped matches.
    pub fn warnings(&self, number: usize, engine: &Engine) -> impl Iterator<Item = Diagnostic> {
        self.of_rule(number)
            .filter_map(|it| it.dropped.warning(engine.store.rows(it.relation), |id| engine.present_name(id)))
    }
}
