//! The labelled existential dependency graph and confluence (Definitions 2 and 20 of the paper).
//!
//! No edge is stored. Where the edges out of a vertex lead depends only on its Ω. Which edges come in under a label
//! depends only on the positions of that frontier variable in its body, and labels with the same positions form a
//! *label class*. So the graph is a relation between the distinct sets Ω and the label classes:
//!
//! ```text
//! a(!u), b(!v) :- start().        u ──┐                     ┌─ ?x ─> w
//! a(?x) :- b(?x).  b(?x) :- a(?x).    ├─ Ω {a, b} ─ class {a}┤
//! e(?x, !w), f(?x, !t) :- a(?x).  v ──┘                     └─ ?x ─> t
//! ```

mod build;
mod names;
mod omega;
#[cfg(test)]
mod tests;

use std::ops::Range;
use std::sync::Arc;

use chasekit_engine::Slot;

pub use names::{Edge, Position, Variable};
use omega::Omegas;

/// The index of a vertex of the [`Graph`]. Vertices are numbered in the order of their rules.
pub(crate) type VertexId = usize;

/// A vertex of the [`Graph`]: one existential variable.
#[derive(Debug)]
pub(crate) struct Vertex {
    pub variable: Variable,
    /// The register of the variable in the clause of its rule.
    pub slot: Slot,
    /// The index of the vertex's Ω, the set of positions that its nulls can reach, among the distinct such sets.
    pub omega: usize,
    /// The index of the vertex's strongly connected component.
    pub component: usize,
    /// The labels of the edges into the vertex from its own component, each as the register of a frontier variable. The
    /// paper calls this set λ, and its size the vertex's confluence.
    pub labels: Arc<[Slot]>,
}

/// An [`Edge`] given by the indices of its ends and the register of its label.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct EdgeId {
    pub source: VertexId,
    pub target: VertexId,
    pub label: Slot,
}

/// What the vertices of one rule have in common.
#[derive(Debug, Default)]
struct RulePart {
    vertices: Range<VertexId>,
    /// The names of the rule's frontier variables.
    frontier: Vec<Arc<str>>,
    /// For each frontier variable of the rule, its label class and its register. A label class is the frontier
    /// variables that occur at the same body positions.
    labels_into: Vec<(usize, Slot)>,
}

/// The labelled existential dependency graph (LXG). Its vertices are the existential variables. An edge from `v` to `w`
/// with the label `y` says that a null of `v` can be the value of the frontier variable `y` when a null of `w` is made.
#[derive(Debug)]
pub struct Graph {
    pub(crate) vertices: Vec<Vertex>,
    /// The strongly connected components in topological order, each with its vertices in ascending order.
    pub(crate) components: Vec<Vec<VertexId>>,
    /// All predicate positions, by their numbers.
    pub(crate) positions: Vec<Position>,
    rules: Vec<RulePart>,
    omegas: Omegas,
    /// For each distinct Ω (set of positions that a null can reach), the vertices that have it, in ascending order.
    members: Vec<Vec<VertexId>>,
    edge_count: usize,
}

impl Graph {
    /// The vertices: all existential variables, in the order of the rules.
    pub fn variables(&self) -> impl ExactSizeIterator<Item = &Variable> {
        self.vertices.iter().map(|vertex| &vertex.variable)
    }

    /// The edges of the graph. Their number is known at once, and each is only worked out when it is asked for.
    pub fn edges(&self) -> impl ExactSizeIterator<Item = Edge> {
        let from = move |source: VertexId| {
            let into = move |(rule, label)| self.vertices_of(rule).map(move |target| EdgeId { source, target, label });
            self.labels_after(source).into_iter().flat_map(into)
        };
        let mut edges = (0..self.vertices.len()).flat_map(from);
        // Counting along a range gives the iterator its exact length.
        (0..self.edge_count).map(move |_| self.edge(edges.next().expect("the edges were counted")))
    }

    /// The predicate positions that a null of `variable` can reach, which is the set called Ω. A variable of another
    /// program reaches none.
    pub fn reach(&self, variable: &Variable) -> impl Iterator<Item = &Position> {
        self.find(variable).into_iter().flat_map(|vertex| self.omega(vertex)).map(|position| &self.positions[position])
    }

    /// The strongly connected components, each before those that it has an edge to.
    pub fn components(&self) -> impl ExactSizeIterator<Item = Vec<&Variable>> {
        let variable = |&vertex: &VertexId| &self.vertices[vertex].variable;
        self.components.iter().map(move |component| component.iter().map(variable).collect())
    }

    /// The number of distinct labels on the edges into `variable` from its own strongly connected component. It is 0 if
    /// the variable is on no cycle.
    pub fn confluence(&self, variable: &Variable) -> usize {
        self.find(variable).map_or(0, |vertex| self.vertices[vertex].labels.len())
    }

    /// Whether the graph has no cycle, which is what makes rules jointly acyclic.
    pub fn is_acyclic(&self) -> bool {
        self.cyclic_components().next().is_none()
    }

    /// The indices of the components that have a cycle, in ascending order.
    pub(crate) fn cyclic_components(&self) -> impl Iterator<Item = usize> {
        (0..self.components.len()).filter(|&component| self.component_confluence(component) > 0)
    }

