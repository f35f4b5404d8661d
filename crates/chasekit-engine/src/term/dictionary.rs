//! The encoding half of the dictionary: from constants to ids.
//!
//! A dictionary has no lock. Many threads intern constants in two steps: each looks its constants up and keeps the
//! unknown ones as [`PendingConstants`], and then one thread [interns](Dictionary::intern_all) those in a fixed order. So ids are
//! dense, and the same on any number of threads.

use std::hash::BuildHasher;

use chasekit_value::{Tag, Value};
use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::page::Stored;
use super::{Id, Texts};
use crate::control::Limit;

/// The dictionary encoding of constants: maps each to a dense id, and back.
#[derive(Clone, Debug, Default)]
pub struct Dictionary {
    table: HashTable<Entry>,
    texts: Texts,
    hasher: RandomState,
}

/// A constant in the dictionary's hash table. Its hash is kept so that the table can grow, and tell most constants
/// apart, without reading their texts.
#[derive(Clone, Copy, Debug)]
struct Entry {
    hash: u32,
    id: Id,
}

/// A constant to look up in a dictionary, with the [hash](Dictionary::hash) of its text. It must not be an integer that
/// is small enough to be encoded in its id.
#[derive(Clone, Copy, Debug)]
pub struct Hashed<'a> {
    /// The [hash](Dictionary::hash) of the constant's text.
    pub hash: u32,
    /// The constant's kind, which says how to read its text.
    pub tag: Tag,
    /// The constant's canonical text.
    pub text: &'a str,
}

/// Constants that one thread did not find in a dictionary, and that wait to be interned. They may repeat.
#[derive(Debug, Default)]
pub struct PendingConstants {
    /// For each constant: its hash, its tag, and where it ends in `text`.
    entries: Vec<(u32, Tag, usize)>,
    text: String,
}

impl PendingConstants {
    /// Adds `constant`, and returns its position among the ids that [`Dictionary::intern_all`] will give.
    pub fn push(&mut self, constant: Hashed<'_>) -> usize {
        self.text.push_str(constant.text);
        self.entries.push((constant.hash, constant.tag, self.text.len()));
        self.entries.len() - 1
    }

    fn iter(&self) -> impl Iterator<Item = Hashed<'_>> {
        self.entries.iter().scan(0, |start, &(hash, tag, end)| {
            Some(Hashed { hash, tag, text: &self.text[std::mem::replace(start, end)..end] })
        })
    }
}

