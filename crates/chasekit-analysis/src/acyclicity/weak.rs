//! Weak acyclicity (Fagin, Kolaitis, Miller and Popa): no position feeds itself by way of an existential variable.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use crate::rules::{Rules, flow};

/// The graph has a node for each position, and one for each rule and [flow](flow::Flow) so that it stays linear in size.
pub(crate) fn is_weakly_acyclic(rules: &Rules) -> bool {
    let mut graph: DiGraph<bool, (), usize> = DiGraph::default();
    (0..rules.position_count()).for_each(|_| _ = graph.add_node(false));
    let mut makers = vec![NodeIndex::end(); rules.clauses.len()];
    for (rule, clause) in rules.existential() {
        makers[rule] = graph.add_node(true);
        for position in flow::first_positions(rules, clause).into_iter().flatten() {
            graph.add_edge(makers[rule], NodeIndex::new(position), ());
        }
    }
    for flow in flow::flows(rules) {
        let node = graph.add_node(false);
        flow.from.into_iter().for_each(|position| _ = graph.add_edge(NodeIndex::new(position), node, ()));
        let targets = flow.to.into_iter().map(NodeIndex::new).chain(flow.labels.iter().map(|&(rule, _)| makers[rule]));
        targets.for_each(|target| _ = graph.add_edge(node, target, ()));
    }
    kosaraju_scc(&graph).iter().all(|component| component.len() == 1 || !component.iter().any(|&node| graph[node]))
}
