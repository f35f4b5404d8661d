//! One component of the graph, and short cycles in parts of it.

use std::collections::VecDeque;
use std::ops::Range;

use chasekit_engine::{Limit, Meter, Slot};
use foldhash::HashMap;
use petgraph::algo::toposort;
use petgraph::graph::{DiGraph, EdgeReference, NodeIndex};
use petgraph::visit::{EdgeFiltered, EdgeRef};

use crate::graph::{EdgeId, Graph, VertexId};

/// The steps charged for each edge in one search for a cycle.
const STEPS_PER_EDGE: usize = 4;
const BYTES_PER_EDGE: usize = 20;

/// One strongly connected component of the existential dependency graph, with its edges stored explicitly. Its methods
/// take and return the vertex indices of the whole graph.
pub(super) struct Subgraph<'a> {
    pub vertices: &'a [VertexId],
    local: DiGraph<(), Slot>,
}

impl<'a> Subgraph<'a> {
    /// Builds the subgraph of the component with the index `component`. Fails with [`Limit::Budget`] before it
    /// allocates the edges, if one search through all of them would take more steps than remain.
    pub fn new(graph: &'a Graph, component: usize, meter: &mut Meter<'_>) -> Result<Self, Limit> {
        let vertices = graph.components[component].as_slice();
        let index_of = |vertex: VertexId| vertices.partition_point(|&other| other < vertex);
        let most = (meter.guard().steps_left() / STEPS_PER_EDGE as u64).min(u64::from(u32::MAX - 1)) as usize;
        // For each Ω, the local indices of the vertices that it has edges to, by rule and label.
        let mut by_omega: HashMap<usize, Vec<(Range<usize>, Slot)>> = HashMap::default();
        let mut count = 0;
        for &vertex in vertices {
            let targets = by_omega.entry(graph.vertices[vertex].omega).or_insert_with(|| {
                let local = |all: Range<VertexId>| index_of(all.start)..index_of(all.end);
                let labels = graph.labels_after(vertex).into_iter();
                let targets = labels.map(|(rule, label)| (local(graph.vertices_of(rule)), label));
                targets.filter(|(indices, _)| !indices.is_empty()).collect()
            });
            count += targets.iter().map(|(indices, _)| indices.len()).sum::<usize>();
            if count > most {
                return Err(Limit::Budget);
            }
            meter.guard().check()?;
        }
        meter.guard().claim(BYTES_PER_EDGE * count)?;
        let mut local = DiGraph::with_capacity(vertices.len(), count);
        for _ in vertices {
            local.add_node(());
        }
        for (source, &vertex) in vertices.iter().enumerate() {
            // petgraph lists the edges of a node newest first, so they are added in reverse.
            for (indices, label) in by_omega[&graph.vertices[vertex].omega].iter().rev() {
                for target in indices.clone().rev() {
                    local.add_edge(NodeIndex::new(source), NodeIndex::new(target), *label);
                }
            }
        }
        Ok(Self { vertices, local })
    }

    fn id(&self, edge: EdgeReference<'_, Slot>) -> EdgeId {
        let [source, target] = [edge.source(), edge.target()].map(|node| self.vertices[node.index()]);
        EdgeId { source, target, label: *edge.weight() }
    }

    pub fn edges(&self) -> impl Iterator<Item = EdgeId> {
        self.local.edge_references().map(|edge| self.id(edge))
    }

    pub fn edge_count(&self) -> usize {
        self.local.edge_count()
    }

    pub fn edges_from(&self, vertex: VertexId) -> impl Iterator<Item = EdgeId> {
        let node = NodeIndex::new(self.vertices.partition_point(|&other| other < vertex));
        self.local.edges(node).map(|edge| self.id(edge))
    }

    /// A short cycle of edges that `allowed` accepts, if those edges have any cycle.
    pub fn cycle(&self, allowed: impl Fn(EdgeId) -> bool, meter: &mut Meter<'_>) -> Result<Option<Vec<EdgeId>>, Limit> {
        meter.tick(STEPS_PER_EDGE * self.edge_count())?;
        let part = EdgeFiltered::from_fn(&self.local, |edge| allowed(self.id(edge)));
        let on_a_cycle = toposort(&part, None).err().map(|cycle| self.vertices[cycle.node_id().index()]);
        Ok(on_a_cycle.map(|vertex| self.cycle_through(vertex, &allowed)))
    }

    /// A shortest cycle through `start` of edges that `allowed` accepts. It is empty if there is none.
    pub fn cycle_through(&self, start: VertexId, allowed: impl Fn(EdgeId) -> bool) -> Vec<EdgeId> {
        let mut reached_by: HashMap<VertexId, EdgeId> = HashMap::default();
        let mut queue = VecDeque::from([start]);
        while let (Some(source), None) = (queue.pop_front(), reached_by.get(&start)) {
            for edge in self.edges_from(source).filter(|&edge| allowed(edge)) {
                reached_by.entry(edge.target).or_insert_with(|| {
                    queue.push_back(edge.target);
                    edge
                });
            }
        }
        let earlier = |edge: &EdgeId| (edge.source != start).then(|| reached_by[&edge.source]);
        let mut cycle: Vec<EdgeId> = std::iter::successors(reached_by.get(&start).copied(), earlier).collect();
        cycle.reverse();
        cycle
    }
}
