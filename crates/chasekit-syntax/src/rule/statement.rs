//! What rules, constraints and queries have in common.

use chasekit_diagnostic::{InputError, Span};
use chasekit_value::Value;

use super::body::{Body, empty_body};
use super::safety::{self, Conclusion};
use super::{Comparator, Equality, Literal};
use crate::expression::{aggregates, calls, is_simple};
use crate::{Aggregate, Atom, Call, Term};

/// A borrowed view of a rule, a constraint or a query, for code that treats the three alike.
#[derive(Clone, Copy, Debug)]
pub struct Statement<'a> {
    /// The atoms of the head. A constraint has none, and a query has one.
    pub head: &'a [Atom],
    /// The equalities of the head. Only a rule can have any.
    pub equalities: &'a [Equality],
    /// Whether the statement has `#[allow(order)]`, and so may look at nulls that rules have made.
    pub allows_order: bool,
    pub(super) body: &'a Body,
}

impl<'a> Statement<'a> {
    /// The positive atoms of the body.
    pub fn atoms(self) -> &'a [Atom] {
        &self.body.atoms
    }

    /// The atoms of the body, negated or not.
    pub fn read_atoms(self) -> impl Iterator<Item = &'a Atom> + Clone {
        self.body.all_atoms()
    }

    /// All literals of the body, in order.
    pub fn literals(self) -> std::borrow::Cow<'a, [Literal]> {
        self.body.literals()
    }

    /// The literals of the body other than its positive atoms.
    pub fn conditions(self) -> impl Iterator<Item = &'a Literal> {
        self.body.conditions()
    }

    /// The arguments of the statement's atoms and of the calls that are body literals, and the sides of its equalities
    /// and comparisons. Terms nested in those are not listed.
    pub fn terms(self) -> impl Iterator<Item = &'a Term> {
        let atoms = self.head.iter().chain(self.atoms()).map(Atom::terms);
        let sides = self.equalities.iter().flat_map(Equality::sides);
        atoms.chain(self.conditions().map(Literal::terms)).flatten().chain(sides)
    }

    /// The constants among the statement's [terms](Self::terms). Those nested inside expressions are left out.
    pub fn constants(self) -> impl Iterator<Item = &'a Value> {
        self.terms().filter_map(|term| if let Term::Constant(value) = term { Some(value) } else { None })
    }

    /// The constants of the statement, apart from those nested in expressions. A statement that is written without a
    /// body gets the body `true = true`, with no span. Those two `true`s are left out, as the user did not write them.
    pub(crate) fn written_constants(self) -> impl Iterator<Item = &'a Value> {
        let is_unwritten = self.atoms().is_empty() && self.conditions().all(|literal| literal.span().is_none());
        let mut stand_ins = if is_unwritten && self.conditions().eq(&empty_body()) { 0..2 } else { 0..0 };
        self.constants().filter(move |&constant| *constant != Value::from(true) || stand_ins.next().is_none())
    }

    /// The tests of the body: the literals that are calls.
    pub fn tests(self) -> impl Iterator<Item = &'a Call> {
        self.conditions().filter_map(|literal| if let Literal::Test(call) = literal { Some(call) } else { None })
    }

    /// Whether the body literal `literal` can be dropped, because the head is only `?a = ?b` and `literal` is `?a !=
    /// ?b`, for any two terms. It only excludes matches in which the two are equal already.
    pub fn is_redundant(self, literal: &Literal) -> bool {
        let ([], [equality], Literal::Comparison(comparison)) = (self.head, self.equalities, literal) else {
            return false;
        };
        let [left, right] = equality.sides();
        comparison.comparator() == Comparator::NotEqual
            && [[left, right], [right, left]].contains(&[comparison.left(), comparison.right()])
    }

    /// The aggregate in the head, if there is one.
    pub fn aggregate(self) -> Option<&'a Aggregate> {
        self.head.iter().flat_map(Atom::terms).filter(|term| !is_simple(term)).find_map(|term| aggregates(term).next())
    }

    /// The negative dependencies of the statement: the body atoms that it negates or aggregates over. Their predicates
    /// must be complete before it is evaluated.
    pub fn negative_dependencies(self) -> impl Iterator<Item = &'a Atom> {
        let aggregated = if self.aggregate().is_some() { self.atoms() } else { &[] };
        self.body.negated().chain(aggregated)
    }

    /// Whether the statement is only atoms over variables and constants.
    pub fn is_plain(self) -> bool {
        self.equalities.is_empty() && self.has_plain_terms()
    }

    /// Whether the body has only positive atoms, and all terms of the statement are variables or constants. Unlike a
    /// plain statement, it may have equalities in its head.
    pub fn has_plain_terms(self) -> bool {
        self.conditions().next().is_none() && self.terms().all(is_simple)
    }

    /// Describes one thing that keeps the statement from being plain, for use in a message: a phrase such as "negation"
    /// or "an equality", and where it is written. Returns `None` if the statement is plain.
    pub fn first_feature(self) -> Option<(&'static str, Option<&'a Span>)> {
        let equality = self.equalities.first().map(|equality| ("an equality", equality.span()));
        equality.or_else(|| self.first_feature_beside_equality())
    }

    /// The name and the span of the first aggregate, negation, comparison or call in the statement, for use in a
    /// message. Returns `None` if it is plain apart from equalities in its head.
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

    /// Returns a body with `literals`, to take the place of the statement's own. Fails if that would be unsafe.
    pub(crate) fn other_body(self, literals: Vec<Literal>) -> Result<Body, InputError> {
        let is_constraint = self.head.is_empty() && self.equalities.is_empty();
        let head = Conclusion { atoms: self.head, equalities: self.equalities, is_query: false };
        safety::check((!is_constraint).then_some(head), &literals)?;
        Ok(Body::new(literals))
    }
}
