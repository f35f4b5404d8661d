//! A state to go back to after rows were added, removed and cut, at a cost that follows those.
//!
//! | Since the checkpoint | It keeps | The way back |
//! |---|---|---|
//! | Rows were added | The length of each log | They are cut off |
//! | An older row was removed | Its number | It enters the indexes again, under that number |
//! | Older rows were cut | A copy of the relation | The copy takes its place, and then the above holds for that |
//!
//! A [mark](super::Mark) is cheaper to set, but only undoes the first of these.

use foldhash::HashMap;

use super::ledger::Ledger;
use super::relation::Relation;
use super::{RelationId, Store};
use crate::term::Id;

#[derive(Clone, Debug)]
pub(super) struct Checkpoint {
    lens: Vec<usize>,
    facts: u64,
    ledger: Ledger,
    removed: Vec<(RelationId, usize)>,
    copies: HashMap<RelationId, Relation>,
}

impl Checkpoint {
    fn len(&self, relation: RelationId) -> usize {
        self.lens.get(relation.index()).copied().unwrap_or(0)
    }

    /// Notes that a row is about to be removed.
    pub fn remove(&mut self, relation: RelationId, number: usize) {
        if number < self.len(relation) && !self.copies.contains_key(&relation) {
            self.removed.push((relation, number));
        }
    }

    /// Notes that a relation is about to be cut to `len` rows.
    pub fn cut(&mut self, relation: RelationId, owner: &Relation, len: usize) {
        if len < self.len(relation) {
            self.copies.entry(relation).or_insert_with(|| owner.clone());
        }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(self.removed.as_slice()) + self.copies.values().map(Relation::bytes).sum::<usize>()
    }
}

impl Store {
    /// Sets a checkpoint, and [opens the ledger](Self::open_ledger) anew. No feed may have news. Checkpoints nest.
    pub(crate) fn set_checkpoint(&mut self) {
        self.checkpoints.push(Checkpoint {
            lens: self.relations.iter().map(|relation| relation.rows().len()).collect(),
            facts: self.facts,
            ledger: std::mem::take(&mut self.ledger),
            removed: Vec::new(),
            copies: HashMap::default(),
        });
        self.open_ledger();
    }

    pub(crate) fn has_checkpoint(&self) -> bool {
        !self.checkpoints.is_empty()
    }

    /// Keeps all that has happened since the checkpoints, and drops those.
    pub(crate) fn drop_checkpoints(&mut self) {
        self.checkpoints = Vec::new();
    }

    /// The length that a log had at the last checkpoint.
    pub(crate) fn len_at_checkpoint(&self, relation: RelationId) -> usize {
        self.checkpoints.last().map_or(0, |checkpoint| checkpoint.len(relation))
    }

    /// The rows that a relation has gained or lost since the last checkpoint. It must not have been cut.
    pub(crate) fn rows_since_checkpoint(&self, relation: RelationId) -> impl Iterator<Item = &[Id]> {
        let rows = self.rows(relation);
        self.checkpoints.last().into_iter().flat_map(move |checkpoint| {
            let removed = checkpoint.removed.iter().filter(move |it| it.0 == relation).map(|it| it.1);
            removed.chain(checkpoint.len(relation)..rows.len()).map(|number| rows.row(number))
        })
    }

    /// Goes back to the last checkpoint, and drops that. Relations that were added since are left empty.
    pub(crate) fn return_to_checkpoint(&mut self) {
        let Some(mut checkpoint) = self.checkpoints.pop() else { return };
        self.skip_news();
        self.end_stretch();
        for relation in self.relations_after(0) {
            let owner = &mut self.relations[relation.index()];
            let len = checkpoint.len(relation);
            if let Some(copy) = checkpoint.copies.remove(&relation) {
                let present = std::mem::replace(owner, copy);
                owner.keep_shelves_of(&present);
            }
            if owner.rows().len() > len {
                self.lost_rows += (owner.rows().len() - len) as u64;
                owner.truncate(len);
            }
            self.feeds.shrank(relation, len);
        }
        checkpoint.removed.iter().for_each(|&(relation, number)| self.relations[relation.index()].revive(number));
        self.facts = checkpoint.facts;
        self.ledger = checkpoint.ledger;
    }
}
