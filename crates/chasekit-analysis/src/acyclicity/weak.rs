//! Weak acyclicity (Fagin, Kolaitis, Miller and Popa): no position feeds itself by way of an existential variable.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::NodeIndex;

use crate::rules::{Rules, flow};

/// The [graph of the flows](flow::graph) gets a *maker* for each existential rule, which keeps it linear in size.
pub(crate) fn is_weakly_acyclic(rules: &Rules) -> bool {
    let flows = flow::flows(rules);
    let mut graph = flow::graph(rules.position_count(), &flows);
    let first_maker = graph.node_count();
    let mut makers = vec![NodeIndex::end(); rules.clauses.len()];
    for (rule, clause) in rules.existential() {
        makers[rule] = graph.add_node(());
        for position in flow::first_positions(rules, clause).into_iter().flatten() {
            graph.add_edge(makers[rule], NodeIndex::new(position), ());
        }
    }
    for (node, flow) in (rules.position_count()..).zip(&flows) {
        flow.labels.iter().for_each(|&(rule, _)| _ = graph.add_edge(NodeIndex::new(node), makers[rule], ()));
    }
    let has_maker = |component: &[NodeIndex]| component.iter().any(|node| node.index() >= first_maker);
    kosaraju_scc(&graph).iter().all(|component| component.len() == 1 || !has_maker(component))
}
