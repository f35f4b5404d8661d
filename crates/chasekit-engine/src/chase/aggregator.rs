//! A rule with an aggregate. A Datalog rule derives its tuples, and once those are all there, they are grouped.

use chasekit_syntax::Diagnostic;

use crate::control::{Limit, Meter};
use crate::engine::Engine;
use crate::function::{Aggregation, Calculator, Memory};
use crate::store::{RelationId, Store};

/// Groups the tuples of one rule with an aggregate, and adds a fact for each group.
#[derive(Clone, Debug)]
pub(crate) struct Aggregator {
    pub aggregation: Aggregation,
    /// The hidden relation in which a Datalog rule collects the tuples to group.
    pub tuples: RelationId,
    /// The relation of the head atom that has the aggregate.
    pub relation: RelationId,
    /// The warnings about the values that the last grouping has dropped.
    pub warnings: Vec<Diagnostic>,
    /// Whether a limit has stopped the grouping, which may have added only some of its facts.
    pub is_under_way: bool,
}

impl Aggregator {
    /// Groups the tuples, and adds the fact of each group to `engine`. After a stop, call it again.
    pub fn run(&mut self, engine: &mut Engine, meter: &mut Meter<'_>) -> Result<(), Limit> {
        let Engine { store, dictionary, classes, .. } = engine;
        self.is_under_way = true;
        let mut memory = Memory::default();
        let mut calculator = Calculator { dictionary, memory: &mut memory, meter };
        let (mut rows, warnings) = self.aggregation.apply(store.rows(self.tuples), classes, &mut calculator)?;
        memory.provisional.make_permanent(&mut [rows.ids_mut()], dictionary, meter.guard())?;
        store.report(meter.guard())?;
        store.extend_all(&[(self.relation, &rows)], meter)?;
        self.warnings = warnings;
        // No tuple can come any more without the rule being invalidated.
        store.cut(self.tuples, 0);
        self.is_under_way = false;
        Ok(())
    }

    /// Drops the tuples and the warnings. The caller takes back the facts of the groups.
    pub fn reset(&mut self, store: &mut Store) {
        store.cut(self.tuples, 0);
        self.warnings.clear();
        self.is_under_way = false;
    }
}
