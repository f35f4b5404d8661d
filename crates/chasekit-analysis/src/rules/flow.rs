//! Where a null can get: the least set of positions that has its first ones, and is closed under the rules.
//!
//! A frontier variable passes a null on to its positions in the head, if the null can be at all its positions in the
//! body. [`Reach`] follows 64 nulls at once, one in each bit of a word.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use chasekit_engine::{Clause, Slot};
use foldhash::fast::RandomState;
use indexmap::IndexMap;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use super::Rules;

/// All frontier variables that have the same positions in their bodies.
#[derive(Debug, Default)]
pub(crate) struct Flow {
    pub from: Vec<usize>,
    /// Their positions in the heads.
    pub to: Vec<usize>,
    /// Those that belong to existential rules, each with the index of its rule.
    pub labels: Vec<(usize, Slot)>,
}

/// The flows of all rules.
pub(crate) fn flows(rules: &Rules) -> Vec<Flow> {
    let mut flows: IndexMap<Vec<usize>, Flow, RandomState> = IndexMap::default();
    for (rule, clause) in rules.clauses.iter().enumerate() {
        let both = rules.positions(clause, &clause.body).into_iter().zip(rules.positions(clause, &clause.head));
        for (label, (from, to)) in (0..).zip(both).take(clause.frontier) {
            let flow = flows.entry(from).or_default();
            flow.to.extend(to);
            flow.labels.extend((!clause.is_datalog()).then_some((rule, label)));
        }
    }
    let finish = |(from, mut flow): (Vec<usize>, Flow)| {
        flow.to.sort_unstable();
        flow.to.dedup();
        Flow { from, ..flow }
    };
    flows.into_iter().map(finish).collect()
}

/// For each existential variable of `clause`, the positions at which its nulls start.
pub(crate) fn first_positions(rules: &Rules, clause: &Clause) -> Vec<Vec<usize>> {
    rules.positions(clause, &clause.head).drain(clause.existentials()).collect()
}

/// For each position, whether some null that a rule has made can get there.
pub(crate) fn positions_of_nulls(rules: &Rules) -> Vec<bool> {
    let start: Vec<usize> = rules.existential().flat_map(|(_, it)| first_positions(rules, it)).flatten().collect();
    let mut reach = Reach::new(rules);
    reach.follow([start.as_slice()]);
    reach.nulls.iter().map(|&nulls| nulls != 0).collect()
}

/// A node for each position and then for each flow, with edges to a flow from the positions that it reads, and on to
/// those that it writes.
pub(crate) fn graph(positions: usize, flows: &[Flow]) -> DiGraph<(), ()> {
    let mut graph = DiGraph::new();
    (0..positions).for_each(|_| _ = graph.add_node(()));
    for flow in flows {
        let node = graph.add_node(());
        flow.from.iter().for_each(|&from| _ = graph.add_edge(NodeIndex::new(from), node, ()));
        flow.to.iter().for_each(|&to| _ = graph.add_edge(node, NodeIndex::new(to), ()));
    }
    graph
}

/// The positions that some nulls can get to. Following them costs in step with what they reach.
pub(crate) struct Reach {
    pub flows: Vec<Flow>,
    /// For each position, the flows that start there.
    readers: Vec<Vec<usize>>,
    /// The place of each position in an order in which only cycles lead back.
    places: Vec<usize>,
    /// For each position, the nulls that get there.
    nulls: Vec<u64>,
    /// The positions that any gets to, in order.
    reached: Vec<usize>,
    is_waiting: Vec<bool>,
}

/// Positions whose nulls have yet to be passed on. Each sweep takes them by their places.
type Waiting = BinaryHeap<Reverse<(usize, usize, usize)>>;

impl Reach {
    pub const MOST_NULLS: usize = u64::BITS as usize;

    pub fn new(rules: &Rules) -> Self {
        let flows = flows(rules);
        let count = rules.position_count();
        let mut readers = vec![Vec::new(); count];
        for (number, flow) in flows.iter().enumerate() {
            flow.from.iter().for_each(|&from| readers[from].push(number));
        }
        let graph = graph(count, &flows);
        let mut places = vec![0; graph.node_count()];
        for (place, node) in kosaraju_scc(&graph).into_iter().rev().flatten().enumerate() {
            places[node.index()] = place;
        }
        Self { flows, readers, places, nulls: vec![0; count], reached: Vec::new(), is_waiting: vec![false; count] }
    }

    /// Follows up to [`MOST_NULLS`](Self::MOST_NULLS) from their first positions, in place of the last ones. Returns
    /// the steps that it took.
    pub fn follow<'a>(&mut self, starts: impl IntoIterator<Item = &'a [usize]>) -> usize {
        self.reached.drain(..).for_each(|position| self.nulls[position] = 0);
        let mut waiting = Waiting::new();
        let mut steps = 0;
        for (null, start) in starts.into_iter().enumerate() {
            start.iter().for_each(|&position| self.add(1 << null, position, 0, &mut waiting));
        }
        while let Some(Reverse((sweep, place, position))) = waiting.pop() {
            self.is_waiting[position] = false;
            for reader in 0..self.readers[position].len() {
                let flow = self.readers[position][reader];
                let nulls = self.passing(flow);
                steps += 1 + self.flows[flow].to.len();
                for at in 0..self.flows[flow].to.len() {
                    let to = self.flows[flow].to[at];
                    self.add(nulls, to, sweep + usize::from(self.places[to] <= place), &mut waiting);
                }
            }
        }
        self.reached.sort_unstable();
        steps + self.reached.len()
    }

    #[inline]
    fn add(&mut self, nulls: u64, position: usize, sweep: usize, waiting: &mut Waiting) {
        if nulls & !self.nulls[position] == 0 {
            return;
        }
        if self.nulls[position] == 0 {
            self.reached.push(position);
        }
        self.nulls[position] |= nulls;
        if !std::mem::replace(&mut self.is_waiting[position], true) {
            waiting.push(Reverse((sweep, self.places[position], position)));
        }
    }

    /// The nulls that a flow passes on.
    pub fn passing(&self, flow: usize) -> u64 {
        self.flows[flow].from.iter().fold(u64::MAX, |nulls, &position| nulls & self.nulls[position])
    }

    /// The positions that are reached, in order, each with its nulls.
    pub fn positions(&self) -> impl Iterator<Item = (usize, u64)> {
        self.reached.iter().map(|&position| (position, self.nulls[position]))
    }

    /// The flows that may pass some on, in order.
    pub fn touched_flows(&self) -> Vec<usize> {
        let mut flows: Vec<usize> = self.reached.iter().flat_map(|&at| &self.readers[at]).copied().collect();
        flows.sort_unstable();
        flows.dedup();
        flows
    }
}
