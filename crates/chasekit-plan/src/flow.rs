//! The flow of nulls: the least set of positions that has the ones where a null starts, and is closed under the rules.
//!
//! A variable passes a null on to its positions in the head if the null can be at *all* its positions in the body.
//! That closure gives the sets Ω of the termination analysis, the *affected* positions of `nulls`, and
//! the mergeable ones of `egd_safety`. They differ only in where nulls start, and in which
//! variables pass them on.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use foldhash::HashMap;
use foldhash::fast::RandomState;
use indexmap::IndexMap;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use crate::rules::{FlatAtom, Predicate, Predicates};

/// One way in which rules copy nulls: a null that can be at all the body positions `from` can get to the head positions
/// `to`. It stands for all variables, in any rule, that have exactly those body positions.
#[derive(Debug, Default)]
pub struct Flow {
    /// The body positions, in ascending order. A null is copied only if it can be at all of them.
    pub from: Vec<usize>,
    /// The head positions to which the null is copied, in ascending order. They are collected from all rules that have
    /// a variable with exactly this flow's body positions.
    pub to: Vec<usize>,
    /// The frontier variables of existential rules that have exactly this flow's body positions, each as its rule and
    /// its register. They label the edges of the existential dependency graph.
    pub labels: Vec<(usize, u32)>,
}

/// Builds the [`Flow`]s of some rules, which say how nulls get from body positions to head positions. Variables with
/// the same body positions share one.
#[derive(Debug, Default)]
pub struct Flows(IndexMap<Vec<usize>, Flow, RandomState>);

impl Flows {
    /// Records that a rule's variable copies nulls from the body positions `from`, which must be ascending, to the head
    /// positions `to`. Returns the [`Flow`] that it shares with all variables that have the same `from`.
    pub fn add(&mut self, from: &[usize], to: impl IntoIterator<Item = usize>) -> &mut Flow {
        let index = self.0.get_index_of(from).unwrap_or_else(|| self.0.insert_full(from.to_vec(), Flow::default()).0);
        let flow = &mut self.0[index];
        flow.to.extend(to);
        flow
    }

    /// Returns the [`Flow`]s, one for each distinct list of body positions, in the order in which those lists were
    /// first added.
    pub fn finish(self) -> Vec<Flow> {
        let finish = |(from, mut flow): (Vec<usize>, Flow)| {
            flow.to.sort_unstable();
            flow.to.dedup();
            Flow { from, ..flow }
        };
        self.0.into_iter().map(finish).collect()
    }
}

/// For each variable of `atoms`, its distinct positions there in ascending order. A column of an unknown predicate gets
/// the number after the last position, which no null reaches.
pub(crate) fn variable_positions<'a>(atoms: &'a [FlatAtom], predicates: &Predicates) -> HashMap<&'a str, Vec<usize>> {
    let mut positions: HashMap<&str, Vec<usize>> = HashMap::default();
    for atom in atoms {
        for (column, term) in atom.terms.iter().enumerate() {
            let Some(name) = term.name() else { continue };
            let position = match atom.predicate {
                Predicate::UNKNOWN => predicates.position_count(),
                known => predicates.position(known, column),
            };
            let own = positions.entry(name).or_default();
            if let Err(at) = own.binary_search(&position) {
                own.insert(at, position);
            }
        }
    }
    positions
}

/// Builds the graph along which nulls move. It has a node for each position below `positions`, and then one for each of
/// `flows`. Edges lead to a flow from its body positions, and from it to its head positions.
pub fn graph(positions: usize, flows: &[Flow]) -> DiGraph<(), ()> {
    let mut graph = DiGraph::new();
    for _ in 0..positions {
        graph.add_node(());
    }
    for flow in flows {
        let node = graph.add_node(());
        graph.extend_with_edges(flow.from.iter().map(|&from| (NodeIndex::new(from), node)));
        graph.extend_with_edges(flow.to.iter().map(|&to| (node, NodeIndex::new(to))));
    }
    graph
}

/// For each position below `positions`, whether a null that starts at the positions `start` can get there along
/// `flows`.
pub fn reachable(positions: usize, flows: Vec<Flow>, start: &[usize]) -> Vec<bool> {
    let mut reach = Reach::new(positions, flows);
    reach.follow([start]);
    reach.nulls.iter().map(|&nulls| nulls != 0).collect()
}

