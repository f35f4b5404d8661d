//! Builds the graph of some rules: the sets Ω, then the vertices, then the components.
//!
//! The components come from Kosaraju's two searches. Neither lists edges: they go by Ω and by label class.

use std::collections::BTreeSet;
use std::sync::Arc;

use chasekit_engine::{Limit, Meter, Slot};
use fixedbitset::FixedBitSet;
use foldhash::HashMap;

use super::omega::Omegas;
use super::{Graph, Position, RulePart, Variable, Vertex, VertexId};
use crate::rules::Rules;

/// All predicate positions of `rules`, in the order of their numbers.
fn positions(rules: &Rules) -> Vec<Position> {
    let mut positions = Vec::with_capacity(rules.position_count());
    for (_, name, arity) in rules.relations() {
        let predicate: Arc<str> = name.into();
        positions.extend((0..arity).map(|index| Position { predicate: Arc::clone(&predicate), index }));
    }
    positions
}

impl Graph {
    pub(crate) fn new(rules: &Rules, meter: &mut Meter<'_>) -> Result<Self, Limit> {
        let starts: Vec<Vec<usize>> = rules.existential().flat_map(|(_, it)| rules.first_positions(it)).collect();
        let (omegas, numbers) = Omegas::new(rules, &starts, meter)?;
        let mut graph = Self {
            vertices: Vec::with_capacity(starts.len()),
            components: Vec::new(),
            positions: positions(rules),
            rules: rules.clauses.iter().map(|_| RulePart::default()).collect(),
            members: vec![Vec::new(); omegas.covers.len()],
            omegas,
            edge_count: 0,
        };
        for (rule, clause) in rules.existential() {
            let first = graph.vertices.len();
            graph.rules[rule].vertices = first..first + clause.existentials().len();
            graph.rules[rule].frontier = clause.names[..clause.frontier].to_vec();
            for (vertex, slot) in (first..).zip(clause.existentials()) {
                let variable = Variable { rule, name: Arc::clone(&clause.names[slot]) };
                let (omega, slot) = (numbers[vertex], slot as Slot);
                graph.vertices.push(Vertex { variable, slot, omega, component: 0, labels: Arc::default() });
                graph.members[omega].push(vertex);
            }
        }
        for (number, class) in graph.omegas.classes.iter().enumerate() {
            for &(rule, label) in &class.labels {
                graph.rules[rule].labels_into.push((number, label));
            }
            let targets: usize = class.labels.iter().map(|&(rule, _)| graph.vertices_of(rule).len()).sum();
            let sources: usize = class.covered_by.iter().map(|omega| graph.members[omega].len()).sum();
            graph.edge_count = graph.edge_count.saturating_add(sources.saturating_mul(targets));
            meter.tick(class.covered_by.words())?;
        }
        find_components(&mut graph, meter)?;
        Ok(graph)
    }
}

/// The vertices that the first depth-first search of Kosaraju's algorithm has not visited yet. They are grouped by Ω,
/// the set of positions that a vertex's nulls can reach.
struct Unvisited<'a> {
    graph: &'a Graph,
    is_visited: Vec<bool>,
    /// For each distinct Ω (set of positions that a null can reach), the vertices that have it, from the first
    /// unvisited one on. Later ones in the slice may be visited.
    of_omegas: Vec<&'a [VertexId]>,
    /// A bitmap with a bit for each distinct Ω (set of positions that a null can reach). It is set while a vertex with
    /// that Ω is unvisited.
    omegas: Vec<u32>,
}

impl<'a> Unvisited<'a> {
    fn new(graph: &'a Graph) -> Self {
        let of_omegas = graph.members.iter().map(Vec::as_slice).collect();
        let omegas = vec![u32::MAX; graph.members.len().div_ceil(32)];
        Self { graph, is_visited: vec![false; graph.vertices.len()], of_omegas, omegas }
    }

