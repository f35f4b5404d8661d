//! The rows that hold a term, so that a merge rewrites only those.
//!
//! Each term has a linked list of occurrences. Only terms that can lose a merge are listed: nulls, and once two names
//! have had to merge, constants too. An occurrence is a hint, as its row may have been removed or cut since.

use crate::control::Limit;
use crate::store::{Cursor, RelationId, Role, Store};
use crate::term::{Id, TermMap};

/// A node in the linked list of the rows that contain one term: the relation and the number of a row, and the next
/// node.
#[derive(Clone, Copy, Debug)]
struct Entry {
    relation: RelationId,
    row: u32,
    next: Link,
}

/// One more than the index of an [`Entry`], or 0 at the end of a list.
type Link = u32;

/// The linked list of the rows that have one term.
#[derive(Clone, Copy, Debug, Default)]
struct List {
    first: Link,
    /// An upper bound on the rows to rewrite if the term is replaced. It counts the rows ever listed for the term or
    /// for one merged into it, plus 1 for each such merge. Of two nulls or two constants that merge, the one with the
    /// lower weight is replaced.
    weight: u32,
}

/// An index from terms to the rows that have them.
#[derive(Clone, Debug, Default)]
pub(super) struct Occurrences {
    /// How many relations the store had at the last call of [`catch_up`](Self::catch_up). The next call also indexes
    /// the rows of any relations that have been added since.
    relations: usize,
    /// Whether the rows of each constant are indexed too, and not only those of each null. That is needed only once two
    /// constants merge.
    pub lists_constants: bool,
    lists: TermMap<List>,
    entries: Vec<Entry>,
    /// The head of the free list, which links the slots of `entries` that are in no term's list and can be used again.
    unused: Link,
    /// A buffer for the result of [`take`](Self::take).
    found: Vec<(RelationId, usize)>,
}

impl Occurrences {
    /// An empty index. It will list the rows of each null, and also those of each constant if `lists_constants` is
    /// true.
    pub fn new(lists_constants: bool) -> Self {
        Self { lists_constants, ..Self::default() }
    }

    /// Indexes the rows that were added to `store` since the last call, and returns the number of steps that this took.
    /// Pass the same `cursor` each time. The first call rewinds the cursor, and so indexes all rows.
    pub fn catch_up(&mut self, cursor: Cursor, store: &mut Store) -> usize {
        if self.relations == 0 {
            store.cursors_mut().unfollow_all(cursor);
        }
        for relation in store.relations().ids_from(self.relations) {
            if store.relation(relation).role() != Role::Matches {
                store.cursors_mut().follow(cursor, relation);
            }
            self.relations += 1;
        }
        let mut steps = 0;
        while let Some(delta) = store.cursors_mut().next_delta(cursor) {
            let rows = store.rows(delta.relation);
            steps += delta.rows.len() * rows.steps_per_row();
            for number in rows.live(delta.rows) {
                for &id in rows.row(number) {
                    self.add(id, delta.relation, number as u32);
                }
            }
        }
        steps
    }

    #[inline]
    fn add(&mut self, id: Id, relation: RelationId, row: u32) {
        if !(id.is_null() || self.lists_constants && !id.is_inline()) {
            return;
        }
        let list = self.lists.entry(id);
        let entry = Entry { relation, row, next: list.first };
        list.weight = list.weight.saturating_add(1);
        if let Some(unused) = (self.unused as usize).checked_sub(1) {
            list.first = std::mem::replace(&mut self.unused, self.entries[unused].next);
            self.entries[unused] = entry;
        } else {
            self.entries.push(entry);
            list.first = self.entries.len() as Link;
        }
    }

    /// Fails with [`Limit::Capacity`] if this index holds more occurrences of terms than its 32-bit links can address.
    pub fn check_capacity(&self) -> Result<(), Limit> {
        if u32::try_from(self.entries.len()).is_ok() { Ok(()) } else { Err(Limit::Capacity) }
    }

    /// An upper bound on the number of rows that have to be rewritten if `id` is replaced. If each merge replaces the
    /// term for which this is smaller, no row is rewritten often.
    pub fn weight(&self, id: Id) -> u32 {
        self.lists.get(id).weight
    }

    /// Returns the relation and the number of each stored row that contains `loser`, the term that a merge replaces by
    /// `winner`. The oldest row comes first, and a row may repeat. The index then forgets these rows. If both terms are
    /// nulls or both constants, the [`weight`](Self::weight) (count of rows) of `loser` is added to that of `winner`.
    pub fn take(&mut self, loser: Id, winner: Id, store: &Store) -> &[(RelationId, usize)] {
        self.found.clear();
        let List { first: mut link, weight } = std::mem::take(self.lists.entry(loser));
        // A constant never loses to a null, so weights are only compared within one kind.
        if winner.is_null() == loser.is_null() {
            let list = self.lists.entry(winner);
            list.weight = list.weight.saturating_add(weight).saturating_add(1);
        }
        while let Some(at) = (link as usize).checked_sub(1) {
            let Entry { relation, row, next } = self.entries[at];
            let rows = store.rows(relation);
            let number = row as usize;
            if number < rows.len() && rows.is_live(number) && rows.row(number).contains(&loser) {
                self.found.push((relation, number));
            }
            self.entries[at].next = std::mem::replace(&mut self.unused, link);
            link = next;
        }
        // The list has the newest row first, and rows are rewritten in the order in which they came.
        self.found.reverse();
        &self.found
    }

    pub fn bytes(&self) -> usize {
        self.lists.bytes() + size_of_val(self.entries.as_slice())
    }
}
