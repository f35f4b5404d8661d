//! E-saturation (Definition 13 of the paper): in each component, some edges E break all cycles, and all laps
//! propagate.

mod cycle;
mod laps;
pub(crate) mod propagation;
pub(crate) mod rank;
mod search;
mod solver;
pub(crate) mod suggestion;

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use chasekit_engine::{Limit, Meter};

use crate::budget::{Budget, Share};
use crate::graph::{Edge, Graph, VertexId};
use crate::rules::Rules;
use laps::LapChecker;
use propagation::{PropagationFailure, Propagator};
use rank::Ranking;
pub(crate) use search::Cut;
use search::Search;

/// Whether rules are saturating.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Saturation {
    /// They are, so their chase ends on every database.
    Saturating(Ranking),
    /// They are not.
    NotSaturating(Obstacle),
    /// A limit came first.
    Stopped(Limit),
    /// Nothing stands in the way, but the rules are not [plain](chasekit_syntax::Rule::is_plain), and so have no rank.
    NotPlain,
}

/// What kind of [`Obstacle`] a component has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ObstacleKind {
    /// Every variable of the cycle is entered under several labels, so none can be a target of E.
    Confluence,
    /// The targets of E must reach the same positions, and no such variables meet both this cycle and the others.
    UnlikeCycles,
    /// A lap is not base-propagating.
    BasePropagation,
    /// Two laps in a row are not step-propagating.
    StepPropagation,
}

/// Why a component is not saturating. Every set E fails; where laps are given, they are those of the first one tried.
#[derive(Clone, Debug)]
pub struct Obstacle {
    kind: ObstacleKind,
    cycle: Vec<Edge>,
    laps: Vec<Vec<Edge>>,
    failure: Option<PropagationFailure>,
}

impl Obstacle {
    /// What is wrong.
    pub fn kind(&self) -> ObstacleKind {
        self.kind
    }

    /// A cycle of the component.
    pub fn cycle(&self) -> &[Edge] {
        &self.cycle
    }

    /// The laps that fail: one for base propagation, two for step propagation, and otherwise none.
    pub fn laps(&self) -> impl ExactSizeIterator<Item = &[Edge]> {
        self.laps.iter().map(Vec::as_slice)
    }

    /// The head atom that those laps do not derive.
    pub fn failure(&self) -> Option<&PropagationFailure> {
        self.failure.as_ref()
    }
}

/// The searches for E in all cyclic components.
pub(crate) struct Saturator<'a> {
    pub graph: &'a Graph,
    rules: &'a Rules,
    laps: Option<LapChecker<'a>>,
    searches: BTreeMap<usize, Search<'a>>,
    /// A set E for each component that is known to be saturating.
    pub cuts: BTreeMap<usize, Cut>,
    /// An obstacle for each component that is known not to be.
    pub obstacles: BTreeMap<usize, Obstacle>,
}

impl<'a> Saturator<'a> {
    pub fn new(rules: &'a Rules, graph: &'a Graph) -> Self {
        Self { graph, rules, laps: None, searches: BTreeMap::new(), cuts: BTreeMap::new(), obstacles: BTreeMap::new() }
    }

    /// The cyclic components that are not known to be saturating.
    pub fn unproved(&self) -> Vec<usize> {
        self.graph.cyclic_components().filter(|component| !self.cuts.contains_key(component)).collect()
    }

    /// Decides as many components as `steps` allow. All get a short turn first, so that a hard one hides no easy one.
    pub fn decide_all(&mut self, budget: &Budget, steps: u64) -> Result<(), Limit> {
        let share = Share::new(budget, steps);
        for parts in [16, 1] {
            for component in self.unproved() {
                if !self.obstacles.contains_key(&component) {
                    share.part_of_rest(parts, |meter| self.decide(component, meter))?;
                }
            }
        }
        Ok(())
    }

    pub fn decide(&mut self, component: usize, meter: &mut Meter<'_>) -> Result<(), Limit> {
        match self.find(component, &[], meter)? {
            Some(cut) => drop(self.cuts.insert(component, cut)),
            None => drop(self.obstacles.insert(component, self.searches[&component].obstacle.clone())),
        }
        Ok(())
    }

    /// A set E for a cyclic component, whose targets do not include all of any list in `avoid`.
    pub fn find(
        &mut self,
        component: usize,
        avoid: &[Vec<VertexId>],
        meter: &mut Meter<'_>,
    ) -> Result<Option<Cut>, Limit> {
        let search = match self.searches.entry(component) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => entry.insert(Search::new(self.graph, component, meter)?),
        };
        let laps = match &mut self.laps {
            Some(laps) => laps,
            none => none.insert(LapChecker::new(self.graph, Propagator::new(self.rules, meter)?)),
        };
        search.find(avoid, laps, meter)
    }
}
