//! Rules, with their atoms and conditions, that have numbers in place of names.

use std::ops::Range;
use std::sync::Arc;

use chasekit_syntax::Term;
use foldhash::HashSet;
use smallvec::SmallVec;

use crate::function::{Formula, Outcomes, Slot};
use crate::store::RelationId;
use crate::term::Id;

/// A compiled rule. Its registers hold, in this order: the frontier, the other universal variables, the existential
/// variables, and the constants.
#[derive(Clone, Debug)]
pub struct Clause {
    /// The head atoms, as in the rule.
    pub head: Vec<Pattern>,
    /// The positive atoms of the body, as in the rule.
    pub body: Vec<Pattern>,
    /// The negated atoms, comparisons and assignments of the body. Each condition comes after those that bind its
    /// variables.
    pub conditions: Vec<Condition>,
    /// The number of frontier variables.
    pub frontier: usize,
    /// The number of universal variables, the frontier included.
    pub universals: usize,
    /// The name of each variable.
    pub names: Vec<Arc<str>>,
    /// The constants of the rule. Their registers come after those of the variables, in this order.
    pub constants: Vec<Id>,
}

impl Clause {
    /// The number of variables, universal and existential.
    #[inline]
    pub fn variables(&self) -> usize {
        self.names.len()
    }

    /// The registers of the existential variables.
    #[inline]
    pub fn existentials(&self) -> Range<usize> {
        self.universals..self.variables()
    }

    /// The constant in the register `slot`, or `None` if that register belongs to a variable.
    pub fn constant(&self, slot: Slot) -> Option<Id> {
        (slot as usize).checked_sub(self.variables()).map(|at| self.constants[at])
    }

    /// Whether the register `slot` holds a variable, and not a constant.
    pub(crate) fn is_variable(&self, slot: Slot) -> bool {
        (slot as usize) < self.variables()
    }

    /// Whether the rule has no existential variable.
    pub fn is_datalog(&self) -> bool {
        self.existentials().is_empty()
    }

    /// Returns a value for each register of this clause: `value(slot)` for each variable, and then the constants.
    pub fn assign(&self, value: impl FnMut(usize) -> Id) -> Vec<Id> {
        (0..self.variables()).map(value).chain(self.constants.iter().copied()).collect()
    }

    /// The Datalog rule that derives `relation(slots…)` from the body of this clause.
    pub fn deriving(&self, relation: RelationId, slots: impl IntoIterator<Item = usize>) -> Self {
        let head = Pattern { relation, slots: slots.into_iter().map(|slot| slot as Slot).collect() };
        self.with(vec![head], self.body.clone(), self.conditions.clone())
    }

    /// Returns a clause with the given `head`, `body` and `conditions`. It has the same variables and constants as this
    /// one, in the same registers.
    pub(crate) fn with(&self, head: Vec<Pattern>, body: Vec<Pattern>, conditions: Vec<Condition>) -> Self {
        Self { head, body, conditions, names: self.names.clone(), constants: self.constants.clone(), ..*self }
    }

    /// This clause with `count` more variables, which come last and occur nowhere. It must have no head and no negation.
    pub(crate) fn with_more_variables(mut self, count: usize) -> Self {
        let first_constant = self.variables() as Slot;
        let pairs = self.conditions.iter_mut().flat_map(|condition| match condition {
            Condition::Equal(pair) | Condition::Equivalent(pair) | Condition::Differ(pair) => &mut pair[..],
            Condition::Assign(slot, _) => std::slice::from_mut(slot),
            _ => &mut [],
        });
        for slot in self.body.iter_mut().flat_map(|atom| &mut atom.slots).chain(pairs) {
            *slot += if *slot < first_constant { 0 } else { count as Slot };
        }
        self.names.resize(self.variables() + count, "".into());
        self
    }

    /// The registers of those `variables` that the clause has, found by name.
    pub(crate) fn slots_of(&self, variables: &[Term]) -> Vec<Slot> {
        let slot = |term: &Term| self.names.iter().position(|name| term.name() == Some(name));
        variables.iter().filter_map(slot).map(|slot| slot as Slot).collect()
    }

    /// Adds the condition that `variable` is a null that a rule has made, or, if `is_made` is false, that it is not.
    pub(crate) fn require_made_null(&mut self, variable: &Term, is_made: bool) {
        let slot = self.slots_of(std::slice::from_ref(variable))[0];
        self.conditions.push(Condition::IsMadeNull(slot, is_made));
    }

    /// Returns the register that holds `constant`, and first adds one if the clause has none.
    pub(crate) fn slot_for(&mut self, constant: Id) -> Slot {
        let index = self.constants.iter().position(|&other| other == constant).unwrap_or_else(|| {
            self.constants.push(constant);
            self.constants.len() - 1
        });
        (self.variables() + index) as Slot
    }

