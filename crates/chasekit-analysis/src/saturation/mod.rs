//! E-saturation (Definition 13 of the paper): in each component, some edges E break all cycles, and all laps propagate.
//! A *lap* is an edge of E followed by a path outside E, up to the start of the next edge of E.

mod cycle;
mod laps;
pub(crate) mod propagation;
mod rank;
mod search;
mod solver;
pub(crate) mod suggestion;
#[cfg(test)]
mod tests;

use chasekit_engine::Limit;

pub use rank::{Component, Ranking};
pub(crate) use rank::{Ranks, complexity};
pub(crate) use search::{EdgeSet, EdgeSets, Saturator};
pub use search::{Obstacle, ObstacleKind};

/// Whether rules are saturating.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Saturation {
    /// The rules are saturating, so their chase ends on every database.
    Saturating(Ranking),
    /// The rules are not saturating.
    NotSaturating(Obstacle),
    /// A limit stopped the search before it had an answer.
    Stopped(Limit),
    /// No component has an obstacle, but the rules are not [plain](chasekit_syntax::Rule::is_plain), and so have no
    /// rank.
    NotPlain,
}
