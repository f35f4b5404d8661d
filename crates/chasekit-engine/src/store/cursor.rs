//! Tells followers which rows are new to them, at a cost that follows the relations that grew.
//!
//! Each follower has a *cursor*, and goes at its own pace: the Datalog rules look after every step, the search for
//! triggers only now and then.

use std::collections::VecDeque;
use std::ops::Range;

use smallvec::SmallVec;

use super::{RelationId, Store};

/// The news of one follower in one [`Store`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cursor(u32);

/// Rows that a follower has not heard of before.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Delta {
    /// The relation that grew.
    pub relation: RelationId,
    /// The numbers of the rows.
    pub rows: Range<usize>,
}

#[derive(Clone, Copy, Debug)]
struct Bookmark {
    cursor: Cursor,
    /// The follower has heard of the rows before this one.
    heard: u32,
}

/// A relation is in the queue of a cursor exactly if its bookmark for that cursor is not at its end.
#[derive(Clone, Debug, Default)]
pub(super) struct Feeds {
    queues: Vec<VecDeque<RelationId>>,
    /// For each relation, a bookmark for each cursor that follows it.
    bookmarks: Vec<SmallVec<[Bookmark; 2]>>,
}

impl Feeds {
    pub fn add_relation(&mut self) {
        self.bookmarks.push(SmallVec::new());
    }

    /// Notes that a relation has more than `before` rows now.
    #[inline]
    pub fn grew(&mut self, relation: RelationId, before: usize) {
        for bookmark in &self.bookmarks[relation.index()] {
            if bookmark.heard as usize == before {
                self.queues[bookmark.cursor.0 as usize].push_back(relation);
            }
        }
    }

    /// Moves the bookmarks of a relation that has `len` rows after a rollback. There must be no news.
    pub fn shrank(&mut self, relation: RelationId, len: usize) {
        self.bookmarks[relation.index()].iter_mut().for_each(|bookmark| bookmark.heard = len as u32);
    }

    /// Moves the bookmarks of a relation that had `old_len` rows before some were dropped.
    pub fn renumber(&mut self, relation: RelationId, old_len: usize, kept_before: impl Fn(usize) -> usize) {
        for bookmark in &mut self.bookmarks[relation.index()] {
            let had_news = (bookmark.heard as usize) < old_len;
            bookmark.heard = kept_before(bookmark.heard as usize) as u32;
            if had_news && bookmark.heard as usize == kept_before(old_len) {
                self.queues[bookmark.cursor.0 as usize].retain(|&other| other != relation);
            }
        }
    }
}

impl Store {
    /// Adds a cursor that follows no relation yet.
    pub fn add_cursor(&mut self) -> Cursor {
        self.feeds.queues.push(VecDeque::new());
        Cursor(self.feeds.queues.len() as u32 - 1)
    }

    /// Makes `cursor` tell of all rows of a relation, from the first. To follow a relation twice changes nothing.
    pub fn follow(&mut self, cursor: Cursor, relation: RelationId) {
        let bookmarks = &mut self.feeds.bookmarks[relation.index()];
        if bookmarks.iter().all(|bookmark| bookmark.cursor != cursor) {
            bookmarks.push(Bookmark { cursor, heard: 0 });
            if !self.rows(relation).is_empty() {
                self.feeds.queues[cursor.0 as usize].push_back(relation);
            }
        }
    }

    /// Makes `cursor` follow no relation.
    pub(crate) fn unfollow_all(&mut self, cursor: Cursor) {
        self.feeds.queues[cursor.0 as usize].clear();
        self.feeds.bookmarks.iter_mut().for_each(|bookmarks| bookmarks.retain(|bookmark| bookmark.cursor != cursor));
    }

    /// The number of the first row of a relation that `cursor` has yet to tell of.
    pub(crate) fn heard(&self, cursor: Cursor, relation: RelationId) -> usize {
        let bookmark = self.feeds.bookmarks[relation.index()].iter().find(|bookmark| bookmark.cursor == cursor);
        bookmark.map_or(0, |bookmark| bookmark.heard as usize)
    }

    /// The new rows of the relation that has waited longest.
    #[inline]
    pub fn next_delta(&mut self, cursor: Cursor) -> Option<Delta> {
        let relation = self.feeds.queues[cursor.0 as usize].pop_front()?;
        let len = self.rows(relation).len();
        let bookmark = self.feeds.bookmarks[relation.index()].iter_mut().find(|bookmark| bookmark.cursor == cursor)?;
        Some(Delta { relation, rows: std::mem::replace(&mut bookmark.heard, len as u32) as usize..len })
    }

    /// Makes `cursor` tell of these rows again.
    pub(crate) fn put_back(&mut self, cursor: Cursor, news: &Delta) {
        let len = self.rows(news.relation).len();
        for bookmark in self.feeds.bookmarks[news.relation.index()].iter_mut().filter(|it| it.cursor == cursor) {
            if std::mem::replace(&mut bookmark.heard, news.rows.start as u32) as usize == len {
                self.feeds.queues[cursor.0 as usize].push_back(news.relation);
            }
        }
    }

    /// Drops the news of one relation from every cursor.
    pub(super) fn skip_news_of(&mut self, relation: RelationId) {
        let len = self.rows(relation).len();
        for bookmark in self.feeds.bookmarks[relation.index()].iter().filter(|it| it.heard as usize != len) {
            self.feeds.queues[bookmark.cursor.0 as usize].retain(|&other| other != relation);
        }
        self.feeds.shrank(relation, len);
    }

    /// Drops the news of every cursor.
    pub(super) fn skip_news(&mut self) {
        for cursor in (0..self.feeds.queues.len() as u32).map(Cursor) {
            while self.next_delta(cursor).is_some() {}
        }
    }
}
