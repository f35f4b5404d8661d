//! Builds the graph of some rules: the sets Ω, then the vertices, then the components.

use std::sync::Arc;

use chasekit_engine::{Limit, Meter, Slot};

use super::omega::Omegas;
use super::{Graph, Position, RulePart, Variable, Vertex, components};
use crate::rules::{Rules, flow};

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
        let starts: Vec<Vec<usize>> =
            rules.existential().flat_map(|(_, it)| flow::first_positions(rules, it)).collect();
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
        components::find(&mut graph, meter)?;
        Ok(graph)
    }
}
