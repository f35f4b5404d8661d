//! Which rules feed which, and the check that no cycle of them goes through negation or an aggregate.

use std::collections::VecDeque;

use chasekit_diagnostic::{InputError, invalid};
use indexmap::IndexSet;
use petgraph::Direction::{self, Incoming, Outgoing};
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use super::sees_merges;
use crate::rule::Statement;
use crate::{Atom, Rule};

/// The most rules of a cycle that a message shows.
const MOST_SHOWN: usize = 8;

/// A graph with an edge from each predicate to the rules that read it, and from each rule to those that it derives.
/// It is cut into its strongly connected *components*, which are numbered so that no edge leads to a lower one.
///
/// One more node stands for the merges. Each equality rule has an edge to it, and it has one to each rule that
/// waits for them: see the module `merges`.
#[derive(Debug)]
pub struct Dependencies<'a> {
    rules: &'a [Rule],
    predicates: IndexSet<&'a str>,
    /// The rules come first among the nodes, and the merges last.
    graph: DiGraph<(), (), usize>,
    components: Vec<Vec<NodeIndex<usize>>>,
    component_of: Vec<usize>,
    /// For each node that some equality rule is or depends on, such a rule.
    equalities_fed: Vec<Option<usize>>,
}

/// For each node that some of `starts` reach by going in this direction, the nearest of those.
fn nearest(graph: &DiGraph<(), (), usize>, starts: &[usize], direction: Direction) -> Vec<Option<usize>> {
    let mut nearest = vec![None; graph.node_count()];
    starts.iter().for_each(|&start| nearest[start] = Some(start));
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

impl<'a> Dependencies<'a> {
    /// The graph of these rules.
    pub fn new(rules: &'a [Rule]) -> Self {
        let mut predicates = IndexSet::new();
        let mut edges = Vec::new();
        for (index, rule) in rules.iter().enumerate() {
            let mut node = |atom: &'a Atom| rules.len() + predicates.insert_full(atom.predicate()).0;
            edges.extend(rule.body.all_atoms().map(|atom| (node(atom), index)));
            edges.extend(rule.head().iter().map(|atom| (index, node(atom))));
        }
        let merges = rules.len() + predicates.len();
        let mut graph = DiGraph::with_capacity(merges + 1, edges.len());
        (0..=merges).for_each(|_| _ = graph.add_node(()));
        graph.extend_with_edges(edges);
        let merging: Vec<usize> = (0..rules.len()).filter(|&index| !rules[index].equalities().is_empty()).collect();
        let equalities_fed = nearest(&graph, &merging, Incoming);
        if !merging.is_empty() {
            let waits = |&index: &usize| equalities_fed[index].is_none() && sees_merges((&rules[index]).into());
            graph.extend_with_edges(merging.iter().map(|&index| (index, merges)));
            graph.extend_with_edges((0..rules.len()).filter(waits).map(|index| (merges, index)));
        }
        let mut components = kosaraju_scc(&graph);
        components.reverse();
        let mut component_of = vec![0; graph.node_count()];
        for (number, component) in components.iter().enumerate() {
            component.iter().for_each(|node| component_of[node.index()] = number);
        }
        Self { rules, predicates, graph, components, component_of, equalities_fed }
    }

    /// The component of the merges, if there is an equality rule.
    pub fn of_merges(&self) -> Option<usize> {
        let merges = self.graph.node_count() - 1;
        self.graph.neighbors_directed(NodeIndex::new(merges), Incoming).next().map(|_| self.component_of[merges])
    }

    /// Whether the rule with this index starts after the last merge.
    pub fn awaits_merges(&self, rule: usize) -> bool {
        let merges = NodeIndex::new(self.graph.node_count() - 1);
        self.graph.neighbors_directed(NodeIndex::new(rule), Incoming).any(|node| node == merges)
    }

    /// For each rule, whether it is one that `is_source` accepts, or depends on one.
    pub fn downstream_of(&self, is_source: impl Fn(&Rule) -> bool) -> Vec<bool> {
        let sources: Vec<usize> = (0..self.rules.len()).filter(|&index| is_source(&self.rules[index])).collect();
        nearest(&self.graph, &sources, Outgoing)[..self.rules.len()].iter().map(Option::is_some).collect()
    }

    /// An equality rule that is the rule with this index, or depends on it.
    pub fn equality_fed_by(&self, rule: usize) -> Option<usize> {
        self.equalities_fed[rule]
    }

    /// The indices of the rules in each component, in order. One that is a lone predicate has none.
    pub fn components(&self) -> impl Iterator<Item = Vec<usize>> {
        let is_rule = |node: &usize| *node < self.rules.len();
        self.components.iter().map(move |nodes| nodes.iter().map(|node| node.index()).filter(is_rule).collect())
    }

    /// The component of the rule with this index.
    pub fn of_rule(&self, rule: usize) -> usize {
        self.component_of[rule]
    }

    /// The component of a predicate, unless no rule has it.
    pub fn of_predicate(&self, predicate: &str) -> Option<usize> {
        self.node(predicate).map(|node| self.component_of[node])
    }

    /// Whether `atom`, which is in the rule with this index, is on a cycle with it.
    pub fn is_recursive(&self, rule: usize, atom: &Atom) -> bool {
        self.of_predicate(atom.predicate()) == Some(self.of_rule(rule))
    }

    fn node(&self, predicate: &str) -> Option<usize> {
        self.predicates.get_index_of(predicate).map(|number| self.rules.len() + number)
    }

    /// Fails at the first rule that negates or aggregates what it feeds itself.
    pub(super) fn check(&self) -> Result<(), InputError> {
        for (index, rule) in self.rules.iter().enumerate() {
            if let Some(atom) = Statement::from(rule).awaited().find(|atom| self.is_recursive(index, atom)) {
                return Err(self.cycle_error(index, atom));
            }
        }
        Ok(())
    }

    /// A shortest way from one node to another, with both ends.
    fn way(&self, from: usize, to: usize) -> Vec<usize> {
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
        let mut way: Vec<usize> = std::iter::successors(Some(to), |&node| previous[node]).collect();
        way.reverse();
        way
    }

    fn cycle_error(&self, index: usize, awaited: &Atom) -> InputError {
        let name = awaited.predicate();
        let is_negated = self.rules[index].body.negated().any(|atom| std::ptr::eq(atom, awaited));
        let (feature, done) = if is_negated { ("negation", "negated") } else { ("an aggregate", "aggregated") };
        // Rules and predicates take turns on the way.
        let way = self.way(index, self.node(name).unwrap_or(index));
        let steps = way.chunks_exact(2).map(|step| (&self.rules[step[0]], self.predicates[step[1] - self.rules.len()]));
        let mut names = vec![name];
        names.extend(steps.clone().map(|(_, predicate)| predicate).take(MOST_SHOWN));
        names.extend((steps.len() > MOST_SHOWN).then_some("…"));
        let message = format!("a cycle of rules goes through {feature}: {}", names.join(" -> "));
        let mut error = invalid(message).at(awaited.span(), format!("`{name}` is {done}"));
        for (rule, predicate) in steps.take(MOST_SHOWN) {
            let atom = rule.head().iter().find(|atom| atom.predicate() == predicate);
            error = error.at(atom.and_then(Atom::span), format!("and `{predicate}` is derived from that"));
        }
        error
            .hint(format!("all facts of `{name}` must be known before it is {done}; split it in two predicates"))
            .fail()
    }
}
