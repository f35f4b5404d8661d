//! Delete and rederive (DRed), which uses the order of the facts to delete less.
//!
//! A row that a deleted one has helped to derive is a *candidate* for deletion. It stays if it is input, or has a match
//! of [earlier](crate::derivation) rows, and then nothing that rests on it is even looked at. Else it is deleted. If it
//! had a match of later rows, that may or may not rest on the row itself, and the next run tries to rederive it.
//!
//! For `r(?y) :- r(?x), e(?x, ?y)` and the input `r(a)`, when `e(a, b)` is removed:
//!
//! | Other edges | Candidate | Match | Outcome |
//! |---|---|---|---|
//! | `e(b, c)`, `e(c, b)` | `r(b)` | `r(c)`, which is later | It goes. So does `r(c)`, and the next run finds no match |
//! | `e(a, c)`, `e(c, b)`, with `r(c)` derived first | `r(b)` | `r(c)`, which is earlier | It stays |
//! | The same, with `r(b)` derived first | `r(b)` | `r(c)`, which is later | It goes, and the next run rederives it |
//!
//! A trigger is such a row too, and the facts with its nulls go when it does. A trigger that a deleted row has
//! satisfied goes back on the agenda.
//!
//! Invariant: a row is followed forwards while it is still in the store. So each match that is lost is seen, at the
//! first of its rows that goes.

use std::cell::OnceCell;
use std::collections::{BTreeMap, VecDeque};

use chasekit_plan::Occurrence;
use foldhash::fast::RandomState;
use indexmap::IndexSet;

use crate::chase::Chase;
use crate::control::{Limit, Meter};
use crate::derivation::{DerivationIndex, IndexedClause, LazyIndex};
use crate::egd::KeyValues;
use crate::engine::{InputFact, NewRows};
use crate::homomorphism::{AllRows, Bindings, HomomorphismSearch, Inverses, PartialMatch, Visibility};
use crate::join::Slot;
use crate::store::{RelationId, Rows, Store};
use crate::term::{Id, Row};

/// The steps that one deletion by DRed may take for each fact in the store, before it gives up and the chase restarts.
/// It takes about as many to derive all facts again.
const STEPS_PER_FACT: u64 = 2;
/// The steps that one deletion by DRed may take on top of [`STEPS_PER_FACT`]. With them a small chase seldom has to
/// restart, which would replace even the nulls that the removal does not affect.
const SPARE_STEPS: u64 = 1 << 20;

/// The state of DRed (delete and rederive) that outlasts one removal: the deleted rows that the next run tries to
/// rederive, and caches for later removals.
#[derive(Clone, Debug, Default)]
pub(super) struct Dred {
    /// The rows that were deleted although some rule had a match for them, as that match may have been circular. The
    /// next run adds each again if a rule still has a match for it.
    pub rederivable: VecDeque<(RelationId, Row)>,
    /// A cache for homomorphism searches that know the value of an expression such as `?x + 1`, and need the rows that
    /// give it that value. It refers to rows by number.
    pub inverses: Inverses,
}

impl Dred {
    /// The deletion phase of DRed, for a `fact` that has just been removed from the input. It deletes the fact's row
    /// unless that has a non-circular derivation, and then does the same for each row that was derived with a deleted
    /// one. After an error, `chase` has to restart.
    pub fn delete(
        &mut self,
        fact: &InputFact,
        chase: &mut Chase,
        index: &LazyIndex,
        meter: &mut Meter<'_>,
    ) -> Result<(), Limit> {
        let store = &chase.engine().store;
        if !store.contains(fact.relation, fact.row.iter().copied()) {
            return Ok(());
        }
        let mut search = HomomorphismSearch::until_step(meter.steps() + SPARE_STEPS + STEPS_PER_FACT * store.facts());
        search.inverses = std::mem::take(&mut self.inverses);
        let mut deletion = Phase::new(chase, index, search, meter);
        deletion.check(fact.relation, fact.row.clone(), fact.number, self)?;
        while let Some((_, candidates)) = deletion.candidates.pop_first() {
            for (relation, row) in candidates {
                deletion.check(relation, row, None, self)?;
            }
        }
        self.inverses = deletion.finish()?;
        Ok(())
    }

