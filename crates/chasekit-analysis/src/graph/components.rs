//! The strongly connected components, by Kosaraju's two searches. Neither looks at an edge: they go by Ω and by gate.

use std::sync::Arc;

use chasekit_engine::{Limit, Meter, Slot};
use foldhash::HashMap;

use super::{Graph, Vertex, VertexId};

/// The vertices that the first search has not come to.
struct Unvisited<'a> {
    graph: &'a Graph,
    is_visited: Vec<bool>,
    /// For each Ω, those of its vertices, and some later ones that are visited.
    of_omegas: Vec<&'a [VertexId]>,
    /// A bitmap of the sets Ω that have any.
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

    /// The first of them that has an edge to `target`.
    fn first_source(&self, target: VertexId, meter: &mut Meter<'_>) -> Result<Option<VertexId>, Limit> {
        let mut first = VertexId::MAX;
        meter.tick(self.graph.entries(target).len() / 4)?;
        for &(gate, _) in self.graph.entries(target) {
            for omega in self.graph.omegas.gates[gate].opened_by.among(&self.omegas) {
                meter.tick(1)?;
                if self.graph.members[omega][0] >= first {
                    break;
                }
                first = first.min(self.of_omegas[omega][0]);
            }
        }
        Ok((first != VertexId::MAX).then_some(first))
    }
}

/// The vertices in the order in which a depth-first search against the edges is done with them.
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

/// Sets a flag, and says whether that is the first time.
fn is_first(flag: &mut bool) -> bool {
    !std::mem::replace(flag, true)
}

/// The vertices of one rule in a component share the labels under which that rule is entered from there.
fn give_labels(vertices: &mut [Vertex], component: &[VertexId], mut of_rules: HashMap<usize, Vec<Slot>>) {
    of_rules.values_mut().for_each(|labels| labels.sort_unstable());
    let shared: HashMap<usize, Arc<[Slot]>> = of_rules.into_iter().map(|(rule, it)| (rule, it.into())).collect();
    for &vertex in component {
        vertices[vertex].labels = shared.get(&vertices[vertex].variable.rule).cloned().unwrap_or_default();
    }
}

/// Fills in the components of `graph`, and the component and the labels of each vertex.
pub(super) fn find(graph: &mut Graph, meter: &mut Meter<'_>) -> Result<(), Limit> {
    let mut is_placed = vec![false; graph.vertices.len()];
    let mut is_followed = vec![false; graph.members.len()];
    let mut is_passed = vec![false; graph.omegas.gates.len()];
    let mut is_entered = vec![false; graph.rules.len()];
    // Components come from the last to the first, so all that a vertex reaches is in its own or has been placed.
    for root in finishing_order(graph, meter)?.into_iter().rev() {
        if !is_first(&mut is_placed[root]) {
            continue;
        }
        let mut labels: HashMap<usize, Vec<Slot>> = HashMap::default();
        let mut component = vec![root];
        let mut done = 0;
        while let Some(&source) = component.get(done) {
            done += 1;
            let omega = graph.vertices[source].omega;
            if !is_first(&mut is_followed[omega]) {
                continue;
            }
            meter.tick(graph.omegas.opens[omega].words())?;
            // A gate that was passed for a later component leads to nothing in this one.
            let gates = graph.gates_after(source).filter(|&gate| is_first(&mut is_passed[gate]));
            for &(rule, label) in gates.flat_map(|gate| graph.labels(gate)) {
                labels.entry(rule).or_default().push(label);
                if is_first(&mut is_entered[rule]) {
                    component.extend(graph.vertices_of(rule).filter(|&target| is_first(&mut is_placed[target])));
                }
            }
        }
        component.sort_unstable();
        give_labels(&mut graph.vertices, &component, labels);
        graph.components.push(component);
    }
    graph.components.reverse();
    for (number, component) in graph.components.iter().enumerate() {
        component.iter().for_each(|&vertex| graph.vertices[vertex].component = number);
    }
    Ok(())
}
