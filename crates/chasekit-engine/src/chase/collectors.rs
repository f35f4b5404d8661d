//! Datalog rules that run beside those of a chase, and collect matches of their bodies in hidden relations.
//!
//! A rule gets them only once one of its formulas has had no value. After an edit they only have to join the delta.

use std::collections::{BTreeMap, BTreeSet};

use crate::datalog::{Datalog, RuleId, Splitting, Status};
use crate::join::{Clause, PartialFormula, Slot};
use crate::store::{RelationId, Role, Store};

/// The `N` Datalog rules that collect matches for one formula, and the relations that they fill.
#[derive(Clone, Debug)]
pub(super) struct Collector<const N: usize> {
    pub formula: PartialFormula,
    pub rules: [RuleId; N],
    pub relations: [RelationId; N],
}

/// The saved state of some [`Collectors`]: the compiled rules that they were started for, and the status of their own
/// Datalog rules.
pub(super) type CollectorStatus = (BTreeSet<usize>, Status);

/// A [`Collector`] for each partial formula of some compiled rules.
#[derive(Clone, Debug)]
pub(super) struct Collectors<const N: usize> {
    pub datalog: Datalog,
    /// The collectors, by the number of their compiled rule.
    of_rules: BTreeMap<usize, Vec<Collector<N>>>,
    /// The numbers of the compiled rules whose collectors run.
    started: BTreeSet<usize>,
}

impl<const N: usize> Collectors<N> {
    pub fn new(store: &mut Store) -> Self {
        Self { datalog: Datalog::new(store), of_rules: BTreeMap::new(), started: BTreeSet::new() }
    }

    /// Starts to collect for the formulas of `clause`, which is that of the compiled rule `number`, unless that has
    /// been done. For each formula, `queries` gives the clauses whose matches to collect, and the variables to keep.
    pub fn start(
        &mut self,
        number: usize,
        clause: &Clause,
        store: &mut Store,
        queries: impl Fn(&PartialFormula) -> [(Clause, Vec<Slot>); N],
    ) {
        if !self.started.insert(number) {
            return;
        }
        let collector = |formula: PartialFormula| {
            let added = queries(&formula).map(|(clause, columns)| {
                let relation = store.add_relation(columns.len(), Role::Matches);
                let clause = clause.deriving(relation, columns.iter().map(|&slot| slot as usize));
                (self.datalog.add(clause, Splitting::Never, store), relation)
            });
            Collector { formula, rules: added.map(|(rule, _)| rule), relations: added.map(|(_, relation)| relation) }
        };
        let new = || PartialFormula::all(clause).into_iter().map(collector).collect();
        let collectors = self.of_rules.entry(number).or_insert_with(new);
        self.datalog.interrupt(store);
        for rule in collectors.iter().flat_map(|collector| collector.rules) {
            self.datalog.start(rule);
        }
    }

    /// Stops collecting for the compiled rules `numbers`, and discards what was found. It also abandons any round that
    /// a limit has left unfinished, so call it before truncating any relation.
    pub fn forget(&mut self, numbers: &[usize], store: &mut Store) {
        self.datalog.interrupt(store);
        for number in numbers {
            self.started.remove(number);
            for collector in self.of_rules.get(number).into_iter().flatten() {
                for (rule, relation) in collector.rules.into_iter().zip(collector.relations) {
                    self.datalog.reset(rule, store);
                    store.cut(relation, 0);
                }
            }
        }
    }

    /// The collectors that run, each with the number of its compiled rule.
    pub fn started(&self) -> impl Iterator<Item = (usize, &Collector<N>)> {
        self.started.iter().flat_map(|&number| self.of_rule(number).map(move |collector| (number, collector)))
    }

    pub fn of_rule(&self, number: usize) -> impl Iterator<Item = &Collector<N>> {
        self.of_rules.get(&number).into_iter().flatten()
    }

    /// The clauses that collect for the compiled rule `number`, with the parts of any that were split.
    pub fn clauses(&self, number: usize) -> impl Iterator<Item = &Clause> {
        let rules = self.of_rule(number).flat_map(|collector| collector.rules);
        rules.flat_map(|rule| self.datalog.helpers(rule).chain([self.datalog.clause(rule)]))
    }

    pub fn status(&self) -> CollectorStatus {
        (self.started.clone(), self.datalog.status())
    }

    /// Restores a [`status`](Self::status). The store must have gone back to the same moment.
    pub fn return_to(&mut self, (started, status): CollectorStatus) {
        self.started = started;
        self.datalog.return_to(&status);
    }
}
