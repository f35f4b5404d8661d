//! The labelled existential dependency graph (`def_gex`), and confluence (`def_confluence`).

use std::fmt;
use std::sync::Arc;

use chasekit_engine::{Clause, Limit, Meter, Slot};
use foldhash::fast::RandomState;
use indexmap::IndexSet;
use petgraph::Direction::Incoming;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, EdgeIndex, NodeIndex};
use petgraph::visit::EdgeRef;

use crate::propagation::Step;
use crate::rules::{Flow, Rules};

/// The most edges, and the most positions over all sets Ω.
const MOST: usize = 50_000_000;

/// An existential variable of one rule.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Variable {
    pub(crate) rule: usize,
    pub(crate) name: Arc<str>,
}

impl Variable {
    /// The index of its rule in the program.
    pub fn rule(&self) -> usize {
        self.rule
    }

    /// Its name, without the `!`.
    pub fn name(&self) -> &str {
        &self.name
    }
}

/// Rules are counted from 1 here, as everywhere in text for people.
impl fmt::Display for Variable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "!{} (rule {})", self.name, self.rule + 1)
    }
}

/// An edge of the [`Graph`]: a null of one variable can be in the frontier when a null of another is made.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Edge {
    pub(crate) source: Variable,
    pub(crate) target: Variable,
    pub(crate) label: Arc<str>,
}

impl Edge {
    /// The variable of the older null.
    pub fn source(&self) -> &Variable {
        &self.source
    }

    /// The variable of the new null.
    pub fn target(&self) -> &Variable {
        &self.target
    }

    /// The frontier variable of the target's rule that holds the older null, without the `?`.
    pub fn label(&self) -> &str {
        &self.label
    }
}

impl fmt::Display for Edge {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} -?{}-> {}", self.source, self.label, self.target)
    }
}

/// An argument place of a predicate.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Position {
    predicate: Arc<str>,
    index: usize,
}

impl Position {
    /// The predicate.
    pub fn predicate(&self) -> &str {
        &self.predicate
    }

    /// The place, counted from 0.
    pub fn index(&self) -> usize {
        self.index
    }
}

#[derive(Debug)]
pub(crate) struct Vertex {
    pub variable: Variable,
    pub slot: Slot,
    /// Vertices have the same number here exactly if they have the same Ω.
    pub omega: usize,
    pub component: usize,
    /// λ: the labels of the edges that come from its own component.
    pub labels: Vec<Slot>,
    frontier: Arc<[Arc<str>]>,
}

/// The labelled existential dependency graph (LXG): which nulls can lead to which.
#[derive(Debug)]
pub struct Graph {
    pub(crate) inner: DiGraph<Vertex, Slot>,
    pub(crate) omegas: IndexSet<Vec<usize>, RandomState>,
    /// No edge leads from a later component to an earlier one.
    pub(crate) components: Vec<Vec<NodeIndex>>,
    pub(crate) positions: Vec<Position>,
}

/// One set Ω.
struct Omega {
    positions: Vec<usize>,
    /// The flows whose body positions are all in it.
    open: Vec<usize>,
    /// What it took to find.
    steps: usize,
}

/// Computes one Ω after another, each at a cost that follows what it reaches.
struct Closure {
    flows: Vec<Flow>,
    readers: Vec<Vec<usize>>,
    /// For each flow, how many of its body positions are in Ω.
    reached: Vec<usize>,
    in_omega: Vec<bool>,
}

impl Closure {
    fn new(rules: &Rules) -> Self {
        let (flows, mut readers) = (rules.flows(), vec![Vec::new(); rules.position_count()]);
        for (number, flow) in flows.iter().enumerate() {
            flow.from.iter().for_each(|&position| readers[position].push(number));
        }
        Self { reached: vec![0; flows.len()], in_omega: vec![false; readers.len()], flows, readers }
    }

