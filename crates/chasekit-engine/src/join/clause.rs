//! Rules with numbers in place of names.

use std::ops::Range;
use std::sync::Arc;

use chasekit_syntax::{Atom, Term, Value};
use foldhash::{HashSet, fast::RandomState};
use indexmap::IndexSet;
use smallvec::SmallVec;

use crate::store::RelationId;
use crate::term::Id;

/// The number of a register. Each variable and each constant of a [`Clause`] has one.
pub type Slot = u32;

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
    /// The body atoms, as in the rule.
    pub body: Vec<Pattern>,
    /// The number of frontier variables.
    pub frontier: usize,
    /// The number of universal variables, the frontier included.
    pub universals: usize,
    /// The name of each variable.
    pub names: Vec<Arc<str>>,
    /// The constants.
    pub constants: Vec<Id>,
}

/// Gives numbers to the predicates and constants of a rule.
pub(crate) trait Resolve {
    type Error;

    fn relation(&mut self, atom: &Atom) -> Result<RelationId, Self::Error>;
    fn constant(&mut self, value: &Value) -> Result<Id, Self::Error>;
}

impl Clause {
    /// Compiles `head :- body`, with the variables of `answer` in the frontier as well.
    pub(crate) fn compile<R: Resolve>(
        head: &[Atom],
        answer: &[Term],
        body: &[Atom],
        resolve: &mut R,
    ) -> Result<Self, R::Error> {
        let head_terms = || head.iter().flat_map(Atom::terms).chain(answer);
        let body_terms = || body.iter().flat_map(Atom::terms);
        let is_universal = |term: &&Term| matches!(term, Term::Variable(_));
        let mut terms: IndexSet<&Term, RandomState> = head_terms().filter(is_universal).collect();
        let frontier = terms.len();
        terms.extend(body_terms().filter(is_universal));
        let universals = terms.len();
        terms.extend(head_terms().filter(|term| matches!(term, Term::Existential(_))));
        terms.extend(head.iter().chain(body).flat_map(Atom::terms));

        let (mut names, mut constants) = (Vec::new(), Vec::new());
        for term in &terms {
            match term {
                Term::Variable(name) | Term::Existential(name) => names.push(Arc::clone(name)),
                Term::Constant(value) => constants.push(resolve.constant(value)?),
                _ => unreachable!("the engine and the syntax are released together"),
            }
        }
        let mut patterns = |atoms: &[Atom]| -> Result<Vec<Pattern>, R::Error> {
            let slots =
                |atom: &Atom| atom.terms().iter().filter_map(|t| terms.get_index_of(t)).map(|s| s as Slot).collect();
            atoms.iter().map(|atom| Ok(Pattern { relation: resolve.relation(atom)?, slots: slots(atom) })).collect()
        };
        Ok(Self { head: patterns(head)?, body: patterns(body)?, frontier, universals, names, constants })
    }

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
        self.with(vec![head], self.body.clone())
    }

    /// Other atoms over the same registers.
    pub(crate) fn with(&self, head: Vec<Pattern>, body: Vec<Pattern>) -> Self {
        Self { head, body, names: self.names.clone(), constants: self.constants.clone(), ..*self }
    }

    /// The distinct variables of `atoms`.
    pub fn variables_of(&self, atoms: &[Pattern]) -> Vec<Slot> {
        let mut seen = HashSet::default();
        let slots = atoms.iter().flat_map(|atom| atom.slots.iter().copied());
        slots.filter(|&slot| (slot as usize) < self.variables() && seen.insert(slot)).collect()
    }
}
