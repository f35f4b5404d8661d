//! Why a component is not saturating.

use super::propagation::PropagationFailure;
use crate::graph::Edge;

/// What kind of [`Obstacle`] a component has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ObstacleKind {
    /// Every variable of the cycle is entered under several labels, so none can be a target of E.
    Confluence,
    /// The targets of E must all have the same Ω, and no set of such variables meets every cycle of the component.
    UnlikeCycles,
    /// A lap, which is an edge of E and a path on to the next one, is not base-propagating.
    BasePropagation,
    /// Two laps in a row, each an edge of E and a path on to the next one, are not step-propagating.
    StepPropagation,
}

/// Why a component is not saturating. Every set E fails; where laps are given, they are those of the first one tried.
#[derive(Clone, Debug)]
pub struct Obstacle {
    pub(super) kind: ObstacleKind,
    pub(super) cycle: Vec<Edge>,
    pub(super) laps: Vec<Vec<Edge>>,
    pub(super) failure: Option<PropagationFailure>,
}

impl Obstacle {
    /// Which condition of saturation the component fails.
    pub fn kind(&self) -> ObstacleKind {
        self.kind
    }

    /// A cycle of the component that is not saturating.
    pub fn cycle(&self) -> &[Edge] {
        &self.cycle
    }

    /// The paths that fail to propagate, each from an edge of E up to the next: one for base propagation, two for step
    /// propagation, and otherwise none.
    pub fn laps(&self) -> impl ExactSizeIterator<Item = &[Edge]> {
        self.laps.iter().map(Vec::as_slice)
    }

    /// The head atom that is not derived along the [`laps`](Self::laps), if propagation is what fails.
    pub fn failure(&self) -> Option<&PropagationFailure> {
        self.failure.as_ref()
    }
}
