//! Enforces a key with one lookup for each row.
//!
//! A key says that a row of its first *side* and a row of its second, if they agree on some columns, are equal in some
//! others. The rows with the same values in the key are a *bucket*. Once both sides have a row in a bucket, it is enough
//! to equate each row with the first of the other side:
//!
//! | New row | First rows of the bucket | Trigger |
//! |---|---|---|
//! | `a(k, 1)` | `1`, none | |
//! | `a(k, 2)` | `1`, none | It waits |
//! | `b(k, 3)` | `1`, `3` | `1 = 3` and `2 = 3` |
//! | `a(k, 4)` | `1`, `3` | `4 = 3` |
//!
//! In a functional dependency both sides are the same, and no row has to wait.
//!
//! A row goes on standing for its bucket after a merge has removed it. Its values are still equal to what they were. If
//! it is the key that has changed, then all rows of the bucket come again under the new one. After an edit has
//! removed it, the bucket is dissolved and formed again.

use foldhash::HashMap;
use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

use crate::store::{Columns, Cursor, RelationId, Store};
use crate::term::{Id, hash};

/// A pair of terms that an EGD requires to be equal: the values that a match of its body gives to the two sides of its
/// equality.
#[derive(Clone, Copy, Debug)]
pub(super) struct EgdTrigger {
    /// The number of the EGD.
    pub egd: usize,
    pub terms: [Id; 2],
}

/// One of the two atoms of a key constraint such as `?y = ?z :- a(?k, ?y), b(?k, ?z)`: its relation, and the columns
/// that hold the key `?k`.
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

/// The relations and key columns of an EGD such as `?y = ?z :- a(?k, ?y), b(?k, ?z)`: here `a` and `b`, each with its
/// first column. EGDs with the same shape share one hash table, so a row is looked up once for all of them.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct KeyShape {
    pub sides: [Side; 2],
    /// Whether both atoms of the key constraint have the same relation, key columns and equated column, as in a
    /// functional dependency.
    pub is_symmetric: bool,
}

/// The hash table entry for one value of `?k` in an EGD such as `?y = ?z :- a(?k, ?y), b(?k, ?z)`. It holds the number
/// of the first row of `a` with that value, and the same for `b`, or [`NONE`] if there is no such row yet.
#[derive(Clone, Copy, Debug)]
struct Bucket([u32; 2]);

const NONE: u32 = u32::MAX;

impl Bucket {
    #[inline]
    fn key<'a>(self, sides: &'a [Side; 2], store: &'a Store) -> impl Iterator<Item = Id> + 'a {
        let side = usize::from(self.0[0] == NONE);
        sides[side].key_of(self.0[side], store)
    }
}

/// The number of low bits of a key's first id that are not hashed. Keys that differ only in those bits get adjacent
/// slots in the hash table.
const NEIGHBOUR_BITS: u32 = 3;

/// The hash of the values of a key. Rows mostly come in the order of their ids, so keys with neighbouring ids get
/// neighbouring slots, which saves cache misses.
#[inline]
fn key_hash(mut key: impl Iterator<Item = Id>) -> u64 {
    let first = key.next().unwrap_or_default().0;
    let offset = u64::from(first % (1 << NEIGHBOUR_BITS));
    // A table finds the slot by the lowest bits, and tells its neighbours apart by the highest.
    hash(std::iter::once(Id(first >> NEIGHBOUR_BITS)).chain(key)) ^ offset ^ offset << (u64::BITS - NEIGHBOUR_BITS)
}

/// The hash table that enforces all EGDs of the form `?y = ?z :- a(?k, ?y), b(?k, ?z)` with the same relations and key
/// columns. The two atoms are its *sides*, and the rows with one value of `?k` are a *bucket*.
#[derive(Clone, Debug)]
pub(super) struct Key {
    pub shape: KeyShape,
    /// The number of each EGD that this table enforces, with the two columns that it equates. For `?y = ?z :- a(?k,
    /// ?y), b(?k, ?z)` those are the column of `?y` in `a` and that of `?z` in `b`.
    pub egds: Vec<(usize, [u32; 2])>,
    buckets: HashTable<Bucket>,
    /// The rows that have nothing to be equated with yet: for `?y = ?z :- a(?k, ?y), b(?k, ?z)`, the rows of `a` whose
    /// `?k` is in no row of `b`, and vice versa. The map goes from the atom (0 or 1) and the number of the first such
    /// row with some `?k` to the numbers of the later ones.
    waiting: HashMap<(usize, u32), Vec<u32>>,
    waiting_rows: usize,
}

impl Key {
    pub fn new(shape: KeyShape) -> Self {
        Self { shape, egds: Vec::new(), buckets: HashTable::new(), waiting: HashMap::default(), waiting_rows: 0 }
    }

    /// Makes room for `rows` more distinct key values.
    pub fn reserve(&mut self, rows: usize, store: &Store) {
        self.buckets.reserve(rows, |bucket| key_hash(bucket.key(&self.shape.sides, store)));
    }

