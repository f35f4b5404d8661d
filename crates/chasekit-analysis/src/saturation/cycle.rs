//! One component of the graph, and short cycles in parts of it.

use std::collections::VecDeque;
use std::ops::Range;

use chasekit_engine::{Limit, Meter, Slot};
use foldhash::HashMap;
use petgraph::algo::toposort;
use petgraph::graph::{DiGraph, EdgeReference, NodeIndex};
use petgraph::visit::{EdgeFiltered, EdgeRef};

use crate::graph::{Graph, Link, VertexId};

/// What it costs to look at one edge in the search for a cycle.
const STEPS_PER_EDGE: usize = 4;
const BYTES_PER_EDGE: usize = 20;

/// One component, with its edges listed. Its methods take and give the vertices and edges of the whole graph.
#[derive(Debug)]
pub(super) struct Subgraph<'a> {
    pub vertices: &'a [VertexId],
    local: DiGraph<(), Slot>,
}

impl<'a> Subgraph<'a> {
    /// It lists no edge unless the steps that are left pay for one search of them all.
    pub fn new(graph: &'a Graph, component: usize, meter: &mut Meter<'_>) -> Result<Self, Limit> {
        let vertices = graph.components[component].as_slice();
        let place = |vertex: VertexId| vertices.partition_point(|&other| other < vertex);
        let most = (meter.guard().steps_left() / STEPS_PER_EDGE as u64).min(u64::from(u32::MAX - 1)) as usize;
        // For each Ω, the places of the vertices that it leads to, by rule and label.
        let mut by_omega: HashMap<usize, Vec<(Range<usize>, Slot)>> = HashMap::default();
        let mut count = 0;
        for &vertex in vertices {
            let targets = by_omega.entry(graph.vertices[vertex].omega).or_insert_with(|| {
                let of_rules =
                    graph.labels_after(vertex).into_iter().map(|(rule, label)| (graph.vertices_of(rule), label));
                of_rules
                    .map(|(all, label)| (place(all.start)..place(all.end), label))
                    .filter(|it| !it.0.is_empty())
                    .collect()
            });
            let edges: usize = targets.iter().map(|(places, _)| places.len()).sum();
            count += edges;
            if count > most {
                return Err(Limit::Budget);
            }
            meter.guard().check()?;
        }
        meter.guard().claim(BYTES_PER_EDGE * count)?;
        let mut local = DiGraph::with_capacity(vertices.len(), count);
        vertices.iter().for_each(|_| _ = local.add_node(()));
        for (source, &vertex) in vertices.iter().enumerate() {
            // The edges of a node come back with the last one first.
            for (places, label) in by_omega[&graph.vertices[vertex].omega].iter().rev() {
                places
                    .clone()
                    .rev()
                    .for_each(|to| _ = local.add_edge(NodeIndex::new(source), NodeIndex::new(to), *label));
            }
        }
        Ok(Self { vertices, local })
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
        meter.tick(STEPS_PER_EDGE * self.edge_count())?;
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
