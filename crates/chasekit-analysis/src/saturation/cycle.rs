//! One component of the graph, and short cycles in parts of it.

use std::collections::VecDeque;

use chasekit_engine::{Limit, Meter};
use petgraph::algo::toposort;
use petgraph::graph::{DiGraph, EdgeIndex, NodeIndex};
use petgraph::visit::{EdgeFiltered, EdgeRef};

use crate::Graph;

/// A copy of one component. Its methods take and give the vertices and edges of the whole graph.
#[derive(Debug)]
pub(crate) struct Subgraph<'a> {
    pub vertices: &'a [NodeIndex],
    local: DiGraph<(), EdgeIndex>,
}

impl<'a> Subgraph<'a> {
    pub fn new(graph: &'a Graph, component: usize) -> Self {
        let vertices = graph.components[component].as_slice();
        let mut local = DiGraph::new();
        vertices.iter().for_each(|_| _ = local.add_node(()));
        for (source, &vertex) in vertices.iter().enumerate() {
            for edge in graph.inner.edges(vertex) {
                if let Ok(target) = vertices.binary_search(&edge.target()) {
                    local.add_edge(NodeIndex::new(source), NodeIndex::new(target), edge.id());
                }
            }
        }
        Self { vertices, local }
    }

    fn place(&self, vertex: NodeIndex) -> NodeIndex {
        NodeIndex::new(self.vertices.partition_point(|&other| other < vertex))
    }

    pub fn edges(&self) -> impl Iterator<Item = EdgeIndex> {
        self.local.edge_weights().copied()
    }

    pub fn edge_count(&self) -> usize {
        self.local.edge_count()
    }

    pub fn edges_from(&self, vertex: NodeIndex) -> impl Iterator<Item = EdgeIndex> {
        self.local.edges(self.place(vertex)).map(|edge| *edge.weight())
    }

    /// A short cycle of allowed edges, if there is any cycle of them.
    pub fn cycle(
        &self,
        allowed: impl Fn(EdgeIndex) -> bool,
        meter: &mut Meter<'_>,
    ) -> Result<Option<Vec<EdgeIndex>>, Limit> {
        meter.tick(4 * self.edge_count())?;
        let part = EdgeFiltered::from_fn(&self.local, |edge| allowed(*edge.weight()));
        Ok(toposort(&part, None)
            .err()
            .map(|cycle| self.cycle_through(self.vertices[cycle.node_id().index()], &allowed)))
    }

    /// A shortest cycle of allowed edges through a vertex that is on one.
    pub fn cycle_through(&self, vertex: NodeIndex, allowed: impl Fn(EdgeIndex) -> bool) -> Vec<EdgeIndex> {
        let start = self.place(vertex);
        let mut reached_by: Vec<Option<(NodeIndex, EdgeIndex)>> = vec![None; self.vertices.len()];
        let mut queue = VecDeque::from([start]);
        while let (Some(source), None) = (queue.pop_front(), reached_by[start.index()]) {
            for edge in self.local.edges(source).filter(|edge| allowed(*edge.weight())) {
                if reached_by[edge.target().index()].is_none() {
                    reached_by[edge.target().index()] = Some((source, *edge.weight()));
                    queue.push_back(edge.target());
                }
            }
        }
        let earlier = |&(source, _): &(NodeIndex, EdgeIndex)| reached_by[source.index()].filter(|_| source != start);
        let mut cycle: Vec<EdgeIndex> =
            std::iter::successors(reached_by[start.index()], earlier).map(|(_, e)| e).collect();
        cycle.reverse();
        cycle
    }
}
