//! Finds the triggers of EGDs: pairs of different terms that a match says are equal.
//!
//! An EGD whose body [has a key](super::decompose) takes one lookup for each row. Any other gets a Datalog rule that
//! derives its pairs.

use std::collections::VecDeque;

use foldhash::fast::RandomState;
use foldhash::{HashMap, HashSet};
use indexmap::IndexMap;

use super::decompose::{Decomposition, Subquery, decompose};
use super::key::{EgdTrigger, Key, KeyShape, Side};
use crate::control::{Limit, Meter};
use crate::join::{Clause, Pattern, Slot};
use crate::store::{Cursor, Delta, RelationId, Role, Store};
use crate::term::{Id, Row};

/// An equality-generating dependency: one equality in the head of a rule, with the body of that rule.
#[derive(Clone, Debug)]
pub(crate) struct Egd {
    /// The index in the user's program of the rule that has the equality.
    pub rule: usize,
    /// The index of the equality among those in the head of the rule.
    pub equality: usize,
    /// The body of the rule.
    pub clause: Clause,
    /// The registers of the two sides of the equality.
    pub terms: [Slot; 2],
    /// Where the body is written, for a fault.
    pub span: Option<chasekit_diagnostic::Span>,
}

/// How the rows of a relation lead to EGD triggers.
#[derive(Clone, Copy, Debug)]
enum TriggerSource {
    /// Each row is a pair of terms that the EGD with this number equates. A Datalog rule derives these rows from its
    /// body.
    Pairs(usize),
    /// The relation is `a` (if `side` is 0) or `b` (if it is 1) in an EGD such as `?y = ?z :- a(?k, ?y), b(?k, ?z)`.
    /// Each row is looked up by `?k` in the hash table with the number `key`, to find the rows that it joins with.
    Key { key: usize, side: usize },
}

/// A set of entries in the hash tables by which EGDs such as `?y = ?z :- r(?k, ?y), r(?k, ?z)` are enforced. Each is
/// given as the number of its table and the values of the key columns, here `?k`.
pub(crate) type KeyValues = HashSet<(usize, Row)>;

/// Finds the triggers of EGDs in the deltas of a store, and queues them.
#[derive(Clone, Debug)]
pub(crate) struct EgdTriggers {
    /// The EGDs. The *number* of an EGD is its index here.
    pub egds: Vec<Egd>,
    cursor: Cursor,
    keys: IndexMap<KeyShape, Key, RandomState>,
    sources: HashMap<RelationId, Vec<TriggerSource>>,
    /// The rows of a delta that have yet to be searched for triggers. The search stops at the first row that gives one.
    unread: Option<Delta>,
    /// The triggers that have been found and not applied yet. Unread rows may give more.
    pub(super) waiting: VecDeque<EgdTrigger>,
}

impl EgdTriggers {
    pub fn new(store: &mut Store) -> Self {
        let cursor = store.cursors_mut().add();
        let (keys, sources) = (IndexMap::default(), HashMap::default());
        Self { egds: Vec::new(), cursor, keys, sources, unread: None, waiting: VecDeque::new() }
    }

