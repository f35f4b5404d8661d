//! Cursors tell each consumer which rows it has yet to see, at a cost that follows the relations that grew.
//!
//! Each consumer goes at its own pace: the Datalog rules take their deltas after every step, the search for triggers
//! only now and then.

use std::collections::VecDeque;
use std::ops::Range;

use smallvec::SmallVec;

use super::{RelationId, Renumbering};

/// Names one consumer of the new rows in a [`Store`](super::Store).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cursor(u32);

/// The rows of one relation that a cursor had not seen before.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Delta {
    /// The relation that grew.
    pub relation: RelationId,
    /// The numbers of the new rows. Some may have been removed since.
    pub rows: Range<usize>,
}

/// The cursors that follow one relation.
#[derive(Clone, Debug, Default)]
struct Followers {
    /// The number of rows in the relation, removed ones included.
    len: u32,
    /// Each cursor, with the number of the first row that it has not seen.
    positions: SmallVec<[(Cursor, u32); 2]>,
}

impl Followers {
    fn position_mut(&mut self, cursor: Cursor) -> Option<&mut u32> {
        self.positions.iter_mut().find(|(other, _)| *other == cursor).map(|(_, position)| position)
    }
}

/// All cursors of a store, with their positions in the relations that they follow.
///
/// Invariant: a relation is in the queue of a cursor exactly if that cursor follows it and is not at its end.
#[derive(Clone, Debug, Default)]
pub struct Cursors {
    /// For each cursor, the relations with rows that it has not delivered yet, in the order in which they grew.
    queues: Vec<VecDeque<RelationId>>,
    /// For each relation, the cursors that follow it.
    followers: Vec<Followers>,
}

impl Cursors {
    /// Adds a cursor that follows no relation yet.
    pub fn add(&mut self) -> Cursor {
        self.queues.push(VecDeque::new());
        Cursor(self.queues.len() as u32 - 1)
    }

    /// Makes `cursor` deliver all rows of `relation`, from the first. To follow a relation twice changes nothing.
    pub fn follow(&mut self, cursor: Cursor, relation: RelationId) {
        let followers = &mut self.followers[relation.index()];
        if followers.position_mut(cursor).is_none() {
            followers.positions.push((cursor, 0));
            if followers.len > 0 {
                self.queues[cursor.0 as usize].push_back(relation);
            }
        }
    }

    /// Makes `cursor` follow no relation.
    pub(crate) fn unfollow_all(&mut self, cursor: Cursor) {
        self.queues[cursor.0 as usize].clear();
        for followers in &mut self.followers {
            followers.positions.retain(|(other, _)| *other != cursor);
        }
    }

    /// The number of the first row of `relation` that `cursor` has yet to deliver.
    pub(crate) fn position(&self, cursor: Cursor, relation: RelationId) -> usize {
        let found = self.followers[relation.index()].positions.iter().find(|(other, _)| *other == cursor);
        found.map_or(0, |&(_, position)| position as usize)
    }

    /// Returns the rows of one relation that `cursor` has not delivered yet, and moves the cursor past them. Of the
    /// relations with such rows, it picks the one that has waited longest.
    #[inline]
    pub fn next_delta(&mut self, cursor: Cursor) -> Option<Delta> {
        let relation = self.queues[cursor.0 as usize].pop_front()?;
        let followers = &mut self.followers[relation.index()];
        let len = followers.len;
        let start = std::mem::replace(followers.position_mut(cursor)?, len);
        Some(Delta { relation, rows: start as usize..len as usize })
    }

    /// Makes `cursor` deliver the rows of `delta` again, along with all later rows of its relation.
    pub(crate) fn put_back(&mut self, cursor: Cursor, delta: &Delta) {
        let followers = &mut self.followers[delta.relation.index()];
        let old = followers.position_mut(cursor).map(|position| std::mem::replace(position, delta.rows.start as u32));
        if old == Some(followers.len) {
            self.queues[cursor.0 as usize].push_back(delta.relation);
        }
    }

    pub(super) fn add_relation(&mut self) {
        self.followers.push(Followers::default());
    }

    /// Records that `relation` has grown to `len` rows.
    #[inline]
    pub(super) fn record_growth(&mut self, relation: RelationId, len: usize) {
        let followers = &mut self.followers[relation.index()];
        let old_len = std::mem::replace(&mut followers.len, len as u32);
        for &(cursor, position) in &followers.positions {
            // A cursor that was behind has the relation in its queue already.
            if position == old_len {
                self.queues[cursor.0 as usize].push_back(relation);
            }
        }
    }

    /// Records that `relation` has `len` rows after a truncation, and moves all its cursors to that end.
    pub(super) fn skip_to_end(&mut self, relation: RelationId, len: usize) {
        let followers = &mut self.followers[relation.index()];
        let old_len = std::mem::replace(&mut followers.len, len as u32);
        for (cursor, position) in &mut followers.positions {
            if std::mem::replace(position, len as u32) != old_len {
                self.queues[cursor.0 as usize].retain(|&other| other != relation);
            }
        }
    }

    /// Moves every cursor to the end of all its relations, so that it never delivers the rows that are there now.
    pub(super) fn skip_all(&mut self) {
        for cursor in (0..self.queues.len() as u32).map(Cursor) {
            while self.next_delta(cursor).is_some() {}
        }
    }

    /// Updates all positions after the store has dropped its removed rows and renumbered the rest.
    pub(super) fn renumber(&mut self, renumbering: &Renumbering) {
        for (relation, followers) in (0..).map(RelationId).zip(&mut self.followers) {
            followers.len = renumbering.kept_before(relation, followers.len as usize) as u32;
            for (_, position) in &mut followers.positions {
                *position = renumbering.kept_before(relation, *position as usize) as u32;
            }
        }
        // A delta of removed rows alone has become empty.
        for (cursor, queue) in (0..).map(Cursor).zip(&mut self.queues) {
            queue.retain(|relation| {
                let followers = &self.followers[relation.index()];
                !followers.positions.contains(&(cursor, followers.len))
            });
        }
    }
}
