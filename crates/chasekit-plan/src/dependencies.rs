//! The dependency graph of a rule set, and the check that the rules are stratified: no cycle goes through negation or
//! an aggregate.

use std::collections::VecDeque;

use chasekit_diagnostic::{InputError, invalid};
use petgraph::Direction::{self, Incoming, Outgoing};
use petgraph::graph::NodeIndex;

use crate::index::{self, Graph};
use crate::non_monotone::is_undone_by_egds;
use crate::rules::{FlatAtom, FlatRule, Predicate, RuleSet};

/// The most rules of a cycle that a message shows.
const MOST_SHOWN: usize = 8;

/// A graph with an edge from each predicate to the rules that read it, and from each rule to the predicates that it
/// derives. Its strongly connected *components* are numbered so that no edge leads to a lower one.
///
/// One more node stands for equality. Each EGD has an edge to it, and it has one to each rule that has to wait until
/// no more terms are equated: see `egd_safety`.
#[derive(Debug)]
pub struct DependencyGraph<'a> {
    set: &'a RuleSet,
    /// The rules come first among the nodes, then the predicates, and last the node for equality.
    graph: Graph,
    components: Vec<Vec<NodeIndex<usize>>>,
    component_of: Vec<usize>,
    /// For each node, an EGD that is this node or depends on it.
    egd_fed: Vec<Option<usize>>,
}

/// For each node, the nearest of `starts` from which it is reached by following edges in `direction`.
fn nearest(graph: &Graph, starts: &[usize], direction: Direction) -> Vec<Option<usize>> {
    let mut nearest = vec![None; graph.node_count()];
    for &start in starts {
        nearest[start] = Some(start);
    }
    let mut queue: VecDeque<usize> = starts.iter().copied().collect();
    while let Some(node) = queue.pop_front() {
        for next in graph.neighbors_directed(NodeIndex::new(node), direction).map(NodeIndex::index) {
            if nearest[next].is_none() {
                nearest[next] = nearest[node];
                queue.push_back(next);
            }
        }
    }
    nearest
}

impl<'a> DependencyGraph<'a> {
    /// The dependency graph of the rules of `set`. Constraints and queries derive nothing, so they are not in it.
    pub fn new(set: &'a RuleSet) -> Self {
        let rules = set.rules();
        let mut graph = set.index().graph(set.predicates().count());
        let equality = graph.add_node(()).index();
        let egds: Vec<usize> = (0..rules.len()).filter(|&index| rules[index].is_egd()).collect();
        let egd_fed = nearest(&graph, &egds, Incoming);
        // A rule that feeds an EGD cannot wait for it. `egd_safety` checks that it has no need to.
        let waits = |&index: &usize| egd_fed[index].is_none() && is_undone_by_egds(&rules[index], set);
        graph.extend_with_edges(egds.iter().map(|&index| (index, equality)));
        graph.extend_with_edges((0..rules.len()).filter(waits).map(|index| (equality, index)));
        let (components, component_of) = index::components(&graph);
        Self { set, graph, components, component_of, egd_fed }
    }

    /// The graph has an extra node for equality, which EGDs derive as other rules derive a predicate. This returns the
    /// number of its strongly connected component, or `None` if there is no EGD.
    pub(crate) fn component_of_equality(&self) -> Option<usize> {
        self.component_of.last().copied().filter(|_| self.set.has_egds())
    }

    /// Whether the rule with the index `rule` starts only after the last application of an EGD.
    pub(crate) fn waits_for_egds(&self, rule: usize) -> bool {
        let equality = NodeIndex::new(self.graph.node_count() - 1);
        self.graph.neighbors_directed(NodeIndex::new(rule), Incoming).any(|node| node == equality)
    }

    /// For each rule, whether `is_source` is true of that rule, or of some rule that it depends on directly or
    /// indirectly.
    pub fn downstream_of(&self, is_source: impl Fn(&FlatRule) -> bool) -> Vec<bool> {
        let rules = self.set.rules();
        let sources: Vec<usize> = (0..rules.len()).filter(|&index| is_source(&rules[index])).collect();
        nearest(&self.graph, &sources, Outgoing)[..rules.len()].iter().map(Option::is_some).collect()
    }

