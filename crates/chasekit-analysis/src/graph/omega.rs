//! The distinct sets Ω, and the gates that each of them opens.

use chasekit_engine::{Limit, Meter, Slot};
use foldhash::fast::RandomState;
use indexmap::IndexSet;

use super::set::{Set, ones};
use crate::rules::Rules;
use crate::rules::flow::Reach;

/// The most memory that the sets may take.
const MOST_BYTES: usize = 1 << 30;

/// The frontier variables of existential rules that have the same positions in their bodies. An Ω with all those
/// positions *opens* the gate: each of its vertices has an edge to each vertex of these rules.
#[derive(Debug, Default)]
pub(super) struct Gate {
    /// The variables, each after the index of its rule.
    pub labels: Vec<(usize, Slot)>,
    pub opened_by: Set,
}

/// The sets Ω, numbered in the order of their first vertices.
#[derive(Debug, Default)]
pub(super) struct Omegas {
    pub positions: IndexSet<Set, RandomState>,
    /// The gates that each opens.
    pub opens: Vec<Set>,
    pub gates: Vec<Gate>,
}

impl Omegas {
    /// The sets for nulls that start at these positions, and the number of that of each null.
    pub fn new(rules: &Rules, starts: &[Vec<usize>], meter: &mut Meter<'_>) -> Result<(Self, Vec<usize>), Limit> {
        let mut omegas = Self::default();
        if starts.is_empty() {
            return Ok((omegas, Vec::new()));
        }
        let mut distinct: IndexSet<&[usize], RandomState> = IndexSet::default();
        let places: Vec<usize> = starts.iter().map(|start| distinct.insert_full(start).0).collect();
        let mut reach = Reach::new(rules);
        let gate = |labels: Vec<(usize, Slot)>| Gate { labels, opened_by: Set::default() };
        omegas.gates = reach.flows.iter_mut().map(|flow| gate(std::mem::take(&mut flow.labels))).collect();

        let mut numbers = Vec::with_capacity(distinct.len());
        let mut bytes = 0;
        let mut sets = vec![Set::default(); Reach::MOST_NULLS];
        for batch in Vec::from_iter(distinct).chunks(Reach::MOST_NULLS) {
            meter.tick(reach.follow(batch.iter().copied()))?;
            let known = omegas.positions.len();
            omegas.add_batch(&reach, &mut sets[..batch.len()], &mut numbers);
            let new = known..omegas.positions.len();
            // Each gate that an Ω opens is noted on both sides.
            bytes += new.map(|omega| omegas.positions[omega].bytes() + 2 * omegas.opens[omega].bytes()).sum::<usize>();
            meter.guard().measured_rest(0, bytes)?;
            if bytes > MOST_BYTES {
                return Err(Limit::Capacity);
            }
        }
        Ok((omegas, places.into_iter().map(|place| numbers[place]).collect()))
    }

    /// Adds the sets of the nulls that `reach` has followed, and appends their numbers. `sets` is room to work in.
    fn add_batch(&mut self, reach: &Reach, sets: &mut [Set], numbers: &mut Vec<usize>) {
        sets.iter_mut().for_each(Set::clear);
        reach.positions().for_each(|(position, nulls)| ones(nulls).for_each(|null| sets[null].push(position)));
        let first = numbers.len();
        let mut with_new_set = 0;
        for (null, set) in sets.iter().enumerate() {
            numbers.push(self.positions.get_index_of(set).unwrap_or_else(|| {
                with_new_set |= 1 << null;
                self.positions.insert_full(set.clone()).0
            }));
        }
        sets.iter_mut().for_each(Set::clear);
        for flow in reach.touched_flows() {
            let gate = &mut self.gates[flow];
            for null in ones(if gate.labels.is_empty() { 0 } else { reach.passing(flow) & with_new_set }) {
                sets[null].push(flow);
                gate.opened_by.push(numbers[first + null]);
            }
        }
        self.opens.extend(ones(with_new_set).map(|null| sets[null].clone()));
    }
}
