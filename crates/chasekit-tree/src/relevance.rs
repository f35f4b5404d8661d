//! Which facts can matter further down the tree.
//!
//! An atom is *deepest* if every affected variable of its body is ⊴ one of its terms. A match then lies no deeper than
//! the fact for that atom. So only a new fact for some other atom is a reason to enter a subtree again.

use chasekit_analysis::Order;
use chasekit_engine::{Clause, Cursor, Engine, Id, Limit, Mark, Meter, RelationId, Slot, Store};

/// Counts the relevant facts on the path.
#[derive(Debug)]
pub(crate) struct Relevant {
    cursor: Cursor,
    /// For each relation up to the last that is, whether it is relevant.
    is_relevant: Vec<bool>,
    /// The facts that the feed has told of, less those that were dropped.
    count: u64,
}

impl Relevant {
    pub fn new(store: &mut Store) -> Self {
        Self { cursor: store.add_cursor(), is_relevant: Vec::new(), count: 0 }
    }

    pub fn add(&mut self, relation: RelationId, store: &mut Store) {
        self.is_relevant.resize(self.is_relevant.len().max(relation.index() + 1), false);
        self.is_relevant[relation.index()] = true;
        store.follow(self.cursor, relation);
    }

    /// Adds the predicates of the atoms in `clause` that are not deepest.
    pub fn add_shallow_atoms(
        &mut self,
        clause: &Clause,
        affected: &[Slot],
        order: &Order,
        store: &mut Store,
        meter: &mut Meter<'_>,
    ) -> Result<(), Limit> {
        for &variable in affected {
            let below = order.below(clause, variable, meter)?;
            let shallow =
                clause.body.iter().filter(|atom| !atom.slots.iter().any(|&slot| below.contains(slot as usize)));
            shallow.for_each(|atom| self.add(atom.relation, store));
        }
        Ok(())
    }

    pub fn count(&mut self, store: &mut Store) -> u64 {
        while let Some(news) = store.next_delta(self.cursor) {
            self.count += news.rows.len() as u64;
        }
        self.count
    }

    /// As [`Engine::rollback_keeping`]. Each rollback of the walk has to go through here, to keep the count right.
    pub fn rollback(&mut self, mark: Mark, engine: &mut Engine, keep: impl Fn(RelationId, &[Id]) -> bool) {
        self.count(&mut engine.store);
        engine.rollback_keeping(mark, |relation, row| {
            let is_kept = keep(relation, row);
            self.count -= u64::from(!is_kept && self.is_relevant.get(relation.index()) == Some(&true));
            is_kept
        });
    }
}
