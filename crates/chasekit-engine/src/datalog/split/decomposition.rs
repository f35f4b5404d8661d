//! A rule while it is being split.

use foldhash::fast::RandomState;
use indexmap::IndexSet;

use crate::join::{Clause, Condition, Pattern, Slot};
use crate::store::{Role, Store};

/// The registers of some variables, in the order in which they first occur.
pub(super) type Variables = IndexSet<Slot, RandomState>;

/// Whether one of `atoms` has all of `variables`, and so guards them.
pub(super) fn is_guarded<'a>(variables: &Variables, atoms: impl IntoIterator<Item = &'a Pattern>) -> bool {
    atoms.into_iter().any(|atom| variables.iter().all(|variable| atom.slots.contains(variable)))
}

/// A rule that is being split. Parts of its body move to *auxiliary* rules, which fill hidden relations. This holds
/// those rules so far, and what is left of the body.
pub(super) struct Decomposition<'a> {
    /// The original rule, before the split.
    pub clause: &'a Clause,
    pub store: &'a mut Store,
    /// The variables that no split may project away: those of the head, and those of the conditions, which stay in the
    /// rule that derives the head.
    pub needed: Variables,
    /// The rules that were split off, each of which fills a hidden relation. Each may read the relations of earlier
    /// ones.
    pub auxiliaries: Vec<Clause>,
    /// The current body. Atoms that were moved to a rule of their own are replaced by the head of that rule.
    pub body: Vec<Pattern>,
}

impl<'a> Decomposition<'a> {
    pub fn new(clause: &'a Clause, store: &'a mut Store) -> Self {
        let tested = clause.conditions.iter().flat_map(Condition::slots).filter(|&slot| clause.is_variable(slot));
        let needed = clause.variables_of(&clause.head).into_iter().chain(tested).collect();
        Self { clause, store, needed, auxiliaries: Vec::new(), body: clause.body.clone() }
    }

    /// Returns the rules that were split off, and last the rule for the original head, with the remaining body and
    /// `conditions`. Returns no rules if nothing was split off.
    pub fn finish(mut self, conditions: Vec<Condition>) -> Vec<Clause> {
        if !self.auxiliaries.is_empty() {
            self.auxiliaries.push(self.clause.with(self.clause.head.clone(), self.body, conditions));
        }
        self.auxiliaries
    }

    /// The distinct variables of `atoms`.
    pub fn variables<'p>(&self, atoms: impl IntoIterator<Item = &'p Pattern>) -> Variables {
        atoms.into_iter().flat_map(|atom| &atom.slots).copied().filter(|&slot| self.clause.is_variable(slot)).collect()
    }

    /// Whether `atom` has no variable.
    pub fn is_ground(&self, atom: &Pattern) -> bool {
        !atom.slots.iter().any(|&slot| self.clause.is_variable(slot))
    }

    /// The body atoms at these `positions`.
    pub fn atoms(&self, positions: &[usize]) -> impl Iterator<Item = &Pattern> {
        positions.iter().map(|&position| &self.body[position])
    }

    /// The body atoms that are not at these `positions`, which ascend.
    pub fn others(&self, positions: &[usize]) -> impl Iterator<Item = &Pattern> {
        self.body.iter().enumerate().filter(|(at, _)| positions.binary_search(at).is_err()).map(|(_, atom)| atom)
    }

    /// The variables of the body atoms at `positions` that also occur elsewhere in the rule. Returns `None` if all of
    /// their variables do, as a separate rule for those atoms would project nothing away.
    pub fn shared_variables(&self, positions: &[usize]) -> Option<Variables> {
        let own = self.variables(self.atoms(positions));
        let mut is_shared: Vec<bool> = own.iter().map(|slot| self.needed.contains(slot)).collect();
        for at in self.others(positions).flat_map(|atom| &atom.slots).filter_map(|slot| own.get_index_of(slot)) {
            is_shared[at] = true;
        }
        let shared: Variables = (0..own.len()).filter(|&at| is_shared[at]).map(|at| own[at]).collect();
        (shared.len() < own.len()).then_some(shared)
    }

    /// Adds the rule `h(columns…) :- body, conditions` for a new hidden relation `h`, and returns its head.
    pub fn add_auxiliary(&mut self, columns: Vec<Slot>, body: Vec<Pattern>, conditions: Vec<Condition>) -> Pattern {
        let head = Pattern { relation: self.store.add_relation(columns.len(), Role::Hidden), slots: columns.into() };
        self.auxiliaries.push(self.clause.with(vec![head.clone()], body, conditions));
        head
    }

    /// Moves the body atoms at `positions` to a new rule that projects their join to the variables `shared`, in a
    /// hidden relation. The head of that rule takes the place of the first of them in the body.
    pub fn extract(&mut self, positions: &[usize], shared: Variables) {
        let head = self.add_auxiliary(Vec::from_iter(shared), self.atoms(positions).cloned().collect(), Vec::new());
        self.body = self.others(positions).cloned().collect();
        self.body.insert(positions[0], head);
    }
}
