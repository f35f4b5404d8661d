//! Which variables a body gives values to.
//!
//! In `p(?x), ?y = ?x + 1, ~q(?y, ?z), ?z > 3`, the atom binds `?x`, and then the assignment binds `?y`. Nothing binds
//! `?z`, so it is *local* to the negated atom, and `?z > 3` is a part of that negation.

use foldhash::{HashMap, HashSet};

use super::{Comparator, Literal};
use crate::Term;
use crate::expression::variables;

/// The variables of some literals.
#[derive(Debug, Default)]
pub struct Scope<'a> {
    bound: HashSet<&'a str>,
    /// For each local variable, the place of the first negated atom that has it.
    locals: HashMap<&'a str, usize>,
}

/// The variables that are arguments of a literal by themselves, and not inside an expression.
pub(super) fn direct_variables(literal: &Literal) -> impl Iterator<Item = &str> {
    literal.terms().iter().filter(|term| matches!(term, Term::Variable(_))).filter_map(Term::name)
}

impl<'a> Scope<'a> {
    /// The scope of a body.
    pub fn of(literals: &'a [Literal]) -> Self {
        let positive = literals.iter().filter(|literal| matches!(literal, Literal::Positive(_)));
        let mut scope = Self { bound: positive.flat_map(direct_variables).collect(), ..Self::default() };
        let mut has_grown = true;
        while std::mem::take(&mut has_grown) {
            for literal in literals {
                has_grown |= scope.assigned_by(literal).is_some_and(|name| scope.bound.insert(name));
            }
        }
        for (place, literal) in literals.iter().enumerate().filter(|(_, it)| matches!(it, Literal::Negative(_))) {
            for name in direct_variables(literal).filter(|name| !scope.bound.contains(name)) {
                scope.locals.entry(name).or_insert(place);
            }
        }
        scope
    }

    fn assigned_by(&self, literal: &'a Literal) -> Option<&'a str> {
        let Literal::Comparison(comparison) = literal else { return None };
        let assigns = |target: &'a Term, value: &Term| {
            let name = target.name().filter(|name| !self.binds(name))?;
            (comparison.comparator() == Comparator::Equal && variables(value).all(|it| self.binds(it))).then_some(name)
        };
        assigns(comparison.left(), comparison.right()).or_else(|| assigns(comparison.right(), comparison.left()))
    }

    /// Whether each match gives the variable a value.
    pub fn binds(&self, variable: &str) -> bool {
        self.bound.contains(variable)
    }

    pub(super) fn bound(&self) -> impl Iterator<Item = &'a str> {
        self.bound.iter().copied()
    }

    /// The place of the negated atom that a variable is local to.
    pub(super) fn home(&self, variable: &str) -> Option<usize> {
        self.locals.get(variable).copied()
    }

    /// The place of the negated atom that `literal` is, or is a part of, if it has a local variable.
    pub fn negation_of(&self, literal: &Literal) -> Option<usize> {
        direct_variables(literal).find_map(|name| self.home(name))
    }

    /// The place of the negated atom that `literal` is a part of, if it is a comparison or a test.
    pub fn negation_around(&self, literal: &Literal) -> Option<usize> {
        if literal.atom().is_some() { None } else { self.negation_of(literal) }
    }

    /// The comparisons and tests of `body` that are a part of the negated atom in this place.
    pub fn inside_negation<'b>(&self, place: usize, body: &'b [Literal]) -> impl Iterator<Item = &'b Literal> {
        body.iter().filter(move |literal| self.negation_around(literal) == Some(place))
    }
}
