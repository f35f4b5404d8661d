//! How one model differs from the one before.

use chasekit_engine::{Difference, Engine, Rows};
use chasekit_syntax::Fact;

/// The facts that a model has gained and lost since the previous successful run of its chase. After the first
/// successful run, all facts count as added.
///
/// A fact that was removed and derived again is in neither list. If an equality rule has replaced a null, each fact
/// with that null counts as removed, and its rewritten form as added. The order is the same on every run, and has no
/// meaning beyond that.
pub struct Changes<'a> {
    engine: &'a Engine,
    differences: Vec<(&'a str, Difference)>,
}

impl<'a> Changes<'a> {
    pub(crate) fn of(engine: &'a Engine) -> Self {
        Self { engine, differences: engine.changes().collect() }
    }

    /// The facts that hold in this model, and did not hold after the previous successful run.
    pub fn added(&self) -> impl Iterator<Item = Fact> {
        self.differences.iter().flat_map(|(name, difference)| self.facts(name, &difference.added))
    }

    /// The facts that held after the previous successful run, and do not hold in this model.
    pub fn removed(&self) -> impl Iterator<Item = Fact> {
        self.differences.iter().flat_map(|(name, difference)| self.facts(name, &difference.removed))
    }

    /// Whether no fact was added or removed.
    pub fn is_empty(&self) -> bool {
        self.differences.is_empty()
    }

    fn facts(&self, predicate: &str, rows: &Rows) -> impl Iterator<Item = Fact> {
        rows.iter().map(move |row| self.engine.fact(predicate, row.iter().copied()))
    }
}

/// Shows how many facts each predicate has gained and lost, as the facts themselves may be millions.
impl std::fmt::Debug for Changes<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let counts = |it: &Difference| format!("+{} -{}", it.added.len(), it.removed.len());
        f.debug_map().entries(self.differences.iter().map(|(name, difference)| (name, counts(difference)))).finish()
    }
}