/// Computes the predicate positions that nulls can reach through the rules, for up to 64 nulls at once, with one bit of
/// a word for each. The cost grows with the positions reached, and not with the number of all positions.
#[derive(Debug)]
pub struct Reach {
    /// The ways in which the rules copy nulls from body positions to head positions.
    pub flows: Vec<Flow>,
    /// For each predicate position, the indices of the [`Flow`]s that read nulls from it. A flow copies nulls from some
    /// body positions to some head positions.
    readers: Vec<Vec<usize>>,
    /// The index of each position in a topological order of the graph along which nulls move. Only an edge on a cycle
    /// can lead to a lower index.
    ranks: Vec<usize>,
    /// For each position, the nulls that reach it, as a bit mask.
    nulls: Vec<u64>,
    /// The positions that some null gets to, in ascending order.
    reached: Vec<usize>,
    is_queued: Vec<bool>,
}

/// A priority queue of the predicate positions whose new nulls have yet to be copied on by the rules. They are visited
/// in repeated sweeps, each in topological order. An entry is the number of its sweep, the position's index in that
/// order, and the position. The least comes first.
type Queue = BinaryHeap<Reverse<(usize, usize, usize)>>;

impl Reach {
    /// The most nulls that one call of [`follow`](Self::follow) takes.
    pub const MOST_NULLS: usize = u64::BITS as usize;

    /// Prepares to follow nulls along `flows`, among positions that are numbered below `positions`.
    pub fn new(positions: usize, flows: Vec<Flow>) -> Self {
        let mut readers = vec![Vec::new(); positions];
        for (number, flow) in flows.iter().enumerate() {
            for &from in &flow.from {
                readers[from].push(number);
            }
        }
        let graph = graph(positions, &flows);
        let mut ranks = vec![0; graph.node_count()];
        for (rank, node) in kosaraju_scc(&graph).into_iter().rev().flatten().enumerate() {
            ranks[node.index()] = rank;
        }
        let (nulls, is_queued) = (vec![0; positions], vec![false; positions]);
        Self { flows, readers, ranks, nulls, reached: Vec::new(), is_queued }
    }

    /// Computes the positions that some nulls reach, in place of the result of the last call. Null number `i` starts at
    /// the positions in list `i` of `starts`. Returns the steps that this took.
    pub fn follow<'a>(&mut self, starts: impl IntoIterator<Item = &'a [usize]>) -> usize {
        for position in self.reached.drain(..) {
            self.nulls[position] = 0;
        }
        let mut queue = Queue::new();
        let mut steps = 0;
        for (null, start) in starts.into_iter().enumerate() {
            for &position in start {
                self.add(1 << null, position, 0, &mut queue);
            }
        }
        // Positions are taken in topological order, so that all nulls have arrived at one before it passes them on.
        while let Some(Reverse((sweep, rank, position))) = queue.pop() {
            self.is_queued[position] = false;
            for reader in 0..self.readers[position].len() {
                let flow = self.readers[position][reader];
                let nulls = self.passing(flow);
                steps += 1 + self.flows[flow].to.len();
                for at in 0..self.flows[flow].to.len() {
                    // An edge back along a cycle waits for the next sweep, so that it does not restart this one.
                    let to = self.flows[flow].to[at];
                    self.add(nulls, to, sweep + usize::from(self.ranks[to] <= rank), &mut queue);
                }
            }
        }
        self.reached.sort_unstable();
        steps + self.reached.len()
    }

    #[inline]
    fn add(&mut self, nulls: u64, position: usize, sweep: usize, queue: &mut Queue) {
        if nulls & !self.nulls[position] == 0 {
            return;
        }
        if self.nulls[position] == 0 {
            self.reached.push(position);
        }
        self.nulls[position] |= nulls;
        if !std::mem::replace(&mut self.is_queued[position], true) {
            queue.push(Reverse((sweep, self.ranks[position], position)));
        }
    }

    /// A bit mask of the nulls that the flow with the index `flow` copies to its head positions. Those are the nulls
    /// that reach all its body positions.
    #[inline]
    pub fn passing(&self, flow: usize) -> u64 {
        self.flows[flow].from.iter().fold(u64::MAX, |nulls, &position| nulls & self.nulls[position])
    }

    /// Each position that some null reaches, in ascending order, with a bit mask of the nulls that do.
    pub fn positions(&self) -> impl Iterator<Item = (usize, u64)> {
        self.reached.iter().map(|&position| (position, self.nulls[position]))
    }

    /// The indices of the flows with at least one body position that some null reaches, in ascending order.
    pub fn touched_flows(&self) -> Vec<usize> {
        let mut flows: Vec<usize> = self.reached.iter().flat_map(|&at| &self.readers[at]).copied().collect();
        flows.sort_unstable();
        flows.dedup();
        flows
    }
}