    /// The greatest confluence of a vertex in `component`. The confluence is the number of distinct labels on the edges
    /// into a vertex from its own component, so the result is 0 if there is no cycle.
    pub(crate) fn component_confluence(&self, component: usize) -> usize {
        self.components[component].iter().map(|&vertex| self.vertices[vertex].labels.len()).max().unwrap_or(0)
    }

    /// For each rule, the cyclic component that has one of its vertices. The vertices of a rule share their incoming
    /// edges, so there is at most one.
    pub(crate) fn cycle_of_rules(&self) -> Vec<Option<usize>> {
        let mut components = vec![None; self.rules.len()];
        for vertex in self.vertices.iter().filter(|vertex| !vertex.labels.is_empty()) {
            components[vertex.variable.rule] = Some(vertex.component);
        }
        components
    }

    /// The numbers of the predicate positions that a null of `vertex` can reach, which is its set Ω.
    pub(crate) fn omega(&self, vertex: VertexId) -> impl Iterator<Item = usize> {
        self.omegas.positions[self.vertices[vertex].omega].iter()
    }

    /// The number of distinct sets Ω. The Ω of a vertex is the set of positions that its nulls can reach.
    pub(crate) fn omega_count(&self) -> usize {
        self.members.len()
    }

    /// The vertex of `variable`, if it belongs to this graph.
    pub(crate) fn find(&self, variable: &Variable) -> Option<VertexId> {
        self.rules.get(variable.rule)?.vertices.clone().find(|&vertex| self.vertices[vertex].variable == *variable)
    }

    /// Converts `edge` from names to indices. Returns `None` if this graph has no such edge.
    pub(crate) fn find_edge(&self, edge: &Edge) -> Option<EdgeId> {
        let mut between = self.edges_between(self.find(&edge.source)?, self.find(&edge.target)?);
        between.find(|&id| self.edge(id).label == edge.label)
    }

    /// Converts the edge `id` from indices to the names that its variables have in the rules.
    pub(crate) fn edge(&self, id: EdgeId) -> Edge {
        let [source, target] = [id.source, id.target].map(|vertex| self.vertices[vertex].variable.clone());
        Edge { label: Arc::clone(&self.rules[target.rule].frontier[id.label as usize]), source, target }
    }

    /// The edges out of `source`, sorted, each as the index of the rule that it enters and the register of its label.
    pub(crate) fn labels_after(&self, source: VertexId) -> Vec<(usize, Slot)> {
        let mut labels: Vec<_> = self.classes_after(source).flat_map(|it| self.labels(it)).copied().collect();
        labels.sort_unstable();
        labels
    }

    /// The edges from `source` to `target`, one for each label.
    pub(crate) fn edges_between(&self, source: VertexId, target: VertexId) -> impl Iterator<Item = EdgeId> {
        let omega = self.vertices[source].omega;
        let open =
            self.labels_into(target).iter().filter(move |&&(class, _)| self.omegas_before(class).any(|it| it == omega));
        open.map(move |&(_, label)| EdgeId { source, target, label })
    }

    /// One more than the greatest index of a label class, which is a group of frontier variables that occur at the same
    /// body positions.
    pub(crate) fn class_count(&self) -> usize {
        self.omegas.classes.len()
    }

    /// The label classes of the edges out of `source`. A label class is a group of frontier variables that occur at the
    /// same body positions. It is listed if a null of `source` can reach every one of those positions.
    pub(crate) fn classes_after(&self, source: VertexId) -> impl Iterator<Item = usize> {
        self.omegas.covers[self.vertices[source].omega].iter()
    }

    /// The labels that an edge into `target` may have, which are the frontier variables of its rule. Each is given as
    /// its label class (the group of variables with the same body positions) and its register.
    pub(crate) fn labels_into(&self, target: VertexId) -> &[(usize, Slot)] {
        &self.rules[self.vertices[target].variable.rule].labels_into
    }

    /// The indices of the sets Ω (positions that a null can reach) that contain all body positions of the frontier
    /// variables in `class`. A vertex with such an Ω has edges with those variables as labels.
    pub(crate) fn omegas_before(&self, class: usize) -> impl Iterator<Item = usize> {
        self.omegas.classes[class].covered_by.iter()
    }

    /// The frontier variables in the label class `class`, which all occur at the same body positions. Each is given as
    /// the index of its rule and its register.
    pub(crate) fn labels(&self, class: usize) -> &[(usize, Slot)] {
        &self.omegas.classes[class].labels
    }

    /// The vertices of the existential variables of `rule`.
    pub(crate) fn vertices_of(&self, rule: usize) -> Range<VertexId> {
        self.rules[rule].vertices.clone()
    }

    /// One vertex for each rule of `component`. The vertices of a rule have the same incoming edges, so one stands for
    /// all.
    pub(crate) fn one_per_rule(&self, component: usize) -> impl Iterator<Item = VertexId> {
        let rule = |vertex: VertexId| self.vertices[vertex].variable.rule;
        self.components[component].chunk_by(move |&left, &right| rule(left) == rule(right)).map(|vertices| vertices[0])
    }
}
