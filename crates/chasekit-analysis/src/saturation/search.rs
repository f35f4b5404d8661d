//! The search for E in one component.
//!
//! The targets of E all have confluence 1 and the same Ω, so they come from one [`OmegaClass`]. An edge into a target
//! is in E unless it comes from another target, as it would close a cycle otherwise. That leaves two kinds of
//! [`Choice`], and each cycle or lap that fails rules out all sets E that have it.

use std::collections::BTreeSet;

use chasekit_engine::{Limit, Meter};
use foldhash::HashSet;

use super::cycle::Subgraph;
use super::laps::{FailedLaps, LapChecker};
use super::obstacle::{Obstacle, ObstacleKind};
use super::solver::{Choice, Implication, solve};
use crate::graph::{EdgeId, Graph, VertexId};

/// A set E that makes a component saturating.
#[derive(Clone, Debug, Default)]
pub(crate) struct EdgeSet {
    pub targets: Vec<VertexId>,
    pub edges: Vec<EdgeId>,
}

/// The variables of a component that have confluence 1 and the Ω with index `omega`. All targets of a set E come from
/// one such class.
struct OmegaClass {
    omega: usize,
    /// The clauses that every set E with targets in this class satisfies.
    learned: Vec<Implication>,
}

/// The search for a set E in one cyclic component. It keeps what it has learned from one call to the next.
pub(super) struct ComponentSearch<'a> {
    graph: &'a Graph,
    component: Subgraph<'a>,
    /// The classes of possible targets that meet every cycle of the component.
    classes: Vec<OmegaClass>,
    /// Why the component is not saturating, if it turns out not to be.
    pub obstacle: Obstacle,
}

/// Whether `vertex` is in the [`OmegaClass`] of the Ω with index `omega`.
fn is_member(graph: &Graph, omega: usize, vertex: VertexId) -> bool {
    graph.vertices[vertex].omega == omega && graph.vertices[vertex].labels.len() == 1
}

impl<'a> ComponentSearch<'a> {
    pub fn new(graph: &'a Graph, component: usize, meter: &mut Meter<'_>) -> Result<Self, Limit> {
        let component = Subgraph::new(graph, component, meter)?;
        let edges = |cycle: &[EdgeId]| cycle.iter().map(|&edge| graph.edge(edge)).collect();
        let cycle = component.cycle(|_| true, meter)?.unwrap_or_default();
        let mut obstacle =
            Obstacle { kind: ObstacleKind::Confluence, cycle: edges(&cycle), laps: Vec::new(), failure: None };
        // The targets of E must meet every cycle, so any one cycle shows all classes that are worth a try.
        let vertices = cycle.iter().map(|&edge| &graph.vertices[edge.target]);
        let omegas: BTreeSet<usize> = vertices.filter(|it| it.labels.len() == 1).map(|it| it.omega).collect();
        let mut classes = Vec::new();
        for omega in omegas {
            let enters_class = |edge: EdgeId| is_member(graph, omega, edge.target);
            if let Some(missed) = component.cycle(|edge| !enters_class(edge), meter)? {
                let is_confluent = missed.iter().all(|&edge| graph.vertices[edge.target].labels.len() > 1);
                let kind = if is_confluent { ObstacleKind::Confluence } else { ObstacleKind::UnlikeCycles };
                obstacle = Obstacle { kind, cycle: edges(&missed), ..obstacle };
                continue;
            }
            let loops = component.edges().filter(|edge| edge.source == edge.target);
            let must_be_in_e =
                |edge: EdgeId| Implication { given: Vec::new(), one_of: vec![Choice::Target(edge.target)] };
            classes.push(OmegaClass { omega, learned: loops.map(must_be_in_e).collect() });
        }
        Ok(Self { graph, component, classes, obstacle })
    }

