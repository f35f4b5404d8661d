//! The encoding half of the dictionary: from constants to ids.
//!
//! A dictionary has no lock. Many threads intern constants in two steps: each looks its constants up and keeps the
//! unknown ones as [`PendingConstants`], and then one thread [interns](Dictionary::intern_all) those in a fixed order. So ids are
//! dense, and the same on any number of threads.

use std::hash::BuildHasher;
use std::ops::Range;
use std::sync::Arc;

use chasekit_value::function::{Datum, Forms};
use chasekit_value::{Encoding, Scalar, Tag, Value};
use fixedbitset::FixedBitSet;
use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::numerals::numeral;
use super::page::{Stored, is_same};
use super::twins::{Equals, Twins};
use super::{Id, Texts};
use crate::control::Limit;

/// The dictionary encoding of constants: maps each to a dense id, and back.
#[derive(Clone, Debug, Default)]
pub struct Dictionary {
    table: HashTable<Entry>,
    texts: Texts,
    hasher: RandomState,
    /// The numbers of the nulls that the input has named, in ascending order. Rules have made all others.
    input_nulls: Vec<Range<u32>>,
    /// The numbers of those nulls of the input that are missing values.
    missing: FixedBitSet,
    /// The ids of the names and strings that some cell of a table has, although nothing states its type.
    untyped: FixedBitSet,
    twins: Twins,
}

/// A constant in the dictionary's hash table. Its hash is kept so that the table can grow, and tell most constants
/// apart, without reading their texts.
#[derive(Clone, Copy, Debug)]
struct Entry {
    hash: u32,
    id: Id,
}

/// A constant to look up in a dictionary. It must not have an [inline id](Dictionary::find_inline).
#[derive(Clone, Copy, Debug)]
pub struct Hashed<'a> {
    /// The [hash](Dictionary::hashed) of the constant.
    pub hash: u32,
    /// The constant.
    pub value: Encoding<&'a str>,
}

/// Constants that one thread did not find in a dictionary, and that wait to be interned. They may repeat.
#[derive(Debug, Default)]
pub struct PendingConstants {
    /// Each constant with its hash. Any text is given by its place in `text`.
    entries: Vec<(u32, Encoding<Range<usize>>)>,
    text: String,
}

impl PendingConstants {
    /// Adds `constant`, and returns its position among the ids that [`Dictionary::intern_all`] will give.
    pub fn push(&mut self, constant: Hashed<'_>) -> usize {
        let value = constant.value.map(|text| {
            self.text.push_str(text);
            self.text.len() - text.len()..self.text.len()
        });
        self.entries.push((constant.hash, value));
        self.entries.len() - 1
    }

    fn iter(&self) -> impl Iterator<Item = Hashed<'_>> {
        self.entries.iter().map(|(hash, value)| Hashed { hash: *hash, value: value.map(|at| &self.text[at.clone()]) })
    }
}

