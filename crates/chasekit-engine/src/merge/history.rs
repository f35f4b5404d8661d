//! What each merge was for, and which rows it has rewritten, so that a proof can go through the facts before it.

use std::sync::{Arc, OnceLock};

use foldhash::HashMap;

use crate::store::{Probe, RelationId, Store, Tick};
use crate::term::{Id, Row};

/// Two roots that were merged.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Merge {
    /// It is later than the rows that demanded the merge, and earlier than those that came of it.
    pub tick: Tick,
    pub equation: u32,
    /// The values of the two sides of the equation.
    pub terms: [Id; 2],
    pub loser: Id,
    /// The place of its first row among those that were rewritten.
    first_rewritten: usize,
}

impl Merge {
    pub fn winner(&self) -> Id {
        self.terms[usize::from(self.terms[0] == self.loser)]
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct History {
    pub merges: Vec<Merge>,
    rewritten: Vec<(RelationId, u32)>,
    /// It is worked out for the first proof that needs it.
    past: OnceLock<Arc<Past>>,
}

/// The *former* rows: those that merges have rewritten. They are still in their logs, and still true.
#[derive(Debug, Default)]
pub(crate) struct Past {
    /// Their numbers, by each of their terms and by none.
    former: HashMap<(RelationId, Option<Id>), Vec<u32>>,
    /// For each row that one was rewritten to, the number of the first such, and that of the merge.
    sources: HashMap<(RelationId, Row), (u32, usize)>,
    /// For each term that has given way, the number of the merge.
    lost_in: HashMap<Id, usize>,
}

impl History {
    pub(super) fn add_merge(&mut self, tick: Tick, equation: usize, terms: [Id; 2], loser: Id) {
        self.forget_past();
        let first_rewritten = self.rewritten.len();
        self.merges.push(Merge { tick, equation: equation as u32, terms, loser, first_rewritten });
    }

    /// Notes that the last merge has rewritten a row.
    pub(super) fn add_row(&mut self, relation: RelationId, number: usize) {
        self.rewritten.push((relation, number as u32));
    }

    /// Call it before rows are cut.
    pub(super) fn forget_past(&mut self) {
        self.past.take();
    }

    pub fn past(&self, store: &Store) -> &Past {
        self.past.get_or_init(|| {
            let mut past = Past::default();
            for (place, merge) in self.merges.iter().enumerate() {
                past.lost_in.insert(merge.loser, place);
                let end = self.merges.get(place + 1).map_or(self.rewritten.len(), |next| next.first_rewritten);
                for &(relation, number) in &self.rewritten[merge.first_rewritten..end] {
                    // After a cut, the number is that of no row or of a later one.
                    if (number as usize) < store.rows_before(relation, merge.tick) {
                        past.add(relation, number, place, merge, store);
                    }
                }
            }
            Arc::new(past)
        })
    }

    pub(super) fn bytes(&self) -> usize {
        size_of_val(self.merges.as_slice()) + size_of_val(self.rewritten.as_slice())
    }
}

impl Past {
    fn add(&mut self, relation: RelationId, number: u32, place: usize, merge: &Merge, store: &Store) {
        let row = store.rows(relation).row(number as usize);
        for term in row.iter().copied().map(Some).chain([None]) {
            let numbers = self.former.entry((relation, term)).or_default();
            numbers.extend((numbers.last() != Some(&number)).then_some(number));
        }
        let rewritten = row.iter().map(|&id| if id == merge.loser { merge.winner() } else { id }).collect();
        self.sources.entry((relation, rewritten)).or_insert((number, place));
    }

    /// The numbers of some former rows, among which are all that fit `probe`.
    pub fn former(&self, relation: RelationId, probe: &Probe) -> &[u32] {
        let with = |term: Option<Id>| self.former.get(&(relation, term)).map_or(&[][..], Vec::as_slice);
        probe.iter().copied().map(with).min_by_key(|numbers| numbers.len()).unwrap_or_default()
    }

    /// The number of the first row that a merge has made into `row`, and the number of that merge.
    pub fn source(&self, relation: RelationId, row: &[Id]) -> Option<(usize, usize)> {
        self.sources.get(&(relation, row.into())).map(|&(number, merge)| (number as usize, merge))
    }

    /// The number of the merge in which a term has given way.
    pub fn lost_in(&self, term: Id) -> Option<usize> {
        self.lost_in.get(&term).copied()
    }
}