    /// The registers of the variables that a match of the body binds, in ascending order.
    pub(crate) fn bound_variables(&self) -> Vec<Slot> {
        let slots = self.body.iter().flat_map(|atom| atom.slots.iter().copied());
        let bound: HashSet<Slot> = slots.chain(self.conditions.iter().flat_map(Condition::slots)).collect();
        (0..self.universals as Slot).filter(|slot| bound.contains(slot)).collect()
    }

    /// The registers of the distinct variables of `atoms`, in the order in which they first occur.
    pub fn variables_of(&self, atoms: &[Pattern]) -> Vec<Slot> {
        let mut seen = HashSet::default();
        let slots = atoms.iter().flat_map(|atom| atom.slots.iter().copied());
        slots.filter(|&slot| self.is_variable(slot) && seen.insert(slot)).collect()
    }
}

/// An atom over the registers of a [`Clause`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Pattern {
    /// The relation of the atom's predicate.
    pub relation: RelationId,
    /// The register of each argument.
    pub slots: SmallVec<[Slot; 4]>,
}

impl Pattern {
    /// The row that this atom becomes with the values in `registers`.
    #[inline]
    pub fn row<'a>(&'a self, registers: &'a [Id]) -> impl ExactSizeIterator<Item = Id> + Clone + 'a {
        values(&self.slots, registers)
    }
}

/// The values that `registers` holds in these `slots`.
#[inline]
pub(super) fn values<'a>(slots: &'a [Slot], registers: &'a [Id]) -> impl ExactSizeIterator<Item = Id> + Clone + 'a {
    slots.iter().map(|&slot| registers[slot as usize])
}

/// A body literal other than a positive atom, over the registers of a [`Clause`].
#[derive(Clone, Debug)]
pub enum Condition {
    /// Two registers hold the same term. If only one is bound, the other gets its value.
    Equal([Slot; 2]),
    /// Two registers hold values that are equal, as `3` and `3.0` are. Both have to be bound otherwise. But a join may
    /// look a free one up in its atom, by each term that equals the other.
    Equivalent([Slot; 2]),
    /// Two registers hold values that are not equal, and neither is missing.
    Differ([Slot; 2]),
    /// An assignment such as `y = x + 1`: the register gets the value of the formula, which does not read that
    /// register. If the register is bound already, the two values have to be equal.
    Assign(Slot, Arc<Formula>),
    /// A test such as `x < 9`. It passes if the formula has one of these outcomes.
    Test(Arc<Formula>, Outcomes),
    /// A negated atom has no match.
    Absent(Arc<Negation>),
    /// The register holds a null that a rule has made, or, if the flag is false, any other term.
    IsMadeNull(Slot, bool),
}

/// A negated atom of a rule body. It holds if no row matches the atom and also meets the `conditions` that belong to
/// the negation.
#[derive(Debug)]
pub struct Negation {
    /// The atom that must have no match.
    pub atom: Pattern,
    /// The conditions that a row of `atom` has to meet to count as a match.
    pub conditions: Vec<Condition>,
    /// The registers that are bound outside the negation. Its other variables are local to it.
    pub inputs: SmallVec<[Slot; 4]>,
}

impl Condition {
    /// The registers that the condition reads or binds, apart from those that are local to a negation.
    pub(crate) fn slots(&self) -> impl Iterator<Item = Slot> {
        let (target, others): (Option<Slot>, &[Slot]) = match self {
            Self::Equal(pair) | Self::Equivalent(pair) | Self::Differ(pair) => (None, pair),
            Self::Assign(slot, formula) => (Some(*slot), &formula.inputs),
            Self::Test(formula, _) => (None, &formula.inputs),
            Self::Absent(negation) => (None, &negation.inputs),
            Self::IsMadeNull(slot, _) => (None, std::slice::from_ref(slot)),
        };
        target.into_iter().chain(others.iter().copied())
    }

    /// Whether the condition has the inputs that it needs to be evaluated, where `is_bound` says which registers have
    /// values. Once it has been evaluated and holds, all of its [slots](Self::slots) are bound.
    pub(crate) fn is_ready(&self, is_bound: impl Fn(Slot) -> bool) -> bool {
        match self {
            Self::Equal(pair) => pair.iter().copied().any(is_bound),
            Self::Assign(_, formula) => formula.inputs.iter().copied().all(is_bound),
            _ => self.slots().all(is_bound),
        }
    }

    /// If this is an equivalence of which one register is bound, returns that and the free one. `is_bound` says which
    /// registers have values.
    pub(crate) fn bound_and_free(&self, is_bound: impl Fn(Slot) -> bool) -> Option<[Slot; 2]> {
        let &Self::Equivalent([a, b]) = self else { return None };
        [[a, b], [b, a]].into_iter().find(|&[bound, free]| is_bound(bound) && !is_bound(free))
    }

    /// The formula of the condition, if it has one that can be undefined for some inputs, as `x / y` is for `y = 0`.
    pub(crate) fn partial_formula(&self) -> Option<&Arc<Formula>> {
        match self {
            Self::Assign(_, formula) | Self::Test(formula, _) => Some(formula).filter(|formula| !formula.is_total),
            _ => None,
        }
    }
}
