//! Turns the matches of equality rules into *demands*: pairs of terms that have to be equal.

use std::collections::VecDeque;

use foldhash::fast::RandomState;
use foldhash::{HashMap, HashSet};
use indexmap::IndexMap;

use super::Demand;
use super::halves::{Half, Halves, halves};
use super::key::{Key, Shape, Side};
use crate::control::{Limit, Meter};
use crate::join::{Clause, Pattern, Slot};
use crate::store::{Cursor, Delta, RelationId, Role, Store};
use crate::term::{Id, Row};

/// What the rows of a relation are to the equality rules.
#[derive(Clone, Copy, Debug)]
enum Reader {
    /// Each is a demand of the equation with this number.
    Pairs(usize),
    Key {
        key: usize,
        side: usize,
    },
}

/// Some groups of rows, each by the number of its key and the values of that.
#[derive(Debug, Default)]
pub(crate) struct Groups(HashSet<(usize, Row)>);

#[derive(Clone, Debug)]
pub(super) struct Demands {
    cursor: Cursor,
    keys: IndexMap<Shape, Key, RandomState>,
    readers: HashMap<RelationId, Vec<Reader>>,
    /// The rows that were taken from the cursor, and are yet to be read.
    unread: Option<Delta>,
    waiting: VecDeque<Demand>,
}

impl Demands {
    pub fn new(store: &mut Store) -> Self {
        let cursor = store.add_cursor();
        Self { cursor, keys: IndexMap::default(), readers: HashMap::default(), unread: None, waiting: VecDeque::new() }
    }

    /// Demands that two registers be equal in each match of the body of `clause`. Returns the Datalog rules that this
    /// takes. There may be none, but only if it `runs_from_the_start`.
    pub fn add(
        &mut self,
        equation: usize,
        clause: &Clause,
        terms: [Slot; 2],
        runs_from_the_start: bool,
        store: &mut Store,
    ) -> Vec<Clause> {
        let Some(Halves { key, mut halves, are_alike }) = halves(clause, terms) else {
            let pairs = store.add_relation(2, Role::Matches);
            self.read(pairs, Reader::Pairs(equation), store);
            return vec![clause.deriving(pairs, terms.map(|slot| slot as usize))];
        };
        let mut rules =
            if are_alike { Vec::new() } else { restrict_to_shared_keys(&mut halves, &key, terms, clause, store) };
        let [first, second] = halves;
        let mut side = |half: Half, term: Slot| {
            let atom = half.whole_relation(clause).filter(|_| runs_from_the_start).cloned().unwrap_or_else(|| {
                let slots = key.iter().copied().chain([term]).collect();
                let helper = Pattern { relation: store.add_relation(key.len() + 1, Role::Hidden), slots };
                rules.push(clause.with(vec![helper.clone()], half.atoms, half.conditions));
                helper
            });
            let column = |slot: &Slot| atom.slots.iter().take_while(|other| *other != slot).count() as u32;
            (Side { relation: atom.relation, key: key.iter().map(column).collect() }, column(&term))
        };
        let first = side(first, terms[0]);
        let second = if are_alike { first.clone() } else { side(second, terms[1]) };
        let key = self.key(Shape { sides: [first.0, second.0], is_symmetric: are_alike }, store);
        key.equations.push((equation, [first.1, second.1]));
        rules
    }

    fn key(&mut self, shape: Shape, store: &mut Store) -> &mut Key {
        if !self.keys.contains_key(&shape) {
            let key = self.keys.len();
            for side in 0..if shape.is_symmetric { 1 } else { 2 } {
                self.read(shape.sides[side].relation, Reader::Key { key, side }, store);
            }
        }
        self.keys.entry(shape).or_insert_with_key(|shape| Key::new(shape.clone()))
    }

    fn read(&mut self, relation: RelationId, reader: Reader, store: &mut Store) {
        store.follow(self.cursor, relation);
        self.readers.entry(relation).or_default().push(reader);
    }

    /// The first demand that is not [met](Self::pop) yet. Rows are read one by one, so that most are rewritten first.
    #[inline]
    pub fn peek(&mut self, store: &mut Store, meter: &mut Meter<'_>) -> Result<Option<Demand>, Limit> {
        while self.waiting.is_empty() {
            let Some(mut news) = self.unread.take().or_else(|| self.next_delta(store)) else { break };
            let outcome = self.read_until_demand(&mut news, store, meter);
            self.unread = Some(news).filter(|news| !news.rows.is_empty());
            outcome?;
        }
        Ok(self.waiting.front().copied())
    }

