//! A compiled EGD, and its triggers.

use crate::join::{Clause, Slot};
use crate::term::Id;

/// An equality-generating dependency: one equality in the head of a rule, with the body of that rule.
#[derive(Clone, Debug)]
pub(crate) struct Egd {
    /// The index in the user's program of the rule that has the equality.
    pub rule: usize,
    /// The index of the equality among those in the head of the rule.
    pub equality: usize,
    /// The body of the rule.
    pub clause: Clause,
    /// The registers of the two sides of the equality.
    pub terms: [Slot; 2],
}

/// The values that a match of an EGD's body gives to the two sides of its equality.
#[derive(Clone, Copy, Debug)]
pub(super) struct EgdTrigger {
    /// The number of the EGD.
    pub egd: usize,
    pub terms: [Id; 2],
}
