//! Decides saturation for each cyclic component, and keeps the searches so that they can give further sets E.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use chasekit_engine::{Limit, Meter};

use super::laps::LapChecker;
use super::obstacle::Obstacle;
use super::propagation::Propagator;
use super::search::{ComponentSearch, EdgeSet};
use crate::budget::Share;
use crate::graph::{Graph, VertexId};
use crate::rules::Rules;

/// A set E for each of some cyclic components, by the index of the component.
pub(crate) type EdgeSets = BTreeMap<usize, EdgeSet>;

/// The searches for E in all cyclic components.
pub(crate) struct Saturator<'a> {
    pub graph: &'a Graph,
    pub rules: &'a Rules,
    /// The propagation checker that all components share. It is made on first use, as that costs steps.
    laps: Option<LapChecker<'a>>,
    searches: BTreeMap<usize, ComponentSearch<'a>>,
    /// A set E for each component that is known to be saturating.
    pub sets: EdgeSets,
    /// An obstacle for each component that is known not to be.
    pub obstacles: BTreeMap<usize, Obstacle>,
}

impl<'a> Saturator<'a> {
    pub fn new(rules: &'a Rules, graph: &'a Graph) -> Self {
        Self { graph, rules, laps: None, searches: BTreeMap::new(), sets: BTreeMap::new(), obstacles: BTreeMap::new() }
    }

    /// The cyclic components that are not known to be saturating.
    pub fn unproved(&self) -> Vec<usize> {
        self.graph.cyclic_components().filter(|component| !self.sets.contains_key(component)).collect()
    }

    /// Decides as many components as `share` allows. All get a short turn first, so that a hard one hides no easy one.
    pub fn decide_all(&mut self, share: Share<'_>) -> Result<(), Limit> {
        for parts in [16, 1] {
            for component in self.unproved() {
                if !self.obstacles.contains_key(&component) {
                    share.of_rest(parts).run(|meter| self.decide(component, meter))?;
                }
            }
        }
        Ok(())
    }

    /// Decides whether the cyclic `component` is saturating, and records a set E or an obstacle for it.
    pub fn decide(&mut self, component: usize, meter: &mut Meter<'_>) -> Result<(), Limit> {
        match self.find(component, &[], meter)? {
            Some(set) => drop(self.sets.insert(component, set)),
            None => drop(self.obstacles.insert(component, self.searches[&component].obstacle.clone())),
        }
        Ok(())
    }

    /// A set E that makes the cyclic `component` saturating, and whose targets do not include all of any list in
    /// `avoid`.
    pub fn find(
        &mut self,
        component: usize,
        avoid: &[Vec<VertexId>],
        meter: &mut Meter<'_>,
    ) -> Result<Option<EdgeSet>, Limit> {
        let search = match self.searches.entry(component) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => entry.insert(ComponentSearch::new(self.graph, component, meter)?),
        };
        let laps = match &mut self.laps {
            Some(laps) => laps,
            none => none.insert(LapChecker::new(self.graph, Propagator::new(self.rules, meter)?)),
        };
        search.find(avoid, laps, meter)
    }
}