    /// The least Ω that contains `start`.
    fn of(&mut self, start: &[usize]) -> Omega {
        let (mut omega, mut open, mut done, mut steps) = (start.to_vec(), Vec::new(), 0, 0);
        start.iter().for_each(|&position| self.in_omega[position] = true);
        while let Some(&position) = omega.get(done) {
            steps += 1 + self.readers[position].len();
            for &flow in &self.readers[position] {
                self.reached[flow] += 1;
                if self.reached[flow] == self.flows[flow].from.len() {
                    open.push(flow);
                    omega.extend(
                        self.flows[flow].to.iter().filter(|&&to| !std::mem::replace(&mut self.in_omega[to], true)),
                    );
                }
            }
            done += 1;
        }
        for &position in &omega {
            self.in_omega[position] = false;
            self.readers[position].iter().for_each(|&flow| self.reached[flow] = 0);
        }
        omega.sort_unstable();
        open.sort_unstable();
        Omega { positions: omega, open, steps }
    }
}

/// For each position, whether some null that a rule has made can get there.
pub(crate) fn positions_of_nulls(rules: &Rules) -> Vec<bool> {
    let of_rule = |(_, clause): (usize, &Clause)| rules.positions(clause, &clause.head)[clause.existentials()].concat();
    let start: IndexSet<usize> = rules.existential().flat_map(of_rule).collect();
    let mut has_nulls = vec![false; rules.position_count()];
    Closure::new(rules)
        .of(&Vec::from_iter(start))
        .positions
        .into_iter()
        .for_each(|position| has_nulls[position] = true);
    has_nulls
}

impl Graph {
    pub(crate) fn new(rules: &Rules, meter: &mut Meter<'_>) -> Result<Self, Limit> {
        let mut inner: DiGraph<Vertex, Slot> = DiGraph::new();
        let mut of_rule = vec![0..0; rules.clauses.len()];
        let mut starts = Vec::new();
        for (rule, clause) in rules.existential() {
            let frontier: Arc<[Arc<str>]> = clause.names[..clause.frontier].into();
            of_rule[rule] = inner.node_count()..inner.node_count() + clause.existentials().len();
            starts.extend(rules.positions(clause, &clause.head).drain(clause.existentials()));
            for slot in clause.existentials() {
                let (variable, frontier) =
                    (Variable { rule, name: Arc::clone(&clause.names[slot]) }, Arc::clone(&frontier));
                inner.add_node(Vertex {
                    variable,
                    slot: slot as Slot,
                    omega: 0,
                    component: 0,
                    labels: Vec::new(),
                    frontier,
                });
            }
        }
        let (mut closure, mut omegas, mut stored) = (Closure::new(rules), IndexSet::default(), 0);
        for (source, start) in inner.node_indices().zip(starts) {
            let Omega { positions: omega, open, steps } = closure.of(&start);
            meter.tick(steps)?;
            let (size, (number, is_new)) = (omega.len(), omegas.insert_full(omega));
            inner[source].omega = number;
            stored += if is_new { size } else { 0 };
            for flow in open.into_iter().map(|flow| &closure.flows[flow]) {
                of_rule[flow.rule].clone().for_each(|to| _ = inner.add_edge(source, NodeIndex::new(to), flow.variable));
            }
            meter.guard().measured_rest(0, 20 * inner.edge_count() + 8 * stored)?;
            if inner.edge_count().max(stored) > MOST {
                return Err(Limit::Capacity);
            }
        }
        let mut positions = Vec::with_capacity(rules.position_count());
        for (name, relation) in rules.names.predicates() {
            let (predicate, arity): (Arc<str>, _) = (name.into(), rules.names.store.rows(relation).arity());
            positions.extend((0..arity).map(|index| Position { predicate: Arc::clone(&predicate), index }));
        }
        meter.tick(4 * inner.edge_count())?;
        let mut graph = Self { components: kosaraju_scc(&inner), inner, omegas, positions };
        graph.label_components();
        Ok(graph)
    }

    fn label_components(&mut self) {
        self.components.reverse();
        for (number, component) in self.components.iter_mut().enumerate() {
            component.sort_unstable();
            component.iter().for_each(|&vertex| self.inner[vertex].component = number);
        }
        for edge in self.inner.edge_indices() {
            let ((source, target), label) = (self.ends(edge), self.inner[edge]);
            if self.inner[source].component == self.inner[target].component
                && !self.inner[target].labels.contains(&label)
            {
                self.inner[target].labels.push(label);
            }
        }
    }

