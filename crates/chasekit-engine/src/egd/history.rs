//! What each merge was for and when it came, so that a proof can go through the facts before it.
//!
//! The rows that merges have replaced need no record. They are still in their logs as tombstones, and each has gone
//! with the first of its terms that lost a merge.

use std::sync::{Arc, OnceLock};

use foldhash::{HashMap, HashSet};

use crate::store::{Probe, RelationId, Store, Timestamp};
use crate::term::{Classes, Id, Row};

/// One merge of two representatives.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Merge {
    /// The time of the merge, on the clock that orders the rows of the store. It is later than the rows of the EGD's
    /// match, and earlier than the rewritten rows.
    pub tick: Timestamp,
    /// The term that the merge has replaced by the other.
    pub loser: Id,
    /// Two values packed into one. The lowest bit is 1 if the replaced term was on the right side of the EGD's
    /// equality, and the other bits are the number of that EGD.
    side: u32,
}

impl Merge {
    pub fn egd(self) -> usize {
        self.side as usize / 2
    }

    pub fn winner(self, classes: &Classes) -> Id {
        classes.parent(self.loser).unwrap_or(self.loser)
    }

    /// The two merged terms, as the left and the right side of the EGD's equality.
    pub fn terms(self, classes: &Classes) -> [Id; 2] {
        let mut terms = [self.loser, self.winner(classes)];
        terms.rotate_left(self.side as usize % 2);
        terms
    }
}

/// The merges of one chase, in order.
#[derive(Clone, Debug, Default)]
pub(crate) struct History {
    pub merges: Vec<Merge>,
    /// The rows that were added before the first merge and that an edit has removed, each as its relation and its
    /// number. Proofs may use removed rows that a merge has rewritten, but not these, which may no longer be true.
    retracted: HashSet<(RelationId, usize)>,
    /// The rows that merges have replaced. They are collected for the first proof that needs them.
    replaced: OnceLock<Arc<ReplacedRows>>,
}

/// An index, for proofs, of the old rows that merges have removed and rewritten. It also tells which merge has replaced
/// each term.
#[derive(Debug, Default)]
pub(crate) struct ReplacedRows {
    /// For a relation and a term, the numbers of the replaced rows that have this term. With `None` for the term, it
    /// has the numbers of all replaced rows of the relation.
    by_term: HashMap<(RelationId, Option<Id>), Vec<u32>>,
    /// For each row that a merge has produced by rewriting an old row: the number of the first such merge, and the
    /// number of the old row.
    sources: HashMap<(RelationId, Row), (usize, usize)>,
    /// For each term that a merge has replaced by another, the number of that merge.
    lost_in: HashMap<Id, usize>,
}

impl History {
    /// Records that the EGD with the number `egd` has equated `terms`, of which `loser` is replaced. It takes the time
    /// of the merge from `store`, whose rows must not be rewritten yet.
    #[inline]
    pub(super) fn add(&mut self, egd: usize, terms: [Id; 2], loser: Id, store: &mut Store) {
        if self.merges.is_empty() {
            self.retracted.extend(store.relations().tombstones());
        }
        self.replaced.take();
        let side = 2 * egd as u32 + u32::from(loser == terms[1]);
        self.merges.push(Merge { tick: store.next_timestamp(), loser, side });
    }

    /// Notes that an edit drops all derived rows of some relations, so the cached index of rewritten rows is out of
    /// date. `withdrawn` has the rows of those relations that the user has removed from the input, which proofs must
    /// not use.
    pub(super) fn cut(&mut self, withdrawn: impl Iterator<Item = (RelationId, usize)>) {
        self.replaced.take();
        if !self.merges.is_empty() {
            self.retracted.extend(withdrawn);
        }
    }

    /// An index of the old rows that merges have removed from `store` and added again in rewritten form. Proofs may
    /// need them as premises. Returns `None` if nothing has merged.
    pub fn replaced_rows(&self, store: &Store, classes: &Classes) -> Option<&ReplacedRows> {
        let first_merge = self.merges.first()?;
        Some(self.replaced.get_or_init(|| {
            let lost_in = self.merges.iter().enumerate().map(|(index, merge)| (merge.loser, index)).collect();
            let mut replaced = ReplacedRows { lost_in, ..ReplacedRows::default() };
            // After a cut, the number of a retracted row may be that of a later one.
            let is_retracted = |&(relation, number): &(RelationId, usize)| {
                self.retracted.contains(&(relation, number))
                    && store.relation(relation).timestamp_of(number) < first_merge.tick
            };
            for (relation, number) in store.relations().tombstones().filter(|row| !is_retracted(row)) {
                let row = store.rows(relation).row(number);
                if let Some(index) = row.iter().filter_map(|&id| replaced.merge_of(id)).min() {
                    let merge = self.merges[index];
                    let rewritten = row.iter().map(|&id| if id == merge.loser { merge.winner(classes) } else { id });
                    let source = replaced.sources.entry((relation, rewritten.collect())).or_insert((index, number));
                    *source = (index, number).min(*source);
                    replaced.list(relation, number as u32, row);
                }
            }
            Arc::new(replaced)
        }))
    }

    pub(super) fn bytes(&self) -> usize {
        size_of_val(self.merges.as_slice()) + self.retracted.capacity() * size_of::<(RelationId, usize)>()
    }
}

impl ReplacedRows {
    fn list(&mut self, relation: RelationId, number: u32, row: &[Id]) {
        for term in row.iter().copied().map(Some).chain([None]) {
            let numbers = self.by_term.entry((relation, term)).or_default();
            if numbers.last() != Some(&number) {
                numbers.push(number);
            }
        }
    }

    /// Returns the numbers of the rows of `relation` that merges have replaced and that may match `probe`. Every
    /// replaced row that matches is included, but the caller has to filter out the others.
    pub fn matching(&self, relation: RelationId, probe: &Probe) -> &[u32] {
        let with = |term: Option<Id>| self.by_term.get(&(relation, term)).map_or(&[][..], Vec::as_slice);
        probe.iter().copied().map(with).min_by_key(|numbers| numbers.len()).unwrap_or_default()
    }

    /// If a merge has produced `row` of `relation` by rewriting an old row, returns the number of the first such merge
    /// and the number of the old row.
    pub fn source(&self, relation: RelationId, row: &[Id]) -> Option<(usize, usize)> {
        self.sources.get(&(relation, row.into())).copied()
    }

    /// The number of the merge that has replaced `term`, unless it is still a representative.
    pub fn merge_of(&self, term: Id) -> Option<usize> {
        self.lost_in.get(&term).copied()
    }
}
