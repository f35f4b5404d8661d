//! The nulls of the abstract chase. Each is a Skolem term, named by its rule and frontier.

use chasekit_engine::{Clause, Id};
use foldhash::fast::RandomState;
use indexmap::IndexMap;

/// The rule application that made an abstract null.
#[derive(Debug)]
pub(super) struct Origin {
    pub rule: usize,
    /// The number of the application's first null. Those of its other existential variables follow.
    pub first_null: u32,
    /// The values of the frontier. Empty for a summarised rule, whose frontier could be anything.
    pub frontier: Box<[Id]>,
    /// For each rule of the same cyclic component, the most times that it occurs on one branch of the Skolem term.
    nesting: Vec<(usize, u8)>,
}

/// The nulls that the abstract chase has made, with their origins.
#[derive(Debug, Default)]
pub(super) struct Nulls {
    /// The origins, by rule and frontier.
    origins: IndexMap<(usize, Box<[Id]>), Origin, RandomState>,
    /// For each null, its index in `origins`.
    owners: Vec<usize>,
}

impl Nulls {
    /// The application that made `id`, or `None` if `id` is a constant.
    pub fn origin(&self, id: Id) -> Option<&Origin> {
        id.null_number().map(|number| &self.origins[self.owners[number as usize]])
    }

    /// The number of the first null that `clause`, with index `rule`, makes for `frontier`. The nulls are new, with the
    /// given `nesting`, unless the rule was applied to that frontier before.
    pub fn name(&mut self, rule: usize, clause: &Clause, frontier: Box<[Id]>, nesting: Vec<(usize, u8)>) -> u32 {
        let entry = self.origins.entry((rule, frontier.clone()));
        let owner = entry.index();
        let origin = entry.or_insert_with(|| {
            let first_null = self.owners.len() as u32;
            self.owners.extend(clause.existentials().map(|_| owner));
            Origin { rule, first_null, frontier, nesting }
        });
        origin.first_null
    }

    /// For each rule of the cyclic component of `rule`, the most times that it would occur on one branch of the null
    /// that `rule` makes for `frontier`. `cycles` has the cyclic component of each rule.
    pub fn nesting(&self, rule: usize, frontier: &[Id], cycles: &[Option<usize>]) -> Vec<(usize, u8)> {
        if cycles[rule].is_none() {
            return Vec::new();
        }
        let parents = frontier.iter().filter_map(|&id| self.origin(id)).filter(|it| cycles[it.rule] == cycles[rule]);
        let inherited = parents.flat_map(|parent| parent.nesting.iter().copied()).chain([(rule, 0)]);
        let mut counts: Vec<_> = inherited.map(|(other, count)| (other, count + u8::from(other == rule))).collect();
        // Keep the greatest count of each rule.
        counts.sort_unstable_by_key(|&(rule, count)| (rule, std::cmp::Reverse(count)));
        counts.dedup_by_key(|&mut (rule, _)| rule);
        counts
    }
}
