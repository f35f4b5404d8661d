//! The labelled existential dependency graph and confluence (Definitions 2 and 20 of the paper).
//!
//! No edge is stored. Where the edges of a vertex lead depends only on its Ω, and which come in under a label only on
//! the positions of that label in the body, its *gate*. So the graph is a relation between the distinct sets Ω and the
//! distinct gates:
//!
//! ```text
//! a(!u), b(!v) :- start().        u ─┐                    ┌─ ?x ─> w
//! a(?x) :- b(?x).  b(?x) :- a(?x).   ├─ Ω {a, b} ─ gate {a}┤
//! e(?x, !w), f(?x, !t) :- a(?x).  v ─┘                    └─ ?x ─> t
//! ```

mod components;
mod names;
mod omega;
mod set;

use std::ops::Range;
use std::sync::Arc;

use chasekit_engine::{Limit, Meter, Slot};

use crate::rules::{Rules, flow};
pub use names::{Edge, Position, Variable};
use omega::Omegas;

/// The place of a vertex, in the order of the rules.
pub(crate) type VertexId = usize;

#[derive(Debug)]
pub(crate) struct Vertex {
    pub variable: Variable,
    pub slot: Slot,
    /// Vertices have the same number here exactly if they have the same Ω.
    pub omega: usize,
    pub component: usize,
    /// λ: the labels of the edges that come from its own component.
    pub labels: Arc<[Slot]>,
}

/// An [`Edge`] in numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Link {
    pub source: VertexId,
    pub target: VertexId,
    pub label: Slot,
}

/// What the vertices of one rule have in common.
#[derive(Debug, Default)]
struct RulePart {
    vertices: Range<VertexId>,
    frontier: Vec<Arc<str>>,
    /// The gate of each variable of the frontier.
    entries: Vec<(usize, Slot)>,
}

/// The labelled existential dependency graph (LXG): which nulls can lead to which.
#[derive(Debug)]
pub struct Graph {
    pub(crate) vertices: Vec<Vertex>,
    /// No edge leads from a later component to an earlier one.
    pub(crate) components: Vec<Vec<VertexId>>,
    pub(crate) positions: Vec<Position>,
    rules: Vec<RulePart>,
    omegas: Omegas,
    /// The vertices of each Ω.
    members: Vec<Vec<VertexId>>,
    edge_count: usize,
}

/// An iterator whose length was worked out beforehand.
struct Counted<I> {
    items: I,
    left: usize,
}

impl<I: Iterator> Iterator for Counted<I> {
    type Item = I::Item;

    fn next(&mut self) -> Option<I::Item> {
        self.items.next().inspect(|_| self.left -= 1)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.left, Some(self.left))
    }
}

impl<I: Iterator> ExactSizeIterator for Counted<I> {}

fn positions(rules: &Rules) -> Vec<Position> {
    let mut positions = Vec::with_capacity(rules.position_count());
    for (name, relation) in rules.names.predicates() {
        let (predicate, arity): (Arc<str>, _) = (name.into(), rules.names.store.rows(relation).arity());
        positions.extend((0..arity).map(|index| Position { predicate: Arc::clone(&predicate), index }));
    }
    positions
}

impl Graph {
    pub(crate) fn new(rules: &Rules, meter: &mut Meter<'_>) -> Result<Self, Limit> {
        let starts: Vec<Vec<usize>> =
            rules.existential().flat_map(|(_, it)| flow::first_positions(rules, it)).collect();
        let (omegas, numbers) = Omegas::new(rules, &starts, meter)?;
        let mut graph = Self {
            vertices: Vec::with_capacity(starts.len()),
            components: Vec::new(),
            positions: positions(rules),
            rules: rules.clauses.iter().map(|_| RulePart::default()).collect(),
            members: vec![Vec::new(); omegas.opens.len()],
            omegas,
            edge_count: 0,
        };
        for (rule, clause) in rules.existential() {
            let first = graph.vertices.len();
            graph.rules[rule].vertices = first..first + clause.existentials().len();
            graph.rules[rule].frontier = clause.names[..clause.frontier].to_vec();
            for (vertex, slot) in (first..).zip(clause.existentials()) {
                let variable = Variable { rule, name: Arc::clone(&clause.names[slot]) };
                let omega = numbers[vertex];
                graph.vertices.push(Vertex {
                    variable,
                    slot: slot as Slot,
                    omega,
                    component: 0,
                    labels: Arc::default(),
                });
                graph.members[omega].push(vertex);
            }
        }
        for (number, gate) in graph.omegas.gates.iter().enumerate() {
            gate.labels.iter().for_each(|&(rule, label)| graph.rules[rule].entries.push((number, label)));
            let targets: usize = gate.labels.iter().map(|&(rule, _)| graph.vertices_of(rule).len()).sum();
            let sources: usize = gate.opened_by.iter().map(|omega| graph.members[omega].len()).sum();
            graph.edge_count = graph.edge_count.saturating_add(sources.saturating_mul(targets));
            meter.tick(gate.opened_by.words())?;
        }
        components::find(&mut graph, meter)?;
        Ok(graph)
    }

    /// The vertices: all existential variables, in the order of the rules.
    pub fn variables(&self) -> impl ExactSizeIterator<Item = &Variable> {
        self.vertices.iter().map(|vertex| &vertex.variable)
    }

    /// The edges. Their number is known at once, and each is only worked out when it is asked for.
    pub fn edges(&self) -> impl ExactSizeIterator<Item = Edge> {
        let links = (0..self.vertices.len()).flat_map(|source| self.links_from(source));
        Counted { items: links.map(|link| self.edge(link)), left: self.edge_count }
    }

