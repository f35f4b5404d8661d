//! The labelled nulls of the input, such as blank nodes, by their labels.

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
}

impl Labels {
    pub fn len(&self) -> usize {
        self.nulls.len()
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

    /// Whether the null with `number` has a label.
    pub fn has(&self, number: u32) -> bool {
        self.nulls.binary_search(&number).is_ok()
    }

    /// The numbers of the nulls that have a label, in ascending order.
    pub fn numbers(&self) -> &[u32] {
        &self.nulls
    }

    /// Forgets the labels of the nulls that `keep` rejects.
    pub fn retain(&mut self, keep: impl Fn(Id) -> bool) {
        let nulls = &self.nulls;
        self.texts.retain(|label_id| keep(Id::null(nulls[label_id.0 as usize])));
        self.nulls.retain(|&number| keep(Id::null(number)));
        self.nulls.shrink_to_fit();
    }

    /// The memory of the labels' texts, without their hash table. It grows steadily as labels are added, whereas the
    /// table grows in jumps.
    pub fn text_bytes(&self) -> usize {
        self.texts.texts().bytes()
    }

    pub fn bytes(&self) -> usize {
        self.texts.bytes() + size_of_val(self.nulls.as_slice())
    }

    fn null_at(&self, label_id: Id) -> Id {
        Id::null(self.nulls[label_id.0 as usize])
    }
}
