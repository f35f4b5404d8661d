//! The search for E in one component.
//!
//! The targets of E all have confluence 1 and the same Ω, so they come from one *group* of such variables. An edge
//! into a target is in E unless it comes from another target, as it would close a cycle otherwise. That leaves two
//! kinds of choice, and each cycle or lap that fails rules out all sets E that have it.

use chasekit_engine::{Limit, Meter};
use foldhash::HashSet;

use super::cycle::Subgraph;
use super::laps::{FailedLaps, LapChecker};
use super::solver::{Requirement, solve};
use super::{Obstacle, ObstacleKind};
use crate::graph::{Graph, Link, VertexId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Choice {
    /// This variable is a target of E.
    Target(VertexId),
    /// This edge between two targets stays out of E.
    Spare(Link),
}

/// A set E that makes a component saturating.
#[derive(Clone, Debug, Default)]
pub(crate) struct Cut {
    pub targets: Vec<VertexId>,
    pub edges: Vec<Link>,
}

struct Group {
    omega: usize,
    learned: Vec<Requirement<Choice>>,
}

pub(super) struct Search<'a> {
    graph: &'a Graph,
    component: Subgraph<'a>,
    /// The groups that meet every cycle.
    groups: Vec<Group>,
    /// Why the component is not saturating, if it turns out not to be.
    pub obstacle: Obstacle,
}

fn is_member(graph: &Graph, omega: usize, vertex: VertexId) -> bool {
    graph.vertices[vertex].omega == omega && graph.vertices[vertex].labels.len() == 1
}

impl<'a> Search<'a> {
    pub fn new(graph: &'a Graph, component: usize, meter: &mut Meter<'_>) -> Result<Self, Limit> {
        let component = Subgraph::new(graph, component, meter)?;
        let edges = |cycle: &[Link]| cycle.iter().map(|&edge| graph.edge(edge)).collect();
        let cycle = component.cycle(|_| true, meter)?.unwrap_or_default();
        let mut obstacle =
            Obstacle { kind: ObstacleKind::Confluence, cycle: edges(&cycle), laps: Vec::new(), failure: None };
        let mut omegas: Vec<usize> = (cycle.iter().map(|&edge| &graph.vertices[edge.target]))
            .filter_map(|vertex| (vertex.labels.len() == 1).then_some(vertex.omega))
            .collect();
        omegas.sort_unstable();
        omegas.dedup();
        let mut groups = Vec::new();
        for omega in omegas {
            let enters_group = |edge: Link| is_member(graph, omega, edge.target);
            if let Some(missed) = component.cycle(|edge| !enters_group(edge), meter)? {
                let is_confluent = missed.iter().all(|&edge| graph.vertices[edge.target].labels.len() > 1);
                let kind = if is_confluent { ObstacleKind::Confluence } else { ObstacleKind::UnlikeCycles };
                obstacle = Obstacle { kind, cycle: edges(&missed), ..obstacle };
                continue;
            }
            let loops = component.edges().filter(|edge| edge.source == edge.target);
            let must_cut = |edge: Link| Requirement { given: Vec::new(), one_of: vec![Choice::Target(edge.target)] };
            groups.push(Group { omega, learned: loops.map(must_cut).collect() });
        }
        Ok(Self { graph, component, groups, obstacle })
    }

    /// A set E whose targets do not include all of any list in `avoid`.
    pub fn find(
        &mut self,
        avoid: &[Vec<VertexId>],
        laps: &mut LapChecker<'_>,
        meter: &mut Meter<'_>,
    ) -> Result<Option<Cut>, Limit> {
        let graph = self.graph;
        let component = &self.component;
        let forbid = |targets: &Vec<VertexId>| Requirement {
            given: targets.iter().copied().map(Choice::Target).collect(),
            one_of: Vec::new(),
        };
        let fixed: Vec<Requirement<Choice>> = avoid.iter().map(forbid).collect();
        for Group { omega, learned } in &mut self.groups {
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
                let mut edges: Vec<Link> = component.edges().filter(|&edge| candidate.has(edge)).collect();
                edges.sort_unstable_by_key(|&edge| graph.place_of(edge));
                let targets =
                    component.vertices.iter().copied().filter(|&vertex| candidate.is_target(vertex)).collect();
                return Ok(Some(Cut { targets, edges }));
            }
        }
        Ok(None)
    }
}

fn obstacle(graph: &Graph, component: &Subgraph<'_>, failed: &FailedLaps) -> Obstacle {
    let edges = |path: &Vec<Link>| path.iter().map(|&edge| graph.edge(edge)).collect();
    let lap = &failed.laps[0];
    let is_closed = lap[0].source == lap[lap.len() - 1].target;
    Obstacle {
        kind: if failed.laps.len() == 1 { ObstacleKind::BasePropagation } else { ObstacleKind::StepPropagation },
        cycle: if is_closed { edges(lap) } else { edges(&component.cycle_through(lap[0].target, |_| true)) },
        laps: failed.laps.iter().map(edges).collect(),
        failure: Some(failed.failure.clone()),
    }
}

/// The set E that some choices stand for.
struct Candidate<'a> {
    graph: &'a Graph,
    omega: usize,
    chosen: &'a HashSet<Choice>,
}

impl Candidate<'_> {
    fn is_target(&self, vertex: VertexId) -> bool {
        self.chosen.contains(&Choice::Target(vertex))
    }

    fn has(&self, edge: Link) -> bool {
        self.is_target(edge.target) && !self.chosen.contains(&Choice::Spare(edge))
    }

    /// Requires one of these edges, which are all outside E, to be in it.
    fn against_path(&self, path: &[Link]) -> Requirement<Choice> {
        let mut requirement = Requirement { given: Vec::new(), one_of: Vec::new() };
        for &edge in path {
            match edge.target {
                target if self.is_target(target) => requirement.given.push(Choice::Spare(edge)),
                target if is_member(self.graph, self.omega, target) => requirement.one_of.push(Choice::Target(target)),
                _ => {}
            }
        }
        requirement
    }

    /// Requires these to be laps no more, or the head that they fail to propagate to be that of no target.
    fn against_laps(&self, failed: &FailedLaps) -> Requirement<Choice> {
        let inner: Vec<Link> = failed.laps.iter().flat_map(|lap| &lap[1..]).copied().collect();
        let mut requirement = self.against_path(&inner);
        requirement.given.extend([failed.target, failed.laps[0][0].target].map(Choice::Target));
        for edge in failed.laps[1..].iter().map(|lap| lap[0]).chain([failed.exit]) {
            let Link { source, target, .. } = edge;
            requirement.given.push(Choice::Target(target));
            // A source that is no target ends an Ē-path, so making it one is among the options already.
            if source != target && self.is_target(source) {
                requirement.one_of.push(Choice::Spare(edge));
            }
        }
        requirement
    }
}
