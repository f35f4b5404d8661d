//! What a body is made of.

use std::borrow::Cow;

use chasekit_diagnostic::Span;

use crate::atom::with_terms;
use crate::expression::{assemble, is_simple};
use crate::metadata::{Location, Metadata};
use crate::{Atom, Call, Term};

/// One part of a body.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Literal {
    /// An atom that has to hold.
    Positive(Atom),
    /// `~atom`. A variable that nothing else binds means "for no value".
    Negative(Atom),
    /// A comparison. `?x = E` also gives `?x` its value, if nothing else does.
    Comparison(Comparison),
    /// A call that has to give `true`.
    Test(Call),
}

impl Literal {
    /// Where the literal was written.
    pub fn span(&self) -> Option<&Span> {
        match self {
            Self::Positive(atom) | Self::Negative(atom) => atom.span(),
            Self::Comparison(comparison) => comparison.span(),
            Self::Test(call) => call.span(),
        }
    }

    /// The arguments of the atom or the test, or the two sides of the comparison.
    pub fn terms(&self) -> &[Term] {
        match self {
            Self::Positive(atom) | Self::Negative(atom) => atom.terms(),
            Self::Comparison(comparison) => &comparison.sides,
            Self::Test(call) => call.arguments(),
        }
    }

    /// The atom, whether it is negated or not.
    pub fn atom(&self) -> Option<&Atom> {
        if let Self::Positive(atom) | Self::Negative(atom) = self { Some(atom) } else { None }
    }

    /// The literal at its place in the text, with what `new` makes of each of its [terms](Self::terms).
    pub(crate) fn with_terms(&self, new: &dyn Fn(&Term) -> Term) -> Self {
        let terms = self.terms().iter().map(new);
        match self {
            Self::Positive(atom) => Self::Positive(with_terms(atom, terms)),
            Self::Negative(atom) => Self::Negative(with_terms(atom, terms)),
            Self::Comparison(old) => {
                Comparison { sides: old.sides.each_ref().map(new), place: old.place.clone(), ..*old }.into()
            }
            Self::Test(old) => {
                let call = assemble(old.name(), terms.collect(), old.span());
                Self::Test(
                    old.written().into_iter().fold(call, |call, written| call.written_as(written.with_terms(new))),
                )
            }
        }
    }
}

impl From<Atom> for Literal {
    fn from(atom: Atom) -> Self {
        Self::Positive(atom)
    }
}

impl From<Comparison> for Literal {
    fn from(comparison: Comparison) -> Self {
        Self::Comparison(comparison)
    }
}

/// How a [`Comparison`] compares. The first two compare any terms, so `1` and `1.0` differ. The others compare numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Comparator {
    /// `=`
    Equal,
    /// `!=`
    NotEqual,
    /// `<`
    Less,
    /// `<=`
    LessOrEqual,
    /// `>`
    Greater,
    /// `>=`
    GreaterOrEqual,
}

/// Each comparator, its sign, and the built-in that does the same. No sign is the start of a later one.
pub(crate) const COMPARATORS: [(Comparator, &str, &str); 6] = [
    (Comparator::Equal, "=", "EQUALITY"),
    (Comparator::NotEqual, "!=", "UNEQUALITY"),
    (Comparator::LessOrEqual, "<=", "NUMLESSEQ"),
    (Comparator::Less, "<", "NUMLESS"),
    (Comparator::GreaterOrEqual, ">=", "NUMGREATEREQ"),
    (Comparator::Greater, ">", "NUMGREATER"),
];

impl Comparator {
    /// The sign, and the name of the built-in.
    pub(crate) fn names(self) -> (&'static str, &'static str) {
        let (_, sign, function) = COMPARATORS.into_iter().find(|&(it, ..)| it == self).expect("the table has all");
        (sign, function)
    }
}

/// Two terms and a sign between them, such as `?x + 1 < ?y`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Comparison {
    sides: [Term; 2],
    comparator: Comparator,
    pub(crate) place: Location,
}

impl Comparison {
    /// The comparison `left comparator right`.
    pub fn new(left: Term, comparator: Comparator, right: Term) -> Self {
        Self { sides: [left, right], comparator, place: Metadata(None) }
    }

    /// The term before the sign.
    pub fn left(&self) -> &Term {
        &self.sides[0]
    }

    /// The sign.
    pub fn comparator(&self) -> Comparator {
        self.comparator
    }

    /// The term after the sign.
    pub fn right(&self) -> &Term {
        &self.sides[1]
    }

    /// Where the comparison was written.
    pub fn span(&self) -> Option<&Span> {
        self.place.0.as_ref()
    }
}

/// The call that gives `true` where `comparison` holds.
pub fn as_call(comparison: &Comparison) -> Call {
    assemble(comparison.comparator.names().1, comparison.sides.to_vec(), comparison.span())
}

/// Literals, with the positive atoms at hand.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Body {
    pub atoms: Vec<Atom>,
    /// All literals, unless those are the atoms.
    mixed: Option<Box<[Literal]>>,
}

impl Body {
    pub fn new(literals: Vec<Literal>) -> Self {
        let is_positive = |literal: &Literal| matches!(literal, Literal::Positive(_));
        let mixed = (!literals.iter().all(is_positive)).then(|| literals.as_slice().into());
        let mut atoms = Vec::with_capacity(literals.len());
        atoms.extend(
            literals.into_iter().filter_map(|it| if let Literal::Positive(atom) = it { Some(atom) } else { None }),
        );
        Self { atoms, mixed }
    }

    pub fn literals(&self) -> Cow<'_, [Literal]> {
        self.mixed.as_deref().map_or_else(|| self.atoms.iter().cloned().map(Literal::Positive).collect(), Cow::Borrowed)
    }

    /// The literals that are no positive atoms.
    pub fn conditions(&self) -> impl Iterator<Item = &Literal> + Clone {
        self.mixed.iter().flatten().filter(|literal| !matches!(literal, Literal::Positive(_)))
    }

    pub fn negated(&self) -> impl Iterator<Item = &Atom> + Clone {
        self.conditions().filter_map(Literal::atom)
    }

    /// The atoms, negated or not.
    pub fn all_atoms(&self) -> impl Iterator<Item = &Atom> + Clone {
        self.atoms.iter().chain(self.negated())
    }

    pub fn is_plain(&self) -> bool {
        self.mixed.is_none() && are_plain(&self.atoms)
    }
}

pub(super) fn are_plain(atoms: &[Atom]) -> bool {
    atoms.iter().flat_map(Atom::terms).all(is_simple)
}
