//! Enforces a key with one lookup for each row.
//!
//! A key says that a row of its first *side* and a row of its second, if they agree on some columns, are equal in some
//! others. So once both sides have a row in a group, it is enough to equate each row with the first of the other side:
//!
//! | New row | First of the group | Demand |
//! |---|---|---|
//! | `a(k, 1)` | `1`, none | |
//! | `a(k, 2)` | `1`, none | It waits |
//! | `b(k, 3)` | `1`, `3` | `1 = 3` and `2 = 3` |
//! | `a(k, 4)` | `1`, `3` | `4 = 3` |
//!
//! In a functional dependency both sides are the same, and no row has to wait.
//!
//! A row goes on standing for its group after a merge has removed it. Its values are still equal to what they were. If
//! it is the key that has changed, then all rows of the group come again under the new one. After an edit has
//! removed it, the group is dissolved and formed again.

use foldhash::HashMap;
use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

use super::Demand;
use crate::store::{Columns, Cursor, RelationId, Store};
use crate::term::{Id, Row, hash};

/// A relation, and the columns that have the key.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Side {
    pub relation: RelationId,
    pub key: Columns,
}

impl Side {
    #[inline]
    fn key_of<'a>(&'a self, number: u32, store: &'a Store) -> impl Iterator<Item = Id> + Clone + 'a {
        let row = store.rows(self.relation).row(number as usize);
        self.key.iter().map(move |&column| row[column as usize])
    }
}

/// What tells keys apart. Equalities that agree on it share their lookups.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Shape {
    pub sides: [Side; 2],
    /// Whether the two sides are the same, and so are the columns that are equated.
    pub is_symmetric: bool,
}

/// For each side, the number of its first row with one key, or [`NONE`].
#[derive(Clone, Copy, Debug)]
struct Group([u32; 2]);

const NONE: u32 = u32::MAX;

impl Group {
    #[inline]
    fn key<'a>(self, sides: &'a [Side; 2], store: &'a Store) -> impl Iterator<Item = Id> + 'a {
        let side = usize::from(self.0[0] == NONE);
        sides[side].key_of(self.0[side], store)
    }
}

/// Keys whose first ids differ only in so many low bits have their groups side by side.
const NEIGHBOUR_BITS: u32 = 3;

/// The hash of a key. Rows mostly come in the order of their ids, so neighbours spare each other a wait for memory.
#[inline]
fn place(mut key: impl Iterator<Item = Id>) -> u64 {
    let first = key.next().unwrap_or_default().0;
    let offset = u64::from(first % (1 << NEIGHBOUR_BITS));
    // A table finds the slot by the lowest bits, and tells its neighbours apart by the highest.
    hash(std::iter::once(Id(first >> NEIGHBOUR_BITS)).chain(key)) ^ offset ^ offset << (u64::BITS - NEIGHBOUR_BITS)
}

#[derive(Clone, Debug)]
pub(super) struct Key {
    shape: Shape,
    /// The number of each equation, with the column of each side that it equates.
    pub equations: Vec<(usize, [u32; 2])>,
    groups: HashTable<Group>,
    /// The later rows of each group that lacks a side, by the side that it has and its first row.
    waiting: HashMap<(usize, u32), Vec<u32>>,
    waiting_rows: usize,
}

impl Key {
    pub fn new(shape: Shape) -> Self {
        Self { shape, equations: Vec::new(), groups: HashTable::new(), waiting: HashMap::default(), waiting_rows: 0 }
    }

    /// Makes room for so many more groups.
    pub fn reserve(&mut self, rows: usize, store: &Store) {
        self.groups.reserve(rows, |group| place(group.key(&self.shape.sides, store)));
    }

