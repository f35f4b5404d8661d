//! Conditions 3 and 4 of E-saturation (Definition 13 of the paper), for one set E.
//!
//! A lap is an edge of E followed by an Ē-path. Laps are walked shortest first, and each is checked as soon as it is
//! found, because a set E that fails nearly always fails on a short one.

use std::collections::VecDeque;

use chasekit_engine::{Limit, Meter};
use foldhash::fast::RandomState;
use foldhash::{HashMap, HashSet};
use indexmap::{IndexMap, IndexSet};

use super::cycle::Subgraph;
use super::propagation::{Checked, PathEdge, PropagationFailure, Propagator};
use crate::graph::{EdgeId, Graph, VertexId};

/// The paths on which a check of base or step propagation has failed. Each is a *lap*: an edge of the cycle-breaking
/// set E, followed by edges outside E up to the start of the next edge of E.
pub(super) struct FailedLaps {
    /// The failed paths, each from one cycle-breaking edge up to the next: one for base propagation, or two in a row
    /// for step propagation.
    pub laps: Vec<Vec<EdgeId>>,
    /// An edge of the cycle-breaking set E that starts where the last of the failed laps ends. A path only counts as a
    /// lap if such an edge follows it.
    pub exit: EdgeId,
    /// The existential variable of the rule whose head the Datalog rules failed to derive. A cycle-breaking edge leads
    /// to it.
    pub target: VertexId,
    pub failure: PropagationFailure,
}

/// Checks base and step propagation on all *laps* of a candidate set E of cycle-breaking edges, which are the paths
/// from one edge of E up to the next. Checks that pass are cached for later candidates.
pub(super) struct LapChecker<'a> {
    graph: &'a Graph,
    propagator: Propagator<'a>,
    /// The paths that have passed the check of base propagation, for this or an earlier candidate set of edges.
    good_laps: IndexSet<Vec<PathEdge>, RandomState>,
    /// A cache of the checks of step propagation that have passed. Each has two consecutive laps, by their numbers in
    /// the cache for base propagation, and the existential variable whose rule's head the Datalog rules had to derive.
    good_steps: HashSet<([usize; 2], VertexId)>,
}

/// A path that has passed the check of base propagation. It starts with a cycle-breaking edge into `target`, and
/// follows only edges that are not cycle-breaking from there to `end`.
struct Lap {
    edges: Vec<EdgeId>,
    /// The lap's index in the cache of all paths that have passed base propagation, [`LapChecker::good_laps`]. It is
    /// the key under which checks of step propagation are cached.
    number: usize,
    target: VertexId,
    end: VertexId,
}

impl<'a> LapChecker<'a> {
    pub fn new(graph: &'a Graph, propagator: Propagator<'a>) -> Self {
        Self { graph, propagator, good_laps: IndexSet::default(), good_steps: HashSet::default() }
    }

    /// Checks base and step propagation on each path of `component` from one edge of the set E up to the next, shortest
    /// first. Returns the first failure, or `None` if all pass. `in_e` tells whether an edge is in E, which must break
    /// all cycles of the component.
    pub fn check(
        &mut self,
        component: &Subgraph<'_>,
        in_e: impl Fn(EdgeId) -> bool,
        meter: &mut Meter<'_>,
    ) -> Result<Option<FailedLaps>, Limit> {
        meter.tick(4 * component.edge_count())?;
        // A target has one label, so an edge of E is known by its ends.
        let edges_of_e = || component.edges().filter(|&edge| in_e(edge));
        let between: HashMap<_, _> = edges_of_e().map(|edge| ((edge.source, edge.target), edge)).collect();
        let entries: IndexMap<_, _> = edges_of_e().map(|edge| (edge.target, edge)).collect();
        let mut paths: VecDeque<Vec<EdgeId>> = entries.values().map(|&edge| vec![edge]).collect();
        let mut laps: Vec<Lap> = Vec::new();
        while let Some(mut edges) = paths.pop_front() {
            let target = edges[0].target;
            let end = edges[edges.len() - 1].target;
            let (exits, onward): (Vec<EdgeId>, Vec<EdgeId>) = component.edges_from(end).partition(|&e| in_e(e));
            meter.tick(exits.len() + onward.len() * (16 + edges.len()))?;
            meter.guard().claim(onward.len() * (48 + size_of_val(edges.as_slice())))?;
            paths.extend(onward.into_iter().map(|edge| [&edges[..], &[edge]].concat()));
            let back = |lap_end: VertexId, target: VertexId| between.get(&(lap_end, target)).copied();
            // A path is a lap only if an edge of E goes on from its end. One back to its own target is preferred, so
            // that a failure is reported on a closed cycle.
            let Some(exit) = back(end, target).or(exits.first().copied()) else { continue };
            edges[0] = back(end, target).unwrap_or(edges[0]);

            let steps: Vec<PathEdge> = edges.iter().map(|&edge| PathEdge::of(edge, self.graph)).collect();
            if !self.good_laps.contains(&steps)
                && let Some(failure) = self.propagator.base(&steps, meter)?
            {
                return Ok(Some(FailedLaps { laps: vec![edges], exit, target, failure }));
            }
            laps.push(Lap { edges, number: self.good_laps.insert_full(steps).0, target, end });
            // Each pair of laps is checked once, when the later of the two is found.
            let new = &laps[laps.len() - 1];
            for (first, second) in laps.iter().flat_map(|other| [(other, new), (new, other)]) {
                meter.tick(1)?;
                let Some(joint) = back(first.end, second.target) else { continue };
                meter.tick(entries.len())?;
                for (&target, &entry) in &entries {
                    let Some(failure) = self.step([first.number, second.number], entry, meter)? else { continue };
                    let laps = vec![first.edges.clone(), [&[joint], &second.edges[1..]].concat()];
                    let any_exit = || component.edges_from(second.end).find(|&edge| in_e(edge));
                    let exit = back(second.end, second.target).or_else(any_exit).unwrap_or(exit);
                    return Ok(Some(FailedLaps { laps, exit, target, failure }));
                }
            }
        }
        Ok(None)
    }

    /// Checks step propagation: if the head of the rule that `entry` leads to holds at the end of the first of `laps`,
    /// the Datalog rules must derive it at the end of the second. The laps are given as indices into the cache
    /// `good_laps`. Returns the failure, if any, and caches a success.
    fn step(&mut self, laps: [usize; 2], entry: EdgeId, meter: &mut Meter<'_>) -> Checked {
        if self.good_steps.contains(&(laps, entry.target)) {
            return Ok(None);
        }
        let [first, second] = laps.map(|number| &self.good_laps[number]);
        let failure = self.propagator.step(first, second, PathEdge::of(entry, self.graph), meter)?;
        if failure.is_none() {
            meter.guard().claim(64)?;
            self.good_steps.insert((laps, entry.target));
        }
        Ok(failure)
    }
}
