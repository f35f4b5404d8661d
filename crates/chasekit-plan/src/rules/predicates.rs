//! Numbers for predicates and for their positions.

use std::sync::Arc;

use foldhash::fast::RandomState;
use indexmap::IndexMap;

/// The number of a predicate in some [`Predicates`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Predicate(u32);

impl Predicate {
    /// Stands for a name that has no number, and so no facts: the head of a query, or a predicate that only a query has.
    pub const UNKNOWN: Self = Self(u32::MAX);

    /// The predicate with the number `index`.
    pub fn new(index: usize) -> Self {
        Self(index as u32)
    }

    /// The number of the predicate. Predicates are numbered from 0, in the order in which they were added.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// The signature of a rule set: the name and the arity of each predicate.
///
/// A *position* is one column of one predicate. Positions are numbered from 0 too, predicate by predicate.
#[derive(Clone, Debug, Default)]
pub struct Predicates {
    /// For each name, its arity and the number of its first column, where the columns of all predicates are numbered in
    /// one sequence.
    entries: IndexMap<Arc<str>, (usize, usize), RandomState>,
    position_count: usize,
}

impl Predicates {
    /// The predicate called `name`, which is added with `arity` if it is new.
    pub fn add(&mut self, name: &str, arity: usize) -> Predicate {
        self.find(name).unwrap_or_else(|| {
            self.entries.insert(name.into(), (arity, self.position_count));
            self.position_count += arity;
            Predicate::new(self.entries.len() - 1)
        })
    }

    /// The predicate called `name`, if there is one.
    pub fn find(&self, name: &str) -> Option<Predicate> {
        self.entries.get_index_of(name).map(Predicate::new)
    }

    /// The name of `predicate`, with any prefix expanded.
    pub fn name(&self, predicate: Predicate) -> &str {
        self.entries.get_index(predicate.index()).map_or("", |(name, _)| name)
    }

    /// The number of arguments of `predicate`.
    pub fn arity(&self, predicate: Predicate) -> usize {
        self.entries[predicate.index()].0
    }

    /// Each predicate with its name and its arity, in the order of their numbers.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (Predicate, &str, usize)> {
        self.entries.iter().enumerate().map(|(index, (name, &(arity, _)))| (Predicate::new(index), &**name, arity))
    }

    /// The number of predicates.
    pub fn count(&self) -> usize {
        self.entries.len()
    }

    /// The number of the position that is `column` of `predicate`.
    pub fn position(&self, predicate: Predicate, column: usize) -> usize {
        self.entries[predicate.index()].1 + column
    }

    /// The number of positions, which is the sum of all arities.
    pub fn position_count(&self) -> usize {
        self.position_count
    }
}

impl<'a> FromIterator<(&'a str, usize)> for Predicates {
    fn from_iter<I: IntoIterator<Item = (&'a str, usize)>>(names_and_arities: I) -> Self {
        let mut predicates = Self::default();
        for (name, arity) in names_and_arities {
            predicates.add(name, arity);
        }
        predicates
    }
}
