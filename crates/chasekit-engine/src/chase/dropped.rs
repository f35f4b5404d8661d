//! Keeps track of the matches that were [dropped](crate::join::PartialFormula) because a formula had no value.
//!
//! Some of them are [faults](super::faults), which the chase looks for as it goes. All are counted for a warning when it
//! has ended.

use chasekit_diagnostic::Diagnostic;

use super::collectors::{CollectorStatus, Collectors};
use crate::control::{Limit, Meter};
use crate::datalog::Fixpoint;
use crate::engine::Engine;
use crate::function::{NoValueReport, Outcomes};
use crate::join::Clause;
use crate::store::Store;

/// A warning gives the number of matches in which an expression is undefined, but only up to a maximum. While those
/// matches are collected, the maximum is checked each time that this many rows have been derived.
const ROWS_BETWEEN_CHECKS: usize = 1 << 16;

/// The saved state of the [`Drops`] of a chase.
pub(crate) type DropStatus = [CollectorStatus; 2];

/// The *dropped* matches of a chase. A match of a rule's body is dropped, and so derives nothing, if a formula has no
/// value in it, such as `1 / ?x` for `?x = 0`.
#[derive(Clone, Debug)]
pub(crate) struct Drops {
    /// For each formula, the matches that it has dropped.
    counted: Collectors<1>,
    /// For each formula, three nullary relations: whether it has a faulty match, one with the wrong type, and one with
    /// the right type.
    pub(super) probed: Collectors<3>,
    /// The number of merges that EGDs had made at the last count. A further merge makes the counts out of date.
    merges: usize,
}

impl Drops {
    pub fn new(store: &mut Store) -> Self {
        Self { counted: Collectors::new(store), probed: Collectors::new(store), merges: 0 }
    }

    /// Starts to count the dropped matches of the compiled rule `number`, whose clause is `clause`, unless they are
    /// being counted already.
    pub fn start_counting(&mut self, number: usize, clause: &Clause, store: &mut Store) {
        self.counted.start(number, clause, store, |it| [(it.matches_with(Outcomes::NO_VALUE), it.columns())]);
    }

    /// Discards all that is known of the compiled rules `numbers`. Call it before truncating any relation.
    pub fn forget(&mut self, numbers: &[usize], store: &mut Store) {
        self.counted.forget(numbers, store);
        self.probed.forget(numbers, store);
    }

    /// Discards the count of each rule that had so many dropped matches that counting stopped early. Call it before
    /// removing a fact, as such a partial count cannot be updated.
    pub fn forget_incomplete(&mut self, store: &mut Store) {
        let incomplete = self.counted.started().filter(|(_, it)| self.counted.datalog.is_held(it.rules[0]));
        self.counted.forget(&Vec::from_iter(incomplete.map(|(number, _)| number)), store);
    }

    /// Discards all counts if terms have merged since they were made. `?x + 1` is undefined for a null, but may be
    /// defined for the constant that has replaced it.
    pub fn follow_merges(&mut self, engine: &mut Engine) {
        if std::mem::replace(&mut self.merges, engine.classes.merges()) != self.merges {
            self.counted.forget(&Vec::from_iter(self.counted.started().map(|(number, _)| number)), &mut engine.store);
        }
    }

    /// Abandons any round that a limit has left unfinished, so that rows can be removed.
    pub fn interrupt(&mut self, store: &mut Store) {
        self.counted.datalog.interrupt(store);
        self.probed.datalog.interrupt(store);
    }

    /// The state to be saved with a snapshot of the chase. [`return_to`](Self::return_to) restores it.
    pub fn status(&self) -> DropStatus {
        [self.counted.status(), self.probed.status()]
    }

    /// Restores the [`status`](Self::status) that was saved with a snapshot of the chase. The store must have gone back
    /// to that snapshot too, and no terms may have merged before it was taken.
    pub fn return_to(&mut self, [counted, probed]: DropStatus) {
        self.counted.return_to(counted);
        self.probed.return_to(probed);
        self.merges = 0;
    }

    /// The extra Datalog clauses that collect the dropped matches of the compiled rule `number`.
    pub fn clauses(&self, number: usize) -> impl Iterator<Item = &Clause> {
        self.counted.clauses(number).chain(self.probed.clauses(number))
    }

    /// The number of extra Datalog clauses for all rules. It never decreases.
    pub fn size(&self) -> usize {
        self.counted.datalog.size() + self.probed.datalog.size()
    }

    /// Collects the dropped matches, by running the Datalog rules that find them to a fixpoint. A rule is stopped early
    /// once it has found more than a warning reports, [`NoValueReport::MOST_COUNTED`].
    pub fn count(&mut self, engine: &mut Engine, meter: &mut Meter<'_>) -> Result<(), Limit> {
        let Engine { store, dictionary, .. } = engine;
        let counted = &mut self.counted;
        while counted.datalog.materialise_within(ROWS_BETWEEN_CHECKS, store, dictionary, meter)? == Fixpoint::Paused {
            let full =
                counted.started().filter(|(_, it)| store.rows(it.relations[0]).count() > NoValueReport::MOST_COUNTED);
            for rule in Vec::from_iter(full.map(|(_, it)| it.rules[0])) {
                counted.datalog.hold(rule);
            }
        }
        Ok(())
    }

    /// A warning for each formula of the compiled rule `number` that has dropped some matches.
    pub fn warnings(&self, number: usize, engine: &Engine) -> impl Iterator<Item = Diagnostic> {
        let collectors = self.counted.of_rule(number);
        collectors.filter_map(|it| it.formula.warning(engine.store.rows(it.relations[0]), |id| engine.present_name(id)))
    }
}