    /// For each rule, whether one of the rules with the indices `sinks` depends on it, or derives a predicate that does.
    /// The facts of those predicates decide whether a trigger is satisfied.
    pub(crate) fn upstream_of(&self, sinks: impl Iterator<Item = usize>) -> Vec<bool> {
        let rules = self.set.rules();
        let heads: Vec<usize> =
            sinks.flat_map(|index| rules[index].derived()).map(|it| self.node(it.predicate)).collect();
        nearest(&self.graph, &heads, Incoming)[..rules.len()].iter().map(Option::is_some).collect()
    }

    /// The index of an EGD that depends, directly or indirectly, on the rule with the index `rule`. If that rule is an
    /// EGD, it is the rule itself. `None` if there is no such EGD.
    pub fn egd_fed_by(&self, rule: usize) -> Option<usize> {
        self.egd_fed[rule]
    }

    /// The indices of the rules in each component, in topological order. A component that is one predicate has none.
    pub fn components(&self) -> impl Iterator<Item = Vec<usize>> {
        let is_rule = |node: &usize| *node < self.set.rules().len();
        self.components.iter().map(move |nodes| nodes.iter().map(|node| node.index()).filter(is_rule).collect())
    }

    /// The number of the component that has `predicate`.
    pub(crate) fn component_of(&self, predicate: Predicate) -> usize {
        self.component_of[self.node(predicate)]
    }

    /// Whether `atom`, which is in the rule with the index `rule`, is on a cycle with that rule.
    pub fn is_recursive(&self, rule: usize, atom: &FlatAtom) -> bool {
        self.component_of(atom.predicate) == self.component_of[rule]
    }

    fn node(&self, predicate: Predicate) -> usize {
        self.set.rules().len() + predicate.index()
    }

    /// Fails at the first rule that negates or aggregates a predicate which depends on that rule.
    pub(crate) fn check_stratified(&self) -> Result<(), InputError> {
        for (index, rule) in self.set.rules().iter().enumerate() {
            if let Some(atom) = rule.negative_dependencies().find(|atom| self.is_recursive(index, atom)) {
                return Err(self.cycle_error(index, atom));
            }
        }
        Ok(())
    }

    /// The nodes of a shortest path from the node `from` to the node `to`, with both ends.
    fn shortest_path(&self, from: usize, to: usize) -> Vec<usize> {
        let mut previous = vec![None; self.graph.node_count()];
        let mut queue = VecDeque::from([from]);
        while let Some(node) = queue.pop_front().filter(|&node| node != to) {
            for next in self.graph.neighbors(NodeIndex::new(node)).map(NodeIndex::index) {
                if next != from && previous[next].is_none() {
                    previous[next] = Some(node);
                    queue.push_back(next);
                }
            }
        }
        let mut path: Vec<usize> = std::iter::successors(Some(to), |&node| previous[node]).collect();
        path.reverse();
        path
    }

    /// The error for the rule with the index `rule`, which negates or aggregates `atom` on a cycle.
    fn cycle_error(&self, rule: usize, atom: &FlatAtom) -> InputError {
        let (rules, predicates) = (self.set.rules(), self.set.predicates());
        let name = predicates.name(atom.predicate);
        let is_negated = rules[rule].negated().any(|negated| std::ptr::eq(negated, atom));
        let (feature, done) = if is_negated { ("negation", "negated") } else { ("an aggregate", "aggregated") };
        // Rules and predicates alternate on the path.
        let path = self.shortest_path(rule, self.node(atom.predicate));
        let steps = path.chunks_exact(2).map(|step| (&rules[step[0]], Predicate::new(step[1] - rules.len())));
        let mut names = vec![name];
        names.extend(steps.clone().map(|(_, predicate)| predicates.name(predicate)).take(MOST_SHOWN));
        if steps.len() > MOST_SHOWN {
            names.push("…");
        }
        let message = format!("a cycle of rules goes through {feature}: {}", names.join(" -> "));
        let mut error = invalid(message).at(atom.span(), format!("`{name}` is {done}"));
        for (rule, predicate) in steps.take(MOST_SHOWN) {
            let span = rule.derived().find(|atom| atom.predicate == predicate).and_then(FlatAtom::span);
            error = error.at(span, format!("and `{}` is derived from that", predicates.name(predicate)));
        }
        error
            .hint(format!("all facts of `{name}` must be known before it is {done}; split it in two predicates"))
            .fail()
    }
}
