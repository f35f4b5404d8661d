//! The distinct sets Ω, and the label classes whose positions each of them contains.

use chasekit_engine::{Limit, Meter, Slot};
use foldhash::fast::RandomState;
use indexmap::IndexSet;

use super::set::{Set, ones};
use crate::rules::Rules;
use crate::rules::flow::flows;
use chasekit_plan::flow::Reach;

/// The most bytes that the sets Ω and their label classes may take.
const MOST_BYTES: usize = 1 << 30;

/// A label class: the frontier variables of existential rules that have one and the same set of positions in their
/// bodies. A vertex whose Ω contains all those positions has an edge to each vertex of these rules.
#[derive(Debug, Default)]
pub(super) struct LabelClass {
    /// The frontier variables in the class, each as the index of its rule and its register.
    pub labels: Vec<(usize, Slot)>,
    /// The indices of the sets Ω that contain all positions of the class.
    pub covered_by: Set,
}

/// The distinct sets Ω, numbered in the order of their first vertices.
#[derive(Debug, Default)]
pub(super) struct Omegas {
    /// The numbers of the positions in each Ω.
    pub positions: IndexSet<Set, RandomState>,
    /// For each Ω, the label classes whose positions it contains.
    pub covers: Vec<Set>,
    pub classes: Vec<LabelClass>,
}

impl Omegas {
    /// Computes Ω for each entry of `starts`, which has the head positions of one existential variable. Also returns,
    /// for each entry, the index of its Ω.
    pub fn new(rules: &Rules, starts: &[Vec<usize>], meter: &mut Meter<'_>) -> Result<(Self, Vec<usize>), Limit> {
        let mut omegas = Self::default();
        if starts.is_empty() {
            return Ok((omegas, Vec::new()));
        }
        let mut distinct: IndexSet<&[usize], RandomState> = IndexSet::default();
        let indices: Vec<usize> = starts.iter().map(|start| distinct.insert_full(start).0).collect();
        let mut reach = Reach::new(rules.position_count(), flows(rules));
        let class = |labels: Vec<(usize, Slot)>| LabelClass { labels, covered_by: Set::default() };
        omegas.classes = reach.flows.iter_mut().map(|flow| class(std::mem::take(&mut flow.labels))).collect();

        let mut numbers = Vec::with_capacity(distinct.len());
        let mut bytes = 0;
        let mut sets = vec![Set::default(); Reach::MOST_NULLS];
        for batch in Vec::from_iter(distinct).chunks(Reach::MOST_NULLS) {
            meter.tick(reach.follow(batch.iter().copied()))?;
            let known = omegas.positions.len();
            omegas.add_batch(&reach, &mut sets[..batch.len()], &mut numbers);
            let new = known..omegas.positions.len();
            // The relation between sets Ω and label classes is stored in both directions.
            bytes += new.map(|omega| omegas.positions[omega].bytes() + 2 * omegas.covers[omega].bytes()).sum::<usize>();
            meter.guard().measured_rest(0, bytes)?;
            if bytes > MOST_BYTES {
                return Err(Limit::Capacity);
            }
        }
        Ok((omegas, indices.into_iter().map(|index| numbers[index]).collect()))
    }

    /// Adds the Ω of each null that `reach` has just followed, and appends its index to `numbers`. `sets` is scratch
    /// space, with one set for each null that is empty before and after.
    fn add_batch(&mut self, reach: &Reach, sets: &mut [Set], numbers: &mut Vec<usize>) {
        for (position, nulls) in reach.positions() {
            for null in ones(nulls) {
                sets[null].push(position);
            }
        }
        let first = numbers.len();
        let mut with_new_set = 0;
        for (null, set) in sets.iter_mut().enumerate() {
            numbers.push(self.positions.get_index_of(set).unwrap_or_else(|| {
                with_new_set |= 1 << null;
                self.positions.insert_full(set.clone()).0
            }));
            set.clear();
        }
        // The same scratch sets now collect label classes. A known Ω has its classes already.
        for flow in reach.touched_flows() {
            let class = &mut self.classes[flow];
            for null in ones(if class.labels.is_empty() { 0 } else { reach.passing(flow) & with_new_set }) {
                sets[null].push(flow);
                class.covered_by.push(numbers[first + null]);
            }
        }
        self.covers.extend(ones(with_new_set).map(|null| sets[null].clone()));
        for set in sets {
            set.clear();
        }
    }
}
