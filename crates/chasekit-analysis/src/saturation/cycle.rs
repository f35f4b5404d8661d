//! One component of the graph, and short cycles in parts of it.

use std::collections::VecDeque;

use chasekit_engine::{Limit, Meter, Slot};
use foldhash::HashMap;
use petgraph::algo::toposort;
use petgraph::graph::{DiGraph, EdgeReference, NodeIndex};
use petgraph::visit::{EdgeFiltered, EdgeRef};

use crate::graph::{Graph, Link, VertexId};

/// What it costs to list one edge. That keeps the copy to a few bytes for each step of the budget.
const STEPS_PER_EDGE: usize = 8;
const BYTES_PER_EDGE: usize = 20;

/// One component, with its edges listed. Its methods take and give the vertices and edges of the whole graph.
#[derive(Debug)]
pub(super) struct Subgraph<'a> {
    pub vertices: &'a [VertexId],
    local: DiGraph<(), Slot>,
}

impl<'a> Subgraph<'a> {
    /// It pays for all edges before it lists any.
    pub fn new(graph: &'a Graph, component: usize, meter: &mut Meter<'_>) -> Result<Self, Limit> {
        let vertices = graph.components[component].as_slice();
        let mut by_omega: HashMap<usize, Vec<Link>> = HashMap::default();
        let mut count = 0;
        for &vertex in vertices {
            let inner = || graph.links_from(vertex, |target| graph.vertices[target].component == component);
            let links = by_omega.entry(graph.vertices[vertex].omega).or_insert_with(inner);
            meter.tick(STEPS_PER_EDGE * links.len())?;
            meter.guard().claim(BYTES_PER_EDGE * links.len())?;
            count += links.len();
        }
        if u32::try_from(count).is_err() {
            return Err(Limit::Budget);
        }
        let mut copy = Self { vertices, local: DiGraph::with_capacity(vertices.len(), count) };
        vertices.iter().for_each(|_| _ = copy.local.add_node(()));
        for (source, &vertex) in vertices.iter().enumerate() {
            // The edges of a node come back with the last one first.
            for link in by_omega[&graph.vertices[vertex].omega].iter().rev() {
                copy.local.add_edge(NodeIndex::new(source), copy.place(link.target), link.label);
            }
        }
        Ok(copy)
    }

    fn place(&self, vertex: VertexId) -> NodeIndex {
        NodeIndex::new(self.vertices.partition_point(|&other| other < vertex))
    }

    fn link(&self, edge: EdgeReference<'_, Slot>) -> Link {
        let [source, target] = [edge.source(), edge.target()].map(|node| self.vertices[node.index()]);
        Link { source, target, label: *edge.weight() }
    }

    pub fn edges(&self) -> impl Iterator<Item = Link> {
        self.local.edge_references().map(|edge| self.link(edge))
    }

    pub fn edge_count(&self) -> usize {
        self.local.edge_count()
    }

    pub fn edges_from(&self, vertex: VertexId) -> impl Iterator<Item = Link> {
        self.local.edges(self.place(vertex)).map(|edge| self.link(edge))
    }

    /// A short cycle of allowed edges, if there is any cycle of them.
    pub fn cycle(&self, allowed: impl Fn(Link) -> bool, meter: &mut Meter<'_>) -> Result<Option<Vec<Link>>, Limit> {
        meter.tick(4 * self.edge_count())?;
        let part = EdgeFiltered::from_fn(&self.local, |edge| allowed(self.link(edge)));
        let on_a_cycle = toposort(&part, None).err().map(|cycle| self.vertices[cycle.node_id().index()]);
        Ok(on_a_cycle.map(|vertex| self.cycle_through(vertex, &allowed)))
    }

    /// A shortest cycle of allowed edges through a vertex that is on one.
    pub fn cycle_through(&self, start: VertexId, allowed: impl Fn(Link) -> bool) -> Vec<Link> {
        let mut reached_by: HashMap<VertexId, Link> = HashMap::default();
        let mut queue = VecDeque::from([start]);
        while let (Some(source), None) = (queue.pop_front(), reached_by.get(&start)) {
            for link in self.edges_from(source).filter(|&link| allowed(link)) {
                reached_by.entry(link.target).or_insert_with(|| {
                    queue.push_back(link.target);
                    link
                });
            }
        }
        let earlier = |link: &Link| reached_by.get(&link.source).copied().filter(|_| link.source != start);
        let mut cycle: Vec<Link> = std::iter::successors(reached_by.get(&start).copied(), earlier).collect();
        cycle.reverse();
        cycle
    }
}
