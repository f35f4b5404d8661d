//! Equality rules.
//!
//! Between two rounds of the Datalog rules, each [demand](demands) that two terms be equal is met. One of them gives
//! way, and each row that [holds it](occurrences) is removed, and added again with the other. To the rules that is a
//! new row, so whatever follows from the merge is found as anything else is.
//!
//! For `?a = ?b :- boss(?x, ?a), boss(?x, ?b)`:
//!
//! | Log | Then |
//! |---|---|
//! | `boss(lee, kim)`, `boss(lee, _:0)`, `rich(_:0)` | The [key](key) demands `_:0 = kim` |
//! | `boss(lee, kim)`, removed, removed, `rich(kim)` | The next round joins `rich(kim)` |
//!
//! Invariants:
//!
//! - Facts have only the roots of their [classes](crate::term::Classes). No limit stops a merge halfway.
//! - No round of the engine's Datalog rules is under way during a merge, so none can store a term that has given way.

mod demands;
mod halves;
mod history;
mod key;
mod occurrences;

use chasekit_syntax::value::Tag;

use crate::control::{Limit, Meter};
use crate::engine::{Database, Engine, Match};
use crate::join::{Clause, Condition, Slot};
use crate::store::{Cursor, RelationId, Store};
use crate::term::Id;
use demands::Demands;
pub(crate) use demands::Groups;
pub(crate) use history::{History, Merge, Past};
use occurrences::Occurrences;

/// The steps between two measurements of memory.
const MEASURE_EVERY: u64 = 1 << 16;

/// One equality in the head of a rule.
#[derive(Clone, Debug)]
pub(crate) struct Egd {
    /// The index of the rule in its program.
    pub rule: usize,
    /// The index of the equality in that rule.
    pub equality: usize,
    pub clause: Clause,
    /// The registers of the two sides.
    pub terms: [Slot; 2],
}

/// The values that a match gives to the two sides of an equation.
#[derive(Clone, Copy, Debug)]
struct Demand {
    equation: usize,
    terms: [Id; 2],
}

/// Two constants that a rule equates, and that cannot be equal.
#[derive(Clone, Debug)]
pub struct Clash {
    /// The index of the rule in its program.
    pub rule: usize,
    /// The index of the equality in that rule.
    pub equality: usize,
    /// The values of its two sides.
    pub constants: [Id; 2],
    /// A match of the body that gives them those.
    pub cause: Match,
}

/// The equality rules of one engine.
#[derive(Clone, Debug)]
pub(crate) struct EgdRewriter {
    pub equations: Vec<Egd>,
    pub history: History,
    demands: Demands,
    /// Most keys hold as they are, so there are none before the first merge.
    occurrences: Option<Occurrences>,
    feed_of_occurrences: Cursor,
    merges_names: bool,
    /// The demand that cannot be met, on roots.
    clash: Option<Demand>,
    /// A buffer for the rows of one merge.
    stale_rows: Vec<(RelationId, usize)>,
    /// A buffer for what one of them is rewritten to.
    fresh_row: Vec<Id>,
    /// The memory that the guard knows of.
    reported_bytes: usize,
    /// The steps of a meter at the last measurement.
    measured_at: u64,
}

impl EgdRewriter {
    pub fn new(merges_names: bool, store: &mut Store) -> Self {
        Self {
            equations: Vec::new(),
            history: History::default(),
            demands: Demands::new(store),
            occurrences: None,
            feed_of_occurrences: store.add_cursor(),
            merges_names,
            clash: None,
            stale_rows: Vec::new(),
            fresh_row: Vec::new(),
            reported_bytes: 0,
            measured_at: 0,
        }
    }

    /// Returns the Datalog rules that the caller has to run for the equation. If it `runs_from_the_start` and for good,
    /// there may be none.
    pub fn add(&mut self, equation: Egd, runs_from_the_start: bool, store: &mut Store) -> Vec<Clause> {
        let rules =
            self.demands.add(self.equations.len(), &equation.clause, equation.terms, runs_from_the_start, store);
        self.equations.push(equation);
        rules
    }

    /// Applies the Datalog rules and the equality rules until nothing new follows, or two constants clash. After a
    /// stop, the next call goes on from there.
    pub fn materialise(&mut self, engine: &mut Engine, meter: &mut Meter<'_>) -> Result<(), Limit> {
        loop {
            if !engine.datalog.is_in_round() {
                self.meet_demands(engine, meter)?;
                if self.has_clash() || !engine.datalog.begin_round(&mut engine.store) {
                    return Ok(());
                }
            }
            engine.datalog.run_round(usize::MAX, &mut engine.store, &mut engine.dictionary, meter)?;
        }
    }

    fn meet_demands(&mut self, engine: &mut Engine, meter: &mut Meter<'_>) -> Result<(), Limit> {
        while self.clash.is_none() {
            let demand = self.demands.peek(&mut engine.store, meter)?;
            self.measure_if_due(engine, meter)?;
            let Some(Demand { equation, terms }) = demand else { break };
            let terms = terms.map(|id| engine.classes.root(id));
            if terms[0] != terms[1] {
                if !self.can_merge(terms, engine) {
                    self.clash = Some(Demand { equation, terms });
                    break;
                }
                self.merge(Demand { equation, terms }, engine, meter)?;
            }
            self.demands.pop();
        }
        Ok(())
    }

    fn can_merge(&self, terms: [Id; 2], engine: &Engine) -> bool {
        let is_name =
            |id: &Id| id.integer().is_none() && engine.dictionary.texts().with_text(*id, |tag, _| tag == Tag::Iri);
        !Id::are_constants(&terms) || self.merges_names && terms.iter().all(is_name)
    }

