//! Which trigger each null was made for.

use super::rulebook::Mention;
use super::{Chase, Existential};
use crate::store::{Renumbering, Store};
use crate::term::Id;

/// One application of an existential rule. It *stands* for as long as the row of its trigger is live.
#[derive(Clone, Copy, Debug)]
pub(super) struct Application {
    pub first_null: u32,
    /// An index into `Chase::rules`.
    pub rule: u32,
    /// The row of its trigger.
    pub trigger: u32,
}

impl Application {
    fn stands(&self, rules: &[Existential], store: &Store) -> bool {
        store.rows(rules[self.rule as usize].triggers).is_live(self.trigger as usize)
    }

    /// The registers of its rule, with the values of the frontier and of the existential variables.
    pub fn registers(&self, rules: &[Existential], store: &Store) -> Vec<Id> {
        let rule = &rules[self.rule as usize];
        let frontier = store.rows(rule.triggers).row(self.trigger as usize);
        rule.clause.assign(|slot| match slot.checked_sub(rule.clause.universals) {
            Some(offset) => Id::null(self.first_null + offset as u32),
            None => frontier.get(slot).copied().unwrap_or_default(),
        })
    }
}

/// The applications in order.
#[derive(Clone, Debug, Default)]
pub(super) struct Applications {
    list: Vec<Application>,
    /// The nulls of those that stand.
    pub nulls: u64,
    /// For each rule and each of its triggers, one more than the place of its application, or 0. Only edits need it.
    by_trigger: Vec<Vec<u32>>,
    /// So many of the first applications are in there.
    indexed: usize,
}

impl Applications {
    pub fn len(&self) -> usize {
        self.list.len()
    }

    #[inline]
    pub fn push(&mut self, application: Application, nulls: usize) {
        self.list.push(application);
        self.nulls += nulls as u64;
    }

    /// The application that made a null and stands, and the register of the existential variable.
    pub fn of_null(&self, null: Id, rules: &[Existential], store: &Store) -> Option<(Application, usize)> {
        let number = null.null_number()?;
        let earlier = self.list.partition_point(|application| application.first_null <= number);
        let application = *self.list[..earlier].last()?;
        let mut variables = rules[application.rule as usize].clause.existentials();
        let variable = variables.nth((number - application.first_null) as usize)?;
        application.stands(rules, store).then_some((application, variable))
    }

    /// The application of a trigger, if it has one.
    pub fn of_trigger(&mut self, rule: usize, trigger: usize) -> Option<Application> {
        for (place, application) in self.list.iter().enumerate().skip(self.indexed) {
            let rule = application.rule as usize;
            let trigger = application.trigger as usize;
            self.by_trigger.resize_with(self.by_trigger.len().max(rule + 1), Vec::new);
            let places = &mut self.by_trigger[rule];
            places.resize(places.len().max(trigger + 1), 0);
            places[trigger] = place as u32 + 1;
        }
        self.indexed = self.list.len();
        Some(self.list[self.by_trigger.get(rule)?.get(trigger)?.checked_sub(1)? as usize])
    }

    /// Keeps the first `len`, of which those that stand have so many nulls.
    pub fn truncate(&mut self, len: usize, nulls: u64) {
        for application in self.list[..self.indexed].iter().skip(len) {
            self.by_trigger[application.rule as usize][application.trigger as usize] = 0;
        }
        self.list.truncate(len);
        self.indexed = self.indexed.min(len);
        self.nulls = nulls;
    }

    /// Those that stand, apart from those of the rules that `is_undone`.
    pub fn without(&self, is_undone: &[bool], rules: &[Existential], store: &Store) -> Self {
        let mut kept = Self::default();
        for application in self.list.iter().filter(|it| !is_undone[it.rule as usize] && it.stands(rules, store)) {
            kept.push(*application, rules[application.rule as usize].clause.existentials().len());
        }
        kept
    }

    /// Follows a store that was compacted.
    pub fn renumber(&mut self, renumbering: &Renumbering, rules: &[Existential]) {
        let renumbered = |application: &Application| {
            let triggers = rules[application.rule as usize].triggers;
            let old = application.trigger as usize;
            let trigger = renumbering.kept_before(triggers, old) as u32;
            renumbering.is_kept(triggers, old).then_some(Application { trigger, ..*application })
        };
        *self = Self { list: self.list.iter().filter_map(renumbered).collect(), nulls: self.nulls, ..Self::default() };
    }

    pub fn bytes(&self) -> usize {
        size_of_val(self.list.as_slice()) + self.by_trigger.iter().map(|it| size_of_val(it.as_slice())).sum::<usize>()
    }
}

impl Chase {
    /// The application that stands, and has added `row` as this atom of the head of an existential rule, with a null
    /// of its own. Its terms count as what `now` makes of them.
    pub(super) fn application_behind(&self, maker: Mention, row: &[Id], now: impl Fn(Id) -> Id) -> Option<Application> {
        let rule = &self.rules[maker.owner];
        let store = &self.database.engine.store;
        let atom = &rule.clause.head[maker.atom];
        let (application, _) = self.applications.of_null(row[rule.first_null(atom)?], &self.rules, store)?;
        let is_its_fact = || atom.row(&application.registers(&self.rules, store)).map(now).eq(row.iter().copied());
        (application.rule as usize == maker.owner && is_its_fact()).then_some(application)
    }
}
