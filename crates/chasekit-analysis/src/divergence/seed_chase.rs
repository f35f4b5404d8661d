//! The engine on which seeds, the small databases of the search for divergence, are chased.

use chasekit_engine::{Clause, Engine, Existential, Limit, Meter, NewRows};

use crate::rules::Rules;
use crate::rules::frozen::{Facts, add_facts};

/// An engine with all rules and no facts, on which one seed after another is chased.
///
/// A rule that relaxation has weakened needs a fact that no seed has, so it never matches.
pub(super) struct SeedChase {
    pub engine: Engine,
    /// The existential rules. The engine announces each trigger with the index of its rule in this list.
    pub tgds: Vec<Existential>,
}

impl SeedChase {
    pub fn new(rules: &Rules, meter: &mut Meter<'_>) -> Result<Self, Limit> {
        let (engine, tgds) = rules.engine(Clause::clone, meter)?;
        Ok(Self { engine, tgds })
    }

    /// Adds the facts of `seed`, runs the Datalog rules to a fixpoint, calls `work`, and then drops all facts again.
    pub fn with_seed<'m, T, E: From<Limit>>(
        &mut self,
        seed: &Facts,
        meter: &mut Meter<'m>,
        work: impl FnOnce(&mut Self, &mut Meter<'m>) -> Result<T, E>,
    ) -> Result<T, E> {
        let snapshot = self.engine.snapshot();
        let loaded = add_facts(&mut self.engine, seed, meter).and_then(|()| self.engine.materialise(meter));
        let result = loaded.map_err(E::from).and_then(|()| work(self, meter));
        self.engine.restore(snapshot);
        result
    }
}

/// The triggers in `deltas`, each as the index of its rule in [`SeedChase::tgds`] and the number of its row.
pub(super) fn triggers(deltas: impl IntoIterator<Item = NewRows>) -> impl Iterator<Item = (usize, u32)> {
    deltas.into_iter().flat_map(|delta| delta.rows.map(move |row| (delta.watcher as usize, row)))
}
