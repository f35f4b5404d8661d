//! Interning of constants, from many threads at once.

use std::hash::BuildHasher;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use chasekit_syntax::Value;
use chasekit_syntax::value::{self, Tag};
use foldhash::fast::RandomState;
use hashbrown::HashTable;

use crate::{Id, Limit};

const SHARD_BITS: u32 = 6;
const SHARDS: usize = 1 << SHARD_BITS;
const MOST_IN_SHARD: usize = 1 << (31 - SHARD_BITS);

/// Maps constants to ids and back. The low bits of an id name its shard.
#[derive(Debug)]
pub struct Dictionary {
    shards: Box<[Lock]>,
    hasher: RandomState,
    is_sequential: bool,
    bytes: AtomicUsize,
}

/// Aligned so that two threads on two shards share no cache line.
#[derive(Debug, Default)]
#[repr(align(128))]
struct Lock(Mutex<Shard>);

/// The table holds only the hash and the place of each record, which keeps it small.
#[derive(Debug, Default)]
struct Shard {
    /// For each constant: its number, its shape, and its text.
    records: Vec<u8>,
    places: Vec<u32>,
    table: HashTable<(u32, u32)>,
}

/// A constant that is about to be interned.
#[derive(Clone, Copy, Debug)]
struct Key<'a> {
    home: u32,
    hash: u32,
    tag: Tag,
    text: &'a [u8],
}

impl Key<'_> {
    /// The length of the text, and in the low bits the tag.
    fn shape(&self) -> Option<u32> {
        u32::try_from(self.text.len()).ok()?.checked_mul(16).map(|shape| shape | self.tag as u32)
    }
}

fn spread(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

/// The number, the shape and the text of the record at `place`.
#[inline(always)]
fn record(records: &[u8], place: u32) -> (u32, u32, &[u8]) {
    let record = &records[place as usize..];
    let word = |at: usize| u32::from_le_bytes([record[at], record[at + 1], record[at + 2], record[at + 3]]);
    (word(0), word(4), &record[8..][..word(4) as usize / 16])
}

impl Shard {
    #[inline]
    fn find(&self, key: &Key<'_>) -> Option<Id> {
        let wanted = key.shape()?;
        let has_text = |place: u32| matches!(record(&self.records, place), (_, shape, text) if shape == wanted && text == key.text);
        let &(_, place) = self.table.find(spread(key.hash), |&(hash, place)| hash == key.hash && has_text(place))?;
        Some(Id(record(&self.records, place).0 << SHARD_BITS | key.home))
    }

    #[inline]
    fn intern(&mut self, key: &Key<'_>) -> Result<Id, Limit> {
        if let Some(id) = self.find(key) {
            return Ok(id);
        }
        let place = u32::try_from(self.records.len()).ok().filter(|_| self.places.len() < MOST_IN_SHARD);
        let ((place, shape), number) = (place.zip(key.shape()).ok_or(Limit::Capacity)?, self.places.len() as u32);
        self.table.insert_unique(spread(key.hash), (key.hash, place), |&(hash, _)| spread(hash));
        [&number.to_le_bytes(), &shape.to_le_bytes(), key.text]
            .iter()
            .for_each(|part| self.records.extend_from_slice(part));
        self.places.push(place);
        Ok(Id(number << SHARD_BITS | key.home))
    }

    fn bytes(&self) -> usize {
        self.records.len() + size_of_val(self.places.as_slice()) + self.table.allocation_size()
    }
}

impl Default for Dictionary {
    fn default() -> Self {
        let shards = (0..SHARDS).map(|_| Lock::default()).collect();
        Self { shards, hasher: RandomState::default(), is_sequential: false, bytes: AtomicUsize::new(0) }
    }
}

impl Dictionary {
    /// A dictionary for one thread, whose ids depend only on the order in which constants come.
    pub fn sequential() -> Self {
        Self { is_sequential: true, ..Self::default() }
    }

    fn shard(&self, number: u32) -> MutexGuard<'_, Shard> {
        self.shards[number as usize % SHARDS].0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn key<'a>(&self, tag: Tag, text: &'a str) -> Key<'a> {
        let hash = self.hasher.hash_one(text.as_bytes());
        let home = if self.is_sequential { 0 } else { (hash >> (64 - SHARD_BITS)) as u32 };
        Key { home, hash: hash as u32, tag, text: text.as_bytes() }
    }

    /// Runs `work` on a shard, and books the memory that it adds.
    fn change<T>(&self, home: u32, work: impl FnOnce(&mut Shard) -> T) -> T {
        let shard = &mut *self.shard(home);
        let (before, result) = (shard.bytes(), work(shard));
        self.bytes.fetch_add(shard.bytes() - before, Ordering::Relaxed);
        result
    }

    /// The id of a constant, which is added if it is new.
    pub fn intern(&self, tag: Tag, text: &str) -> Result<Id, Limit> {
        let key = self.key(tag, text);
        self.change(key.home, |shard| shard.intern(&key))
    }

    /// The ids of many constants. Each shard is locked once, so the lookups in it overlap their waits for memory.
    pub fn intern_all<'a>(&self, constants: impl Iterator<Item = (Tag, &'a str)>) -> Result<Vec<Id>, Limit> {
        let keys: Vec<Key<'a>> = constants.map(|(tag, text)| self.key(tag, text)).collect();
        let mut places: Vec<Vec<u32>> = (0..SHARDS).map(|_| Vec::with_capacity(keys.len() / (SHARDS / 2))).collect();
        (0..).zip(&keys).for_each(|(place, key)| places[key.home as usize].push(place));
        let mut ids = vec![Id::default(); keys.len()];
        // Threads start at different shards, so that they do not queue up behind one another.
        let first = keys.first().map_or(0, |key| key.home);
        for home in (first..SHARDS as u32).chain(0..first).filter(|&home| !places[home as usize].is_empty()) {
            let mut all = places[home as usize].iter().map(|&place| place as usize);
            self.change(home, |shard| all.try_for_each(|place| shard.intern(&keys[place]).map(|id| ids[place] = id)))?;
        }
        Ok(ids)
    }

    /// The id of a constant, if it has one.
    pub fn find(&self, tag: Tag, text: &str) -> Option<Id> {
        let key = self.key(tag, text);
        self.shard(key.home).find(&key)
    }

    /// Calls `read` with the tag and the text of a constant or a null. It must not use this dictionary.
    pub fn with_text<T>(&self, id: Id, read: impl FnOnce(Tag, &str) -> T) -> T {
        if let Some(number) = id.null_number() {
            return read(Tag::Null, &number.to_string());
        }
        let shard = self.shard(id.0);
        let (_, shape, text) = record(&shard.records, shard.places[(id.0 >> SHARD_BITS) as usize]);
        read(Tag::ALL[shape as usize % 16], &String::from_utf8_lossy(text))
    }

    /// The constant or null that `id` stands for.
    pub fn value(&self, id: Id) -> Value {
        self.with_text(id, value::decode)
    }

    /// About how much memory the dictionary holds.
    pub fn bytes(&self) -> usize {
        self.bytes.load(Ordering::Relaxed)
    }
}
