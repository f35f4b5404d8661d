//! What a homomorphism search starts from, and what it may read.

use crate::join::{Clause, Pattern, Slot};
use crate::store::{Probe, RelationId, Store};
use crate::term::{Dictionary, Id};

/// Says which rows the positive atoms of a homomorphism search may match.
pub(crate) trait Visibility {
    /// The end of the visible rows of `relation`: only those with lower numbers may be matched.
    fn end(&self, relation: RelationId) -> usize;

    /// The ascending numbers of the removed rows of `relation` that the search may match as if they were still there.
    /// `probe` has the known values of the atom's arguments. It only helps to narrow the list, which may include rows
    /// with other values.
    fn removed(&self, _relation: RelationId, _probe: &Probe) -> &[u32] {
        &[]
    }
}

/// The visibility under which a search may match all live rows, and no removed ones.
pub(crate) struct AllRows;

impl Visibility for AllRows {
    fn end(&self, _: RelationId) -> usize {
        usize::MAX
    }
}

/// The facts and constants that a homomorphism search reads.
#[derive(Clone, Copy)]
pub(crate) struct ReadContext<'a> {
    pub store: &'a Store,
    pub dictionary: &'a Dictionary,
}

/// The start of a homomorphism search: the body of `clause`, the values `given` to some of its variables, and the rows
/// that it may match.
pub(crate) struct PartialMatch<'a> {
    pub clause: &'a Clause,
    pub given: Bindings,
    pub visible: &'a dyn Visibility,
}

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
