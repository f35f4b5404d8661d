//! Rules with numbers in place of names.

use std::ops::Range;
use std::sync::Arc;

use chasekit_syntax::Term;
use foldhash::HashSet;
use smallvec::SmallVec;

use super::{Condition, Slot};
use crate::store::RelationId;
use crate::term::Id;

/// An atom over the registers of a [`Clause`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Pattern {
    /// The predicate.
    pub relation: RelationId,
    /// The arguments.
    pub slots: SmallVec<[Slot; 4]>,
}

impl Pattern {
    /// The row that this atom is under an assignment.
    #[inline]
    pub fn row<'a>(&'a self, registers: &'a [Id]) -> impl ExactSizeIterator<Item = Id> + Clone + 'a {
        values(&self.slots, registers)
    }
}

/// What the registers hold in these slots.
#[inline]
pub(super) fn values<'a>(slots: &'a [Slot], registers: &'a [Id]) -> impl ExactSizeIterator<Item = Id> + Clone + 'a {
    slots.iter().map(|&slot| registers[slot as usize])
}

/// A compiled rule. Its registers hold, in this order: the frontier, the other universal variables, the existential
/// variables, and the constants.
#[derive(Clone, Debug)]
pub struct Clause {
    /// The head atoms, as in the rule.
    pub head: Vec<Pattern>,
    /// The positive atoms of the body, as in the rule.
    pub body: Vec<Pattern>,
    /// The rest of the body. Each condition comes after those that bind its variables.
    pub conditions: Vec<Condition>,
    /// The number of frontier variables.
    pub frontier: usize,
    /// The number of universal variables, the frontier included.
    pub universals: usize,
    /// The name of each variable.
    pub names: Vec<Arc<str>>,
    /// The constants.
    pub constants: Vec<Id>,
}

impl Clause {
    /// The number of variables of both kinds.
    #[inline]
    pub fn variables(&self) -> usize {
        self.names.len()
    }

    /// The registers of the existential variables.
    #[inline]
    pub fn existentials(&self) -> Range<usize> {
        self.universals..self.variables()
    }

    /// The constant in a register, unless that is a variable's.
    pub fn constant(&self, slot: Slot) -> Option<Id> {
        (slot as usize).checked_sub(self.variables()).map(|at| self.constants[at])
    }

    /// Whether there is no existential variable.
    pub fn is_datalog(&self) -> bool {
        self.existentials().is_empty()
    }

    /// Makes `registers` fit this clause: the constants are set, and the variables are not.
    #[inline]
    pub fn load(&self, registers: &mut Vec<Id>) {
        registers.resize(self.variables(), Id::default());
        registers.extend(self.constants.iter().copied());
    }

    /// Registers with the constants set, and `value` for each variable.
    pub fn assign(&self, value: impl FnMut(usize) -> Id) -> Vec<Id> {
        (0..self.variables()).map(value).chain(self.constants.iter().copied()).collect()
    }

    /// The Datalog rule that derives `relation(slots…)` from the same body.
    pub fn deriving(&self, relation: RelationId, slots: impl IntoIterator<Item = usize>) -> Self {
        let head = Pattern { relation, slots: slots.into_iter().map(|slot| slot as Slot).collect() };
        self.with(vec![head], self.body.clone(), self.conditions.clone())
    }

    /// Another rule over the same registers.
    pub(crate) fn with(&self, head: Vec<Pattern>, body: Vec<Pattern>, conditions: Vec<Condition>) -> Self {
        Self { head, body, conditions, names: self.names.clone(), constants: self.constants.clone(), ..*self }
    }

    /// The registers of some of the variables.
    pub(crate) fn slots_of(&self, variables: &[Term]) -> Vec<Slot> {
        let slot = |term: &Term| self.names.iter().position(|name| term.name() == Some(name));
        variables.iter().filter_map(slot).map(|slot| slot as Slot).collect()
    }

    /// The register of a constant, which gets one if it has none.
    pub(crate) fn slot_for(&mut self, constant: Id) -> Slot {
        let place = self.constants.iter().position(|&other| other == constant).unwrap_or_else(|| {
            self.constants.push(constant);
            self.constants.len() - 1
        });
        (self.variables() + place) as Slot
    }

    /// The variables that a match of the body gives values to, in order.
    pub(crate) fn bound_variables(&self) -> Vec<Slot> {
        let slots = self.body.iter().flat_map(|atom| atom.slots.iter().copied());
        let bound: HashSet<Slot> = slots.chain(self.conditions.iter().flat_map(Condition::slots)).collect();
        (0..self.universals as Slot).filter(|slot| bound.contains(slot)).collect()
    }

    /// The distinct variables of `atoms`.
    pub fn variables_of(&self, atoms: &[Pattern]) -> Vec<Slot> {
        let mut seen = HashSet::default();
        let slots = atoms.iter().flat_map(|atom| atom.slots.iter().copied());
        slots.filter(|&slot| (slot as usize) < self.variables() && seen.insert(slot)).collect()
    }
}
