//! Shorthands on [`Store`] for the methods of its parts.

use super::{Candidates, Cursor, Delta, IndexId, Probe, QueryCatalog, RelationId, Role, Store, Timestamp};
use crate::control::Thresholds;
use crate::term::Id;

pub(crate) type Reader<'a> = QueryCatalog<'a>;
pub(crate) type Tick = Timestamp;

#[allow(missing_docs, dead_code)]
#[rustfmt::skip]
impl Store {
    pub(crate) fn role(&self, r: RelationId) -> Role { self.relation(r).role() }
    pub(crate) fn number_of(&self, r: RelationId, row: &[Id]) -> Option<usize> { self.relation(r).number_of(row) }
    pub(crate) fn has_before(&self, r: RelationId, row: &[Id], end: usize) -> bool { self.relation(r).contains_before(row, end) }
    pub(crate) fn find_at_once(&self, r: RelationId, probe: &Probe) -> Option<Candidates<'_>> { self.relation(r).indexed_candidates(probe) }
    pub(crate) fn is_worth_a_search(&self, r: RelationId, tries: usize) -> bool { self.relation(r).is_worth_a_search(tries) }
    pub(crate) fn search(&self, r: RelationId, probe: &Probe) -> Candidates<'_> { self.relation(r).search(probe) }
    pub(crate) fn first_that_fit(&self, r: RelationId, probe: &Probe, most: usize) -> Vec<u32> { self.relation(r).first_matches(probe, most) }
    pub(crate) fn tick_of(&self, r: RelationId, number: usize) -> Tick { self.relation(r).timestamp_of(number) }
    pub(crate) fn rows_before(&self, r: RelationId, time: Tick) -> usize { self.relation(r).rows_before(time) }
    pub(crate) fn tick(&mut self) -> Tick { self.next_timestamp() }
    pub(crate) fn relations_after(&self, count: usize) -> impl Iterator<Item = RelationId> + use<> { self.relations().ids_from(count) }
    pub(crate) fn removed_rows(&self) -> impl Iterator<Item = (RelationId, usize)> { self.relations().tombstones() }
    pub(crate) fn size(&self) -> u64 { self.relations().compaction_steps() }
    pub(crate) fn far_behind(&self, indexes: &[IndexId]) -> Option<usize> { self.relations().large_lag(indexes, &Thresholds::DEFAULT) }
    pub(crate) fn open_ledger(&mut self) { self.reset_change_log() }
    pub(crate) fn inherit_ledger(&mut self, r: RelationId, other: &Self, theirs: RelationId) { self.inherit_change_log(r, other, theirs) }
    pub(crate) fn old_rows(&self, r: RelationId) -> usize { self.change_log().baseline_len(r) }
    pub(crate) fn gone_rows(&self, r: RelationId) -> impl Iterator<Item = &[Id]> { self.change_log().removed(r) }
    pub fn add_cursor(&mut self) -> Cursor { self.cursors_mut().add() }
    pub fn follow(&mut self, cursor: Cursor, r: RelationId) { self.cursors_mut().follow(cursor, r) }
    pub(crate) fn unfollow_all(&mut self, cursor: Cursor) { self.cursors_mut().unfollow_all(cursor) }
    pub(crate) fn heard(&self, cursor: Cursor, r: RelationId) -> usize { self.cursors().position(cursor, r) }
    #[inline]
    pub fn next_delta(&mut self, cursor: Cursor) -> Option<Delta> { self.cursors_mut().next_delta(cursor) }
    pub(crate) fn put_back(&mut self, cursor: Cursor, delta: &Delta) { self.cursors_mut().put_back(cursor, delta) }
}
