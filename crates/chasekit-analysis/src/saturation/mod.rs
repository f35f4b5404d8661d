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

/// Whether rules are *saturating*, which is a criterion for termination. It holds if each cycle of the existential
/// dependency graph has a rule that cannot be applied twice along one chain of nulls with the same values for its other
/// frontier variables, because the Datalog rules derive its head first.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Saturation {
    /// The rules meet the saturation criterion, so their chase ends on every database. The [`Ranking`] bounds its size.
    Saturating(Ranking),
    /// The rules do not meet the saturation criterion, for the given reason. Another criterion may still show that
    /// their chase ends.
    NotSaturating(Obstacle),
    /// A limit stopped the search before it had an answer.
    Stopped(Limit),
    /// The rules are not [plain](chasekit_syntax::Rule::is_plain), as they have negation or functions, say. The
    /// saturation criterion holds for plain rules that can do at least as much, but no bound on the size of the chase
    /// is given.
    NotPlain,
}
