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

#[derive(Debug, Default)]
struct Shard {
    texts: String,
    entries: Vec<Entry>,
    table: HashTable<u32>,
}

#[derive(Clone, Copy, Debug)]
struct Entry {
    start: usize,
    hash: u32,
    tag: Tag,
}

fn spread(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

impl Shard {
    fn text(&self, number: usize) -> &str {
        let end = self.entries.get(number + 1).map_or(self.texts.len(), |next| next.start);
        &self.texts[self.entries[number].start..end]
    }

    fn find(&self, hash: u32, tag: Tag, text: &str) -> Option<u32> {
        let matches = |&number: &u32| self.entries[number as usize].tag == tag && self.text(number as usize) == text;
        self.table.find(spread(hash), matches).copied()
    }

    fn bytes(&self) -> usize {
        self.texts.len() + size_of_val(self.entries.as_slice()) + self.table.allocation_size()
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

    /// The shard of a text, and its hash there.
    fn locate(&self, text: &str) -> (u32, u32) {
        let hash = self.hasher.hash_one(text.as_bytes());
        (if self.is_sequential { 0 } else { (hash >> (64 - SHARD_BITS)) as u32 }, hash as u32)
    }

    /// The id of a constant, which is added if it is new.
    pub fn intern(&self, tag: Tag, text: &str) -> Result<Id, Limit> {
        const GRAIN: usize = 4096;
        let (home, hash) = self.locate(text);
        let shard = &mut *self.shard(home);
        if let Some(number) = shard.find(hash, tag, text) {
            return Ok(Id(number << SHARD_BITS | home));
        }
        if shard.entries.len() == MOST_IN_SHARD {
            return Err(Limit::Capacity);
        }
        let (number, before) = (shard.entries.len() as u32, shard.bytes());
        shard.entries.push(Entry { start: shard.texts.len(), hash, tag });
        shard.texts.push_str(text);
        shard.table.insert_unique(spread(hash), number, |&other| spread(shard.entries[other as usize].hash));
        // Counting in grains keeps the threads from fighting over the counter.
        if let grains @ 1.. = shard.bytes() / GRAIN - before / GRAIN {
            self.bytes.fetch_add(grains * GRAIN, Ordering::Relaxed);
        }
        Ok(Id(number << SHARD_BITS | home))
    }

    /// The id of a constant, if it has one.
    pub fn find(&self, tag: Tag, text: &str) -> Option<Id> {
        let (home, hash) = self.locate(text);
        self.shard(home).find(hash, tag, text).map(|number| Id(number << SHARD_BITS | home))
    }

    /// Calls `read` with the tag and the text of a constant or a null. It must not use this dictionary.
    pub fn with_text<T>(&self, id: Id, read: impl FnOnce(Tag, &str) -> T) -> T {
        if let Some(number) = id.null_number() {
            return read(Tag::Null, &number.to_string());
        }
        let (shard, number) = (self.shard(id.0), (id.0 >> SHARD_BITS) as usize);
        read(shard.entries[number].tag, shard.text(number))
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