    /// A set E that makes the component saturating, and whose targets do not include all of any list in `avoid`.
    pub fn find(
        &mut self,
        avoid: &[Vec<VertexId>],
        laps: &mut LapChecker<'_>,
        meter: &mut Meter<'_>,
    ) -> Result<Option<EdgeSet>, Limit> {
        let graph = self.graph;
        let component = &self.component;
        let all_of = |targets: &Vec<VertexId>| targets.iter().copied().map(Choice::Target).collect();
        let fixed: Vec<_> = avoid.iter().map(|it| Implication { given: all_of(it), one_of: Vec::new() }).collect();
        for OmegaClass { omega, learned } in &mut self.classes {
            let solution = solve(&fixed, learned, meter, |chosen, meter| {
                let candidate = Candidate { graph, omega: *omega, chosen };
                if let Some(cycle) = component.cycle(|edge| !candidate.has(edge), meter)? {
                    return Ok(Some(candidate.against_path(&cycle)));
                }
                let Some(failed) = laps.check(component, |edge| candidate.has(edge), meter)? else { return Ok(None) };
                if self.obstacle.failure.is_none() {
                    self.obstacle = obstacle(graph, component, &failed);
                }
                Ok(Some(candidate.against_laps(&failed)))
            })?;
            if let Some(chosen) = solution {
                let candidate = Candidate { graph, omega: *omega, chosen: &chosen };
                let mut edges: Vec<EdgeId> = component.edges().filter(|&edge| candidate.has(edge)).collect();
                edges.sort_unstable_by_key(|&edge| graph.sort_key(edge));
                let targets =
                    component.vertices.iter().copied().filter(|&vertex| candidate.is_target(vertex)).collect();
                return Ok(Some(EdgeSet { targets, edges }));
            }
        }
        Ok(None)
    }
}

/// The obstacle that reports the `failed` laps, with a cycle of `component` through their start.
fn obstacle(graph: &Graph, component: &Subgraph<'_>, failed: &FailedLaps) -> Obstacle {
    let edges = |path: &Vec<EdgeId>| path.iter().map(|&edge| graph.edge(edge)).collect();
    let lap = &failed.laps[0];
    let is_closed = lap[0].source == lap[lap.len() - 1].target;
    Obstacle {
        kind: if failed.laps.len() == 1 { ObstacleKind::BasePropagation } else { ObstacleKind::StepPropagation },
        cycle: if is_closed { edges(lap) } else { edges(&component.cycle_through(lap[0].target, |_| true)) },
        laps: failed.laps.iter().map(edges).collect(),
        failure: Some(failed.failure.clone()),
    }
}

/// The set E that the solver's current choices stand for.
struct Candidate<'a> {
    graph: &'a Graph,
    omega: usize,
    chosen: &'a HashSet<Choice>,
}

impl Candidate<'_> {
    fn is_target(&self, vertex: VertexId) -> bool {
        self.chosen.contains(&Choice::Target(vertex))
    }

    fn has(&self, edge: EdgeId) -> bool {
        self.is_target(edge.target) && !self.chosen.contains(&Choice::Excluded(edge))
    }

    /// The clause that puts an edge of `path` into E. No edge of `path` is in the candidate.
    fn against_path(&self, path: &[EdgeId]) -> Implication {
        let mut clause = Implication::default();
        for &edge in path {
            match edge.target {
                target if self.is_target(target) => clause.given.push(Choice::Excluded(edge)),
                target if is_member(self.graph, self.omega, target) => clause.one_of.push(Choice::Target(target)),
                _ => {}
            }
        }
        clause
    }

    /// The clause that rules out every set E in which the `failed` laps are laps, and the head that they fail to
    /// propagate is that of a target.
    fn against_laps(&self, failed: &FailedLaps) -> Implication {
        let inner: Vec<EdgeId> = failed.laps.iter().flat_map(|lap| &lap[1..]).copied().collect();
        let mut clause = self.against_path(&inner);
        clause.given.extend([failed.target, failed.laps[0][0].target].map(Choice::Target));
        for edge in failed.laps[1..].iter().map(|lap| lap[0]).chain([failed.exit]) {
            let EdgeId { source, target, .. } = edge;
            clause.given.push(Choice::Target(target));
            // A source that is no target ends an Ē-path, so making it one is among the options already.
            if source != target && self.is_target(source) {
                clause.one_of.push(Choice::Excluded(edge));
            }
        }
        clause
    }
}
