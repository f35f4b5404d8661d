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
    /// Bindings for `clause` in which no variable has a value.
    pub fn new(clause: &Clause) -> Self {
        let registers = clause.assign(|_| Id::default());
        let is_bound = (0..registers.len()).map(|slot| slot >= clause.variables()).collect();
        Self { registers, is_bound, trail: Vec::new() }
    }

    /// The bindings for `clause` that map `atom` to `row`, if there are any.
    pub fn of(clause: &Clause, atom: &Pattern, row: &[Id]) -> Option<Self> {
        // The rules on one relation of triples mostly differ in their constants, which rule them out at once.
        let is_other = |(&slot, &id): (&Slot, &Id)| clause.constant(slot).is_some_and(|constant| constant != id);
        if atom.slots.iter().zip(row).any(is_other) {
            return None;
        }
        let mut bindings = Self::new(clause);
        bindings.bind_row(atom, row).then_some(bindings)
    }

    /// All registers of the clause. The register of a free variable holds an arbitrary id.
    pub fn registers(&self) -> &[Id] {
        &self.registers
    }

    pub fn get(&self, slot: Slot) -> Option<Id> {
        self.is_bound[slot as usize].then(|| self.registers[slot as usize])
    }

    pub fn is_bound(&self, slot: Slot) -> bool {
        self.is_bound[slot as usize]
    }

    /// Binds the register `slot` to `id` unless it is bound, and says whether it holds `id` now.
    pub fn bind(&mut self, slot: Slot, id: Id) -> bool {
        if !std::mem::replace(&mut self.is_bound[slot as usize], true) {
            self.registers[slot as usize] = id;
            self.trail.push(slot);
        }
        self.registers[slot as usize] == id
    }

    /// Binds the free variables of `atom` to their values in `row`, and says whether the atom now maps to that row.
    pub fn bind_row(&mut self, atom: &Pattern, row: &[Id]) -> bool {
        atom.slots.iter().zip(row).all(|(&slot, &id)| self.bind(slot, id))
    }

    /// The variables that have values, in the order in which they got them.
    pub(super) fn variables(&self) -> &[Slot] {
        &self.trail
    }

    /// Unbinds all variables but the first `len` that were bound.
    pub(super) fn truncate(&mut self, len: usize) {
        for slot in self.trail.drain(len..) {
            self.is_bound[slot as usize] = false;
        }
    }
}
