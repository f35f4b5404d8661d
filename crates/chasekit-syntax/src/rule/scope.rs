//! Which variables a body binds.
//!
//! In `p(?x), ?y = ?x + 1, ~q(?y, ?z), ?z > 3`, the atom binds `?x`, and then the assignment binds `?y`. Nothing binds
//! `?z`, so it is *local* to the negated atom, and `?z > 3` is a part of that negation.

use foldhash::{HashMap, HashSet};

use super::{Comparator, Literal};
use crate::Term;
use crate::expression::variables;

/// The variables of a body, in two kinds. A variable is *bound* if a positive atom or an assignment gives it a value.
/// It is *local* to a negated atom if it is an argument of that atom and is not bound, like `?z` in `p(?x), ~q(?x,
/// ?z)`.
#[derive(Debug, Default)]
pub struct Scope<'a> {
    pub(super) bound: HashSet<&'a str>,
    /// For each variable that is an argument of a negated atom and is not bound, the index in the body of the first
    /// such atom.
    locals: HashMap<&'a str, usize>,
    /// The variable that each assignment binds, by the index of that literal.
    assigned: HashMap<usize, &'a str>,
}

/// The variables that are arguments of `literal` by themselves, and not inside an expression.
fn direct_variables(literal: &Literal) -> impl Iterator<Item = &str> {
    literal.terms().iter().filter(|term| matches!(term, Term::Variable(_))).filter_map(Term::name)
}

impl<'a> Scope<'a> {
    /// Works out which variables the body `literals` binds, and which are quantified inside one of its negated atoms.
    pub fn of(literals: &'a [Literal]) -> Self {
        let positive = literals.iter().filter(|literal| matches!(literal, Literal::Positive(_)));
        let mut scope = Self { bound: positive.flat_map(direct_variables).collect(), ..Self::default() };
        // Assignments may come in any order, so they are applied until a fixpoint.
        let mut has_grown = true;
        while std::mem::take(&mut has_grown) {
            for (index, literal) in literals.iter().enumerate() {
                if let Some(name) = scope.assigned_by(literal) {
                    has_grown |= scope.bound.insert(name);
                    scope.assigned.insert(index, name);
                }
            }
        }
        for (index, literal) in literals.iter().enumerate().filter(|(_, it)| matches!(it, Literal::Negative(_))) {
            for name in direct_variables(literal).filter(|name| !scope.bound.contains(name)) {
                scope.locals.entry(name).or_insert(index);
            }
        }
        scope
    }

    /// The variable that `literal` assigns to. That is `?x` if `literal` is `?x = E` or `E = ?x`, where `?x` is not
    /// bound so far and every variable of the expression `E` is.
    fn assigned_by(&self, literal: &'a Literal) -> Option<&'a str> {
        let Literal::Comparison(comparison) = literal else { return None };
        let assigns = |target: &'a Term, value: &Term| {
            let name = target.name().filter(|name| !self.binds(name))?;
            (comparison.comparator() == Comparator::Equal && variables(value).all(|it| self.binds(it))).then_some(name)
        };
        assigns(comparison.left(), comparison.right()).or_else(|| assigns(comparison.right(), comparison.left()))
    }

    /// The variable that the literal with this `index` binds, if it is an assignment. Any other `=` only compares.
    pub fn assigned_at(&self, index: usize) -> Option<&'a str> {
        self.assigned.get(&index).copied()
    }

    /// Whether each match of the body gives `variable` a value.
    pub fn binds(&self, variable: &str) -> bool {
        self.bound.contains(variable)
    }

    /// The index in the body of the first negated atom that has `variable` as an argument. Returns `None` if there is
    /// none, or if the body binds the variable.
    pub(super) fn negated_atom_of(&self, variable: &str) -> Option<usize> {
        self.locals.get(variable).copied()
    }

    /// The index in the body of the negated atom that quantifies a variable argument of `literal`, if there is one. In
    /// `p(?x), ~q(?x, ?z), ?z > 3`, nothing binds `?z`, so the last two literals mean "there is no `?z > 3` with `q(?x,
    /// ?z)`". The result is 1 for both.
    pub fn negation_of(&self, literal: &Literal) -> Option<usize> {
        direct_variables(literal).find_map(|name| self.negated_atom_of(name))
    }

    /// If `literal` is a comparison or a call that is evaluated inside a negation, returns the index of the negated
    /// atom in the body. In `p(?x), ~q(?x, ?z), ?z > 3` it is 1 for `?z > 3`: no positive atom binds `?z`, so the body
    /// asks that there is no `?z > 3` with `q(?x, ?z)`.
    pub fn negation_around(&self, literal: &Literal) -> Option<usize> {
        if literal.atom().is_some() { None } else { self.negation_of(literal) }
    }

    /// The comparisons and calls of `body` that are evaluated inside the negated atom at `index`, because they use one
    /// of its unbound variables. An example is `?z > 3` in `p(?x), ~q(?x, ?z), ?z > 3`.
    pub fn inside_negation<'b>(&self, index: usize, body: &'b [Literal]) -> impl Iterator<Item = &'b Literal> {
        body.iter().filter(move |literal| self.negation_around(literal) == Some(index))
    }
}
