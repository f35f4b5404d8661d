//! The nulls of the input, by their labels.

use chasekit_syntax::value::Tag;

use super::{Dictionary, Hashed, Id};
use crate::control::Limit;

#[derive(Clone, Debug, Default)]
pub(crate) struct Labels {
    /// Numbers the labels in the order in which they came.
    texts: Dictionary,
    /// For each label, the number of its null. They ascend.
    nulls: Vec<u32>,
}

impl Labels {
    pub fn len(&self) -> usize {
        self.nulls.len()
    }

    pub fn find(&self, label: &str) -> Option<Id> {
        self.texts.find(Tag::Label, label).map(|place| self.null_at(place))
    }

    /// As [`find`](Self::find) for each label, but faster.
    pub fn find_all<'a>(&self, labels: impl Iterator<Item = &'a str>) -> Vec<Option<Id>> {
        let hashed: Vec<Hashed<'a>> =
            labels.map(|text| Hashed { hash: self.texts.hash(text), tag: Tag::Label, text }).collect();
        self.texts.find_all(hashed.into_iter()).into_iter().map(|place| Some(self.null_at(place?))).collect()
    }

    /// The null of a label. If that is new, it gets the one with the number `next`, which is greater than all before.
    pub fn intern(&mut self, label: &str, next: u32) -> Result<Id, Limit> {
        let place = self.texts.intern(Tag::Label, label)?;
        if place.0 as usize == self.nulls.len() {
            self.nulls.push(next);
        }
        Ok(self.null_at(place))
    }

    /// Whether the null with this number has a label.
    pub fn has(&self, number: u32) -> bool {
        self.nulls.binary_search(&number).is_ok()
    }

    /// Forgets the labels of the nulls that `keep` turns down.
    pub fn retain(&mut self, keep: impl Fn(Id) -> bool) {
        let nulls = &self.nulls;
        self.texts.retain(|place| keep(Id::null(nulls[place.0 as usize])));
        self.nulls.retain(|&number| keep(Id::null(number)));
        self.nulls.shrink_to_fit();
    }

    /// The memory of the labels themselves, which grows evenly with them.
    pub fn text_bytes(&self) -> usize {
        self.texts.texts().bytes()
    }

    pub fn bytes(&self) -> usize {
        self.texts.bytes() + size_of_val(self.nulls.as_slice())
    }

    fn null_at(&self, place: Id) -> Id {
        Id::null(self.nulls[place.0 as usize])
    }
}
