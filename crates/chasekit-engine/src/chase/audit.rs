//! Counts the matches that were [dropped](crate::join::Dropped) for want of a value.
//!
//! A rule in which that has happened gets further rules, which collect those matches in hidden relations. They run when
//! the chase has ended, and after more facts they only have to join those.

use std::collections::BTreeMap;

use chasekit_syntax::Diagnostic;

use crate::control::{Limit, Meter};
use crate::datalog::{Datalog, Fixpoint, RuleId, Splitting, Status};
use crate::engine::Engine;
use crate::function::Loss;
use crate::join::{Clause, Dropped};
use crate::store::{RelationId, Role, Store};

/// The rows between two looks at whether some formula has been counted far enough.
const ROWS_BETWEEN_LOOKS: usize = 1 << 16;

#[derive(Clone, Debug)]
struct Collector {
    dropped: Dropped,
    rule: RuleId,
    relation: RelationId,
}

#[derive(Clone, Debug, Default)]
struct Account {
    collectors: Vec<Collector>,
    is_open: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Audit {
    datalog: Datalog,
    /// By the number of the rule or constraint.
    accounts: BTreeMap<usize, Account>,
}

impl Audit {
    pub fn new(store: &mut Store) -> Self {
        Self { datalog: Datalog::new(store), accounts: BTreeMap::new() }
    }

    /// Begins to count for `clause`, unless that has been done.
    pub fn open(&mut self, member: usize, clause: &Clause, store: &mut Store) {
        let datalog = &mut self.datalog;
        let collector = |dropped: Dropped| {
            let relation = store.add_relation(dropped.columns.len(), Role::Matches);
            let clause = dropped.clause.deriving(relation, dropped.columns.iter().map(|&slot| slot as usize));
            Collector { rule: datalog.add(clause, Splitting::Never, store), relation, dropped }
        };
        let new = || Account { collectors: Dropped::all(clause).into_iter().map(collector).collect(), is_open: false };
        let account = self.accounts.entry(member).or_insert_with(new);
        if !std::mem::replace(&mut account.is_open, true) {
            self.datalog.interrupt(store);
            account.collectors.iter().for_each(|collector| self.datalog.start(collector.rule));
        }
    }

    /// Forgets what was counted for these members. Call it before any relation is cut.
    pub fn forget(&mut self, members: &[usize], store: &mut Store) {
        self.datalog.interrupt(store);
        for member in members {
            let Some(account) = self.accounts.get_mut(member) else { continue };
            account.is_open = false;
            for collector in &account.collectors {
                self.datalog.reset(collector.rule, store);
                store.cut(collector.relation, 0);
            }
        }
    }

    /// The members that it counts for, and how their rules stand.
    pub fn status(&self) -> (Vec<usize>, Status) {
        let open = self.accounts.iter().filter(|(_, account)| account.is_open).map(|(&member, _)| member);
        (open.collect(), self.datalog.status())
    }

    /// Goes back to that, along with the store.
    pub fn return_to(&mut self, (open, status): &(Vec<usize>, Status)) {
        self.accounts.iter_mut().for_each(|(member, account)| account.is_open = open.binary_search(member).is_ok());
        self.datalog.return_to(status);
    }

    /// Gives up a round that was stopped.
    pub fn interrupt(&mut self, store: &mut Store) {
        self.datalog.interrupt(store);
    }

    /// The rules that collect for a member, and their parts.
    pub fn clauses(&self, member: usize) -> impl Iterator<Item = &Clause> {
        let collectors = self.accounts.get(&member).into_iter().flat_map(|account| &account.collectors);
        collectors.flat_map(|it| self.datalog.helpers(it.rule).chain([self.datalog.clause(it.rule)]))
    }

    /// The members for which it has stopped counting, as there were too many matches.
    pub fn given_up(&self) -> Vec<usize> {
        let has_given_up = |it: &Account| it.is_open && it.collectors.iter().any(|it| self.datalog.is_held(it.rule));
        self.accounts.iter().filter(|(_, account)| has_given_up(account)).map(|(&member, _)| member).collect()
    }

    /// The number of its rules. It only grows.
    pub fn size(&self) -> usize {
        self.datalog.size()
    }

    pub fn count(&mut self, engine: &mut Engine, meter: &mut Meter<'_>) -> Result<(), Limit> {
        let Engine { store, dictionary, .. } = engine;
        while self.datalog.materialise_within(ROWS_BETWEEN_LOOKS, store, dictionary, meter)? == Fixpoint::Paused {
            let collectors = self.accounts.values().flat_map(|account| &account.collectors);
            let full = collectors.filter(|collector| store.rows(collector.relation).count() > Loss::MOST_COUNTED);
            full.for_each(|collector| self.datalog.hold(collector.rule));
        }
        Ok(())
    }

    /// The warnings for one rule or constraint.
    pub fn warnings(&self, member: usize, engine: &Engine) -> impl Iterator<Item = Diagnostic> {
        let collectors = self.accounts.get(&member).into_iter().flat_map(|account| &account.collectors);
        collectors.filter_map(|it| it.dropped.warning(engine.store.rows(it.relation), |id| engine.present_name(id)))
    }
}
