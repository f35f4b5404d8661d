//! The search for a set E in each cyclic component. A search is kept, so that it can give further sets.
//!
//! The targets of E all have confluence 1 and the same Ω, and such variables form an *Ω-class*. An edge into a target
//! is in E unless it comes from another target, as it would close a cycle otherwise. That leaves two kinds of
//! [`Choice`], and each cycle or lap that fails rules out all sets E that have it.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};

use chasekit_engine::{Limit, Meter};
use foldhash::HashSet;

use super::cycle::Subgraph;
use super::laps::{FailedLaps, LapChecker};
use super::propagation::{PropagationFailure, Propagator};
use super::solver::{Choice, Implication, solve};
use crate::budget::Share;
use crate::graph::{Edge, EdgeId, Graph, VertexId};
use crate::rules::Rules;

/// A set E that makes a component saturating.
#[derive(Clone, Debug, Default)]
pub(crate) struct EdgeSet {
    pub targets: Vec<VertexId>,
    pub edges: Vec<EdgeId>,
}

/// The search for a set E in one cyclic component. It keeps what it has learned from one call to the next.
struct ComponentSearch<'a> {
    graph: &'a Graph,
    component: Subgraph<'a>,
    /// The Ω-classes that meet every cycle of the component, by the index of their Ω. Each has the clauses that every
    /// set E with targets in that class satisfies.
    classes: BTreeMap<usize, Vec<Implication>>,
    /// Why the component is not saturating, if it turns out not to be.
    obstacle: Obstacle,
}

/// Whether `vertex` is in the Ω-class of `omega`: it has confluence 1 and the Ω with that index.
fn is_member(graph: &Graph, omega: usize, vertex: VertexId) -> bool {
    graph.vertices[vertex].omega == omega && graph.vertices[vertex].labels.len() == 1
}

impl<'a> ComponentSearch<'a> {
    fn new(graph: &'a Graph, component: usize, meter: &mut Meter<'_>) -> Result<Self, Limit> {
        let component = Subgraph::new(graph, component, meter)?;
        let edges = |cycle: &[EdgeId]| cycle.iter().map(|&edge| graph.edge(edge)).collect();
        let cycle = component.cycle(|_| true, meter)?.unwrap_or_default();
        let mut obstacle =
            Obstacle { kind: ObstacleKind::Confluence, cycle: edges(&cycle), laps: Vec::new(), failure: None };
        // The targets of E must meet every cycle, so any one cycle shows all classes that are worth a try.
        let vertices = cycle.iter().map(|&edge| &graph.vertices[edge.target]);
        let omegas: BTreeSet<usize> = vertices.filter(|it| it.labels.len() == 1).map(|it| it.omega).collect();
        let mut classes = BTreeMap::new();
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
            classes.insert(omega, loops.map(must_be_in_e).collect());
        }
        Ok(Self { graph, component, classes, obstacle })
    }

    /// A set E that makes the component saturating, and whose targets do not include all of any list in `avoid`.
    fn find(
        &mut self,
        avoid: &[Vec<VertexId>],
        laps: &mut LapChecker<'_>,
        meter: &mut Meter<'_>,
    ) -> Result<Option<EdgeSet>, Limit> {
        let graph = self.graph;
        let component = &self.component;
        let all_of = |targets: &Vec<VertexId>| targets.iter().copied().map(Choice::Target).collect();
        let fixed: Vec<_> = avoid.iter().map(|it| Implication { given: all_of(it), one_of: Vec::new() }).collect();
        for (&omega, learned) in &mut self.classes {
            let solution = solve(&fixed, learned, meter, |chosen, meter| {
                let candidate = Candidate { graph, omega, chosen };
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
                let candidate = Candidate { graph, omega, chosen: &chosen };
                let mut edges: Vec<EdgeId> = component.edges().filter(|&edge| candidate.has(edge)).collect();
                // This is the order in which `Graph::edges` lists them.
                edges.sort_unstable_by_key(|it| {
                    (it.source, graph.vertices[it.target].variable.rule, it.label, it.target)
                });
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
        if let Some(set) = self.find(component, &[], meter)? {
            self.sets.insert(component, set);
        } else {
            self.obstacles.insert(component, self.searches[&component].obstacle.clone());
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
    kind: ObstacleKind,
    cycle: Vec<Edge>,
    laps: Vec<Vec<Edge>>,
    failure: Option<PropagationFailure>,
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