    /// Takes in a row of one side, and calls `demand` with what follows.
    #[inline]
    pub fn add(&mut self, side: usize, number: u32, store: &Store, mut demand: impl FnMut(Demand)) {
        let Shape { sides, is_symmetric } = &self.shape;
        let key = sides[side].key_of(number, store);
        let has_key = |group: &Group| group.key(sides, store).eq(key.clone());
        let firsts = match self.groups.entry(place(key.clone()), has_key, |group| place(group.key(sides, store))) {
            Entry::Occupied(group) => &mut group.into_mut().0,
            Entry::Vacant(vacancy) => {
                vacancy.insert(Group([0, 1].map(|it| if it == side || *is_symmetric { number } else { NONE })));
                return;
            }
        };
        let other = 1 - side;
        if firsts[other] == NONE {
            self.waiting_rows += 1;
            return self.waiting.entry((side, firsts[side])).or_default().push(number);
        }
        let mut waited = Vec::new();
        if firsts[side] == NONE {
            firsts[side] = number;
            waited = self.waiting.remove(&(other, firsts[other])).unwrap_or_default();
            self.waiting_rows -= waited.len();
        }
        for partner in std::iter::once(firsts[other]).chain(waited) {
            let numbers = if side == 1 || *is_symmetric { [partner, number] } else { [number, partner] };
            for &(equation, columns) in &self.equations {
                let terms = [0, 1].map(|at| store.rows(sides[at].relation).cell(numbers[at] as usize, columns[at]));
                demand(Demand { equation, terms });
            }
        }
    }

    /// The key that a row of one side has.
    pub fn of_row(&self, side: usize, row: &[Id]) -> Row {
        self.shape.sides[side].key.iter().map(|&column| row[column as usize]).collect()
    }

    /// Forgets the group of `key`, unless each side has a first row that `stays`. Says whether it has to be
    /// [formed again](Self::regroup).
    pub fn dissolve(&mut self, key: &[Id], stays: impl Fn(RelationId, usize) -> bool, store: &Store) -> bool {
        let sides = &self.shape.sides;
        let has_key = |group: &Group| group.key(sides, store).eq(key.iter().copied());
        let Ok(group) = self.groups.find_entry(place(key.iter().copied()), has_key) else { return true };
        let Group(firsts) = *group.get();
        if (0..2).all(|side| firsts[side] != NONE && stays(sides[side].relation, firsts[side] as usize)) {
            return false;
        }
        group.remove();
        for (side, first) in firsts.into_iter().enumerate() {
            self.waiting_rows -= self.waiting.remove(&(side, first)).map_or(0, |rows| rows.len());
        }
        true
    }

    /// Takes in again the rows with `key`, or else all rows, as far as `feed` has told of them. Those demand nothing
    /// that they have not demanded before.
    pub fn regroup(&mut self, key: Option<&[Id]>, cursor: Cursor, store: &Store) {
        if key.is_none() {
            *self = Self { equations: std::mem::take(&mut self.equations), ..Self::new(self.shape.clone()) };
        }
        let rows_of = |side: &Side, most: usize| {
            let mut probe = vec![None; store.rows(side.relation).arity()];
            side.key.iter().zip(key.unwrap_or_default()).for_each(|(&column, &id)| probe[column as usize] = Some(id));
            let mut numbers = store.first_that_fit(side.relation, &probe, most);
            numbers.retain(|&number| (number as usize) < store.heard(cursor, side.relation));
            numbers
        };
        let sides = &self.shape.sides[..if self.shape.is_symmetric { 1 } else { 2 }];
        // Once each side has a row in a group, the others change nothing.
        let most = if key.is_some() && sides.iter().all(|side| !rows_of(side, 1).is_empty()) { 1 } else { usize::MAX };
        let all: Vec<Vec<u32>> = sides.iter().map(|side| rows_of(side, most)).collect();
        for (side, numbers) in all.into_iter().enumerate() {
            numbers.into_iter().for_each(|number| self.add(side, number, store, |_| {}));
        }
    }

    pub fn bytes(&self) -> usize {
        let lists = self.waiting.capacity() * size_of::<((usize, u32), Vec<u32>)>();
        self.groups.allocation_size() + lists + self.waiting_rows * size_of::<u32>()
    }
}
