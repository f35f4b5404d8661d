//! How one model differs from the one before.

use chasekit_engine::{Difference, Engine, Rows};
use chasekit_syntax::Fact;

/// The facts that have come and gone since the run that succeeded before. At first, all facts have come.
///
/// A fact that went and came again is in neither list. One whose null has merged goes, and comes under the new name.
/// The order is the same on every run, and has no meaning beyond that.
pub struct Changes<'a> {
    engine: &'a Engine,
    differences: Vec<(&'a str, Difference)>,
}

impl<'a> Changes<'a> {
    pub(crate) fn of(engine: &'a Engine) -> Self {
        Self { engine, differences: engine.changes().collect() }
    }

    /// The facts that hold in this model, and did not hold in the one before.
    pub fn added(&self) -> impl Iterator<Item = Fact> {
        self.differences.iter().flat_map(|(name, difference)| self.facts(name, &difference.added))
    }

    /// The facts that held in the model before, and do not hold in this one.
    pub fn removed(&self) -> impl Iterator<Item = Fact> {
        self.differences.iter().flat_map(|(name, difference)| self.facts(name, &difference.removed))
    }

    /// Whether no fact has come or gone.
    pub fn is_empty(&self) -> bool {
        self.differences.is_empty()
    }

    fn facts(&self, predicate: &str, rows: &Rows) -> impl Iterator<Item = Fact> {
        rows.iter().map(move |row| self.engine.fact(predicate, row.iter().copied()))
    }
}

/// Shows the numbers for each predicate, as the facts themselves may be millions.
impl std::fmt::Debug for Changes<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let counts = |it: &Difference| format!("+{} -{}", it.added.len(), it.removed.len());
        f.debug_map().entries(self.differences.iter().map(|(name, difference)| (name, counts(difference)))).finish()
    }
}