    /// Merges two roots. A limit stops it before or after that.
    fn merge(&mut self, demand: Demand, engine: &mut Engine, meter: &mut Meter<'_>) -> Result<(), Limit> {
        let Demand { equation, terms } = demand;
        let Engine { store, classes, .. } = engine;
        let are_names = Id::are_constants(&terms);
        self.occurrences.take_if(|occurrences| are_names && !occurrences.lists_constants());
        let cursor = self.feed_of_occurrences;
        let occurrences = self.occurrences.get_or_insert_with(|| Occurrences::new(are_names, cursor, store));
        let mut steps = occurrences.catch_up(store);
        occurrences.check_capacity()?;

        let rank = |id: Id| (!id.is_null(), occurrences.weight(id), std::cmp::Reverse(id.0));
        let [loser, winner] = if rank(terms[0]) < rank(terms[1]) { terms } else { [terms[1], terms[0]] };
        classes.merge(loser, winner);
        self.history.add(equation, terms, loser, store);
        occurrences.take(loser, winner, store, &mut self.stale_rows);
        for (relation, number) in self.stale_rows.drain(..) {
            if store.rows(relation).is_live(number) {
                self.fresh_row.clear();
                self.fresh_row.extend(store.rows(relation).row(number).iter().map(|&id| classes.root(id)));
                store.remove(relation, number);
                store.insert(relation, self.fresh_row.iter().copied());
                steps += 8 + self.fresh_row.len();
            }
        }

        store.measure_if_due(meter.guard())?;
        meter.tick(8 + steps)
    }

    /// Call it before rows are cut, as no feed tells afterwards of those that are kept. The `withdrawn` rows go too.
    pub fn expect_cuts(&mut self, withdrawn: impl Iterator<Item = (RelationId, usize)>, store: &mut Store) {
        self.occurrences.iter_mut().for_each(|occurrences| _ = occurrences.catch_up(store));
        self.history.cut(withdrawn);
    }

    /// Whether no two terms have been demanded to be equal, so that rows can go without more ado than below.
    pub fn is_idle(&self) -> bool {
        self.history.merges.is_empty() && self.clash.is_none() && self.demands.are_met()
    }

    /// Notes the groups of keys that a row which is about to go belongs to.
    pub fn note(&self, relation: RelationId, row: &[Id], groups: &mut Groups) {
        self.demands.note(relation, row, groups);
    }

    /// Mends those groups once the rows are removed.
    pub fn mend(&mut self, mut groups: Groups, store: &mut Store) {
        self.demands.interrupt(store);
        self.demands.dissolve(&mut groups, |relation, number| store.rows(relation).is_live(number), store);
        self.demands.regroup(Some(groups), store);
    }

    /// Lets `compact` number the rows anew.
    pub fn around_compaction<T>(&mut self, database: &mut Database, compact: impl FnOnce(&mut Database) -> T) -> T {
        self.demands.interrupt(&mut database.engine.store);
        let result = compact(database);
        self.demands.regroup(None, &database.engine.store);
        result
    }

    /// Takes the store back to its last checkpoint, at which this was [idle](Self::is_idle), and goes back with it.
    pub fn return_to_checkpoint(&mut self, store: &mut Store) {
        let mut groups = Groups::default();
        for relation in self.demands.relations() {
            store.rows_since_checkpoint(relation).for_each(|row| self.demands.note(relation, row, &mut groups));
        }
        self.demands.abandon();
        self.demands.dissolve(&mut groups, |relation, number| number < store.len_at_checkpoint(relation), store);
        store.return_to_checkpoint();
        self.demands.regroup(Some(groups), store);
        if self.occurrences.take().is_some() {
            store.unfollow_all(self.feed_of_occurrences);
        }
        self.history = History::default();
        self.clash = None;
    }

    pub fn has_clash(&self) -> bool {
        self.clash.is_some()
    }

    /// The clash, if there is one.
    pub fn clash(&self, engine: &Engine, meter: &mut Meter<'_>) -> Result<Option<Clash>, Limit> {
        let Some(Demand { equation, terms: constants }) = self.clash else { return Ok(None) };
        let Egd { rule, equality, clause, terms } = &self.equations[equation];
        let mut clashing = clause.clone();
        for (&term, constant) in terms.iter().zip(constants).filter(|(term, _)| clause.constant(**term).is_none()) {
            let constant = clashing.slot_for(constant);
            clashing.conditions.push(Condition::Equal([term, constant]));
        }
        let cause = engine.first_match(&clashing, meter)?.expect("a demand comes of a match, and merges keep matches");
        Ok(Some(Clash { rule: *rule, equality: *equality, constants, cause }))
    }

    fn measure_if_due(&mut self, engine: &Engine, meter: &Meter<'_>) -> Result<(), Limit> {
        if meter.steps().abs_diff(self.measured_at) < MEASURE_EVERY {
            return Ok(());
        }
        self.measured_at = meter.steps();
        let before = self.reported_bytes;
        meter.guard().grow_rest(self.measure(engine).saturating_sub(before));
        meter.guard().claim(0)
    }

    /// The memory that merges take outside the store, which the caller is to tell the guard of.
    pub fn measure(&mut self, engine: &Engine) -> usize {
        let occurrences = self.occurrences.as_ref().map_or(0, Occurrences::bytes);
        self.reported_bytes = self.demands.bytes() + occurrences + self.history.bytes() + engine.classes.bytes();
        self.reported_bytes
    }
}
