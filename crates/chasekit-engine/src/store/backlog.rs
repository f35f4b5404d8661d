//! Rows that some rules are to see later. The chase defers the search for triggers in this way.

use super::{Relation, RelationId, Store};

#[derive(Debug, Default)]
pub(super) struct Backlog {
    /// The relations with rows that the deferred rules have not seen.
    pub waiting: Vec<RelationId>,
    /// The relations that are being replayed, each with the first such row.
    replayed: Vec<(RelationId, usize)>,
    /// During a replay, how many more rows the watched relations may gain.
    pub room: Option<usize>,
}

impl Store {
    /// Keeps track of the rows of a relation that the deferred rules have not seen. It must have none yet.
    pub(crate) fn defer(&mut self, relation: RelationId) {
        self.relations[relation.index()].deferred = Some(0);
    }

    /// Makes those rows new again, for the deferred rules to derive up to `room` rows from. All other rules must have
    /// seen them.
    pub(crate) fn begin_replay(&mut self, room: usize) {
        self.backlog.room = Some(room);
        for id in self.backlog.waiting.drain(..) {
            let relation = &mut self.relations[id.index()];
            let first = relation.deferred.replace(relation.rows.len()).unwrap_or(0);
            (relation.stable, relation.known) = (first, first);
            self.backlog.replayed.push((id, first));
            self.changed.push(id);
        }
    }

    /// Whether a replay has begun and not ended.
    pub(crate) fn is_replaying(&self) -> bool {
        self.backlog.room.is_some()
    }

    /// Ends a replay. Unless it is complete, its rows wait for the next.
    pub(crate) fn end_replay(&mut self, is_complete: bool) {
        self.backlog.room = None;
        for (id, first) in self.backlog.replayed.drain(..).filter(|_| !is_complete) {
            let Relation { stable, known, deferred, .. } = &mut self.relations[id.index()];
            (*stable, *deferred) = (*known, Some(first));
            self.backlog.waiting.push(id);
        }
    }
}