    /// The rederivation phase of DRed: adds again each deleted row that some rule still has a match for. Such a row is
    /// a delta, so semi-naive evaluation finds what follows from it. If a limit stops it, the next call resumes.
    pub fn rederive(&mut self, chase: &mut Chase, index: &LazyIndex, meter: &mut Meter<'_>) -> Result<(), Limit> {
        if !self.rederivable.is_empty() {
            chase.caller_bytes = self.bytes();
            chase.measure(meter)?;
            let mut phase = Phase::new(chase, index, HomomorphismSearch::default(), meter);
            phase.search.inverses = std::mem::take(&mut self.inverses);
            while let Some((relation, row)) = self.rederivable.front() {
                for &deriver in phase.index.derivers(*relation) {
                    if phase.derives(deriver, row, None)? {
                        let rows = Rows::from_ids(row.len(), 1, row.to_vec());
                        phase.chase.database.engine.extend(*relation, &rows, phase.meter)?;
                        break;
                    }
                }
                self.rederivable.pop_front();
            }
            self.inverses = phase.search.inverses;
        }
        self.rederivable.shrink_to_fit();
        Ok(())
    }

    pub fn bytes(&self) -> usize {
        self.rederivable.capacity() * size_of::<(RelationId, Row)>() + self.inverses.bytes()
    }
}

/// Whether a row that DRed considers deleting still has a derivation, and whether that is sure not to be circular.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Support {
    None,
    /// Some rules derive the row, but each match uses a row that was added later, and that may itself depend on this
    /// row.
    MaybeCircular,
    /// The row is an input fact, has a match that cannot depend on the row itself, or was added by a TGD for a trigger
    /// that still holds.
    WellFounded,
}

/// The state of one deletion or rederivation phase of DRed. Only deletion uses `candidates`, `triggers` and `keys`.
struct Phase<'a, 'm> {
    chase: &'a mut Chase,
    index: &'a DerivationIndex,
    search: HomomorphismSearch,
    meter: &'a mut Meter<'m>,
    /// The rows that may have to be deleted, by the topological level of their relation in the dependency graph. The
    /// lowest level is checked first, so that a row is seldom kept because of a premise that is deleted afterwards.
    candidates: BTreeMap<usize, IndexSet<(RelationId, Row), RandomState>>,
    /// The triggers whose TGD's head had a match that used a deleted row, so that they may no longer be satisfied. Each
    /// is the index of its TGD and the values of its frontier.
    triggers: IndexSet<(usize, Row), RandomState>,
    /// The values that the deleted rows had in the key columns of EGDs. The hash tables by which those EGDs look up
    /// rows have to be repaired for these values when the deletion ends.
    keys: KeyValues,
}

impl<'a, 'm> Phase<'a, 'm> {
    fn new(chase: &'a mut Chase, index: &'a LazyIndex, search: HomomorphismSearch, meter: &'a mut Meter<'m>) -> Self {
        let (candidates, triggers, keys) = Default::default();
        Self { index: index.get(chase), chase, search, meter, candidates, triggers, keys }
    }