    /// Ω: the positions that a null of `variable` can reach. A variable of another program reaches none.
    pub fn reach(&self, variable: &Variable) -> impl Iterator<Item = &Position> {
        self.find(variable).into_iter().flat_map(|vertex| self.omega(vertex)).map(|position| &self.positions[position])
    }

    /// The strongly connected components, each before those that it has an edge to.
    pub fn components(&self) -> impl ExactSizeIterator<Item = Vec<&Variable>> {
        self.components
            .iter()
            .map(|component| component.iter().map(|&vertex| &self.vertices[vertex].variable).collect())
    }

    /// The number of labels on the edges into `variable` from its own component. It is 0 off every cycle.
    pub fn confluence(&self, variable: &Variable) -> usize {
        self.find(variable).map_or(0, |vertex| self.vertices[vertex].labels.len())
    }

    /// Whether there is no cycle, which is what makes rules jointly acyclic.
    pub fn is_acyclic(&self) -> bool {
        self.cyclic_components().next().is_none()
    }

    pub(crate) fn cyclic_components(&self) -> impl Iterator<Item = usize> {
        (0..self.components.len()).filter(|&component| self.component_confluence(component) > 0)
    }

    pub(crate) fn component_confluence(&self, component: usize) -> usize {
        self.components[component].iter().map(|&vertex| self.vertices[vertex].labels.len()).max().unwrap_or(0)
    }

    /// For each rule, the cyclic component that it takes part in. Its variables share their incoming edges, so there
    /// is at most one.
    pub(crate) fn cycle_of_rules(&self) -> Vec<Option<usize>> {
        let mut components = vec![None; self.rules.len()];
        for vertex in self.vertices.iter().filter(|vertex| !vertex.labels.is_empty()) {
            components[vertex.variable.rule] = Some(vertex.component);
        }
        components
    }

    /// The numbers of the positions in the Ω of a vertex.
    pub(crate) fn omega(&self, vertex: VertexId) -> impl Iterator<Item = usize> {
        self.omegas.positions[self.vertices[vertex].omega].iter()
    }

    /// The number of distinct sets Ω.
    pub(crate) fn omega_count(&self) -> usize {
        self.members.len()
    }

    pub(crate) fn find(&self, variable: &Variable) -> Option<VertexId> {
        self.rules.get(variable.rule)?.vertices.clone().find(|&vertex| self.vertices[vertex].variable == *variable)
    }

    pub(crate) fn find_edge(&self, edge: &Edge) -> Option<Link> {
        let mut between = self.links_between(self.find(&edge.source)?, self.find(&edge.target)?);
        between.find(|&link| self.edge(link).label == edge.label)
    }

    pub(crate) fn edge(&self, link: Link) -> Edge {
        let [source, target] = [link.source, link.target].map(|vertex| self.vertices[vertex].variable.clone());
        Edge { label: Arc::clone(&self.rules[target.rule].frontier[link.label as usize]), source, target }
    }

    /// What orders edges as [`edges`](Self::edges) lists them.
    pub(crate) fn place_of(&self, link: Link) -> impl Ord + use<> {
        (link.source, self.vertices[link.target].variable.rule, link.label, link.target)
    }

    /// The rules that a vertex has edges to, each with a label, in order.
    pub(crate) fn labels_after(&self, source: VertexId) -> Vec<(usize, Slot)> {
        let mut labels: Vec<(usize, Slot)> = self.gates_after(source).flat_map(|it| self.labels(it)).copied().collect();
        labels.sort_unstable();
        labels
    }

    fn links_from(&self, source: VertexId) -> impl Iterator<Item = Link> {
        let to_rule = move |(rule, label)| self.vertices_of(rule).map(move |target| Link { source, target, label });
        self.labels_after(source).into_iter().flat_map(to_rule)
    }

    pub(crate) fn links_between(&self, source: VertexId, target: VertexId) -> impl Iterator<Item = Link> {
        let omega = self.vertices[source].omega;
        let open =
            self.entries(target).iter().filter(move |&&(gate, _)| self.omegas_before(gate).any(|it| it == omega));
        open.map(move |&(_, label)| Link { source, target, label })
    }

    /// One more than the greatest number of a gate.
    pub(crate) fn gate_count(&self) -> usize {
        self.omegas.gates.len()
    }

    /// The gates through which edges leave a vertex.
    pub(crate) fn gates_after(&self, source: VertexId) -> impl Iterator<Item = usize> {
        self.omegas.opens[self.vertices[source].omega].iter()
    }

    /// The gates through which edges may enter a vertex, each with their label.
    pub(crate) fn entries(&self, target: VertexId) -> &[(usize, Slot)] {
        &self.rules[self.vertices[target].variable.rule].entries
    }

    /// The sets Ω that open a gate.
    pub(crate) fn omegas_before(&self, gate: usize) -> impl Iterator<Item = usize> {
        self.omegas.gates[gate].opened_by.iter()
    }

    /// The rules that the edges through a gate lead to, each with their label.
    pub(crate) fn labels(&self, gate: usize) -> &[(usize, Slot)] {
        &self.omegas.gates[gate].labels
    }

    pub(crate) fn vertices_of(&self, rule: usize) -> Range<VertexId> {
        self.rules[rule].vertices.clone()
    }

    /// One vertex for each rule of a component. Those of a rule have the same edges into them.
    pub(crate) fn one_per_rule(&self, component: usize) -> impl Iterator<Item = VertexId> {
        let rule = |vertex: VertexId| self.vertices[vertex].variable.rule;
        self.components[component].chunk_by(move |&left, &right| rule(left) == rule(right)).map(|vertices| vertices[0])
    }
}