    /// The vertices: all existential variables, in the order of the rules.
    pub fn variables(&self) -> impl ExactSizeIterator<Item = &Variable> {
        self.inner.raw_nodes().iter().map(|node| &node.weight.variable)
    }

    /// The edges.
    pub fn edges(&self) -> impl ExactSizeIterator<Item = Edge> {
        self.inner.edge_indices().map(|edge| self.edge(edge))
    }

    /// Ω: the positions that a null of `variable` can reach. A variable of another program reaches none.
    pub fn reach(&self, variable: &Variable) -> impl Iterator<Item = &Position> {
        let omega = self.find(variable).map(|vertex| &self.omegas[self.inner[vertex].omega]);
        omega.into_iter().flatten().map(|&position| &self.positions[position])
    }

    /// The strongly connected components, each before those that it has an edge to.
    pub fn components(&self) -> impl ExactSizeIterator<Item = Vec<&Variable>> {
        self.components.iter().map(|component| component.iter().map(|&vertex| &self.inner[vertex].variable).collect())
    }

    /// The number of labels on the edges into `variable` from its own component. It is 0 off every cycle.
    pub fn confluence(&self, variable: &Variable) -> usize {
        self.find(variable).map_or(0, |vertex| self.inner[vertex].labels.len())
    }

    /// Whether there is no cycle, which is what makes rules jointly acyclic.
    pub fn is_acyclic(&self) -> bool {
        self.cyclic_components().next().is_none()
    }

    pub(crate) fn cyclic_components(&self) -> impl Iterator<Item = usize> {
        (0..self.components.len()).filter(|&component| self.component_confluence(component) > 0)
    }

    pub(crate) fn component_confluence(&self, component: usize) -> usize {
        self.components[component].iter().map(|&vertex| self.inner[vertex].labels.len()).max().unwrap_or(0)
    }

    /// For each rule, the cyclic component that it takes part in. Its variables share their incoming edges, so there
    /// is at most one.
    pub(crate) fn cycle_of_rules(&self, rules: &Rules) -> Vec<Option<usize>> {
        let mut components = vec![None; rules.clauses.len()];
        for vertex in self.inner.node_weights().filter(|vertex| !vertex.labels.is_empty()) {
            components[vertex.variable.rule] = Some(vertex.component);
        }
        components
    }

    pub(crate) fn find(&self, variable: &Variable) -> Option<NodeIndex> {
        let nodes = self.inner.raw_nodes();
        let first = nodes.partition_point(|node| node.weight.variable.rule < variable.rule);
        (first..nodes.len()).find(|&at| nodes[at].weight.variable == *variable).map(NodeIndex::new)
    }

    pub(crate) fn find_edge(&self, edge: &Edge) -> Option<EdgeIndex> {
        let between = self.inner.edges_connecting(self.find(&edge.source)?, self.find(&edge.target)?);
        between.map(|found| found.id()).find(|&found| self.edge(found).label == edge.label)
    }

    pub(crate) fn ends(&self, edge: EdgeIndex) -> (NodeIndex, NodeIndex) {
        let edge = &self.inner.raw_edges()[edge.index()];
        (edge.source(), edge.target())
    }

    /// The source and the label of each edge into `target`.
    pub(crate) fn incoming(&self, target: NodeIndex) -> impl Iterator<Item = (&Vertex, Slot)> {
        self.inner.edges_directed(target, Incoming).map(|edge| (&self.inner[edge.source()], *edge.weight()))
    }

    pub(crate) fn edge(&self, edge: EdgeIndex) -> Edge {
        let (source, target) = self.ends(edge);
        let (source, target) = (&self.inner[source], &self.inner[target]);
        let label = Arc::clone(&target.frontier[self.inner[edge] as usize]);
        Edge { source: source.variable.clone(), target: target.variable.clone(), label }
    }

    pub(crate) fn step(&self, edge: EdgeIndex) -> Step {
        let target = &self.inner[self.ends(edge).1];
        Step { rule: target.variable.rule, label: self.inner[edge] as usize, target: target.slot as usize }
    }
}
