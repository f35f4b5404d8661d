//! The strongly connected components, by Kosaraju's two searches. Neither lists edges: they go by Ω and by label class.

use std::collections::BTreeSet;
use std::sync::Arc;

use chasekit_engine::{Limit, Meter, Slot};
use foldhash::HashMap;

use super::{Graph, VertexId};

/// The vertices that the first depth-first search has not visited yet.
struct Unvisited<'a> {
    graph: &'a Graph,
    is_visited: Vec<bool>,
    /// For each Ω, its vertices from the first unvisited one on. Later ones in the slice may be visited.
    of_omegas: Vec<&'a [VertexId]>,
    /// A bitmap of the sets Ω that have an unvisited vertex.
    omegas: Vec<u32>,
}

impl<'a> Unvisited<'a> {
    fn new(graph: &'a Graph) -> Self {
        Self {
            graph,
            is_visited: vec![false; graph.vertices.len()],
            of_omegas: graph.members.iter().map(Vec::as_slice).collect(),
            omegas: vec![u32::MAX; graph.members.len().div_ceil(32)],
        }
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

/// Sets `flag`, and returns whether it was unset before.
fn is_first(flag: &mut bool) -> bool {
    !std::mem::replace(flag, true)
}

/// Fills in the components of `graph`, and the component and the labels of each vertex.
pub(super) fn find(graph: &mut Graph, meter: &mut Meter<'_>) -> Result<(), Limit> {
    let mut is_placed = vec![false; graph.vertices.len()];
    let mut is_followed = vec![false; graph.members.len()];
    let mut is_passed = vec![false; graph.omegas.classes.len()];
    let mut is_entered = vec![false; graph.rules.len()];
    // Components come from the last to the first, so all that a vertex reaches is in its own or has been placed.
    for root in finishing_order(graph, meter)?.into_iter().rev() {
        if !is_first(&mut is_placed[root]) {
            continue;
        }
        let mut labels: HashMap<usize, BTreeSet<Slot>> = HashMap::default();
        let mut component = vec![root];
        let mut done = 0;
        while let Some(&source) = component.get(done) {
            done += 1;
            let omega = graph.vertices[source].omega;
            if !is_first(&mut is_followed[omega]) {
                continue;
            }
            meter.tick(graph.omegas.covers[omega].words())?;
            // A label class that was followed for a later component leads to no vertex of this one.
            let classes = graph.classes_after(source).filter(|&class| is_first(&mut is_passed[class]));
            for &(rule, label) in classes.flat_map(|class| graph.labels(class)) {
                labels.entry(rule).or_default().insert(label);
                if is_first(&mut is_entered[rule]) {
                    component.extend(graph.vertices_of(rule).filter(|&target| is_first(&mut is_placed[target])));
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
