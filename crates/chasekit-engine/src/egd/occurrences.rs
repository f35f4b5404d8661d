//! The rows that hold a term, so that a merge rewrites only those.
//!
//! Each term has a linked list of places. Only terms that can give way are listed: nulls, and once two names have had
//! to merge, constants too. A place is a hint, as its row may have been removed or cut since.

use crate::control::Limit;
use crate::store::{Cursor, RelationId, Role, Store};
use crate::term::{Id, TermMap};

/// A row, and the link to the next place in its list.
#[derive(Clone, Copy, Debug)]
struct Place {
    relation: RelationId,
    row: u32,
    next: Link,
}

/// One more than the number of a place, or 0 at the end of a list.
#[derive(Clone, Copy, Debug, Default)]
struct Link(u32);

impl Link {
    fn place(self) -> Option<usize> {
        (self.0 as usize).checked_sub(1)
    }
}

#[derive(Clone, Copy, Debug, Default)]
struct List {
    first: Link,
    /// The places that the term's class has had, and the terms that have given way to it.
    weight: u32,
}

#[derive(Clone, Debug)]
pub(super) struct Occurrences {
    cursor: Cursor,
    /// The feed knows of so many of the first relations.
    relations: usize,
    lists_constants: bool,
    lists: TermMap<List>,
    places: Vec<Place>,
    /// The list of the places that can be used again.
    unused: Link,
}

impl Occurrences {
    /// Lists that are going to hear from `feed` of all rows, from the first.
    pub fn new(lists_constants: bool, cursor: Cursor, store: &mut Store) -> Self {
        store.unfollow_all(cursor);
        Self {
            cursor,
            relations: 0,
            lists_constants,
            lists: TermMap::default(),
            places: Vec::new(),
            unused: Link::default(),
        }
    }

    pub fn lists_constants(&self) -> bool {
        self.lists_constants
    }

    /// Lists the rows that are new since the last call, and returns the steps that it took.
    pub fn catch_up(&mut self, store: &mut Store) -> usize {
        for relation in store.relations_after(self.relations) {
            if store.role(relation) != Role::Matches {
                store.follow(self.cursor, relation);
            }
            self.relations += 1;
        }
        let mut steps = 0;
        while let Some(news) = store.next_delta(self.cursor) {
            let rows = store.rows(news.relation);
            steps += news.rows.len() * rows.steps_per_row();
            for number in rows.live(news.rows) {
                rows.row(number).iter().for_each(|&id| self.add(id, news.relation, number as u32));
            }
        }
        steps
    }

    #[inline]
    fn add(&mut self, id: Id, relation: RelationId, row: u32) {
        if !(id.is_null() || self.lists_constants && id.integer().is_none()) {
            return;
        }
        let list = self.lists.entry(id);
        let place = Place { relation, row, next: list.first };
        list.weight = list.weight.saturating_add(1);
        if let Some(unused) = self.unused.place() {
            list.first = std::mem::replace(&mut self.unused, self.places[unused].next);
            self.places[unused] = place;
        } else {
            self.places.push(place);
            list.first = Link(self.places.len() as u32);
        }
    }

    /// Fails if there are more places than links can tell apart.
    pub fn check_capacity(&self) -> Result<(), Limit> {
        if u32::try_from(self.places.len()).is_ok() { Ok(()) } else { Err(Limit::Capacity) }
    }

    /// At least what it costs if `id` gives way. If the lighter of two terms does, no row moves often.
    pub fn weight(&self, id: Id) -> u32 {
        self.lists.get(id).weight
    }

    /// Empties the list of `loser`, and puts into `found` the live rows that hold it. Some may repeat.
    pub fn take(&mut self, loser: Id, winner: Id, store: &Store, found: &mut Vec<(RelationId, usize)>) {
        let List { first: mut link, weight } = std::mem::take(self.lists.entry(loser));
        if winner.is_null() == loser.is_null() {
            let list = self.lists.entry(winner);
            list.weight = list.weight.saturating_add(weight).saturating_add(1);
        }
        while let Some(at) = link.place() {
            let Place { relation, row, next } = self.places[at];
            let rows = store.rows(relation);
            let number = row as usize;
            if number < rows.len() && rows.is_live(number) && rows.row(number).contains(&loser) {
                found.push((relation, number));
            }
            self.places[at].next = std::mem::replace(&mut self.unused, link);
            link = next;
        }
        found.reverse();
    }

    pub fn bytes(&self) -> usize {
        self.lists.bytes() + size_of_val(self.places.as_slice())
    }
}