    /// Whether `row` can be derived as the head atom `deriver`: its rule has started, and the body has a match that
    /// gives `row`. If `before` is set, it is the number of `row`, and a recursive body atom may only match rows that
    /// were added before it.
    fn derives(&mut self, deriver: Occurrence, row: &[Id], before: Option<usize>) -> Result<bool, Limit> {
        let IndexedClause { clause, rule, .. } = &self.index.clauses[deriver.rule];
        let (atom, facts) = (&clause.head[deriver.atom], self.chase.engine().read_context());
        let Some(given) = Bindings::of(clause, atom, row) else { return Ok(false) };
        let earlier = before.map(|number| self.index.earlier(atom.relation, number, facts.store));
        let visible: &dyn Visibility = if let Some(earlier) = &earlier { earlier } else { &AllRows };
        let partial = PartialMatch { clause, given, visible };
        self.search.memory.lacked_value = false;
        let has_match = self.chase.strata.has_output(*rule) && self.search.first(partial, facts, self.meter)?.is_some();
        // A join skips the matches for a row that is known, so this may be the first to see that one has no value.
        if self.search.memory.lacked_value {
            let (datalog, id) = self.chase.rules.evaluator_mut(*rule, &mut self.chase.database.engine.datalog);
            datalog.note_lack_of_value(id);
        }
        Ok(has_match)
    }

    /// Deletes `row` of `relation` unless it is an input fact or has a non-circular derivation. If it is deleted, the
    /// rows that were derived from it are queued to be checked in turn. If it had a derivation that may be circular, it
    /// is queued in `dred` for rederivation. `known` is its row number, if the caller has that.
    fn check(&mut self, relation: RelationId, row: Row, known: Option<usize>, dred: &mut Dred) -> Result<(), Limit> {
        self.meter.tick(8)?;
        // A row can become a candidate several times, and may be gone by now.
        if !self.chase.engine().store.contains(relation, row.iter().copied()) {
            return Ok(());
        }
        // To look up the number of the row may take a scan, and most candidates are cleared without it.
        let cached = known.map_or_else(OnceCell::new, OnceCell::from);
        let look_up = |store: &Store| store.relation(relation).number_of(&row).expect("a candidate is in the store");
        let number = |store: &Store| *cached.get_or_init(|| look_up(store));
        let support = self.support(relation, &row, number)?;
        if support == Support::WellFounded {
            return Ok(());
        }
        // These searches come before the removal, as one match may use the row for several atoms.
        let number = number(&self.chase.engine().store);
        self.add_consequences(relation, &row)?;
        self.undo_application(relation, number);
        self.add_satisfied_triggers(relation, &row)?;
        if let Some(egds) = &self.chase.egds {
            egds.triggers.note_keys(relation, &row, &mut self.keys);
        }
        self.chase.database.engine.store.remove(relation, number);
        if support == Support::MaybeCircular {
            dred.rederivable.push_back((relation, row));
        }
        Ok(())
    }

    /// Finds out whether `row` of `relation` still has a derivation, and whether that is sure not to be circular.
    /// `find` looks up the number of the row.
    fn support(&mut self, relation: RelationId, row: &[Id], find: impl Fn(&Store) -> usize) -> Result<Support, Limit> {
        let (index, inputs, store) = (self.index, &self.chase.database.inputs, &self.chase.engine().store);
        let is_in_prefix = inputs.prefix(relation, store) > 0 && inputs.is_in_prefix(relation, find(store), store);
        let is_input = is_in_prefix || inputs.is_later(relation, row);
        let is_applied = |&atom: &Occurrence| self.chase.application_of(atom, row, |id| id).is_some();
        if is_input || index.in_tgds.derivers(relation.index()).iter().any(is_applied) {
            return Ok(Support::WellFounded);
        }
        let mut support = Support::None;
        for &deriver in index.derivers(relation) {
            // The search over all rows comes first, as it does not need the number of the row.
            if !self.derives(deriver, row, None)? {
                continue;
            }
            if !index.is_recursive(deriver) || self.derives(deriver, row, Some(find(&self.chase.engine().store)))? {
                return Ok(Support::WellFounded);
            }
            support = Support::MaybeCircular;
        }
        Ok(support)
    }

