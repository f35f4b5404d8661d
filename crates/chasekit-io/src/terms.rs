//! The terms of a result, as they are written.

use std::borrow::Cow;
use std::cell::LazyCell;
use std::hash::BuildHasher;

use chasekit_engine::{Dictionary, Id};
use chasekit_value::null::{MISSING, result_label};
use chasekit_value::{Encoding, Tag};
use foldhash::quality::FixedState;

type Fingerprint<'a> = LazyCell<u64, Box<dyn FnOnce() -> u64 + 'a>>;

/// Gives the value to write for each id of a result.
///
/// Each chase numbers its nulls from 0. So in a file, which may be imported beside that of another result, the label of
/// a null also has a *fingerprint*: a hash of all facts of the result.
#[derive(Debug)]
pub struct Terms<'a> {
    dictionary: &'a Dictionary,
    fingerprint: Option<Fingerprint<'a>>,
}

impl<'a> Terms<'a> {
    /// The terms of `dictionary` as they print, where the label of a null is its number.
    pub fn printed(dictionary: &'a Dictionary) -> Self {
        Self { dictionary, fingerprint: None }
    }

    /// The terms of `dictionary` for a file. `result` has the name and the rows of each predicate, and is only read once
    /// a null is written.
    pub fn stored<Rows: Iterator<Item = Cow<'a, [Id]>>>(
        dictionary: &'a Dictionary,
        result: impl Iterator<Item = (&'a str, Rows)> + 'a,
    ) -> Self {
        let fingerprint = move || {
            let hasher = FixedState::default();
            let hash_of = dictionary.texts().hashes(&hasher);
            let mut sum: u64 = 0;
            for (name, rows) in result {
                let start = hasher.hash_one(name);
                // A sum does not depend on the order of the facts.
                for row in rows {
                    sum = sum.wrapping_add(row.iter().fold(start, |hash, &id| hasher.hash_one((hash, hash_of(id)))));
                }
            }
            sum
        };
        Self { dictionary, fingerprint: Some(LazyCell::new(Box::new(fingerprint))) }
    }

    /// Whether the terms are for a file, and not only printed.
    pub(crate) fn are_stored(&self) -> bool {
        self.fingerprint.is_some()
    }

    /// Calls `write` with the value of `id`. A null is a label, and a missing value is [`MISSING`].
    #[inline]
    pub(crate) fn with<T>(&self, id: Id, write: impl FnOnce(Encoding<&str>) -> T) -> T {
        match id.is_null() {
            false => self.dictionary.texts().with(id, write),
            true if self.dictionary.is_missing(id) => write(MISSING),
            true => write(Encoding::Text(Tag::Label, &self.label(id))),
        }
    }

    /// The value of `id`, where a missing value is a null like any other.
    #[cfg(feature = "rdf")]
    pub(crate) fn value(&self, id: Id) -> chasekit_value::Value {
        if id.is_null() { chasekit_value::decode(Tag::Label, &self.label(id)) } else { self.dictionary.value(id) }
    }

    fn label(&self, null: Id) -> String {
        self.dictionary.texts().with_text(null, |_, numeral| match &self.fingerprint {
            Some(fingerprint) => result_label(**fingerprint, numeral),
            None => numeral.to_owned(),
        })
    }
}
