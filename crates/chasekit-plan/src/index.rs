//! The rule index: for each predicate, where it occurs in bodies and in heads.
//!
//! Rules and predicates are plain numbers here, so that the engine can index its compiled clauses and hidden relations
//! in the same way as a rule set indexes its rules.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

/// One atom of one rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Occurrence {
    /// The number of the rule, in the order in which rules were added to the index.
    pub rule: usize,
    /// The index of the atom in the body or in the head of that rule.
    pub atom: usize,
}

/// An index over a list of rules. It maps each predicate to the body and head atoms that have it, and each rule to the
/// predicates of its atoms.
#[derive(Clone, Debug, Default)]
pub struct RuleIndex {
    /// For each predicate, its occurrences in bodies and its occurrences in heads.
    occurrences: Vec<[Vec<Occurrence>; 2]>,
    /// For each rule, the predicates of its body and the predicates of its head.
    rules: Vec<[Vec<usize>; 2]>,
}

impl RuleIndex {
    /// Adds a rule with the predicates `body` and `head`, one for each atom, and returns the number of the rule.
    pub fn add(&mut self, body: impl IntoIterator<Item = usize>, head: impl IntoIterator<Item = usize>) -> usize {
        let rule = self.rules.len();
        let sides = [Vec::from_iter(body), Vec::from_iter(head)];
        for (side, predicates) in sides.iter().enumerate() {
            for (atom, &predicate) in predicates.iter().enumerate() {
                if predicate >= self.occurrences.len() {
                    self.occurrences.resize_with(predicate + 1, Default::default);
                }
                self.occurrences[predicate][side].push(Occurrence { rule, atom });
            }
        }
        self.rules.push(sides);
        rule
    }

    /// The body atoms that have `predicate`, in the order of their rules.
    pub fn readers(&self, predicate: usize) -> &[Occurrence] {
        self.occurrences.get(predicate).map_or(&[], |[in_bodies, _]| in_bodies)
    }

    /// The head atoms that have `predicate`, in the order of their rules.
    pub fn derivers(&self, predicate: usize) -> &[Occurrence] {
        self.occurrences.get(predicate).map_or(&[], |[_, in_heads]| in_heads)
    }

    /// The predicate of each body atom of `rule`.
    pub fn body(&self, rule: usize) -> &[usize] {
        &self.rules[rule][0]
    }

    /// The predicate of each head atom of `rule`.
    pub fn head(&self, rule: usize) -> &[usize] {
        &self.rules[rule][1]
    }

    /// For each of the first `predicates` predicates, the number of its strongly connected component in the
    /// dependency graph. No rule derives a predicate of a lower component from one of a higher component.
    pub fn components(&self, predicates: usize) -> Vec<usize> {
        let (_, component_of) = components(&self.graph(predicates));
        component_of[self.rules.len()..][..predicates].to_vec()
    }

    /// The dependency graph, with a node for each rule and then for at least `predicates` predicates. Edges lead from
    /// a predicate to the rules that read it, and from a rule to the predicates that it derives.
    pub(crate) fn graph(&self, predicates: usize) -> Graph {
        let mut graph = Graph::default();
        for _ in 0..self.rules.len() + predicates.max(self.occurrences.len()) {
            graph.add_node(());
        }
        let node = |&predicate: &usize| self.rules.len() + predicate;
        for (rule, [body, head]) in self.rules.iter().enumerate() {
            graph.extend_with_edges(body.iter().map(|predicate| (node(predicate), rule)));
            graph.extend_with_edges(head.iter().map(|predicate| (rule, node(predicate))));
        }
        graph
    }
}

/// A directed graph whose nodes are only numbers.
pub(crate) type Graph = DiGraph<(), (), usize>;

/// The strongly connected components of `graph` in topological order, and the number of each node's component.
pub(crate) fn components(graph: &Graph) -> (Vec<Vec<NodeIndex<usize>>>, Vec<usize>) {
    let mut components = kosaraju_scc(graph);
    components.reverse();
    let mut component_of = vec![0; graph.node_count()];
    for (number, component) in components.iter().enumerate() {
        for node in component {
            component_of[node.index()] = number;
        }
    }
    (components, component_of)
}