/// Repeats a 32-bit hash in both halves of 64 bits, as the hash table uses both the lowest and the highest bits.
fn widen(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

fn small_integer(tag: Tag, text: &str) -> Option<Id> {
    if tag == Tag::Integer { Id::of_digits(text) } else { None }
}

impl Dictionary {
    /// The hash of a constant's text.
    #[inline]
    pub fn hash(&self, text: &str) -> u32 {
        self.hasher.hash_one(text.as_bytes()) as u32
    }

    /// The id of the constant with `tag` and `text`, if it has one.
    pub fn find(&self, tag: Tag, text: &str) -> Option<Id> {
        small_integer(tag, text).or_else(|| self.find_hashed(Hashed { hash: self.hash(text), tag, text }))
    }

    /// The id of each of `constants`, if it has one. This is faster than separate lookups, as the cache misses overlap.
    pub fn find_all<'a>(&self, constants: impl Iterator<Item = Hashed<'a>> + Clone) -> Vec<Option<Id>> {
        // Each of these loops is short enough for the processor to be in many of its iterations at once.
        let guess = |hash: u32| self.table.find(widen(hash), |entry| entry.hash == hash).map(|entry| entry.id);
        let mut ids: Vec<Option<Id>> = constants.clone().map(|constant| guess(constant.hash)).collect();
        let guessed: Vec<Option<Stored<'_>>> = ids.iter().map(|id| id.map(|id| self.texts.get(id.0))).collect();
        for ((id, guessed), constant) in ids.iter_mut().zip(guessed).zip(constants) {
            // Another constant has the same hash, so this one needs a full lookup.
            if guessed.is_some_and(|guessed| !guessed.is(constant.tag, constant.text)) {
                *id = self.find_hashed(constant);
            }
        }
        ids
    }

    #[inline]
    fn find_hashed(&self, Hashed { hash, tag, text }: Hashed<'_>) -> Option<Id> {
        let is_it = |entry: &Entry| entry.hash == hash && self.texts.get(entry.id.0).is(tag, text);
        self.table.find(widen(hash), is_it).map(|entry| entry.id)
    }

    /// The id of the constant with `tag` and `text`, which is added if it is new.
    pub fn intern(&mut self, tag: Tag, text: &str) -> Result<Id, Limit> {
        small_integer(tag, text).map_or_else(|| self.intern_hashed(Hashed { hash: self.hash(text), tag, text }), Ok)
    }

    /// Interns the `pending` constants in order, and returns their ids.
    pub fn intern_all(&mut self, pending: &PendingConstants) -> Result<Vec<Id>, Limit> {
        pending.iter().map(|constant| self.intern_hashed(constant)).collect()
    }

    #[inline]
    fn intern_hashed(&mut self, constant: Hashed<'_>) -> Result<Id, Limit> {
        if let Some(id) = self.find_hashed(constant) {
            return Ok(id);
        }
        let entry = Entry { hash: constant.hash, id: self.texts.push(constant.tag, constant.text)? };
        self.table.insert_unique(widen(entry.hash), entry, |entry| widen(entry.hash));
        Ok(entry.id)
    }

    /// The number of constants in the dictionary.
    pub(crate) fn len(&self) -> usize {
        self.texts.len()
    }

    /// Drops the constants that `keep` rejects, and gives the others new dense ids in the same order. Returns the new
    /// ids, indexed by the old ones. The entries for dropped constants must not be used.
    pub(crate) fn retain(&mut self, keep: impl Fn(Id) -> bool) -> Vec<Id> {
        let old = std::mem::take(self);
        let mut copy = |id| old.texts.with_text(id, |tag, text| self.intern(tag, text)).expect("fewer constants fit");
        (0..old.len() as u32).map(Id).map(|id| if keep(id) { copy(id) } else { id }).collect()
    }

    /// The half of the dictionary that maps ids back to the tags and texts of their constants.
    pub fn texts(&self) -> &Texts {
        &self.texts
    }

    /// The constant or null that `id` stands for.
    pub fn value(&self, id: Id) -> Value {
        self.texts.value(id)
    }

    /// About how much memory the dictionary holds.
    pub fn bytes(&self) -> usize {
        self.table.allocation_size() + self.texts.bytes()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ids_are_dense_and_a_clone_of_the_texts_outlives_growth() {
        let mut dictionary = Dictionary::default();
        let mut clones = Vec::new();
        for number in 0..3000 {
            assert_eq!(dictionary.intern(Tag::Iri, &format!("é{number}")), Ok(Id(number)));
            clones.push(dictionary.texts().clone());
        }
        for (number, texts) in (0..).zip(clones) {
            assert_eq!(texts.value(Id(number)), Value::iri(format!("é{number}")));
            assert_eq!(dictionary.find(Tag::Iri, &format!("é{number}")), Some(Id(number)));
        }
    }

    #[test]
    fn one_text_under_two_tags_is_two_constants() {
        let mut dictionary = Dictionary::default();
        let ids = [(Tag::Integer, "7"), (Tag::String, "7"), (Tag::Iri, "7"), (Tag::Integer, "7000000000")]
            .map(|(tag, text)| dictionary.intern(tag, text).unwrap());
        let values = [Value::integer(7), Value::string("7"), Value::iri("7"), Value::integer(7_000_000_000)];
        assert_eq!(ids.map(|id| dictionary.value(id)), values);
        let asked =
            [Tag::Iri, Tag::Double, Tag::String].map(|tag| Hashed { hash: dictionary.hash("7"), tag, text: "7" });
        assert_eq!(dictionary.find_all(asked.into_iter()), [Some(Id(1)), None, Some(Id(0))]);
    }

    #[test]
    fn pending_constants_that_repeat_get_one_id() {
        let mut dictionary = Dictionary::default();
        let mut pending = PendingConstants::default();
        for text in ["a", "", "a", "b"] {
            pending.push(Hashed { hash: dictionary.hash(text), tag: Tag::String, text });
        }
        assert_eq!(dictionary.intern_all(&pending), Ok(vec![Id(0), Id(1), Id(0), Id(2)]));
    }
}