    fn visit(&mut self, vertex: VertexId) {
        self.is_visited[vertex] = true;
        let omega = self.graph.vertices[vertex].omega;
        let left = &mut self.of_omegas[omega];
        *left = &left[left.iter().take_while(|&&other| self.is_visited[other]).count()..];
        if left.is_empty() {
            self.omegas[omega / 32] &= !(1 << (omega % 32));
        }
    }

    /// The least unvisited vertex that has an edge to `target`.
    fn first_source(&self, target: VertexId, meter: &mut Meter<'_>) -> Result<Option<VertexId>, Limit> {
        let mut first = VertexId::MAX;
        meter.tick(self.graph.labels_into(target).len() / 4)?;
        for &(class, _) in self.graph.labels_into(target) {
            for omega in self.graph.omegas.classes[class].covered_by.among(&self.omegas) {
                meter.tick(1)?;
                // The sets Ω are numbered by their first vertices, so no later one has a lesser vertex.
                if self.graph.members[omega][0] >= first {
                    break;
                }
                first = first.min(self.of_omegas[omega][0]);
            }
        }
        Ok((first != VertexId::MAX).then_some(first))
    }
}

/// The vertices in the postorder of a depth-first search along reversed edges.
fn finishing_order(graph: &Graph, meter: &mut Meter<'_>) -> Result<Vec<VertexId>, Limit> {
    let mut unvisited = Unvisited::new(graph);
    let mut order = Vec::with_capacity(graph.vertices.len());
    let mut path = Vec::new();
    for root in 0..graph.vertices.len() {
        let mut next = (!unvisited.is_visited[root]).then_some(root);
        while next.is_some() || !path.is_empty() {
            match next {
                Some(vertex) => {
                    unvisited.visit(vertex);
                    path.push(vertex);
                }
                None => order.extend(path.pop()),
            }
            next = path.last().map_or(Ok(None), |&last| unvisited.first_source(last, meter))?;
        }
    }
    Ok(order)
}

/// Computes the strongly connected components of `graph`. Stores in each vertex its component, and the labels of the
/// edges that enter it from that component.
fn find_components(graph: &mut Graph, meter: &mut Meter<'_>) -> Result<(), Limit> {
    let mut placed = FixedBitSet::with_capacity(graph.vertices.len());
    let mut followed = FixedBitSet::with_capacity(graph.members.len());
    let mut passed = FixedBitSet::with_capacity(graph.omegas.classes.len());
    let mut entered = FixedBitSet::with_capacity(graph.rules.len());
    // Components come from the last to the first, so all that a vertex reaches is in its own or has been placed.
    for root in finishing_order(graph, meter)?.into_iter().rev() {
        if placed.put(root) {
            continue;
        }
        let mut labels: HashMap<usize, BTreeSet<Slot>> = HashMap::default();
        let mut component = vec![root];
        let mut done = 0;
        while let Some(&source) = component.get(done) {
            done += 1;
            let omega = graph.vertices[source].omega;
            if followed.put(omega) {
                continue;
            }
            meter.tick(graph.omegas.covers[omega].words())?;
            // A label class that was followed for a later component leads to no vertex of this one.
            let classes = graph.classes_after(source).filter(|&class| !passed.put(class));
            for &(rule, label) in classes.flat_map(|class| graph.labels(class)) {
                labels.entry(rule).or_default().insert(label);
                if !entered.put(rule) {
                    component.extend(graph.vertices_of(rule).filter(|&target| !placed.put(target)));
                }
            }
        }
        component.sort_unstable();
        // The vertices of one rule share one list, as a wide rule has many of both.
        let labels: HashMap<_, Arc<[Slot]>> = labels.into_iter().map(|(rule, it)| (rule, Arc::from_iter(it))).collect();
        for &vertex in &component {
            let vertex = &mut graph.vertices[vertex];
            vertex.labels = labels.get(&vertex.variable.rule).cloned().unwrap_or_default();
        }
        graph.components.push(component);
    }
    graph.components.reverse();
    for (number, component) in graph.components.iter().enumerate() {
        for &vertex in component {
            graph.vertices[vertex].component = number;
        }
    }
    Ok(())
}
