//! Hash indexes from some columns of a relation to its row numbers.
//!
//! The numbers for one key lie side by side in ascending order. So a join knows the size of a group before it reads
//! it, the rows of one round are a slice of it, and a rollback pops from its end.

use hashbrown::hash_table::Entry;
use smallvec::SmallVec;

use super::segments::Segments;
use crate::id::hash;
use crate::{Id, Limit, Meter, RelationId, Rows};

pub(crate) type Columns = SmallVec<[u32; 4]>;

#[derive(Debug)]
pub(crate) struct Index {
    pub relation: RelationId,
    columns: Columns,
    groups: Segments<Group>,
    chunks: Chunks,
    /// The rows before this one are indexed.
    pub covered: usize,
}

#[derive(Clone, Copy, Debug)]
struct Group {
    /// The key itself if it is one column, or else a hash of it.
    digest: u32,
    len: u32,
    /// The row number itself if there is only one, or else the place of a chunk.
    at: u32,
}

impl Group {
    #[inline]
    fn numbers<'a>(&'a self, chunks: &'a Chunks) -> &'a [u32] {
        match self.len {
            1 => std::slice::from_ref(&self.at),
            len => &chunks.words[self.at as usize..][..len as usize],
        }
    }
}

/// Room for lists. A chunk is a power of two in size, and the word before its list says how much the list can hold.
#[derive(Debug, Default)]
struct Chunks {
    words: Vec<u32>,
    /// The free chunks of each size.
    free: Vec<Vec<u32>>,
}

impl Chunks {
    fn room(&self, at: u32) -> u32 {
        self.words[at as usize - 1]
    }

    fn take(&mut self, room: u32) -> u32 {
        self.free.get_mut(room.ilog2() as usize).and_then(Vec::pop).unwrap_or_else(|| {
            self.words.push(room);
            let at = self.words.len();
            self.words.resize(at + room as usize, 0);
            at as u32
        })
    }

    fn release(&mut self, at: u32) {
        let size = self.room(at).ilog2() as usize;
        if self.free.len() <= size {
            self.free.resize_with(size + 1, Vec::new);
        }
        self.free[size].push(at);
    }

    #[inline]
    fn push(&mut self, group: &mut Group, number: u32) {
        if group.len == 1 {
            let at = self.take(3);
            self.words[at as usize] = std::mem::replace(&mut group.at, at);
        } else if (group.len + 1).is_power_of_two() && group.len == self.room(group.at) {
            let at = self.take(2 * group.len + 1);
            self.words.copy_within(group.at as usize..(group.at + group.len) as usize, at as usize);
            self.release(std::mem::replace(&mut group.at, at));
        }
        self.words[(group.at + group.len) as usize] = number;
        group.len += 1;
    }

    fn pop(&mut self, group: &mut Group) {
        group.len -= 1;
        if group.len == 1 {
            self.release(group.at);
            group.at = self.words[group.at as usize];
        }
    }
}

#[inline]
fn digest(mut key: impl ExactSizeIterator<Item = Id>) -> u32 {
    if key.len() == 1 { key.next().unwrap_or_default().0 } else { hash(key) as u32 }
}

#[inline]
fn spread(digest: u32) -> u64 {
    hash([Id(digest)])
}

#[inline]
fn key_of<'a>(columns: &'a [u32], row: &'a [Id]) -> impl ExactSizeIterator<Item = Id> + Clone + 'a {
    columns.iter().map(|&column| row[column as usize])
}

/// The hash of `key`, and the test for its group.
#[inline]
fn probe<'a>(
    (columns, chunks, rows): (&'a [u32], &'a Chunks, &'a Rows),
    key: impl ExactSizeIterator<Item = Id> + Clone + 'a,
) -> (u32, impl Fn(&Group) -> bool + 'a) {
    let wanted = digest(key.clone());
    let has_key = move |group: &Group| {
        key_of(columns, rows.row(group.numbers(chunks)[0] as usize)).zip(key.clone()).all(|(left, right)| left == right)
    };
    (wanted, move |group: &Group| group.digest == wanted && (columns.len() == 1 || has_key(group)))
}

impl Index {
    pub fn new(relation: RelationId, columns: Columns) -> Self {
        Self { relation, columns, groups: Segments::default(), chunks: Chunks::default(), covered: 0 }
    }

    /// The numbers of the indexed rows that have `key`.
    #[inline]
    pub fn group(&self, rows: &Rows, key: impl ExactSizeIterator<Item = Id> + Clone) -> &[u32] {
        let table = self.groups.table(self.groups.of(key.clone()));
        let (digest, matches) = probe((&self.columns, &self.chunks, rows), key);
        table.find(spread(digest), matches).map_or(&[], |group| group.numbers(&self.chunks))
    }

    /// Indexes the rows that came since the last call.
    pub fn catch_up(&mut self, rows: &Rows, meter: &mut Meter<'_>) -> Result<(), Limit> {
        const BLOCK: usize = 4096;
        while self.covered < rows.len() {
            if self.covered % BLOCK == BLOCK - 1 {
                meter.guard().claim(2 * BLOCK * size_of::<u32>())?;
            }
            let number = self.covered as u32;
            let key = key_of(&self.columns, rows.row(self.covered));
            let table = self.groups.table_for(key.clone());
            if table.len() == table.capacity() {
                meter.guard().claim(2 * table.allocation_size())?;
            }
            let (digest, matches) = probe((&self.columns, &self.chunks, rows), key);
            match table.entry(spread(digest), matches, |group| spread(group.digest)) {
                Entry::Occupied(entry) => self.chunks.push(entry.into_mut(), number),
                Entry::Vacant(entry) => drop(entry.insert(Group { digest, len: 1, at: number })),
            }
            self.covered += 1;
            meter.tick(2 * rows.steps_per_row())?;
        }
        Ok(())
    }

    /// Forgets the rows from `len` on, which `rows` still holds.
    pub fn truncate(&mut self, rows: &Rows, len: usize) {
        while self.covered > len {
            self.covered -= 1;
            let key = key_of(&self.columns, rows.row(self.covered));
            let (table, digest) = (self.groups.table_mut(self.groups.of(key.clone())), digest(key));
            let is_last = |group: &Group| group.numbers(&self.chunks).last() == Some(&(self.covered as u32));
            match table.find_entry(spread(digest), |group| group.digest == digest && is_last(group)) {
                Ok(entry) if entry.get().len == 1 => drop(entry.remove()),
                Ok(entry) => self.chunks.pop(entry.into_mut()),
                Err(_) => debug_assert!(false, "a covered row is in its group"),
            }
        }
    }

    pub fn bytes(&self) -> usize {
        self.groups.bytes() + size_of_val(self.chunks.words.as_slice())
    }
}
