//! Which facts have come and gone, as users see them: under the names of their terms, and without those that went and
//! came again.

use foldhash::HashSet;
use foldhash::fast::RandomState;
use indexmap::IndexSet;

use super::Engine;
use crate::store::{RelationId, Rows};
use crate::term::{Id, Row};

/// How the facts of one predicate differ from the old ones.
#[derive(Debug)]
pub struct Difference {
    /// Those that are there now, and were not.
    pub added: Rows,
    /// Those that were there, and are not.
    pub removed: Rows,
}

impl Engine {
    /// Takes the facts as they are for the old ones. At first there are none.
    pub fn forget_changes(&mut self) {
        self.store.open_ledger();
        self.classes.note_names();
    }

    /// The changes of each predicate that has any.
    pub fn changes(&self) -> impl Iterator<Item = (&str, Difference)> {
        let renamed: HashSet<Id> = self.classes.renamed_roots().collect();
        let all = self.predicates().map(move |(name, relation)| (name, self.difference(relation, &renamed)));
        all.filter(|(_, difference)| !difference.added.is_empty() || !difference.removed.is_empty())
    }

    fn difference(&self, relation: RelationId, renamed: &HashSet<Id>) -> Difference {
        let log = self.store.rows(relation);
        let old = self.store.old_rows(relation);
        // A row that has stayed can stand for other facts than it did.
        let stayed = log.live(0..if renamed.is_empty() { 0 } else { old }).map(|number| log.row(number));
        let renamed: Vec<&[Id]> = stayed.filter(|row| row.iter().any(|id| renamed.contains(id))).collect();

        let before = self.store.gone_rows(relation).chain(renamed.iter().copied());
        let before = before.flat_map(|row| self.classes.old_named_rows(row));
        let mut gone: IndexSet<Row, RandomState> = before.map(|row| Row::from_slice(&row)).collect();
        let mut difference = Difference { added: Rows::new(log.arity()), removed: Rows::new(log.arity()) };
        let now = renamed.iter().copied().chain(log.live(old..log.len()).map(|number| log.row(number)));
        for row in now.flat_map(|row| self.classes.named_rows(row)) {
            if !gone.swap_remove(&row[..]) {
                difference.added.push(row.iter().copied());
            }
        }
        gone.into_iter().for_each(|row| difference.removed.push(row));
        difference
    }
}
