//! What a match has to meet beside its atoms.

use std::sync::Arc;

use smallvec::SmallVec;

use super::{Pattern, Slot};
use crate::function::Formula;

/// A condition over the registers of a [`Clause`](super::Clause).
#[derive(Clone, Debug)]
pub enum Condition {
    /// Two registers hold the same. Either may get that from the other.
    Equal([Slot; 2]),
    /// They do not.
    Differ([Slot; 2]),
    /// A register holds the value of a formula that does not read it. It may have got that from elsewhere.
    Assign(Slot, Arc<Formula>),
    /// A formula has the outcome that is wanted.
    Test(Arc<Formula>, Wanted),
    /// There is no row of some kind.
    Absent(Arc<Negation>),
}

/// What a [`Condition::Test`] lets through.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wanted {
    /// The value `true`.
    True,
    /// That, or no value.
    TrueOrNothing,
    /// No value.
    Nothing,
}

/// A negated atom.
#[derive(Debug)]
pub struct Negation {
    /// The atom.
    pub atom: Pattern,
    /// What a row has to meet to count.
    pub conditions: Vec<Condition>,
    /// The registers that come from outside. The other variables are local.
    pub inputs: SmallVec<[Slot; 4]>,
}

impl Wanted {
    pub(crate) fn is(self, outcome: Option<bool>) -> bool {
        match self {
            Self::True => outcome == Some(true),
            Self::TrueOrNothing => outcome != Some(false),
            Self::Nothing => outcome.is_none(),
        }
    }
}

impl Condition {
    /// The registers that it reads or binds, apart from those that are local to a negation.
    pub(crate) fn slots(&self) -> impl Iterator<Item = Slot> {
        let (target, others): (Option<Slot>, &[Slot]) = match self {
            Self::Equal(pair) | Self::Differ(pair) => (None, pair),
            Self::Assign(slot, formula) => (Some(*slot), &formula.inputs),
            Self::Test(formula, _) => (None, &formula.inputs),
            Self::Absent(negation) => (None, &negation.inputs),
        };
        target.into_iter().chain(others.iter().copied())
    }

    /// Whether it can be decided once these registers have values. All of its [slots](Self::slots) have one then.
    pub(crate) fn is_ready(&self, is_bound: impl Fn(Slot) -> bool) -> bool {
        match self {
            Self::Equal(pair) => pair.iter().copied().any(is_bound),
            Self::Assign(_, formula) => formula.inputs.iter().copied().all(is_bound),
            _ => self.slots().all(is_bound),
        }
    }

    /// The formula, if it has one that may have no value.
    pub(crate) fn partial_formula(&self) -> Option<&Arc<Formula>> {
        match self {
            Self::Assign(_, formula) | Self::Test(formula, _) => Some(formula).filter(|formula| !formula.is_total),
            _ => None,
        }
    }
}
