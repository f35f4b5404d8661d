//! Takes out the rows that have rested on a removed fact: delete and rederive, with a look at the order of the rows.
//!
//! A row that a lost one helped to derive is a *suspect*. It stays if it is input, or has a match of
//! [earlier](crate::chase::rulebook) rows, and then nothing that rests on it is even looked at. Else it goes. If it had
//! a match of later rows, that may or may not rest on the row itself, which the next run finds out.
//!
//! For `r(?y) :- r(?x), e(?x, ?y)` and the input `r(a)`, when `e(a, b)` is removed:
//!
//! | Other edges | Suspect | Match | Outcome |
//! |---|---|---|---|
//! | `e(b, c)`, `e(c, b)` | `r(b)` | `r(c)`, which is later | It goes. So does `r(c)`, and the next run finds no match |
//! | `e(a, c)`, `e(c, b)`, with `r(c)` derived first | `r(b)` | `r(c)`, which is earlier | It stays |
//! | The same, with `r(b)` derived first | `r(b)` | `r(c)`, which is later | It goes, and the next run adds it again |
//!
//! A trigger is such a row too, and the facts with its nulls go when it does. A trigger that a lost row has satisfied
//! goes back on the agenda.
//!
//! Invariant: a row is followed forwards while it is still in the store. So each match that is lost is seen, at the
//! first of its rows that goes.

use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::sync::Arc;

use foldhash::fast::RandomState;
use indexmap::IndexSet;

use crate::chase::Chase;
use crate::chase::rulebook::{Mention, Rulebook};
use crate::control::{Limit, Meter};
use crate::egd::Groups;
use crate::engine::{Given, NewRows};
use crate::homomorphism::{AllRows, Bindings, HomomorphismSearch, PartialMatch, Visibility};
use crate::join::Slot;
use crate::store::{RelationId, Rows, Store};
use crate::term::{Id, Row};

/// A removal may take so many steps for each fact that is held, which is about what it takes to derive them all again,
const STEPS_PER_FACT: u64 = 2;
/// and so many more, so that a small chase keeps the nulls that the removal does not touch.
const SPARE_STEPS: u64 = 1 << 20;

/// A live row.
struct Suspect {
    relation: RelationId,
    row: Row,
    /// To look it up may take a scan, and most suspects are cleared without it.
    number: OnceCell<usize>,
}

impl Suspect {
    fn number(&self, store: &Store) -> usize {
        *self.number.get_or_init(|| store.number_of(self.relation, &self.row).expect("a suspect is in the store"))
    }
}

/// What speaks for a suspect.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Support {
    None,
    /// Only matches with later rows.
    Doubtful,
    Sure,
}

struct Removal<'a, 'm> {
    chase: &'a mut Chase,
    book: &'a Rulebook,
    seeker: HomomorphismSearch,
    meter: &'a mut Meter<'m>,
    /// By their level. The lowest go first, so that a suspect is seldom cleared by a row that goes later.
    suspects: BTreeMap<u32, IndexSet<(RelationId, Row), RandomState>>,
    /// The triggers that a lost row has helped to satisfy, each as its rule and its frontier.
    triggers: IndexSet<(usize, Row), RandomState>,
    groups: Groups,
}

impl Chase {
    /// Takes out the row of a fact that is no input any more unless it is derived, and the same for all that rests on
    /// it. After an error, the chase has to begin again.
    pub(super) fn remove_rows(&mut self, fact: &Given, meter: &mut Meter<'_>) -> Result<(), Limit> {
        let store = &self.database.engine.store;
        if !store.contains(fact.relation, fact.row.iter().copied()) {
            return Ok(());
        }
        let mut seeker = HomomorphismSearch::until_step(meter.steps() + SPARE_STEPS + STEPS_PER_FACT * store.facts());
        seeker.inverses = std::mem::take(&mut self.edits.inverses);
        let book = Arc::clone(self.rulebook());
        let mut removal = Removal {
            chase: self,
            book: &book,
            seeker,
            meter,
            suspects: BTreeMap::new(),
            triggers: IndexSet::default(),
            groups: Groups::default(),
        };
        let number = fact.number.map_or_else(OnceCell::new, OnceCell::from);
        removal.judge(Suspect { relation: fact.relation, row: fact.row.clone(), number })?;
        while let Some((_, suspects)) = removal.suspects.pop_first() {
            for (relation, row) in suspects {
                removal.judge(Suspect { relation, row, number: OnceCell::new() })?;
            }
        }
        removal.finish()
    }

