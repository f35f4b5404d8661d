//! The distinct sets Ω, and the label classes whose positions each of them contains.

use chasekit_engine::{Limit, Meter, Slot};
use chasekit_plan::flow::Reach;
use foldhash::fast::RandomState;
use indexmap::IndexSet;

use crate::rules::Rules;

/// The most bytes that [`Omegas`] may take to store which positions and frontier variables each null can reach. Beyond
/// that, building the graph fails with [`Limit::Capacity`].
const MOST_BYTES: usize = 1 << 30;

/// A label class: the frontier variables of existential rules that have one and the same set of positions in their
/// bodies. A vertex whose nulls can reach all those positions has an edge to each vertex of these rules.
#[derive(Debug, Default)]
pub(super) struct LabelClass {
    /// The frontier variables in the class, each as the index of its rule and its register.
    pub labels: Vec<(usize, Slot)>,
    /// The indices of the sets Ω (positions that a null can reach) that contain all body positions of the class.
    pub covered_by: Set,
}

/// The distinct sets Ω. The Ω of an existential variable is the set of predicate positions that its nulls can reach.
/// The sets are numbered in the order of the first variable that has each.
#[derive(Debug, Default)]
pub(super) struct Omegas {
    /// Each distinct Ω, as the numbers of the predicate positions that a null can reach.
    pub positions: IndexSet<Set, RandomState>,
    /// For each Ω (set of positions that a null can reach), the indices of the [`LabelClass`]es whose variables can
    /// hold such a null, because all their body positions are in that Ω.
    pub covers: Vec<Set>,
    pub classes: Vec<LabelClass>,
}

impl Omegas {
    /// Computes Ω, the set of positions that a null can reach, for each existential variable. `starts` has the head
    /// positions of each variable. Returns the distinct sets, and for each variable the index of its own.
    pub fn new(rules: &Rules, starts: &[Vec<usize>], meter: &mut Meter<'_>) -> Result<(Self, Vec<usize>), Limit> {
        let mut omegas = Self::default();
        if starts.is_empty() {
            return Ok((omegas, Vec::new()));
        }
        let mut distinct: IndexSet<&[usize], RandomState> = IndexSet::default();
        let indices: Vec<usize> = starts.iter().map(|start| distinct.insert_full(start).0).collect();
        let mut reach = Reach::new(rules.position_count(), rules.flows());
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

    /// Stores the results of `reach`, which has just followed a batch of nulls through the rules. The positions that
    /// each null reached are stored as an Ω, unless an equal one exists, and its index is appended to `numbers`. `sets`
    /// is scratch space: one set for each null, all empty before and after the call.
    fn add_batch(&mut self, reach: &Reach, sets: &mut [Set], numbers: &mut Vec<usize>) {
        // Each word of a set is put together apart, and stored once.
        for word in Vec::from_iter(reach.positions()).chunk_by(|left, right| left.0 / 32 == right.0 / 32) {
            let mut bits = [0; Reach::MOST_NULLS];
            let mut present = 0;
            for &(position, nulls) in word {
                present |= nulls;
                for null in ones(nulls) {
                    bits[null] |= 1 << (position % 32);
                }
            }
            for null in ones(present) {
                sets[null].0.push(((word[0].0 / 32) as u32, bits[null]));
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

/// A set of integers, stored as the nonzero 32-bit words of a bitmap, each after its index. It is small both
/// when it is sparse and when it is dense.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Set(Vec<(u32, u32)>);

/// The indices of the bits that are set in `bits`, in ascending order.
fn ones(bits: u64) -> impl Iterator<Item = usize> {
    chasekit_engine::ones(bits).map(|bit| bit as usize)
}

impl Set {
    /// Adds `number`, which must be greater than all members of the set.
    #[inline]
    pub(super) fn push(&mut self, number: usize) {
        let (word, bit) = ((number / 32) as u32, 1 << (number % 32));
        match self.0.last_mut() {
            Some((last, bits)) if *last == word => *bits |= bit,
            _ => self.0.push((word, bit)),
        }
    }

    pub(super) fn clear(&mut self) {
        self.0.clear();
    }

    /// The members of the set, in ascending order.
    pub fn iter(&self) -> impl Iterator<Item = usize> {
        self.0.iter().flat_map(|&(word, bits)| ones(bits.into()).map(move |bit| 32 * word as usize + bit))
    }

    /// The members of the set whose bits are also set in the dense `bitmap`.
    pub(super) fn among(&self, bitmap: &[u32]) -> impl Iterator<Item = usize> {
        let common = self.0.iter().map(|&(word, bits)| (word as usize, bits & bitmap[word as usize]));
        common.flat_map(|(word, bits)| ones(bits.into()).map(move |bit| 32 * word + bit))
    }

    /// The number of nonzero 32-bit words in the set's bitmap. Only those are stored, so it is the cost of iterating.
    pub(super) fn words(&self) -> usize {
        self.0.len()
    }

    pub(super) fn bytes(&self) -> usize {
        size_of::<Self>() + size_of_val(self.0.as_slice())
    }
}
