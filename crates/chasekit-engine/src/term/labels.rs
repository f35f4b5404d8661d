//! The labelled nulls of the input, such as blank nodes, by their labels.

use std::ops::Range;

use chasekit_value::{Encoding, Tag};

use super::{Dictionary, Hashed, Id};
use crate::control::Limit;

/// Maps the labels of the nulls in the input to the ids of those nulls.
#[derive(Clone, Debug, Default)]
pub(crate) struct Labels {
    /// The labels, numbered in the order in which they came.
    texts: Dictionary,
    /// For each label, the number of its null. These numbers ascend.
    nulls: Vec<u32>,
    /// The ascending numbers of the nulls of the input that need no label: the missing values of tables.
    unlabelled: Vec<u32>,
}

impl Labels {
    pub fn len(&self) -> usize {
        self.nulls.len() + self.unlabelled.len()
    }

    /// The null with `label`, if there is one.
    pub fn find(&self, label: &str) -> Option<Id> {
        self.texts.find(Tag::Label, label).map(|label_id| self.null_at(label_id))
    }

    /// The null of each of `labels`, if there is one. This is faster than separate lookups, as the cache misses
    /// overlap.
    pub fn find_all<'a>(&self, labels: impl Iterator<Item = &'a str>) -> Vec<Option<Id>> {
        let hashed: Vec<Hashed<'a>> = labels.map(|text| self.texts.hashed(Encoding::Text(Tag::Label, text))).collect();
        self.texts.find_all(hashed.into_iter()).into_iter().map(|label_id| Some(self.null_at(label_id?))).collect()
    }

    /// The null with `label`. A new label gets the null with the number `next`, which must be greater than all before.
    pub fn intern(&mut self, label: &str, next: u32) -> Result<Id, Limit> {
        let label_id = self.texts.intern_entry(self.texts.hashed(Encoding::Text(Tag::Label, label)))?;
        if label_id.0 as usize == self.nulls.len() {
            self.nulls.push(next);
        }
        Ok(self.null_at(label_id))
    }

    /// Adds nulls without labels, whose `numbers` must be greater than all before.
    pub fn add_unlabelled(&mut self, numbers: Range<u32>) {
        self.unlabelled.extend(numbers);
    }

    /// Whether the null with `number` is one of these.
    pub fn has(&self, number: u32) -> bool {
        self.nulls.binary_search(&number).is_ok() || self.unlabelled.binary_search(&number).is_ok()
    }

    /// The numbers of the nulls, in ascending order.
    pub fn numbers(&self) -> Vec<u32> {
        let mut numbers = [&self.nulls[..], &self.unlabelled].concat();
        numbers.sort();
        numbers
    }

    /// Forgets the labels of the nulls that `keep` rejects.
    pub fn retain(&mut self, keep: impl Fn(Id) -> bool) {
        let nulls = &self.nulls;
        self.texts.retain(|label_id| keep(Id::null(nulls[label_id.0 as usize])));
        for numbers in [&mut self.nulls, &mut self.unlabelled] {
            numbers.retain(|&number| keep(Id::null(number)));
            numbers.shrink_to_fit();
        }
    }

    /// The memory of the labels' texts, without their hash table. It grows steadily as labels are added, whereas the
    /// table grows in jumps.
    pub fn text_bytes(&self) -> usize {
        self.texts.texts().bytes()
    }

    pub fn bytes(&self) -> usize {
        self.texts.bytes() + size_of::<u32>() * self.len()
    }

    fn null_at(&self, label_id: Id) -> Id {
        Id::null(self.nulls[label_id.0 as usize])
    }
}
