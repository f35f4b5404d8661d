//! Literals, and the bodies that are made of them.

use std::borrow::Cow;

use chasekit_diagnostic::Span;
use chasekit_value::Value;

use crate::atom::with_terms;
use crate::metadata::{Location, Metadata};
use crate::{Atom, Call, Term};

/// One conjunct of a body: an atom, a negated atom, a comparison, or a test, which is a call that has to return `true`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Literal {
    /// An atom that has to hold.
    Positive(Atom),
    /// A negated atom, `~atom`. A variable in it that nothing else binds is quantified inside the negation, so `~p(?x,
    /// ?y)` with an unbound `?y` holds if `p(?x, ?y)` is false for every `?y`.
    Negative(Atom),
    /// A comparison of two terms. One with `=` can also be an assignment: `?x = ?y + 1` gives `?x` its value if nothing
    /// else in the body binds `?x`.
    Comparison(Comparison),
    /// A test: a call that has to return `true`.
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

    /// The arguments of the atom or the call, or the two sides of the comparison.
    pub fn terms(&self) -> &[Term] {
        match self {
            Self::Positive(atom) | Self::Negative(atom) => atom.terms(),
            Self::Comparison(comparison) => &comparison.sides,
            Self::Test(call) => call.arguments(),
        }
    }

    /// The atom of this literal, if it is a positive or a negated atom.
    pub fn atom(&self) -> Option<&Atom> {
        if let Self::Positive(atom) | Self::Negative(atom) = self { Some(atom) } else { None }
    }
}

/// Returns a copy of `literal` in which the function `new` is applied to each of its [terms](Literal::terms). The span
/// is kept.
pub fn map_terms(literal: &Literal, new: &dyn Fn(&Term) -> Term) -> Literal {
    let terms = literal.terms().iter().map(new);
    match literal {
        Literal::Positive(atom) => Literal::Positive(with_terms(atom, terms)),
        Literal::Negative(atom) => Literal::Negative(with_terms(atom, terms)),
        Literal::Comparison(old) => {
            Comparison { sides: old.sides.each_ref().map(new), location: old.location.clone(), ..*old }.into()
        }
        Literal::Test(old) => Literal::Test(Call::unchecked(old.name(), terms.collect(), old.span())),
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

/// The operator of a [`Comparison`]. `=` and `!=` compare any terms, so `1` and `1.0` differ. The others compare
/// numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Comparator {
    /// `=`: both sides are the same term.
    Equal,
    /// `!=`: the sides are different terms.
    NotEqual,
    /// `<`: the left number is less than the right one.
    Less,
    /// `<=`: the left number is at most the right one.
    LessOrEqual,
    /// `>`: the left number is greater than the right one.
    Greater,
    /// `>=`: the left number is at least the right one.
    GreaterOrEqual,
}

/// Each comparator, its operator, and the built-in function that does the same. The parser tries the operators in this
/// order, so `<=` has to come before `<`.
pub(crate) const COMPARATORS: [(Comparator, &str, &str); 6] = [
    (Comparator::Equal, "=", "EQUALITY"),
    (Comparator::NotEqual, "!=", "UNEQUALITY"),
    (Comparator::LessOrEqual, "<=", "NUMLESSEQ"),
    (Comparator::Less, "<", "NUMLESS"),
    (Comparator::GreaterOrEqual, ">=", "NUMGREATEREQ"),
    (Comparator::Greater, ">", "NUMGREATER"),
];

impl Comparator {
    /// The operator of this comparator, and the name of the built-in function that does the same.
    pub(crate) fn names(self) -> (&'static str, &'static str) {
        let (_, sign, function) = COMPARATORS.into_iter().find(|&(it, ..)| it == self).expect("the table has all");
        (sign, function)
    }
}

/// Two terms and a comparison operator between them, such as `?x + 1 < ?y`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Comparison {
    pub(crate) sides: [Term; 2],
    pub(crate) comparator: Comparator,
    pub(crate) location: Location,
}

impl Comparison {
    /// The comparison `left comparator right`.
    pub fn new(left: Term, comparator: Comparator, right: Term) -> Self {
        Self { sides: [left, right], comparator, location: Metadata(None) }
    }

    /// The left side of the comparison.
    pub fn left(&self) -> &Term {
        &self.sides[0]
    }

    /// The operator of the comparison.
    pub fn comparator(&self) -> Comparator {
        self.comparator
    }

    /// The right side of the comparison.
    pub fn right(&self) -> &Term {
        &self.sides[1]
    }

    /// Where the comparison was written.
    pub fn span(&self) -> Option<&Span> {
        self.location.0.as_ref()
    }
}

/// Returns `comparison` as a call of the equivalent built-in function: `?x < 3` becomes `NUMLESS(?x, 3)`.
pub fn as_call(comparison: &Comparison) -> Call {
    Call::unchecked(comparison.comparator.names().1, comparison.sides.to_vec(), comparison.span())
}

/// The literals of a rule, a constraint or a query, with the positive atoms among them in a list of their own.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Body {
    pub atoms: Vec<Atom>,
    /// All literals in order, or `None` if all are positive atoms and so are in `atoms` already.
    mixed: Option<Box<[Literal]>>,
}

impl Body {
    pub fn new(literals: Vec<Literal>) -> Self {
        let is_positive = |literal: &Literal| matches!(literal, Literal::Positive(_));
        let mixed = (!literals.iter().all(is_positive)).then(|| literals.as_slice().into());
        let mut atoms = Vec::with_capacity(literals.len());
        for literal in literals {
            if let Literal::Positive(atom) = literal {
                atoms.push(atom);
            }
        }
        Self { atoms, mixed }
    }

    pub fn literals(&self) -> Cow<'_, [Literal]> {
        self.mixed.as_deref().map_or_else(|| self.atoms.iter().cloned().map(Literal::Positive).collect(), Cow::Borrowed)
    }

    /// The literals of this body other than its positive atoms.
    pub fn conditions(&self) -> impl Iterator<Item = &Literal> + Clone {
        self.mixed.iter().flatten().filter(|literal| !matches!(literal, Literal::Positive(_)))
    }

    pub fn negated(&self) -> impl Iterator<Item = &Atom> + Clone {
        self.conditions().filter_map(Literal::atom)
    }

    /// The positive atoms of this body, and then the negated ones.
    pub fn all_atoms(&self) -> impl Iterator<Item = &Atom> + Clone {
        self.atoms.iter().chain(self.negated())
    }
}

/// The body `true = true`, which always holds. It stands in for the body of a statement that is written without one.
pub fn empty_body() -> Vec<Literal> {
    vec![Comparison::new(Value::from(true).into(), Comparator::Equal, Value::from(true).into()).into()]
}
