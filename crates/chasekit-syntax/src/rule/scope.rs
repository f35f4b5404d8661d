//! Which variables a body binds.
//!
//! In `p(?x), ?y = ?x + 1, ~q(?y, ?z), ?z > 3`, the atom binds `?x`, and then the assignment binds `?y`. Nothing binds
//! `?z`, so it is *local* to the negated atom, and `?z > 3` is a part of that negation.

use foldhash::{HashMap, HashSet};

use super::{Comparator, Literal};
use crate::Term;
use crate::expression::variables;

/// The variables of a body: those that each match binds, and those that are local to a negated atom.
#[derive(Debug, Default)]
pub struct Scope<'a> {
    pub(super) bound: HashSet<&'a str>,
    /// For each local variable, the index in the body of the first negated atom that has it.
    locals: HashMap<&'a str, usize>,
}

/// The variables that are arguments of `literal` by themselves, and not inside an expression.
fn direct_variables(literal: &Literal) -> impl Iterator<Item = &str> {
    literal.terms().iter().filter(|term| matches!(term, Term::Variable(_))).filter_map(Term::name)
}

impl<'a> Scope<'a> {
    /// The scope of the body that is made of `literals`.
    pub fn of(literals: &'a [Literal]) -> Self {
        let positive = literals.iter().filter(|literal| matches!(literal, Literal::Positive(_)));
        let mut scope = Self { bound: positive.flat_map(direct_variables).collect(), ..Self::default() };
        // Assignments may come in any order, so they are applied until a fixpoint.
        let mut has_grown = true;
        while std::mem::take(&mut has_grown) {
            for literal in literals {
                has_grown |= scope.assigned_by(literal).is_some_and(|name| scope.bound.insert(name));
            }
        }
        for (index, literal) in literals.iter().enumerate().filter(|(_, it)| matches!(it, Literal::Negative(_))) {
            for name in direct_variables(literal).filter(|name| !scope.bound.contains(name)) {
                scope.locals.entry(name).or_insert(index);
            }
        }
        scope
    }

    /// The variable that `literal` assigns to, if it is `?x = E` or `E = ?x` with `?x` unbound and all of `E` bound.
    fn assigned_by(&self, literal: &'a Literal) -> Option<&'a str> {
        let Literal::Comparison(comparison) = literal else { return None };
        let assigns = |target: &'a Term, value: &Term| {
            let name = target.name().filter(|name| !self.binds(name))?;
            (comparison.comparator() == Comparator::Equal && variables(value).all(|it| self.binds(it))).then_some(name)
        };
        assigns(comparison.left(), comparison.right()).or_else(|| assigns(comparison.right(), comparison.left()))
    }

    /// Whether each match of the body gives `variable` a value.
    pub fn binds(&self, variable: &str) -> bool {
        self.bound.contains(variable)
    }

    /// The index in the body of the negated atom that `variable` is local to.
    pub(super) fn negated_atom_of(&self, variable: &str) -> Option<usize> {
        self.locals.get(variable).copied()
    }

    /// The index in the body of the negated atom that `literal` is, or is a part of, if `literal` has a local variable.
    pub fn negation_of(&self, literal: &Literal) -> Option<usize> {
        direct_variables(literal).find_map(|name| self.negated_atom_of(name))
    }

    /// The index in the body of the negated atom that `literal` is a part of, if `literal` is a comparison or a test.
    pub fn negation_around(&self, literal: &Literal) -> Option<usize> {
        if literal.atom().is_some() { None } else { self.negation_of(literal) }
    }

    /// The comparisons and tests of `body` that are a part of the negated atom at `index`.
    pub fn inside_negation<'b>(&self, index: usize, body: &'b [Literal]) -> impl Iterator<Item = &'b Literal> {
        body.iter().filter(move |literal| self.negation_around(literal) == Some(index))
    }
}