    /// Adds again the lost rows for which some rule still has a match. What follows from them is found as ever.
    pub(in crate::chase) fn rederive(&mut self, meter: &mut Meter<'_>) -> Result<(), Limit> {
        let mut seeker = HomomorphismSearch::default();
        seeker.inverses = std::mem::take(&mut self.edits.inverses);
        while let Some((relation, row)) = self.edits.lost.front() {
            let mut derivers = self.rulebook().page(*relation).derivers.iter();
            let mut has_match = |&deriver: &Mention| self.has_match(deriver, row, &AllRows, &mut seeker, meter);
            if derivers.try_fold(false, |is_derived, deriver| Ok::<_, Limit>(is_derived || has_match(deriver)?))? {
                let rows = Rows::from_ids(row.len(), 1, row.to_vec());
                self.database.engine.store.extend(*relation, &rows, meter)?;
            }
            self.edits.lost.pop_front();
        }
        self.edits.lost.shrink_to_fit();
        self.edits.inverses = seeker.inverses;
        Ok(())
    }

    /// Whether an entry of the rulebook derives `row` as this atom of its head, from the rows within `visible`.
    fn has_match(
        &self,
        deriver: Mention,
        row: &[Id],
        visible: &dyn Visibility,
        seeker: &mut HomomorphismSearch,
        meter: &mut Meter<'_>,
    ) -> Result<bool, Limit> {
        let entry = &self.rulebook().entries[deriver.owner];
        let clause = &entry.clause;
        let Some(given) = Bindings::of(clause, &clause.head[deriver.atom], row) else { return Ok(false) };
        let sought = PartialMatch { clause, given, visible };
        Ok(self.strata.has_output(entry.part)
            && seeker.first(sought, self.database.engine.read_context(), meter)?.is_some())
    }
}

impl Removal<'_, '_> {
    /// Takes out a suspect unless it is sure to follow still.
    fn judge(&mut self, suspect: Suspect) -> Result<(), Limit> {
        self.meter.tick(8)?;
        if !self.chase.database.engine.store.contains(suspect.relation, suspect.row.iter().copied()) {
            return Ok(());
        }
        let support = self.support(&suspect)?;
        if support == Support::Sure {
            return Ok(());
        }
        let number = suspect.number(&self.chase.database.engine.store);
        self.suspect_what_it_derives(&suspect)?;
        self.suspect_its_nulls(suspect.relation, number);
        self.doubt_what_it_satisfies(&suspect)?;

        let Suspect { relation, row, .. } = suspect;
        self.chase.equality.iter().for_each(|equality| equality.merger.note(relation, &row, &mut self.groups));
        self.chase.database.engine.store.remove(relation, number);
        self.chase.edits.lost.extend((support == Support::Doubtful).then_some((relation, row)));
        Ok(())
    }

    fn support(&mut self, suspect: &Suspect) -> Result<Support, Limit> {
        let Self { chase, book, seeker, meter, .. } = self;
        let Suspect { relation, row, .. } = suspect;
        let store = &chase.database.engine.store;
        let page = book.page(*relation);
        if chase.database.inputs.find(*relation, row, || Some(suspect.number(store)), store).is_some()
            || page.makers.iter().any(|&maker| chase.application_behind(maker, row, |id| id).is_some())
        {
            return Ok(Support::Sure);
        }
        let mut support = Support::None;
        for &deriver in &page.derivers {
            if !chase.has_match(deriver, row, &AllRows, seeker, meter)? {
                continue;
            }
            let earlier = || book.earlier(*relation, suspect.number(store), store);
            if !book.is_recursive(deriver) || chase.has_match(deriver, row, &earlier(), seeker, meter)? {
                return Ok(Support::Sure);
            }
            support = Support::Doubtful;
        }
        Ok(support)
    }