    pub fn pop(&mut self) {
        self.waiting.pop_front();
    }

    fn next_delta(&mut self, store: &mut Store) -> Option<Delta> {
        let news = store.next_delta(self.cursor)?;
        // A first load would else make the table grow again and again.
        for reader in self.readers[&news.relation].iter().filter(|_| news.rows.start == 0) {
            if let Reader::Key { key, .. } = reader {
                self.keys[*key].reserve(news.rows.len(), store);
            }
        }
        Some(news)
    }

    fn read_until_demand(&mut self, news: &mut Delta, store: &Store, meter: &mut Meter<'_>) -> Result<(), Limit> {
        let readers = &self.readers[&news.relation];
        let rows = store.rows(news.relation);
        while self.waiting.is_empty() {
            let Some(number) = news.rows.find(|&number| rows.is_live(number)) else { break };
            let mut demand =
                |demand: Demand| self.waiting.extend((demand.terms[0] != demand.terms[1]).then_some(demand));
            for &reader in readers {
                match reader {
                    Reader::Pairs(equation) => {
                        demand(Demand { equation, terms: [0, 1].map(|at| rows.cell(number, at)) })
                    }
                    Reader::Key { key, side } => self.keys[key].add(side, number as u32, store, &mut demand),
                }
            }
            meter.tick(2 * readers.len())?;
        }
        Ok(())
    }

    /// Whether no demand waits to be met.
    pub fn are_met(&self) -> bool {
        self.waiting.is_empty()
    }

    /// Hands the rows that it has yet to read back to the feed.
    pub fn interrupt(&mut self, store: &mut Store) {
        self.unread.take().iter().for_each(|news| store.put_back(self.cursor, news));
    }

    /// Forgets what it has yet to read or meet, as those rows are about to go.
    pub fn abandon(&mut self) {
        self.unread = None;
        self.waiting.clear();
    }

    /// The relations that it reads, in no order.
    pub fn relations(&self) -> impl Iterator<Item = RelationId> {
        self.readers.keys().copied()
    }

    /// Notes the groups that a row belongs to.
    pub fn note(&self, relation: RelationId, row: &[Id], groups: &mut Groups) {
        for reader in self.readers.get(&relation).into_iter().flatten() {
            if let &Reader::Key { key, side } = reader {
                groups.0.insert((key, self.keys[key].of_row(side, row)));
            }
        }
    }

    /// Dissolves those of the groups that rest on a row which does not stay, and keeps only them in the list.
    pub fn dissolve(&mut self, groups: &mut Groups, stays: impl Fn(RelationId, usize) -> bool, store: &Store) {
        groups.0.retain(|(key, values)| self.keys[*key].dissolve(values, &stays, store));
    }

    /// Forms these groups again, or else all.
    pub fn regroup(&mut self, groups: Option<Groups>, store: &Store) {
        match groups {
            Some(groups) => {
                groups.0.iter().for_each(|(key, row)| self.keys[*key].regroup(Some(row), self.cursor, store))
            }
            None => self.keys.values_mut().for_each(|key| key.regroup(None, self.cursor, store)),
        }
    }

    pub fn bytes(&self) -> usize {
        self.keys.values().map(Key::bytes).sum::<usize>() + self.waiting.capacity() * size_of::<Demand>()
    }
}

/// Lets each half that could have far more matches than the body take only the keys that the other has. Returns the
/// rules that find those.
fn restrict_to_shared_keys(
    halves: &mut [Half; 2],
    key: &[Slot],
    terms: [Slot; 2],
    clause: &Clause,
    store: &mut Store,
) -> Vec<Clause> {
    let [first, second] = halves.clone();
    let mut rules = Vec::new();
    for ((half, term), other) in halves.iter_mut().zip(terms).zip([second, first]) {
        if !half.is_small(&[key, &[term]].concat()) {
            let keys = Pattern { relation: store.add_relation(key.len(), Role::Hidden), slots: key.into() };
            rules.push(clause.with(vec![keys.clone()], other.atoms, other.conditions));
            half.atoms.push(keys);
        }
    }
    rules
}
