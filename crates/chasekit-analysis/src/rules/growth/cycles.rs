//! Finds the cycles along which values are computed from one another, and the bounds that end them.
//!
//! Values flow from the positions of a body to its variables, from those to what is computed or made of them, and on to
//! the positions of the head. A strongly connected part of that graph with a computed variable in it is *bounded* if
//! each such variable is a [step](super::steps), and one of these holds:
//!
//! | Condition | Example |
//! |---|---|
//! | All steps go one way, and each cycle with a step meets a bound in that direction | `a(x + 1) :- b(x)` and `b(x) :- a(x), x < 9` |
//! | Each step is an integer, and has a bound in its own rule | `a(x + 1) :- a(x), x < 9` and `a(x - 1) :- a(x), x > 0` |

use chasekit_plan::{FlatAtom, Predicate};
use chasekit_syntax::{Call, Term};
use fixedbitset::FixedBitSet;
use foldhash::fast::RandomState;
use indexmap::IndexSet;
use petgraph::algo::kosaraju_scc;
use petgraph::graphmap::DiGraphMap;

use super::steps::{Direction, IsSteady, Recursive, Step, Steps};

/// The longest chain of counting recursions that can be proved finite, where each counts up to a value of the one
/// before, like nested `for` loops.
const MOST_NESTED_LOOPS: usize = 8;

/// A cycle of rules that computes values from its own results, such as `n(?x + 1) :- n(?x)`, and that is not known to
/// stop after finitely many values.
#[derive(Clone, Debug)]
pub(crate) struct Unbounded {
    /// The indices of the cycle's rules, in ascending order.
    pub rules: Vec<usize>,
    /// The expressions that compute values along the cycle.
    pub calls: Vec<Call>,
}

/// A node in the graph of how values flow through a recursion: a predicate position, or a variable of a rule. `rule` is
/// an index into the rules of the recursion.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Node<'a> {
    Position { predicate: Predicate, column: usize },
    Variable { rule: usize, name: &'a str },
}

pub(super) type NodeGraph = DiGraphMap<usize, (), RandomState>;

/// The flow of values through the positions and variables of one recursion.
pub(super) struct Flows<'a> {
    recursion: &'a [Recursive<'a>],
    nodes: IndexSet<Node<'a>, RandomState>,
    graph: NodeGraph,
    /// For the node of each computed variable, the index of its rule in the recursion, and its term.
    computed: indexmap::IndexMap<usize, (usize, &'a Term), RandomState>,
    /// The strongly connected components of `graph` that have a computed variable on a cycle.
    pub computing_cycles: Vec<Vec<usize>>,
}

/// Each occurrence of a variable in `atoms`: its position, its term and its name.
fn cells(atoms: &[FlatAtom]) -> impl Iterator<Item = (Node<'_>, &Term, &str)> {
    atoms.iter().flat_map(|atom| {
        let position = |column: usize| Node::Position { predicate: atom.predicate, column };
        atom.terms.iter().enumerate().filter_map(move |(column, term)| Some((position(column), term, term.name()?)))
    })
}

