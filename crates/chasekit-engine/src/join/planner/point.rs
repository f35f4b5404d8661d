//! How far a join has come at some node of its plan.

use smallvec::SmallVec;

use crate::join::plan::{Goal, NodeId};
use crate::join::{Pattern, Slot};
use crate::store::Columns;

/// What becomes of a match.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Purpose {
    /// It is reported, and repeats can be dropped.
    Emit,
    /// It is reported, and an enclosing memo has to see it even if it was reported before.
    Record,
    /// It ends a test.
    Test,
}

#[derive(Clone)]
pub(super) struct Point<'a> {
    goal: &'a Goal<'a>,
    /// The atoms that are left.
    atoms: Vec<usize>,
    /// For each register, how often the atoms that are left read it.
    reads: Vec<u32>,
    /// For each register, the loop that has bound it. Those that are given count as bound by loop 0.
    bound_by: Vec<Option<u16>>,
    /// The loops so far.
    loops: u16,
    /// The variables whose values may differ between two arrivals here. Those that change least often come first.
    pub varying: Vec<Slot>,
    pub purpose: Purpose,
    /// Where a match goes.
    pub leaf: NodeId,
    /// Whether it is known that no group of the atoms could be split off as a test of its own.
    pub has_no_tests: bool,
    /// Whether the goal's `unless` atom is known not to hold.
    pub lacks_head: bool,
    /// The pairs that make a match idle, and have yet to be compared.
    idle_pairs: Vec<[Slot; 2]>,
    /// About how often the join gets here for each row of the delta.
    pub arrivals: f64,
}

impl<'a> Point<'a> {
    pub fn start(goal: &'a Goal<'a>, leaf: NodeId) -> Self {
        let variables = goal.clause.variables();
        let registers = variables + goal.clause.constants.len();
        let start = Self {
            goal,
            atoms: Vec::new(),
            reads: vec![0; registers],
            bound_by: (0..registers).map(|slot| (slot < goal.given || slot >= variables).then_some(0)).collect(),
            loops: 0,
            varying: Vec::new(),
            purpose: Purpose::Emit,
            leaf,
            has_no_tests: false,
            lacks_head: false,
            idle_pairs: goal.idle_pairs(),
            arrivals: 1.0,
        };
        start.with_only((0..goal.atoms.len()).collect())
    }

    /// This point, with other atoms left.
    pub fn with_only(mut self, atoms: Vec<usize>) -> Self {
        self.reads.fill(0);
        atoms.iter().flat_map(|&atom| &self.goal.atoms[atom].slots).for_each(|&slot| self.reads[slot as usize] += 1);
        Self { atoms, ..self }
    }

    pub fn atoms(&self) -> &[usize] {
        &self.atoms
    }

    pub fn pattern(&self, atom: usize) -> &'a Pattern {
        &self.goal.atoms[atom]
    }

    pub fn is_bound(&self, slot: Slot) -> bool {
        self.bound_by[slot as usize].is_some()
    }

    /// The last loop that has bound a register of `atom`.
    pub fn waits_since(&self, atom: usize) -> u16 {
        self.pattern(atom).slots.iter().filter_map(|&slot| self.bound_by[slot as usize]).max().unwrap_or(0)
    }

    /// How often the atoms that are left read a register.
    pub fn readers(&self, slot: Slot) -> u32 {
        self.reads[slot as usize]
    }

    pub fn is_read(&self, slot: Slot) -> bool {
        self.readers(slot) > 0
    }

    pub fn is_variable(&self, slot: Slot) -> bool {
        (slot as usize) < self.goal.clause.variables()
    }

    /// The variables that the leaf reads.
    pub fn needed(&self) -> &'a [Slot] {
        if self.purpose == Purpose::Test { &[] } else { self.goal.needed }
    }

    /// Whether the rest of the join depends on a variable. One that is bound and not live is *dead*.
    pub fn is_live(&self, slot: Slot) -> bool {
        self.is_read(slot) || self.needed().contains(&slot)
    }

    /// The free variable of each column of `atom` that has one.
    pub fn free(&self, atom: usize) -> impl Iterator<Item = Slot> {
        self.pattern(atom).slots.iter().copied().filter(|&slot| !self.is_bound(slot))
    }

    pub fn bound_columns(&self, atom: usize) -> Columns {
        (0..).zip(&self.pattern(atom).slots).filter(|&(_, &slot)| self.is_bound(slot)).map(|(at, _)| at).collect()
    }

    /// The column of `atom` that is free, if exactly one is.
    pub fn only_free_column(&self, atom: usize) -> Option<u32> {
        let mut free = (0..).zip(&self.pattern(atom).slots).filter(|&(_, &slot)| !self.is_bound(slot));
        free.next().filter(|_| free.next().is_none()).map(|(column, _)| column)
    }

    /// The pairs that are worth comparing now.
    pub fn take_idle_pairs(&mut self) -> Vec<[Slot; 2]> {
        // A memo may replay a match where it is not idle, and one whose head is lacking cannot be.
        if self.purpose != Purpose::Emit || self.lacks_head && self.atoms.is_empty() {
            return Vec::new();
        }
        self.idle_pairs.extract_if(.., |pair| pair.iter().all(|&slot| self.bound_by[slot as usize].is_some())).collect()
    }

    /// Takes an atom off the list of those that are left.
    pub fn finish(&mut self, atom: usize) {
        self.atoms.retain(|&other| other != atom);
        self.goal.atoms[atom].slots.iter().for_each(|&slot| self.reads[slot as usize] -= 1);
    }

    /// Binds free variables, once the atoms that give them their values are [finished](Self::finish).
    pub fn bind(&mut self, slots: &[Slot]) {
        // The atoms stay in their groups if one at most hangs on these variables. Long chains are planned fast so.
        let links: u32 = slots.iter().map(|&slot| self.reads[slot as usize]).sum();
        self.has_no_tests &= links <= 1 && !slots.iter().any(|slot| self.needed().contains(slot));
        self.loops += 1;
        slots.iter().for_each(|&slot| self.bound_by[slot as usize] = Some(self.loops));
        self.varying.extend(slots);
    }

    /// The atoms, in groups that share no free variable. Groups with a bound column come first.
    pub fn groups(&self) -> Vec<Vec<usize>> {
        let mut readers: Vec<SmallVec<[usize; 2]>> = vec![SmallVec::new(); self.bound_by.len()];
        for &atom in &self.atoms {
            self.free(atom).for_each(|slot| readers[slot as usize].push(atom));
        }
        let mut is_placed = vec![false; self.goal.atoms.len()];
        let mut groups: Vec<Vec<usize>> = Vec::new();
        for &first in &self.atoms {
            if is_placed[first] {
                continue;
            }
            let mut group = Vec::new();
            let mut open = vec![first];
            while let Some(atom) = open.pop() {
                if !std::mem::replace(&mut is_placed[atom], true) {
                    group.push(atom);
                    open.extend(self.free(atom).flat_map(|slot| std::mem::take(&mut readers[slot as usize])));
                }
            }
            group.sort_unstable();
            groups.push(group);
        }
        groups.sort_by_key(|group| group.iter().all(|&atom| self.bound_columns(atom).is_empty()));
        groups
    }
}
