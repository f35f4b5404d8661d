//! Acyclicity criteria, which prove termination by bounding the depth to which nulls nest.

mod mfa;
mod symbolic;
#[cfg(test)]
mod tests;

use petgraph::algo::kosaraju_scc;
use petgraph::graph::NodeIndex;

use crate::graph::Graph;
use crate::rules::Rules;

/// The input of the termination criteria that simulate the chases of all databases by one chase: MFA, RMFA and the
/// symbolic chase.
#[derive(Clone, Copy)]
pub(crate) struct Abstraction<'a> {
    pub rules: &'a Rules,
    pub graph: &'a Graph,
    /// Whether the rule with a given index is *summarised*: the simulation does not make new nulls for each of its
    /// frontiers, but lets the same terms stand for all of them. A criterion then proves nothing about cycles through
    /// that rule, which need a proof of their own.
    pub is_summarised: &'a dyn Fn(usize) -> bool,
}

/// Whether `rules` are weakly acyclic (Fagin, Kolaitis, Miller and Popa): no cycle in the graph of predicate positions
/// has a special edge, which leads from a frontier variable to an existential variable.
///
/// The special edges of a rule all go through one extra node, added to the [graph of the
/// flows](chasekit_plan::flow::graph), so that the graph stays linear in size. The rules are weakly acyclic if no such
/// node is on a cycle.
pub(crate) fn is_weakly_acyclic(rules: &Rules) -> bool {
    let flows = rules.flows();
    let mut graph = chasekit_plan::flow::graph(rules.position_count(), &flows);
    let first_special = graph.node_count();
    let mut special = vec![NodeIndex::end(); rules.clauses.len()];
    for (rule, clause) in rules.existential() {
        special[rule] = graph.add_node(());
        for position in rules.first_positions(clause).into_iter().flatten() {
            graph.add_edge(special[rule], NodeIndex::new(position), ());
        }
    }
    for (node, flow) in (rules.position_count()..).zip(&flows) {
        for &(rule, _) in &flow.labels {
            graph.add_edge(NodeIndex::new(node), special[rule], ());
        }
    }
    let has_special = |component: &[NodeIndex]| component.iter().any(|node| node.index() >= first_special);
    kosaraju_scc(&graph).iter().all(|component| component.len() == 1 || !has_special(component))
}
