//! The registers of a clause, of which only some have values yet.

use crate::join::{Clause, Pattern, Slot};
use crate::term::Id;

/// Values for the constants of one clause, and for some of its variables.
#[derive(Clone, Debug)]
pub(crate) struct Bindings {
    registers: Vec<Id>,
    is_bound: Vec<bool>,
    /// The variables that have values, in the order in which they got them.
    trail: Vec<Slot>,
}

impl Bindings {
    /// No variable has a value.
    pub fn new(clause: &Clause) -> Self {
        let registers = clause.assign(|_| Id::default());
        let is_bound = (0..registers.len()).map(|slot| slot >= clause.variables()).collect();
        Self { registers, is_bound, trail: Vec::new() }
    }

    /// The values that make `atom` into `row`, if any do.
    pub fn of(clause: &Clause, atom: &Pattern, row: &[Id]) -> Option<Self> {
        // The rules on one relation of triples mostly differ in their constants, which rule them out at once.
        let is_other = |(&slot, &id): (&Slot, &Id)| clause.constant(slot).is_some_and(|constant| constant != id);
        let mut bindings = (!atom.slots.iter().zip(row).any(is_other)).then(|| Self::new(clause))?;
        bindings.bind_row(atom, row).then_some(bindings)
    }

    /// All registers. One without a value holds any id.
    pub fn registers(&self) -> &[Id] {
        &self.registers
    }

    pub fn get(&self, slot: Slot) -> Option<Id> {
        self.is_bound[slot as usize].then(|| self.registers[slot as usize])
    }

    pub fn is_bound(&self, slot: Slot) -> bool {
        self.is_bound[slot as usize]
    }

    /// Gives a register a value unless it has one, and says whether it has this one now.
    pub fn bind(&mut self, slot: Slot, id: Id) -> bool {
        if !std::mem::replace(&mut self.is_bound[slot as usize], true) {
            self.registers[slot as usize] = id;
            self.trail.push(slot);
        }
        self.registers[slot as usize] == id
    }

    /// The same for each argument of `atom`.
    pub fn bind_row(&mut self, atom: &Pattern, row: &[Id]) -> bool {
        atom.slots.iter().zip(row).all(|(&slot, &id)| self.bind(slot, id))
    }

    /// The variables that have values, in the order in which they got them.
    pub(super) fn variables(&self) -> &[Slot] {
        &self.trail
    }

    /// Takes the values from all but the first so many of those.
    pub(super) fn truncate(&mut self, len: usize) {
        self.trail.drain(len..).for_each(|slot| self.is_bound[slot as usize] = false);
    }
}
