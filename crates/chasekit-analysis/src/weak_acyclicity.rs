//! Weak acyclicity (Fagin, Kolaitis, Miller and Popa): no position feeds itself by way of an existential variable.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use crate::rules::Rules;

/// The graph has a node for each position, and one for each rule and frontier variable so that it stays linear in size.
pub(crate) fn is_weakly_acyclic(rules: &Rules) -> bool {
    let mut graph: DiGraph<bool, (), usize> = DiGraph::default();
    (0..rules.position_count()).for_each(|_| _ = graph.add_node(false));
    let mut makers = vec![None; rules.clauses.len()];
    for (rule, clause) in rules.existential() {
        let maker = *makers[rule].insert(graph.add_node(true));
        for &position in rules.positions(clause, &clause.head)[clause.existentials()].iter().flatten() {
            graph.add_edge(maker, NodeIndex::new(position), ());
        }
    }
    for flow in rules.flows() {
        let variable = graph.add_node(false);
        flow.from.into_iter().for_each(|position| _ = graph.add_edge(NodeIndex::new(position), variable, ()));
        let targets = flow.to.into_iter().map(NodeIndex::new).chain(makers[flow.rule]);
        targets.for_each(|target| _ = graph.add_edge(variable, target, ()));
    }
    kosaraju_scc(&graph).iter().all(|component| component.len() == 1 || !component.iter().any(|&node| graph[node]))
}
