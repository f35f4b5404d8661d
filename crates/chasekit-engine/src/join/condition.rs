//! What a match has to meet beside its atoms.

use std::sync::Arc;

use smallvec::SmallVec;

use super::{Pattern, Slot};
use crate::function::Formula;

/// A condition over the registers of a [`Clause`](super::Clause).
#[derive(Clone, Debug)]
pub enum Condition {
    /// Two registers hold the same term. If only one is bound, the other gets its value.
    Equal([Slot; 2]),
    /// Two registers hold different terms.
    Differ([Slot; 2]),
    /// A register holds the value of a formula that does not read it. If the register is bound already, this is a test.
    Assign(Slot, Arc<Formula>),
    /// A Boolean formula has an accepted outcome.
    Test(Arc<Formula>, Outcomes),
    /// A negated atom has no match.
    Absent(Arc<Negation>),
}

/// The outcomes of its formula that a [`Condition::Test`] accepts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcomes {
    /// The formula has the value `true`.
    True,
    /// The formula has the value `true`, or no value.
    TrueOrNothing,
    /// The formula has no value.
    Nothing,
}

/// A negated atom, with the conditions inside the negation.
#[derive(Debug)]
pub struct Negation {
    /// The atom that must have no match.
    pub atom: Pattern,
    /// The conditions that a row of `atom` has to meet to count as a match.
    pub conditions: Vec<Condition>,
    /// The registers that are bound outside the negation. Its other variables are local to it.
    pub inputs: SmallVec<[Slot; 4]>,
}

impl Outcomes {
    /// Whether `outcome` is accepted. It is `None` if the formula has no value.
    pub(crate) fn include(self, outcome: Option<bool>) -> bool {
        match self {
            Self::True => outcome == Some(true),
            Self::TrueOrNothing => outcome != Some(false),
            Self::Nothing => outcome.is_none(),
        }
    }
}

impl Condition {
    /// The registers that the condition reads or binds, apart from those that are local to a negation.
    pub(crate) fn slots(&self) -> impl Iterator<Item = Slot> {
        let (target, others): (Option<Slot>, &[Slot]) = match self {
            Self::Equal(pair) | Self::Differ(pair) => (None, pair),
            Self::Assign(slot, formula) => (Some(*slot), &formula.inputs),
            Self::Test(formula, _) => (None, &formula.inputs),
            Self::Absent(negation) => (None, &negation.inputs),
        };
        target.into_iter().chain(others.iter().copied())
    }

    /// Whether the condition can be decided when the registers for which `is_bound` holds have values. Deciding it
    /// binds all of its [slots](Self::slots).
    pub(crate) fn is_ready(&self, is_bound: impl Fn(Slot) -> bool) -> bool {
        match self {
            Self::Equal(pair) => pair.iter().copied().any(is_bound),
            Self::Assign(_, formula) => formula.inputs.iter().copied().all(is_bound),
            _ => self.slots().all(is_bound),
        }
    }

    /// The formula of the condition, if it has one that may have no value.
    pub(crate) fn partial_formula(&self) -> Option<&Arc<Formula>> {
        match self {
            Self::Assign(_, formula) | Self::Test(formula, _) => Some(formula).filter(|formula| !formula.is_total),
            _ => None,
        }
    }
}
