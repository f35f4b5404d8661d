//! Keeps the [reading](crate::rule::reading) of each body in step with the predicates and functions of its program.
//!
//! The *rival* of a test is the predicate that it would turn into if that were supplied.

use std::sync::Arc;

use super::predicates::{Role, uses};
use crate::rule::Statement;
use crate::rule::body::Body;
use crate::{Atom, Document};

impl Document {
    /// The body of `statement` as it reads in this program and beside the atoms `derived`, unless it reads so already.
    pub(super) fn reread(&self, statement: Statement<'_>, derived: &[Atom]) -> Option<Body> {
        let is_supplied = |atom: &Atom| {
            let (name, arity) = (atom.predicate(), atom.terms().len());
            let is_table = self.imports.iter().any(|import| import.predicate == name);
            self.predicates.is_supplied(name, arity)
                || is_table && self.arity(name).is_none_or(|known| known == arity)
                || derived.iter().any(|it| it.predicate() == name && it.terms().len() == arity)
        };
        statement.reread(&|atom| self.functions.has_test_for(atom) && !is_supplied(atom))
    }

    pub(super) fn note_rivals(&mut self, statement: Statement<'_>) {
        self.rivals.extend(statement.rivals().map(|atom| Arc::clone(&atom.predicate)));
    }

    pub(super) fn reread_if_rival(&mut self, supplied: &str) {
        if self.rivals.contains(supplied) {
            self.reread_all();
        }
    }

    /// Reads each body again, as a predicate has been supplied or a function added.
    pub(super) fn reread_all(&mut self) {
        let mut rules = std::mem::take(&mut self.rules);
        let mut constraints = std::mem::take(&mut self.constraints);
        self.rivals.clear();
        for rule in Arc::make_mut(&mut rules) {
            if let Some(body) = self.reread_and_declare((&*rule).into()) {
                rule.body = body;
            }
            self.has_strata |= rule.body.negated().next().is_some();
            self.note_rivals((&*rule).into());
        }
        for constraint in &mut constraints {
            if let Some(body) = self.reread_and_declare((&*constraint).into()) {
                constraint.body = body;
            }
            self.note_rivals((&*constraint).into());
        }
        (self.rules, self.constraints) = (rules, constraints);
    }

    /// Where a new atom would clash with the arity of a predicate, it stays a test.
    fn reread_and_declare(&mut self, statement: Statement<'_>) -> Option<Body> {
        self.reread(statement, &[]).filter(|body| self.predicates.declare(uses(body.all_atoms(), Role::Read)).is_ok())
    }
}
