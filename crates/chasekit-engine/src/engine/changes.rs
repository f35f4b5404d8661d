//! Which facts have come and gone, as users see them: under the names of their terms, and without those that went and
//! came again.

use foldhash::HashSet;
use foldhash::fast::RandomState;
use indexmap::IndexSet;

use super::state::Engine;
use crate::store::{RelationId, Rows};
use crate::term::{Id, Row};

/// How the facts of one predicate have changed since [`Engine::forget_changes`].
#[derive(Debug)]
pub struct Difference {
    /// The facts that hold now, and did not before.
    pub added: Rows,
    /// The facts that held before, and do not now.
    pub removed: Rows,
}

impl Engine {
    /// Makes the present facts the baseline that [`changes`](Self::changes) compares with. Before the first call, the
    /// baseline is empty, so all facts count as added.
    pub fn forget_changes(&mut self) {
        self.store.reset_change_log();
        self.classes.reset_baseline();
    }

    /// The name and the changes of each predicate whose facts have changed since
    /// [`forget_changes`](Self::forget_changes).
    pub fn changes(&self) -> impl Iterator<Item = (&str, Difference)> {
        let renamed: HashSet<Id> = self.classes.renamed_representatives().collect();
        let all = self.predicates().map(move |(name, relation)| (name, self.difference(relation, &renamed)));
        all.filter(|(_, difference)| !difference.added.is_empty() || !difference.removed.is_empty())
    }

    /// The facts of `relation` that were added or removed since [`forget_changes`](Self::forget_changes). A merge can
    /// change what users see of a row that has stayed: once the IRI `b` has merged into `a`, the row `p(a)` also stands
    /// for `p(b)`. `renamed` has the representatives, like `a`, to which that has happened.
    fn difference(&self, relation: RelationId, renamed: &HashSet<Id>) -> Difference {
        let log = self.store.rows(relation);
        let old = self.store.change_log().baseline_len(relation);
        // A row that has stayed can stand for other facts than it did, if its terms have got other names by a merge.
        let stayed = log.live(0..if renamed.is_empty() { 0 } else { old }).map(|number| log.row(number));
        let renamed: Vec<&[Id]> = stayed.filter(|row| row.iter().any(|id| renamed.contains(id))).collect();

        let before = self.store.change_log().removed(relation).chain(renamed.iter().copied());
        let before = before.flat_map(|row| self.classes.old_named_rows(row));
        let mut gone: IndexSet<Row, RandomState> = before.map(|row| Row::from_slice(&row)).collect();
        let mut difference = Difference { added: Rows::new(log.arity()), removed: Rows::new(log.arity()) };
        let now = renamed.iter().copied().chain(log.live(old..log.len()).map(|number| log.row(number)));
        for row in now.flat_map(|row| self.classes.named_rows(row)) {
            // A fact that went and came again is no change.
            if !gone.swap_remove(&row[..]) {
                difference.added.push(row.iter().copied());
            }
        }
        for row in gone {
            difference.removed.push(row);
        }
        difference
    }
}
