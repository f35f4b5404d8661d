//! What a head is made of.

use chasekit_diagnostic::Span;

use crate::expression::is_simple;
use crate::metadata::{Location, Metadata};
use crate::{Atom, Term};

/// `left = right` in the head of a rule, which merges the two terms everywhere.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Equality {
    pub(crate) sides: [Term; 2],
    pub(crate) place: Location,
}

impl Equality {
    /// The equality `left = right`.
    pub fn new(left: Term, right: Term) -> Self {
        Self { sides: [left, right], place: Metadata(None) }
    }

    /// The term before the sign, and the one after it.
    pub fn sides(&self) -> &[Term; 2] {
        &self.sides
    }

    /// Where the equality was written.
    pub fn span(&self) -> Option<&Span> {
        self.place.0.as_ref()
    }

    /// An existential variable that is one of the sides, and then the other side.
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
    pub fn is_empty(&self) -> bool {
        self.atoms.is_empty() && self.equalities.is_empty()
    }

    /// The arguments of the atoms, and the sides of the equalities.
    pub fn terms_mut(&mut self) -> impl Iterator<Item = &mut Term> {
        let sides = self.equalities.iter_mut().flat_map(|equality| &mut equality.sides);
        self.atoms.iter_mut().flat_map(|atom| &mut atom.terms).chain(sides)
    }

    /// Puts in place of each existential variable the term that it is equal to: `r(!y), !y = ?x` says `r(?x)`.
    pub fn solve_existentials(&mut self) {
        let next = |head: &Self| head.equalities.iter().enumerate().find_map(|(at, it)| Some((at, it.definition()?)));
        while let Some((place, [variable, value])) = next(self) {
            let is_used = self.terms_mut().filter(|term| **term == variable).count() > 1;
            // An expression has to stay somewhere, as it drops the matches for which it has no value.
            if is_used || is_simple(&value) {
                self.equalities.remove(place);
            }
            self.terms_mut().filter(|term| **term == variable).for_each(|term| *term = value.clone());
        }
    }
}