    /// Enters the row `number` into the table. For `?y = ?z :- a(?k, ?y), b(?k, ?z)`, `side` is 0 for a row of `a` and
    /// 1 for one of `b`. Calls `emit` with each pair of terms that must be equal because of it. The two terms of a pair
    /// may be the same.
    #[inline]
    pub fn add(&mut self, side: usize, number: u32, store: &Store, mut emit: impl FnMut(EgdTrigger)) {
        let KeyShape { sides, is_symmetric } = &self.shape;
        let key = sides[side].key_of(number, store);
        let has_key = |bucket: &Bucket| bucket.key(sides, store).eq(key.clone());
        let rehash = |bucket: &Bucket| key_hash(bucket.key(sides, store));
        let firsts = match self.buckets.entry(key_hash(key.clone()), has_key, rehash) {
            Entry::Occupied(bucket) => &mut bucket.into_mut().0,
            Entry::Vacant(vacancy) => {
                vacancy.insert(Bucket([0, 1].map(|it| if it == side || *is_symmetric { number } else { NONE })));
                return;
            }
        };
        let other = 1 - side;
        if firsts[other] == NONE {
            // Rows of one side are equal only by way of a row of the other.
            self.waiting_rows += 1;
            return self.waiting.entry((side, firsts[side])).or_default().push(number);
        }
        let mut waited = Vec::new();
        if firsts[side] == NONE {
            // This row is the partner that the rows of the other side have waited for.
            firsts[side] = number;
            waited = self.waiting.remove(&(other, firsts[other])).unwrap_or_default();
            self.waiting_rows -= waited.len();
        }
        for partner in std::iter::once(firsts[other]).chain(waited) {
            let numbers = if side == 1 || *is_symmetric { [partner, number] } else { [number, partner] };
            for &(egd, columns) in &self.egds {
                let terms = [0, 1].map(|at| store.rows(sides[at].relation).cell(numbers[at] as usize, columns[at]));
                emit(EgdTrigger { egd, terms });
            }
        }
    }

    /// Removes the table's entry for the key value `key`, as some rows with that value are being deleted. An entry
    /// refers to the first such row of each of the EGD's two atoms, and is kept if both exist and `stays` accepts both.
    /// Returns true unless it was kept, and the caller then has to rebuild it with [`regroup`](Self::regroup).
    pub fn dissolve(&mut self, key: &[Id], stays: impl Fn(RelationId, usize) -> bool, store: &Store) -> bool {
        let sides = &self.shape.sides;
        let has_key = |bucket: &Bucket| bucket.key(sides, store).eq(key.iter().copied());
        let Ok(bucket) = self.buckets.find_entry(key_hash(key.iter().copied()), has_key) else { return true };
        let Bucket(firsts) = *bucket.get();
        if (0..2).all(|side| firsts[side] != NONE && stays(sides[side].relation, firsts[side] as usize)) {
            return false;
        }
        bucket.remove();
        for (side, first) in firsts.into_iter().enumerate() {
            self.waiting_rows -= self.waiting.remove(&(side, first)).map_or(0, |rows| rows.len());
        }
        true
    }

    /// Rebuilds the table's entry for the key value `key`, or the whole table for `None`, after rows were deleted or
    /// renumbered. It enters only the rows that the EGDs have read already, as `cursor` records. So it emits no
    /// triggers: those rows gave theirs when they were first read.
    pub fn regroup(&mut self, key: Option<&[Id]>, cursor: Cursor, store: &Store) {
        if key.is_none() {
            *self = Self { egds: std::mem::take(&mut self.egds), ..Self::new(self.shape.clone()) };
        }
        let rows_of = |side: &Side, most: usize| {
            let mut probe = vec![None; store.rows(side.relation).arity()];
            for (&column, &id) in side.key.iter().zip(key.unwrap_or_default()) {
                probe[column as usize] = Some(id);
            }
            let mut numbers = store.relation(side.relation).first_matches(&probe, most);
            numbers.retain(|&number| (number as usize) < store.cursors().position(cursor, side.relation));
            numbers
        };
        let sides = &self.shape.sides[..if self.shape.is_symmetric { 1 } else { 2 }];
        // Once each side has a row in a bucket, the others change nothing.
        let most = if key.is_some() && sides.iter().all(|side| !rows_of(side, 1).is_empty()) { 1 } else { usize::MAX };
        let all: Vec<Vec<u32>> = sides.iter().map(|side| rows_of(side, most)).collect();
        for (side, numbers) in all.into_iter().enumerate() {
            for number in numbers {
                self.add(side, number, store, |_| {});
            }
        }
    }

    pub fn bytes(&self) -> usize {
        let lists = self.waiting.capacity() * size_of::<((usize, u32), Vec<u32>)>();
        self.buckets.allocation_size() + lists + self.waiting_rows * size_of::<u32>()
    }
}
