//! What rules, constraints and queries have in common.

use chasekit_diagnostic::Span;

use super::body::{Body, are_plain};
use super::safety::Conclusion;
use super::{Comparator, Constraint, Equality, Literal, Query, Rule, reading};
use crate::expression::{aggregates, calls, is_simple};
use crate::value::Value;
use crate::{Aggregate, Atom, Call, Term};

/// A rule, a constraint or a query, for the crates of chasekit that treat them alike.
#[derive(Clone, Copy, Debug)]
pub struct Statement<'a> {
    /// A constraint has no atoms here, and a query has one.
    pub head: &'a [Atom],
    /// Only a rule can have any.
    pub equalities: &'a [Equality],
    body: &'a Body,
}

impl<'a> From<&'a Rule> for Statement<'a> {
    fn from(rule: &'a Rule) -> Self {
        Self { head: rule.head(), equalities: rule.equalities(), body: &rule.body }
    }
}

impl<'a> From<&'a Constraint> for Statement<'a> {
    fn from(constraint: &'a Constraint) -> Self {
        Self { head: &[], equalities: &[], body: &constraint.body }
    }
}

impl<'a> From<&'a Query> for Statement<'a> {
    fn from(query: &'a Query) -> Self {
        Self { head: std::slice::from_ref(&query.head), equalities: &[], body: &query.body }
    }
}

impl<'a> Statement<'a> {
    /// The positive atoms.
    pub fn atoms(self) -> &'a [Atom] {
        &self.body.atoms
    }

    /// The atoms of the body, negated or not.
    pub fn read_atoms(self) -> impl Iterator<Item = &'a Atom> + Clone {
        self.body.all_atoms()
    }

    /// All of the body.
    pub fn literals(self) -> std::borrow::Cow<'a, [Literal]> {
        self.body.literals()
    }

    /// The literals that are no positive atoms.
    pub fn conditions(self) -> impl Iterator<Item = &'a Literal> {
        self.body.conditions()
    }

    /// The arguments of its atoms and tests, and the sides of its equalities and comparisons.
    pub fn terms(self) -> impl Iterator<Item = &'a Term> {
        let atoms = self.head.iter().chain(self.atoms()).map(Atom::terms);
        let sides = self.equalities.iter().flat_map(Equality::sides);
        atoms.chain(self.conditions().map(Literal::terms)).flatten().chain(sides)
    }

    /// The constants among its [terms](Self::terms).
    pub fn constants(self) -> impl Iterator<Item = &'a Value> {
        self.terms().filter_map(|term| if let Term::Constant(value) = term { Some(value) } else { None })
    }

    /// The literals that are calls.
    pub fn tests(self) -> impl Iterator<Item = &'a Call> {
        self.conditions().filter_map(|literal| if let Literal::Test(call) = literal { Some(call) } else { None })
    }

    /// Whether `literal` changes nothing, as in `?a = ?b :- r(?a, ?b), ?a != ?b`.
    pub fn is_idle(self, literal: &Literal) -> bool {
        let ([], [equality], Literal::Comparison(comparison)) = (self.head, self.equalities, literal) else {
            return false;
        };
        let [left, right] = equality.sides();
        comparison.comparator() == Comparator::NotEqual
            && [[left, right], [right, left]].contains(&[comparison.left(), comparison.right()])
    }

    /// The atoms that its tests were written like.
    pub(crate) fn rivals(self) -> impl Iterator<Item = &'a Atom> {
        self.conditions().filter_map(reading::written).filter_map(Literal::atom)
    }

    /// The aggregate of the head.
    pub fn aggregate(self) -> Option<&'a Aggregate> {
        self.head.iter().flat_map(Atom::terms).filter(|term| !is_simple(term)).find_map(|term| aggregates(term).next())
    }

    /// The atoms whose predicates must have all their facts before the statement is matched.
    pub fn awaited(self) -> impl Iterator<Item = &'a Atom> {
        let aggregated = if self.aggregate().is_some() { self.atoms() } else { &[] };
        self.body.negated().chain(aggregated)
    }

    /// Whether it is only atoms over variables and constants.
    pub fn is_plain(self) -> bool {
        self.equalities.is_empty() && self.has_plain_terms()
    }

    /// Whether it has no conditions and no expressions. It may have equalities.
    pub fn has_plain_terms(self) -> bool {
        self.body.is_plain() && are_plain(self.head) && self.equalities.iter().flat_map(Equality::sides).all(is_simple)
    }

    /// The first thing that keeps it from being plain, in words and with its place.
    pub fn first_feature(self) -> Option<(&'static str, Option<&'a Span>)> {
        let equality = self.equalities.first().map(|equality| ("an equality", equality.span()));
        equality.or_else(|| self.first_feature_beside_equality())
    }

    /// The same for what keeps it from having [plain terms](Self::has_plain_terms).
    pub fn first_feature_beside_equality(self) -> Option<(&'static str, Option<&'a Span>)> {
        let condition = self.conditions().next().map(|literal| match literal {
            Literal::Negative(_) => ("negation", literal.span()),
            Literal::Comparison(_) => ("a comparison", literal.span()),
            _ => ("a function", literal.span()),
        });
        let aggregate = self.aggregate().map(|aggregate| ("an aggregate", aggregate.span()));
        let terms = self.atoms().iter().chain(self.head).flat_map(Atom::terms);
        let call = terms.chain(self.equalities.iter().flat_map(Equality::sides)).flat_map(calls).next();
        aggregate.or(condition).or(call.map(|call| ("arithmetic or a function", call.span())))
    }

    /// The body as it [reads](reading) if `is_test` tells the tests from the atoms, unless it reads so already.
    pub(crate) fn reread(self, is_test: &dyn Fn(&Atom) -> bool) -> Option<Body> {
        let is_constraint = self.head.is_empty() && self.equalities.is_empty();
        let head = Conclusion { atoms: self.head, equalities: self.equalities, is_query: false };
        reading::read((!is_constraint).then_some(head), self.body, is_test)
    }
}
