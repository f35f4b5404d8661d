//! The nulls of the abstract chase, each named by its rule and frontier.

use chasekit_engine::{Clause, Id};
use foldhash::HashMap;

/// How an abstract null was made.
#[derive(Debug)]
pub(super) struct Made {
    pub rule: usize,
    pub first_null: u32,
    /// Empty for a summarised rule, whose frontier could be anything.
    pub frontier: Box<[Id]>,
    /// How often each rule of its component occurs on one branch of it.
    nesting: Vec<(usize, u8)>,
}

/// The abstract nulls.
#[derive(Debug, Default)]
pub(super) struct Nulls {
    made: Vec<Made>,
    /// For each null, its place in `made`.
    owners: Vec<usize>,
    by_name: HashMap<(usize, Box<[Id]>), usize>,
}

impl Nulls {
    pub fn made(&self, id: Id) -> Option<&Made> {
        id.null_number().map(|number| &self.made[self.owners[number as usize]])
    }

    /// The first null that `clause` makes for this frontier. They are new unless they were asked for before.
    pub fn name(&mut self, rule: usize, clause: &Clause, frontier: Box<[Id]>, nesting: Vec<(usize, u8)>) -> u32 {
        let owner = *self.by_name.entry((rule, frontier.clone())).or_insert_with(|| {
            self.made.push(Made { rule, first_null: self.owners.len() as u32, frontier, nesting });
            self.owners.extend(clause.existentials().map(|_| self.made.len() - 1));
            self.made.len() - 1
        });
        self.made[owner].first_null
    }

    /// How often each rule would occur on one branch of a null that `rule` makes for this frontier.
    pub fn nesting(&self, rule: usize, frontier: &[Id], cycles: &[Option<usize>]) -> Vec<(usize, u8)> {
        let parents = frontier.iter().filter_map(|&id| self.made(id)).filter(|made| cycles[made.rule] == cycles[rule]);
        let mut counts: Vec<(usize, u8)> = parents.flat_map(|made| made.nesting.iter().copied()).collect();
        counts.push((rule, 0));
        counts.sort_unstable_by_key(|&(rule, count)| (rule, std::cmp::Reverse(count)));
        counts.dedup_by_key(|&mut (rule, _)| rule);
        counts.retain(|_| cycles[rule].is_some());
        counts.iter_mut().filter(|(other, _)| *other == rule).for_each(|(_, count)| *count += 1);
        counts
    }
}
