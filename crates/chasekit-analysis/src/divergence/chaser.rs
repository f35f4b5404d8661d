//! The engine on which seeds are chased.

use chasekit_engine::{Clause, Engine, Existential, Limit, Meter, NewRows};

use crate::rules::Rules;
use crate::rules::frozen::{Facts, add_facts};

/// All rules, and no facts. A relaxed rule that has lost something needs a fact that no seed has, so it never matches.
pub(crate) struct Chaser {
    pub engine: Engine,
    /// Triggers are announced by the place of their rule here.
    pub rules: Vec<Existential>,
}

impl Chaser {
    pub fn new(rules: &Rules, meter: &mut Meter<'_>) -> Result<Self, Limit> {
        let (engine, rules) = rules.engine(Clause::clone, meter)?;
        Ok(Self { engine, rules })
    }

    /// Runs `work` on a seed that is closed under the Datalog rules, and then drops all facts again.
    pub fn on<'m, T>(
        &mut self,
        seed: &Facts,
        meter: &mut Meter<'m>,
        work: impl FnOnce(&mut Self, &mut Meter<'m>) -> Result<T, Limit>,
    ) -> Result<T, Limit> {
        let mark = self.engine.mark();
        let closed = add_facts(&mut self.engine, seed, meter).and_then(|()| self.engine.materialise(meter));
        let result = closed.and_then(|()| work(self, meter));
        self.engine.rollback(mark);
        result
    }
}

/// The place of the rule and the row of each trigger.
pub(super) fn triggers(deltas: impl IntoIterator<Item = NewRows>) -> impl Iterator<Item = (usize, u32)> {
    deltas.into_iter().flat_map(|delta| delta.rows.map(move |row| (delta.watcher as usize, row)))
}
