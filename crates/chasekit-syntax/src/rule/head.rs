//! The heads of rules: atoms and equalities.

use chasekit_diagnostic::Span;

use crate::expression::is_simple;
use crate::metadata::{Location, Metadata};
use crate::{Atom, Term};

/// `left = right` in the head of a rule, which merges the two terms everywhere. A rule with one is an
/// equality-generating dependency (EGD).
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[doc(alias("EGD", "equality-generating dependency"))]
pub struct Equality {
    pub(crate) sides: [Term; 2],
    pub(crate) location: Location,
}

impl Equality {
    /// The equality `left = right`.
    pub fn new(left: Term, right: Term) -> Self {
        Self { sides: [left, right], location: Metadata(None) }
    }

    /// The left and the right side of the equality.
    pub fn sides(&self) -> &[Term; 2] {
        &self.sides
    }

    /// Where the equality was written.
    pub fn span(&self) -> Option<&Span> {
        self.location.0.as_ref()
    }

    /// If a side of this equality is an existential variable, returns that variable and then the other side, which
    /// defines its value: `[!y, ?x]` for `?x = !y`.
    fn definition(&self) -> Option<[Term; 2]> {
        match &self.sides {
            [variable @ Term::Existential(_), value] | [value, variable @ Term::Existential(_)] => {
                Some([variable.clone(), value.clone()])
            }
            _ => None,
        }
    }
}

/// The atoms and the equalities of a head.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Head {
    pub atoms: Vec<Atom>,
    pub equalities: Vec<Equality>,
}

impl Head {
    /// The arguments of the head's atoms, and the sides of its equalities.
    pub fn terms_mut(&mut self) -> impl Iterator<Item = &mut Term> {
        let sides = self.equalities.iter_mut().flat_map(|equality| &mut equality.sides);
        self.atoms.iter_mut().flat_map(|atom| &mut atom.terms).chain(sides)
    }

    /// Replaces each existential variable that an equality defines by its definition: `r(!y), !y = ?x` becomes `r(?x)`.
    pub fn solve_existentials(&mut self) {
        let next = |head: &Self| head.equalities.iter().enumerate().find_map(|(at, it)| Some((at, it.definition()?)));
        while let Some((index, [variable, value])) = next(self) {
            let is_used = self.terms_mut().filter(|term| **term == variable).count() > 1;
            // An expression has to stay somewhere, as it drops the matches for which it has no value.
            if is_used || is_simple(&value) {
                self.equalities.remove(index);
            }
            for term in self.terms_mut().filter(|term| **term == variable) {
                *term = value.clone();
            }
        }
    }
}