    fn suspect_what_it_derives(&mut self, lost: &Suspect) -> Result<(), Limit> {
        let Self { chase, book, seeker, meter, suspects, .. } = self;
        let engine = &chase.database.engine;
        for reader in &book.page(lost.relation).readers {
            let entry = &book.entries[reader.owner];
            let clause = &entry.clause;
            let given = Bindings::of(clause, &clause.body[reader.atom], &lost.row);
            let Some(given) = given.filter(|_| chase.strata.has_output(entry.part)) else { continue };
            let mut suspect_head = |registers: &[Id]| {
                for atom in clause.head.iter().filter(|atom| engine.store.contains(atom.relation, atom.row(registers)))
                {
                    let on_level = suspects.entry(book.level(atom.relation)).or_default();
                    on_level.insert((atom.relation, atom.row(registers).collect()));
                }
            };
            seeker.each(
                PartialMatch { clause, given, visible: &AllRows },
                &entry.needed,
                engine.read_context(),
                meter,
                &mut suspect_head,
            )?;
        }
        Ok(())
    }

    /// If the row with this number is a trigger that was applied, suspects the facts that it has added.
    fn suspect_its_nulls(&mut self, relation: RelationId, number: usize) {
        let Chase { applications, rules, database, .. } = &mut *self.chase;
        let Some(rule) = self.book.page(relation).triggers_of else { return };
        let Some(application) = applications.of_trigger(rule, number) else { return };
        applications.nulls -= rules[rule].clause.existentials().len() as u64;
        let registers = application.registers(rules, &database.engine.store);
        for atom in &rules[rule].clause.head {
            let on_level = self.suspects.entry(self.book.level(atom.relation)).or_default();
            on_level.insert((atom.relation, atom.row(&registers).collect()));
        }
    }

    fn doubt_what_it_satisfies(&mut self, lost: &Suspect) -> Result<(), Limit> {
        let Self { chase, book, seeker, meter, triggers, .. } = self;
        for &Mention { owner: rule, atom } in &book.page(lost.relation).makers {
            let clause = &book.satisfactions[rule];
            let Some(given) = Bindings::of(clause, &clause.body[atom], &lost.row) else { continue };
            let frontier: Vec<Slot> = (0..clause.frontier as Slot).collect();
            let mut doubt = |registers: &[Id]| _ = triggers.insert((rule, registers[..clause.frontier].into()));
            let sought = PartialMatch { clause, given, visible: &AllRows };
            seeker.each(sought, &frontier, chase.database.engine.read_context(), meter, &mut doubt)?;
        }
        Ok(())
    }

    /// Puts the triggers that are left unsatisfied back on the agenda, and mends the keys.
    fn finish(self) -> Result<(), Limit> {
        let Self { chase, book, mut seeker, meter, triggers, groups, .. } = self;
        let engine = &mut chase.database.engine;
        for (rule, frontier) in triggers {
            let clause = &book.satisfactions[rule];
            let trigger = &clause.body[clause.body.len() - 1];
            let Some(given) = Bindings::of(clause, trigger, &frontier) else { continue };
            if seeker.first(PartialMatch { clause, given, visible: &AllRows }, engine.read_context(), meter)?.is_none()
                && let Some(number) = engine.store.number_of(trigger.relation, &frontier)
            {
                chase.early_triggers.push(NewRows { watcher: rule as u32, rows: number as u32..number as u32 + 1 });
            }
        }
        if let Some(equality) = &mut chase.equality {
            equality.merger.mend(groups, &mut engine.store);
        }
        chase.edits.inverses = seeker.inverses;
        Ok(())
    }
}
