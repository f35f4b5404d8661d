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

/// A warning gives the number of matches in which an expression is undefined, but only up to a maximum. While those
/// matches are collected, the maximum is checked each time that this many rows have been derived.
const ROWS_BETWEEN_CHECKS: usize = 1 << 16;

/// Collects the body matches in which one expression is undefined, such as `1 / ?x` for `?x = 0`, so that a warning can
/// report them. A Datalog rule finds them, and a hidden relation stores them.
#[derive(Clone, Debug)]
struct Collector {
    dropped: Dropped,
    rule: RuleId,
    relation: RelationId,
}

/// The saved state of a [`DropCounter`], which counts the matches in which an expression is undefined: the numbers of
/// the rules that it was counting for, and the status of its own Datalog rules, which find those matches.
pub(crate) type DropStatus = (BTreeSet<usize>, Status);

/// Counts *dropped* matches, for the warnings of a chase. A match of a rule's body is dropped, and so derives nothing,
/// if an expression is undefined in it, such as `1 / ?x` for `?x = 0`.
#[derive(Clone, Debug)]
pub(crate) struct DropCounter {
    /// Evaluates the extra Datalog rules that collect the matches in which an expression is undefined.
    pub datalog: Datalog,
    /// By the number of a compiled rule, a [`Collector`] for each of its expressions that can be undefined, such as `1
    /// / ?x`. A rule gets its entry only after that has happened in some match.
    collectors: BTreeMap<usize, Vec<Collector>>,
    /// The numbers of the compiled rules for which the matches with an undefined expression are being collected.
    started: BTreeSet<usize>,
    /// The number of merges that EGDs had made at the last count. A further merge makes the counts out of date.
    merges: usize,
}

impl DropCounter {
    pub fn new(store: &mut Store) -> Self {
        Self { datalog: Datalog::new(store), collectors: BTreeMap::new(), started: BTreeSet::new(), merges: 0 }
    }

    /// Starts to collect the matches in which an expression is undefined, for the compiled rule `number`, whose clause
    /// is `clause`. It does nothing if they are being collected already.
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

    /// Stops collecting the matches with an undefined expression for the compiled rules `numbers`, and discards those
    /// found so far. It also abandons any round of this counter that a limit has left unfinished, so call it before
    /// truncating any relation.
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

    /// Discards the count of each rule that had so many matches with an undefined expression that counting stopped
    /// early. Call it before removing a fact, as such a partial count cannot be updated.
    pub fn forget_incomplete(&mut self, store: &mut Store) {
        let is_incomplete = |number: &usize| self.of_rule(*number).any(|it| self.datalog.is_held(it.rule));
        self.forget(&Vec::from_iter(self.started.iter().copied().filter(is_incomplete)), store);
    }

    /// Discards all counts of matches with an undefined expression, if terms have merged since they were counted. `?x +
    /// 1` is undefined for a null, but may be defined for the constant that has replaced it.
    pub fn follow_merges(&mut self, engine: &mut Engine) {
        if std::mem::replace(&mut self.merges, engine.classes.merges()) != self.merges {
            self.forget(&Vec::from_iter(self.collectors.keys().copied()), &mut engine.store);
        }
    }

    /// The state of this counter, to be saved with a snapshot of the chase. [`return_to`](Self::return_to) restores it.
    pub fn status(&self) -> DropStatus {
        (self.started.clone(), self.datalog.status())
    }

    /// Restores the [`status`](Self::status) that was saved with a snapshot of the chase. The store must have gone back
    /// to that snapshot too, and no terms may have merged before it was taken.
    pub fn return_to(&mut self, (started, status): DropStatus) {
        self.started = started;
        self.merges = 0;
        self.datalog.return_to(&status);
    }

    fn of_rule(&self, number: usize) -> impl Iterator<Item = &Collector> {
        self.collectors.get(&number).into_iter().flatten()
    }

    /// The extra Datalog clauses that collect the matches of the compiled rule `number` in which an expression is
    /// undefined. If one of them was split, the clauses of its parts are included.
    pub fn clauses(&self, number: usize) -> impl Iterator<Item = &Clause> {
        self.of_rule(number).flat_map(|it| self.datalog.helpers(it.rule).chain([self.datalog.clause(it.rule)]))
    }

    /// Collects the matches in which an expression is undefined, by running the Datalog rules that find them to a
    /// fixpoint. A rule is stopped early once it has found more than a warning reports,
    /// [`NoValueReport::MOST_COUNTED`].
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

    /// A warning for each expression of the compiled rule `number` that was undefined in some matches, such as `1 / ?x`
    /// for `?x = 0`.
    pub fn warnings(&self, number: usize, engine: &Engine) -> impl Iterator<Item = Diagnostic> {
        self.of_rule(number)
            .filter_map(|it| it.dropped.warning(engine.store.rows(it.relation), |id| engine.present_name(id)))
    }
}
