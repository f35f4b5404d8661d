//! A rule with an aggregate. A Datalog rule derives its tuples, and once those are all there, they are grouped.

use chasekit_syntax::Diagnostic;

use crate::control::{Limit, Meter};
use crate::engine::Engine;
use crate::function::{Aggregation, Calculator, Memory};
use crate::store::{RelationId, Store};

#[derive(Clone, Debug)]
pub(super) struct Aggregator {
    pub aggregation: Aggregation,
    pub tuples: RelationId,
    /// The relation of the atom with the aggregate.
    pub relation: RelationId,
    /// What the last grouping has dropped.
    pub warnings: Vec<Diagnostic>,
    /// Whether it was stopped. It then has to go on before any rule sees a part of its facts, for the order of rows.
    pub is_under_way: bool,
}

impl Aggregator {
    /// Adds the fact of each group. After a stop, call it again.
    pub fn run(&mut self, engine: &mut Engine, meter: &mut Meter<'_>) -> Result<(), Limit> {
        let Engine { store, dictionary, classes, .. } = engine;
        self.is_under_way = true;
        let mut memory = Memory::default();
        let mut calculator = Calculator { dictionary, memory: &mut memory, meter };
        let (mut rows, warnings) = self.aggregation.apply(store.rows(self.tuples), classes, &mut calculator)?;
        memory.provisional.admit(&mut [rows.ids_mut()], dictionary, meter.guard())?;
        store.report(meter.guard())?;
        store.extend_all(&[(self.relation, &rows)], meter)?;
        self.warnings = warnings;
        // No tuple can come any more without the rule being undone.
        store.cut(self.tuples, 0);
        self.is_under_way = false;
        Ok(())
    }

    /// Forgets its tuples, and all that came of them.
    pub fn reset(&mut self, store: &mut Store) {
        store.cut(self.tuples, 0);
        self.warnings.clear();
        self.is_under_way = false;
    }
}