    /// Adds the EGD `rule`, and returns the Datalog rules that the caller has to run to find its triggers.
    ///
    /// `runs_from_the_start` says that the EGD waits for no stratum and is never reset. The relations in its body can
    /// then be read directly, so there may be no rules to return.
    pub fn add(&mut self, rule: Egd, runs_from_the_start: bool, store: &mut Store) -> Vec<Clause> {
        let egd = self.egds.len();
        self.egds.push(rule.clone());
        let (clause, terms) = (&rule.clause, rule.terms);
        let Some(Decomposition { key, mut subqueries, are_alike }) = decompose(clause, terms) else {
            let pairs = store.add_relation(2, Role::Matches);
            self.read(pairs, TriggerSource::Pairs(egd), store);
            return vec![clause.deriving(pairs, terms.map(|slot| slot as usize))];
        };
        let mut rules = if are_alike { Vec::new() } else { add_semi_joins(&mut subqueries, &key, &rule, store) };
        let [first, second] = subqueries;
        let mut side = |subquery: Subquery, term: Slot| {
            // A relation that is read directly cannot wait for a stratum, as a Datalog rule can.
            let direct = if runs_from_the_start { subquery.whole_relation(clause).cloned() } else { None };
            let atom = direct.unwrap_or_else(|| {
                let slots = key.iter().copied().chain([term]).collect();
                let helper = Pattern { relation: store.add_relation(key.len() + 1, Role::Hidden), slots };
                rules.push(clause.with(vec![helper.clone()], subquery.atoms, subquery.conditions));
                helper
            });
            let column = |slot: &Slot| atom.slots.iter().take_while(|other| *other != slot).count() as u32;
            (Side { relation: atom.relation, key: key.iter().map(column).collect() }, column(&term))
        };
        let first = side(first, terms[0]);
        let second = if are_alike { first.clone() } else { side(second, terms[1]) };
        let key = self.key(KeyShape { sides: [first.0, second.0], is_symmetric: are_alike }, store);
        key.egds.push((egd, [first.1, second.1]));
        rules
    }

    fn key(&mut self, shape: KeyShape, store: &mut Store) -> &mut Key {
        if !self.keys.contains_key(&shape) {
            let key = self.keys.len();
            for side in 0..if shape.is_symmetric { 1 } else { 2 } {
                self.read(shape.sides[side].relation, TriggerSource::Key { key, side }, store);
            }
        }
        self.keys.entry(shape).or_insert_with_key(|shape| Key::new(shape.clone()))
    }

    fn read(&mut self, relation: RelationId, source: TriggerSource, store: &mut Store) {
        store.cursors_mut().follow(self.cursor, relation);
        self.sources.entry(relation).or_default().push(source);
    }

    /// Returns the next EGD trigger, if there is one, and leaves it in the queue. New rows are read only until a
    /// trigger is found, so that a merge rewrites most rows before they are read.
    #[inline]
    pub(super) fn peek(&mut self, store: &mut Store, meter: &mut Meter<'_>) -> Result<Option<EgdTrigger>, Limit> {
        while self.waiting.is_empty() {
            let Some(mut delta) = self.unread.take().or_else(|| self.next_delta(store)) else { break };
            let outcome = self.read_until_trigger(&mut delta, store, meter);
            self.unread = Some(delta).filter(|delta| !delta.rows.is_empty());
            // The rest of the delta is kept first, so that a stop loses no row.
            outcome?;
        }
        Ok(self.waiting.front().copied())
    }

    fn next_delta(&mut self, store: &mut Store) -> Option<Delta> {
        let delta = store.cursors_mut().next_delta(self.cursor)?;
        // A first load would else make the table grow again and again.
        for source in &self.sources[&delta.relation] {
            if let (0, TriggerSource::Key { key, .. }) = (delta.rows.start, source) {
                self.keys[*key].reserve(delta.rows.len(), store);
            }
        }
        Some(delta)
    }

    fn read_until_trigger(&mut self, delta: &mut Delta, store: &Store, meter: &mut Meter<'_>) -> Result<(), Limit> {
        let sources = &self.sources[&delta.relation];
        let rows = store.rows(delta.relation);
        while self.waiting.is_empty() {
            let Some(number) = delta.rows.find(|&number| rows.is_live(number)) else { break };
            let mut emit = |trigger: EgdTrigger| {
                if trigger.terms[0] != trigger.terms[1] {
                    self.waiting.push_back(trigger);
                }
            };
            let pair = || [0, 1].map(|at| rows.cell(number, at));
            for &source in sources {
                match source {
                    TriggerSource::Pairs(egd) => emit(EgdTrigger { egd, terms: pair() }),
                    TriggerSource::Key { key, side } => self.keys[key].add(side, number as u32, store, &mut emit),
                }
            }
            meter.tick(2 * sources.len())?;
        }
        Ok(())
    }