/// Repeats a 32-bit hash in both halves of 64 bits, as the hash table uses both the lowest and the highest bits.
fn widen(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

impl Dictionary {
    /// The hash of a constant's text, which does not depend on its tag.
    #[inline]
    pub fn hash(&self, text: &str) -> u32 {
        self.hasher.hash_one(text.as_bytes()) as u32
    }

    /// The constant `value` with its hash.
    #[inline]
    pub fn hashed<'a>(&self, value: Encoding<&'a str>) -> Hashed<'a> {
        let hash = match value {
            Encoding::Scalar(scalar) => self.hasher.hash_one(scalar) as u32,
            Encoding::Text(_, text) => self.hash(text),
        };
        Hashed { hash, value }
    }

    /// The id of the constant with `tag` and the canonical `text`, if it has one.
    pub fn find(&self, tag: Tag, text: &str) -> Option<Id> {
        self.find_value(Encoding::new(tag, text))
    }

    /// The id of the constant `value`, if it has one.
    #[inline]
    pub fn find_value(&self, value: Encoding<&str>) -> Option<Id> {
        self.find_inline(value).or_else(|| self.find_hashed(self.hashed(value)))
    }

    /// The id of `value`, if that is a small integer or its block has ids. This never waits for memory.
    #[inline(always)]
    pub fn find_inline<T>(&self, value: Encoding<T>) -> Option<Id> {
        let Encoding::Scalar(scalar) = value else { return None };
        let small = if let Scalar::Integer(number) = scalar { Id::of_integer(number) } else { None };
        if small.is_some() { small } else { self.texts.blocks.find(scalar) }
    }

    /// The forms of all constants, which say what twins they can have.
    #[inline]
    pub(crate) fn forms(&self) -> Forms {
        self.twins.forms | Forms::INTEGER
    }

    /// The ids of the other constants that are equal to `datum`.
    pub(crate) fn twins(&self, datum: &Datum) -> Equals {
        self.twins.of(datum, &self.texts, |twin| self.find_value(twin.encoded()))
    }

    /// The id of each of `constants`, if it has one. This is faster than separate lookups, as the cache misses overlap.
    pub fn find_all<'a>(&self, constants: impl Iterator<Item = Hashed<'a>> + Clone) -> Vec<Option<Id>> {
        // Each of these loops is short enough for the processor to be in many of its iterations at once.
        let guess = |hash: u32| self.table.find(widen(hash), |entry| entry.hash == hash).map(|entry| entry.id);
        let mut ids: Vec<Option<Id>> = constants.clone().map(|constant| guess(constant.hash)).collect();
        let guessed: Vec<Option<Stored<'_>>> = ids.iter().map(|id| id.map(|id| self.texts.get(id.0))).collect();
        for ((id, guessed), constant) in ids.iter_mut().zip(guessed).zip(constants) {
            // Another constant has the same hash, so this one needs a full lookup.
            if guessed.is_some_and(|guessed| !is_same(guessed, constant.value)) {
                *id = self.find_hashed(constant);
            }
        }
        ids
    }

    #[inline]
    fn find_hashed(&self, Hashed { hash, value }: Hashed<'_>) -> Option<Id> {
        let is_it = |entry: &Entry| entry.hash == hash && is_same(self.texts.get(entry.id.0), value);
        self.table.find(widen(hash), is_it).map(|entry| entry.id)
    }

    /// The id of the constant with `tag` and the canonical `text`, which is added if it is new.
    pub fn intern(&mut self, tag: Tag, text: &str) -> Result<Id, Limit> {
        self.intern_value(Encoding::new(tag, text))
    }

    /// The id of the constant `value`, which is added if it is new.
    #[inline]
    pub(crate) fn intern_value(&mut self, value: Encoding<&str>) -> Result<Id, Limit> {
        if let Some(id) = self.find_inline(value) { Ok(id) } else { self.intern_hashed(self.hashed(value)) }
    }

    /// Interns the `pending` constants in order, and returns their ids.
    pub fn intern_all(&mut self, pending: &PendingConstants) -> Result<Vec<Id>, Limit> {
        const AT_ONCE: usize = 64;
        let mut ids = Vec::with_capacity(pending.entries.len());
        for (index, constant) in pending.iter().enumerate() {
            // Each lookup misses the cache. In a loop that does nothing else, those misses overlap.
            if index % AT_ONCE == 0 {
                for &(hash, _) in pending.entries[index..].iter().take(AT_ONCE) {
                    std::hint::black_box(self.table.find(widen(hash), |_| false));
                }
            }
            ids.push(self.intern_hashed(constant)?);
        }
        Ok(ids)
    }

    #[inline]
    fn intern_hashed(&mut self, constant: Hashed<'_>) -> Result<Id, Limit> {
        if let Encoding::Scalar(scalar) = constant.value
            && let Some(id) = self.texts.blocks.intern(scalar)
        {
            self.twins.note(constant.value);
            return Ok(id);
        }
        self.intern_entry(constant)
    }

    /// The id of the entry for `constant`, which is added if it is new. That is so even if it belongs to a block.
    #[inline(always)]
    pub(super) fn intern_entry(&mut self, constant: Hashed<'_>) -> Result<Id, Limit> {
        if let Some(id) = self.find_hashed(constant) {
            return Ok(id);
        }
        self.twins.note(constant.value);
        let entry = Entry { hash: constant.hash, id: self.texts.push(constant.value)? };
        self.table.insert_unique(widen(entry.hash), entry, |entry| widen(entry.hash));
        Ok(entry.id)
    }

    /// Records that the input has named the null with this `number`, which must be at least that of any earlier call.
    pub(crate) fn add_input_null(&mut self, number: u32) {
        match self.input_nulls.last_mut() {
            Some(last) if last.end >= number => last.end = number + 1,
            _ => self.input_nulls.push(number..number + 1),
        }
    }

    /// Whether `id` is a null that a rule has made, and not a constant or a null of the input.
    #[inline]
    pub(crate) fn is_made_null(&self, id: Id) -> bool {
        id.null_number().is_some_and(|number| {
            let first = self.input_nulls.partition_point(|range| range.end <= number);
            self.input_nulls.get(first).is_none_or(|range| number < range.start)
        })
    }

    /// Records that the null with this `number` is a missing value.
    pub(crate) fn add_missing(&mut self, number: u32) {
        grow_and_insert(&mut self.missing, number);
    }

    /// Whether `id` is a missing value: a null of the input that stands for an empty cell.
    #[inline]
    pub fn is_missing(&self, id: Id) -> bool {
        id.null_number().is_some_and(|number| self.missing.contains(number as usize))
    }

    /// Records that a cell of a table has the name or string `id`, and that only its spelling has made it that kind.
    #[inline]
    pub fn add_untyped(&mut self, id: Id) {
        grow_and_insert(&mut self.untyped, id.0);
    }

    /// Whether `id` was given to [`add_untyped`](Self::add_untyped).
    #[inline]
    pub fn is_untyped(&self, id: Id) -> bool {
        self.untyped.contains(id.0 as usize)
    }

    /// Whether some constant may be [untyped](Self::is_untyped).
    #[inline]
    pub fn has_untyped(&self) -> bool {
        !self.untyped.is_empty()
    }

    /// The number of constants in the dictionary.
    pub(crate) fn len(&self) -> usize {
        self.texts.len()
    }

    /// Drops the constants that `keep` rejects, and gives the others new dense ids in the same order. Returns the new
    /// ids, indexed by the old ones. The entries for dropped constants must not be used. It forgets which nulls are
    /// [of the input](Self::add_input_null).
    pub(crate) fn retain(&mut self, keep: impl Fn(Id) -> bool) -> Vec<Id> {
        let old = std::mem::take(self);
        self.texts.numerals = Arc::clone(&old.texts.numerals);
        (self.texts.blocks, self.twins) = (old.texts.blocks.clone(), old.twins.clone());
        let mut copy = |id| old.texts.with(id, |value| self.intern_value(value)).expect("fewer constants fit");
        let new_ids: Vec<Id> = (0..old.len() as u32).map(Id).map(|id| if keep(id) { copy(id) } else { id }).collect();
        for number in old.untyped.ones().filter(|&number| keep(Id(number as u32))) {
            self.add_untyped(new_ids[number]);
        }
        self.missing = old.missing;
        new_ids
    }

    /// The null that prints as `_:text`, if `text` is a numeral. That null may be yet to be made.
    pub(crate) fn null_printed_as(&self, text: &str) -> Option<Id> {
        numeral(text).map(|numeral| self.texts.numerals.null(numeral))
    }

    /// Makes the null with `number` print as its `label`, if that is a numeral.
    pub(crate) fn keep_label(&mut self, number: u32, label: &str) {
        if let Some(numeral) = numeral(label).filter(|&numeral| numeral != self.texts.numerals.of(number)) {
            Arc::make_mut(&mut self.texts.numerals).give(number, numeral);
        }
    }

    /// The half of the dictionary that maps ids back to their constants.
    pub fn texts(&self) -> &Texts {
        &self.texts
    }

    /// The constant or null that `id` stands for.
    pub fn value(&self, id: Id) -> Value {
        self.texts.value(id)
    }

    /// About how much memory the dictionary holds.
    pub fn bytes(&self) -> usize {
        let marks = size_of_val(self.missing.as_slice()) + size_of_val(self.untyped.as_slice());
        self.table.allocation_size() + self.texts.bytes() + self.texts.numerals.bytes() + self.twins.bytes() + marks
    }
}

/// Adds `number` to `set`, which doubles if it is too short.
#[inline]
fn grow_and_insert(set: &mut FixedBitSet, number: u32) {
    if number as usize >= set.len() {
        set.grow((number as usize + 1).next_power_of_two());
    }
    set.insert(number as usize);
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
        let asked = [Tag::Iri, Tag::Double, Tag::String].map(|tag| dictionary.hashed(Encoding::new(tag, "7")));
        assert_eq!(dictionary.find_all(asked.into_iter()), [Some(Id(1)), None, Some(Id(0))]);
    }

    #[test]
    fn pending_constants_that_repeat_get_one_id() {
        let mut dictionary = Dictionary::default();
        let mut pending = PendingConstants::default();
        for text in ["a", "", "a", "b"] {
            pending.push(dictionary.hashed(Encoding::Text(Tag::String, text)));
        }
        assert_eq!(dictionary.intern_all(&pending), Ok(vec![Id(0), Id(1), Id(0), Id(2)]));
    }
}
