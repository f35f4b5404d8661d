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

/// The number of rows that are derived between two checks of whether an expression has dropped more matches than a
/// warning counts.
const ROWS_BETWEEN_CHECKS: usize = 1 << 16;

/// Collects the matches that were dropped because one expression had no value: a Datalog rule finds them, and a hidden
/// relation stores them.
#[derive(Clone, Debug)]
struct Collector {
    dropped: Dropped,
    rule: RuleId,
    relation: RelationId,
}

/// The saved state of a [`DropCounter`]: the numbers of the compiled rules whose dropped matches it was counting, and
/// the status of the Datalog rules that collect those matches.
pub(crate) type DropStatus = (BTreeSet<usize>, Status);

/// Counts, for the warnings of a chase, the matches of each rule in which an expression has no value.
#[derive(Clone, Debug)]
pub(crate) struct DropCounter {
    /// Evaluates the Datalog rules that collect the dropped matches.
    pub datalog: Datalog,
    /// By the number of a compiled rule, a [`Collector`] for each of its expressions that can lack a value. Only the
    /// rules that have ever dropped a match have an entry.
    collectors: BTreeMap<usize, Vec<Collector>>,
    /// The numbers of the compiled rules whose dropped matches are being collected.
    started: BTreeSet<usize>,
    /// The number of merges that EGDs had made when the dropped matches were last counted.
    merges: usize,
}

impl DropCounter {
    pub fn new(store: &mut Store) -> Self {
        Self { datalog: Datalog::new(store), collectors: BTreeMap::new(), started: BTreeSet::new(), merges: 0 }
    }

    /// Starts to collect the dropped matches of the compiled rule `number`, whose clause is `clause`. It does nothing
    /// if they are being collected already.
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

    /// Discards the dropped matches that were collected for the compiled rules `numbers`, and stops collecting them.
    /// This also abandons any round that a limit has left unfinished, so call it before truncating any relation.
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

    /// Discards the dropped matches of each rule for which collecting was stopped early because there were too many.
    /// The removal of a fact could not update such a partial count.
    pub fn forget_incomplete(&mut self, store: &mut Store) {
        let is_incomplete = |number: &usize| self.of_rule(*number).any(|it| self.datalog.is_held(it.rule));
        self.forget(&Vec::from_iter(self.started.iter().copied().filter(is_incomplete)), store);
    }

    /// Discards all counts of dropped matches if terms have merged since they were counted. An expression that had no
    /// value for a null may have one for the constant that has replaced it.
    pub fn follow_merges(&mut self, engine: &mut Engine) {
        if std::mem::replace(&mut self.merges, engine.classes.merges()) != self.merges {
            self.forget(&Vec::from_iter(self.collectors.keys().copied()), &mut engine.store);
        }
    }

    /// The state that a checkpoint has to save, so that [`return_to`](Self::return_to) can restore this counter.
    pub fn status(&self) -> DropStatus {
        (self.started.clone(), self.datalog.status())
    }

    /// Restores the [`status`](Self::status) that a checkpoint has saved. The store must have returned to that
    /// checkpoint too. No terms had merged then, as a checkpoint is only set before the first merge.
    pub fn return_to(&mut self, (started, status): DropStatus) {
        self.started = started;
        self.merges = 0;
        self.datalog.return_to(&status);
    }

    fn of_rule(&self, number: usize) -> impl Iterator<Item = &Collector> {
        self.collectors.get(&number).into_iter().flatten()
    }

    /// The Datalog clauses that collect the dropped matches of the compiled rule `number`. If one of them was split,
    /// the clauses of its parts are included.
    pub fn clauses(&self, number: usize) -> impl Iterator<Item = &Clause> {
        self.of_rule(number).flat_map(|it| self.datalog.helpers(it.rule).chain([self.datalog.clause(it.rule)]))
    }

    /// Collects the dropped matches, by running the Datalog rules that find them to a fixpoint. A rule is stopped early
    /// once it has found more than [`NoValueReport::MOST_COUNTED`].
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