    /// If a delta has been searched for triggers only in part, marks the rest as unread in the store's cursor, so that
    /// no row numbers of it are held here. Call it before rows are renumbered.
    pub fn interrupt(&mut self, store: &mut Store) {
        if let Some(delta) = self.unread.take() {
            store.cursors_mut().put_back(self.cursor, &delta);
        }
    }

    /// Call this for a `row` of `relation` that is going to be removed. EGDs that are key constraints keep hash tables
    /// of rows by their key columns. This adds to `changed` the entries that `row` falls under, which may have to be
    /// rebuilt.
    pub fn note_keys(&self, relation: RelationId, row: &[Id], changed: &mut KeyValues) {
        for source in self.sources.get(&relation).into_iter().flatten() {
            if let &TriggerSource::Key { key, side } = source {
                let columns = &self.keys[key].shape.sides[side].key;
                changed.insert((key, columns.iter().map(|&column| row[column as usize]).collect()));
            }
        }
    }

    /// Rebuilds the entries `changed` from the rows of `store`, in the hash tables in which the EGDs that are key
    /// constraints look up rows by their key columns.
    fn regroup(&mut self, changed: KeyValues, store: &Store) {
        for (key, values) in changed {
            self.keys[key].regroup(Some(&values), self.cursor, store);
        }
    }

    /// Rebuilds all hash tables in which the EGDs that are key constraints look up rows by their key columns. They hold
    /// row numbers, so call this after the rows were renumbered.
    pub fn regroup_all(&mut self, store: &Store) {
        for key in self.keys.values_mut() {
            key.regroup(None, self.cursor, store);
        }
    }

    /// Updates the hash tables in which the EGDs that are key constraints look up rows, after DRed has deleted some.
    /// `changed` has the values that the deleted rows had in the key columns.
    pub fn repair(&mut self, mut changed: KeyValues, store: &mut Store) {
        self.interrupt(store);
        let is_live = |relation, number| store.rows(relation).is_live(number);
        changed.retain(|(key, values)| self.keys[*key].dissolve(values, is_live, store));
        self.regroup(changed, store);
    }

    /// Undoes all changes to `store` since its last checkpoint, and updates the hash tables in which the EGDs look up
    /// its rows. No EGD trigger may have been waiting when the checkpoint was set.
    pub fn return_to_checkpoint(&mut self, store: &mut Store) {
        let mut changed = KeyValues::default();
        for &relation in self.sources.keys() {
            for row in store.rows_since_checkpoint(relation) {
                self.note_keys(relation, row, &mut changed);
            }
        }
        self.unread = None;
        self.waiting.clear();
        // Buckets read their keys from the rows, so they are dissolved before those go, and formed again afterwards.
        let stays = |relation, number| number < store.len_at_checkpoint(relation);
        changed.retain(|(key, values)| self.keys[*key].dissolve(values, stays, store));
        store.return_to_checkpoint();
        self.regroup(changed, store);
    }

    pub fn bytes(&self) -> usize {
        self.keys.values().map(Key::bytes).sum::<usize>() + self.waiting.capacity() * size_of::<EgdTrigger>()
    }
}

/// `subqueries` are the two halves of the body of `egd`, which share the variables `key`. A half that joins several
/// atoms can have far more matches alone than the whole body has. This gives such a half one more atom, which allows
/// only the `key` values that the other half has too. Returns the Datalog rules that derive those atoms.
fn add_semi_joins(subqueries: &mut [Subquery; 2], key: &[Slot], egd: &Egd, store: &mut Store) -> Vec<Clause> {
    let [first, second] = subqueries.clone();
    let mut rules = Vec::new();
    for ((subquery, term), other) in subqueries.iter_mut().zip(egd.terms).zip([second, first]) {
        if !subquery.is_small(&[key, &[term]].concat()) {
            let keys = Pattern { relation: store.add_relation(key.len(), Role::Hidden), slots: key.into() };
            rules.push(egd.clause.with(vec![keys.clone()], other.atoms, other.conditions));
            subquery.atoms.push(keys);
        }
    }
    rules
}