impl<'a> Flows<'a> {
    pub fn new(recursion: &'a [Recursive<'a>]) -> Self {
        let (nodes, computed) = Default::default();
        let mut flows = Self { recursion, nodes, graph: NodeGraph::default(), computed, computing_cycles: Vec::new() };
        for rule in 0..recursion.len() {
            flows.add_rule(rule);
        }
        flows.computing_cycles = flows.computing_components(&flows.graph);
        flows
    }

    fn add_rule(&mut self, rule: usize) {
        let own = &self.recursion[rule];
        let variable = |name: &'a str| Node::Variable { rule, name };
        for (position, _, name) in cells(&own.body).filter(|&(_, _, name)| !own.is_outer(name)) {
            self.add_edge(position, variable(name));
        }
        for (position, term, name) in cells(&own.head) {
            self.add_edge(variable(name), position);
            let Term::Existential(_) = term else {
                self.add_computation(rule, term);
                continue;
            };
            // A null is made of its whole frontier, which may be in head atoms outside the recursion.
            for (part, source) in own.frontier.iter().filter_map(|part| Some((part, part.name()?))) {
                self.add_computation(rule, part);
                self.add_edge(variable(source), variable(name));
            }
        }
    }

    /// If `term`, in the head of `rule`, is a computed variable, adds edges to it from the variables that it is
    /// computed from.
    fn add_computation(&mut self, rule: usize, term: &'a Term) {
        let own = &self.recursion[rule];
        let (Some(name), true) = (term.name(), own.creates(term)) else { return };
        for source in own.sources(term) {
            let node = self.add_edge(Node::Variable { rule, name: source }, Node::Variable { rule, name });
            self.computed.insert(node, (rule, term));
        }
    }

    /// Adds an edge from `from` to `to`, and returns the index of the node `to`.
    fn add_edge(&mut self, from: Node<'a>, to: Node<'a>) -> usize {
        let [from, to] = [from, to].map(|node| self.nodes.insert_full(node).0);
        self.graph.add_edge(from, to, ());
        to
    }

    /// Returns a function that accepts a variable if no value flows to it from the nodes `starts`. It takes the index
    /// of the variable's rule in the recursion, and its name.
    fn unreached_from(&self, starts: Vec<usize>) -> impl Fn(usize, &str) -> bool {
        let mut reached = FixedBitSet::with_capacity(self.nodes.len());
        let mut open = starts;
        while let Some(node) = open.pop() {
            if !reached.put(node) {
                open.extend(self.graph.neighbors(node));
            }
        }
        move |rule, name| self.nodes.get_index_of(&Node::Variable { rule, name }).is_none_or(|node| !reached[node])
    }

    /// Returns a function that accepts a variable if it can get no value that the recursion computes. It takes the
    /// index of the variable's rule in the recursion, and its name.
    pub fn given_variables(&self) -> impl Fn(usize, &str) -> bool {
        self.unreached_from(self.computed.keys().copied().collect())
    }

    /// The cycles of computed values that are not shown to be bounded.
    pub fn unbounded(&self) -> Vec<Unbounded> {
        let mut open: Vec<&Vec<usize>> = self.computing_cycles.iter().collect();
        for _ in 0..MOST_NESTED_LOOPS {
            // A component that is shown to be bounded has finitely many values, and may serve as a bound in the next
            // round.
            let is_steady = self.unreached_from(open.iter().copied().flatten().copied().collect());
            open.retain(|part| !self.is_bounded(part, &is_steady));
        }
        open.into_iter().map(|part| self.describe(part)).collect()
    }

    /// Whether the strongly connected nodes `part` compute only finitely many values. Each computation must have the
    /// form `x + amount`. Either no two amounts have opposite signs and each cycle has a bound in that direction, like
    /// `x < 9`, or each amount is an integer and its own rule has such a bound.
    ///
    /// Amounts and bounds may use only variables that `is_steady` accepts, which have finitely many values.
    fn is_bounded(&self, part: &[usize], is_steady: IsSteady<'_>) -> bool {
        let mut steps = Vec::new();
        for &(rule, term) in part.iter().filter_map(|node| self.computed.get(node)) {
            let Some(step) = self.arithmetic(rule, is_steady).of(term) else { return false };
            steps.push((rule, step));
        }
        let one_way = |direction: Direction| {
            steps.iter().all(|(_, step)| step.offset.advance(direction) >= 0.0)
                && self.each_cycle_meets_bound(part, direction, is_steady)
        };
        let has_own_bound = |&(rule, Step { root, offset }): &(usize, Step<'_>)| {
            let mut directions = Direction::BOTH.into_iter().filter(|&it| offset.advance(it) >= 0.0);
            offset.is_integer && directions.any(|it| self.arithmetic(rule, is_steady).is_bounded(root, it))
        };
        Direction::BOTH.into_iter().any(one_way) || steps.iter().all(has_own_bound)
    }

    /// Whether each cycle among the nodes `part` that computes a value passes through a variable that its rule bounds
    /// in `direction`, as `x < 9` bounds `x` upwards.
    fn each_cycle_meets_bound(&self, part: &[usize], direction: Direction, is_steady: IsSteady<'_>) -> bool {
        let is_free = |node: &usize| match self.nodes[*node] {
            Node::Variable { rule, name } => !self.arithmetic(rule, is_steady).is_bounded(name, direction),
            Node::Position { .. } => true,
        };
        let free: IndexSet<usize, RandomState> = part.iter().copied().filter(is_free).collect();
        let edges = free.iter().flat_map(|&from| self.graph.neighbors(from).map(move |to| (from, to)));
        let rest = NodeGraph::from_edges(edges.filter(|(_, to)| free.contains(to)));
        self.computing_components(&rest).is_empty()
    }

    /// The strongly connected components of `graph` that have a computed variable on a cycle.
    fn computing_components(&self, graph: &NodeGraph) -> Vec<Vec<usize>> {
        let is_computing = |part: &Vec<usize>| part.len() > 1 && part.iter().any(|it| self.computed.contains_key(it));
        kosaraju_scc(graph).into_iter().filter(is_computing).collect()
    }

    /// Returns the [`Steps`] that analyse the sums and comparisons of the rule with index `number` in the recursion.
    fn arithmetic<'s>(&'s self, number: usize, is_steady: IsSteady<'s>) -> Steps<'s> {
        Steps { rule: &self.recursion[number], number, is_steady, looks_through_atoms: false }
    }

    /// The rules and expressions of the component `part`, for the report.
    fn describe(&self, part: &[usize]) -> Unbounded {
        let mut part = part.to_vec();
        part.sort_unstable();
        let rule_of = |&node: &usize| {
            if let Node::Variable { rule, .. } = self.nodes[node] { Some(self.recursion[rule].index) } else { None }
        };
        let mut rules: Vec<usize> = part.iter().filter_map(rule_of).collect();
        rules.dedup();
        let mut calls = Vec::new();
        for &(rule, term) in part.iter().filter_map(|node| self.computed.get(node)) {
            let rule = &self.recursion[rule];
            let call = term.name().and_then(|name| rule.definition(name));
            calls.extend(call.cloned());
        }
        Unbounded { rules, calls }
    }
}