    /// Queues for a deletion check each stored row that a Datalog clause derives by a match that uses `row` of
    /// `relation`.
    fn add_consequences(&mut self, relation: RelationId, row: &[Id]) -> Result<(), Limit> {
        let (index, engine) = (self.index, self.chase.engine());
        for reader in index.in_clauses.readers(relation.index()) {
            let IndexedClause { clause, head_variables, rule } = &index.clauses[reader.rule];
            let Some(given) = Bindings::of(clause, &clause.body[reader.atom], row) else { continue };
            let mut add_head = |registers: &[Id]| {
                for atom in &clause.head {
                    if engine.store.contains(atom.relation, atom.row(registers)) {
                        let on_level = self.candidates.entry(index.level(atom.relation)).or_default();
                        on_level.insert((atom.relation, atom.row(registers).collect()));
                    }
                }
            };
            if self.chase.strata.has_output(*rule) {
                let partial = PartialMatch { clause, given, visible: &AllRows };
                self.search.each(partial, head_variables, engine.read_context(), self.meter, &mut add_head)?;
            }
        }
        Ok(())
    }

    /// If the row `number` of `relation` is a trigger that was applied, queues the facts of that application for a
    /// deletion check, and subtracts its nulls from the number that the chase has made.
    fn undo_application(&mut self, relation: RelationId, number: usize) {
        let Chase { applications, rules, database, .. } = &mut *self.chase;
        let [Occurrence { rule: tgd, .. }] = *self.index.in_tgds.readers(relation.index()) else { return };
        let Some(application) = applications.of_trigger(tgd, number) else { return };
        let clause = &rules.tgds[tgd].clause;
        applications.nulls -= clause.existentials().len() as u64;
        let registers = application.registers(&rules.tgds, &database.engine.store);
        for atom in &clause.head {
            let on_level = self.candidates.entry(self.index.level(atom.relation)).or_default();
            on_level.insert((atom.relation, atom.row(&registers).collect()));
        }
    }

    /// Records each trigger whose head has a match that uses `row` of `relation`. Once the row is deleted, those
    /// triggers may no longer be satisfied.
    fn add_satisfied_triggers(&mut self, relation: RelationId, row: &[Id]) -> Result<(), Limit> {
        let Self { index, search, meter, .. } = self;
        for &Occurrence { rule: tgd, atom } in index.in_tgds.derivers(relation.index()) {
            let clause = &index.satisfactions[tgd];
            let Some(given) = Bindings::of(clause, &clause.body[atom], row) else { continue };
            let frontier: Vec<Slot> = (0..clause.frontier as Slot).collect();
            let partial = PartialMatch { clause, given, visible: &AllRows };
            search.each(partial, &frontier, self.chase.engine().read_context(), meter, &mut |registers: &[Id]| {
                self.triggers.insert((tgd, registers[..clause.frontier].into()));
            })?;
        }
        Ok(())
    }

    /// Ends the deletion phase. It queues again the triggers that are no longer satisfied, and takes the deleted rows
    /// out of the hash tables of the EGDs. Returns the cache from values of expressions to rows, for the next search to
    /// reuse.
    fn finish(self) -> Result<Inverses, Limit> {
        let Self { chase, index, mut search, meter, triggers, keys, .. } = self;
        let engine = &mut chase.database.engine;
        for (tgd, frontier) in triggers {
            let clause = &index.satisfactions[tgd];
            let trigger = &clause.body[clause.body.len() - 1];
            let Some(given) = Bindings::of(clause, trigger, &frontier) else { continue };
            // A trigger without a number was deleted itself.
            if search.first(PartialMatch { clause, given, visible: &AllRows }, engine.read_context(), meter)?.is_none()
                && let Some(number) = engine.store.relation(trigger.relation).number_of(&frontier)
            {
                chase.agenda.deferred.push(NewRows { watcher: tgd as u32, rows: number as u32..number as u32 + 1 });
            }
        }
        if let Some(egds) = &mut chase.egds {
            egds.triggers.repair(keys, &mut engine.store);
        }
        Ok(search.inverses)
    }
}
