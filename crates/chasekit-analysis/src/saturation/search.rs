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

/// A set E of edges that proves a component of the existential dependency graph to have finitely many nulls: it breaks
/// all cycles, and passes the checks of base and step propagation. `targets` are the vertices that its edges lead to.
#[derive(Clone, Debug, Default)]
pub(crate) struct EdgeSet {
    pub targets: Vec<VertexId>,
    pub edges: Vec<EdgeId>,
}

/// The search in one cyclic component of the existential dependency graph for an [`EdgeSet`] E: edges that break all
/// cycles and pass the propagation checks. It remembers why candidates failed from one call to the next.
struct ComponentSearch<'a> {
    graph: &'a Graph,
    component: Subgraph<'a>,
    /// Where the search may break the cycles. All edges of the set E must lead to variables of confluence 1 with the
    /// same Ω, so this has an entry for each Ω, by its index, whose variables meet every cycle. The value has the
    /// Boolean constraints on E that the solver has learned for that Ω.
    classes: BTreeMap<usize, Vec<Implication>>,
    /// The reason to report if the search finds no valid set of edges for the component.
    obstacle: Obstacle,
}

/// Whether the existential variable `vertex` has confluence 1, and its Ω has the index `omega`. The edges of one
/// cycle-breaking set E must all lead to such variables, for a single `omega`.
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

    /// Searches for a set E of edges that breaks all cycles of the component, and passes base and step propagation. For
    /// each list of vertices in `avoid`, at least one must have no edge of E leading to it. `None` if there is no such
    /// set.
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

/// Builds the [`Obstacle`] that tells the user why `component` is not saturating: the laps in `failed` do not pass base
/// or step propagation. It includes a cycle through the vertex that their first edge leads to.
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

/// A candidate for the set E of cycle-breaking edges. It has each edge into a vertex that `chosen` marks as a
/// [`Choice::Target`], unless `chosen` marks that edge as [`Choice::Excluded`].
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

    /// Returns a Boolean constraint for the solver: some edge of `path` must be in the cycle-breaking set E. This
    /// candidate must have none of those edges, so the constraint rules it out.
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

    /// Returns a Boolean constraint for the solver that rules out this candidate, and every other edge set E that fails
    /// for the same reason. Those are the sets for which the paths in `failed` are still laps, and which still have an
    /// edge into `failed.target`.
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

/// The cycle-breaking edge set E of some cyclic components of the existential dependency graph, by the index of the
/// component.
pub(crate) type EdgeSets = BTreeMap<usize, EdgeSet>;

/// Decides the saturation criterion for termination. In each cyclic component of the existential dependency graph, it
/// searches for a set E of edges that breaks all cycles and passes the checks of base and step propagation.
pub(crate) struct Saturator<'a> {
    pub graph: &'a Graph,
    pub rules: &'a Rules,
    /// The propagation checker that all components share. It is made on first use, as that costs steps.
    laps: Option<LapChecker<'a>>,
    searches: BTreeMap<usize, ComponentSearch<'a>>,
    /// For each component that is known to meet the saturation criterion, the cycle-breaking edges that prove it.
    pub sets: EdgeSets,
    /// For each component that is known to fail the saturation criterion, the reason why.
    pub obstacles: BTreeMap<usize, Obstacle>,
}

impl<'a> Saturator<'a> {
    pub fn new(rules: &'a Rules, graph: &'a Graph) -> Self {
        Self { graph, rules, laps: None, searches: BTreeMap::new(), sets: BTreeMap::new(), obstacles: BTreeMap::new() }
    }

    /// The indices of the cyclic components for which the saturation criterion has failed or is still undecided.
    pub fn unproved(&self) -> Vec<usize> {
        self.graph.cyclic_components().filter(|component| !self.sets.contains_key(component)).collect()
    }

    /// Decides the saturation criterion for as many cyclic components as `share` allows, and records the results in
    /// `sets` and `obstacles`. Each component first gets a sixteenth of the remaining steps, so that a hard one cannot
    /// use up the steps that an easy one needs.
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

    /// Decides the saturation criterion for the cyclic `component`. If it holds, the cycle-breaking edges that prove it
    /// go into `sets`. If not, the reason goes into `obstacles`.
    pub fn decide(&mut self, component: usize, meter: &mut Meter<'_>) -> Result<(), Limit> {
        if let Some(set) = self.find(component, &[], meter)? {
            self.sets.insert(component, set);
        } else {
            self.obstacles.insert(component, self.searches[&component].obstacle.clone());
        }
        Ok(())
    }

    /// Searches for a set E of edges that breaks all cycles of `component`, and passes base and step propagation. For
    /// each list of vertices in `avoid`, at least one must have no edge of E leading to it. `None` if there is no such
    /// set.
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

/// Which condition of the saturation criterion a component of the existential dependency graph fails. The criterion
/// needs a set E of edges that breaks all cycles and passes two checks, base and step propagation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ObstacleKind {
    /// On some cycle, every existential variable can get nulls of its own component through several frontier variables.
    /// The saturation criterion can only break a cycle at a variable that gets them through one.
    Confluence,
    /// The saturation criterion must break all cycles of a component at existential variables whose nulls can reach
    /// exactly the same predicate positions. Here each such group of variables misses some cycle.
    UnlikeCycles,
    /// The Datalog rules do not keep a rule from being applied again further down a chain of nulls. The rule was
    /// applied to a term `x`, and the chain leads from its new null to a null `y`, but they do not derive the rule's
    /// head with `y` in place of `x`. The paper calls that condition base propagation.
    BasePropagation,
    /// The Datalog rules do not keep a rule satisfied as a chain of nulls grows. If its head holds for the null at the
    /// end of one lap (a path from one cycle-breaking edge up to the next), they must derive it for the null at the end
    /// of the next lap too. The paper calls that condition step propagation.
    StepPropagation,
}

/// Why a component of the existential dependency graph fails the saturation criterion for termination. No choice of
/// edges to break its cycles meets the criterion. As an example, [`laps`](Self::laps) and [`failure`](Self::failure)
/// describe the first choice for which the Datalog rules did not derive a required head, if there was one.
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

    /// A cycle of the existential dependency graph, in the component that fails the saturation criterion.
    pub fn cycle(&self) -> &[Edge] {
        &self.cycle
    }

    /// The paths on which a propagation check fails. Each is a *lap*: it starts with one of the edges chosen to break
    /// the cycles, and ends just before the next. There is one for base propagation, two for step propagation, and
    /// otherwise none.
    pub fn laps(&self) -> impl ExactSizeIterator<Item = &[Edge]> {
        self.laps.iter().map(Vec::as_slice)
    }

    /// The head atom that the Datalog rules fail to derive along the paths in [`laps`](Self::laps), with the atoms that
    /// were assumed. `None` unless the obstacle is a failure of base or step propagation.
    pub fn failure(&self) -> Option<&PropagationFailure> {
        self.failure.as_ref()
    }
}
