//! What each merge was for and when it came, so that a proof can go through the facts before it.
//!
//! The rows that merges have rewritten, the *former* rows, need no record. They are still in their logs, and each has
//! gone with the first of its terms that gave way.

use std::sync::{Arc, OnceLock};

use foldhash::{HashMap, HashSet};

use crate::store::{Probe, RelationId, Store, Tick};
use crate::term::{Classes, Id, Row};

/// Two roots that were merged.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Merge {
    /// It is later than the rows that demanded the merge, and earlier than those that came of it.
    pub tick: Tick,
    pub loser: Id,
    /// Twice the number of the equation, and one more if the loser was its right side.
    side: u32,
}

impl Merge {
    pub fn equation(self) -> usize {
        self.side as usize / 2
    }

    pub fn winner(self, classes: &Classes) -> Id {
        classes.parent(self.loser).unwrap_or(self.loser)
    }

    /// The values of the two sides of the equation.
    pub fn terms(self, classes: &Classes) -> [Id; 2] {
        let mut terms = [self.loser, self.winner(classes)];
        terms.rotate_left(self.side as usize % 2);
        terms
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct History {
    pub merges: Vec<Merge>,
    /// The rows from before the first merge that an edit has removed, and that may not be true any more.
    retracted: HashSet<(RelationId, usize)>,
    /// It is worked out for the first proof that needs it.
    past: OnceLock<Arc<Past>>,
}

/// The former rows, and the merges by the terms that gave way.
#[derive(Debug, Default)]
pub(crate) struct Past {
    /// The numbers of the rows, by each of their terms and by none.
    former: HashMap<(RelationId, Option<Id>), Vec<u32>>,
    /// For each row that some were rewritten to, the number of the first merge that did so, and that of its row.
    sources: HashMap<(RelationId, Row), (usize, usize)>,
    lost_in: HashMap<Id, usize>,
}

impl History {
    /// Call it before the rows are rewritten.
    #[inline]
    pub(super) fn add(&mut self, equation: usize, terms: [Id; 2], loser: Id, store: &mut Store) {
        if self.merges.is_empty() {
            self.retracted.extend(store.removed_rows());
        }
        self.past.take();
        self.merges.push(Merge { tick: store.tick(), loser, side: 2 * equation as u32 + u32::from(loser == terms[1]) });
    }

    /// Notes that relations were cut back to their input facts, which these rows of theirs are no longer.
    pub(super) fn cut(&mut self, withdrawn: impl Iterator<Item = (RelationId, usize)>) {
        self.past.take();
        if !self.merges.is_empty() {
            self.retracted.extend(withdrawn);
        }
    }

    pub fn past(&self, store: &Store, classes: &Classes) -> &Past {
        self.past.get_or_init(|| {
            let lost_in = self.merges.iter().enumerate().map(|(place, merge)| (merge.loser, place)).collect();
            let mut past = Past { lost_in, ..Past::default() };
            // After a cut, the number of a retracted row may be that of a later one.
            let is_retracted = |&(relation, number): &(RelationId, usize)| {
                self.retracted.contains(&(relation, number)) && store.tick_of(relation, number) < self.merges[0].tick
            };
            for (relation, number) in store.removed_rows().filter(|row| !is_retracted(row)) {
                let row = store.rows(relation).row(number);
                if let Some(place) = row.iter().filter_map(|&id| past.lost_in(id)).min() {
                    let merge = self.merges[place];
                    let rewritten = row.iter().map(|&id| if id == merge.loser { merge.winner(classes) } else { id });
                    let source = past.sources.entry((relation, rewritten.collect())).or_insert((place, number));
                    *source = (place, number).min(*source);
                    past.list(relation, number as u32, row);
                }
            }
            Arc::new(past)
        })
    }

    pub(super) fn bytes(&self) -> usize {
        size_of_val(self.merges.as_slice()) + self.retracted.capacity() * size_of::<(RelationId, usize)>()
    }
}

impl Past {
    fn list(&mut self, relation: RelationId, number: u32, row: &[Id]) {
        for term in row.iter().copied().map(Some).chain([None]) {
            let numbers = self.former.entry((relation, term)).or_default();
            numbers.extend((numbers.last() != Some(&number)).then_some(number));
        }
    }

    /// The numbers of some former rows, among which are all that fit `probe`.
    pub fn former(&self, relation: RelationId, probe: &Probe) -> &[u32] {
        let with = |term: Option<Id>| self.former.get(&(relation, term)).map_or(&[][..], Vec::as_slice);
        probe.iter().copied().map(with).min_by_key(|numbers| numbers.len()).unwrap_or_default()
    }

    /// The number of the first merge that has made `row` of another row, and the number of that row.
    pub fn source(&self, relation: RelationId, row: &[Id]) -> Option<(usize, usize)> {
        self.sources.get(&(relation, row.into())).copied()
    }

    /// The number of the merge in which a term has given way.
    pub fn lost_in(&self, term: Id) -> Option<usize> {
        self.lost_in.get(&term).copied()
    }
}
