//! Tells tests from atoms, which are written alike.
//!
//! `contains(?x, ?y)` in a body is the built-in if no predicate of that name and arity is supplied, and if the rest of
//! the body binds its variables. Facts may come at any time, so a test keeps the atom that it was written as, and a
//! body can be read again.

use super::Literal;
use super::body::Body;
use super::safety::{self, Conclusion};
use crate::expression::assemble;
use crate::{Atom, Call};

/// The body as it reads if `is_test` tells which atoms name a test and no predicate, unless it reads so already.
pub(super) fn read(head: Option<Conclusion<'_>>, body: &Body, is_test: &dyn Fn(&Atom) -> bool) -> Option<Body> {
    if !body.conditions().any(|literal| written(literal).is_some()) && !body.all_atoms().any(is_test) {
        return None;
    }
    let before = body.literals();
    let mut literals: Vec<Literal> = before.iter().map(|literal| written(literal).unwrap_or(literal).clone()).collect();
    for place in 0..literals.len() {
        let Some(test) = as_test(&literals[place], is_test) else { continue };
        let atom = std::mem::replace(&mut literals[place], Literal::Test(test));
        if safety::check(head, &literals).is_err() {
            literals[place] = atom;
        }
    }
    (literals != *before).then(|| Body::new(literals))
}

/// The atom, negated or not, that a test was written as.
pub(super) fn written(literal: &Literal) -> Option<&Literal> {
    if let Literal::Test(call) = literal { call.written() } else { None }
}

/// The test that an atom, negated or not, is written like.
pub(crate) fn as_test(literal: &Literal, is_test: &dyn Fn(&Atom) -> bool) -> Option<Call> {
    let atom = literal.atom().filter(|atom| is_test(atom))?;
    let mut call = assemble(atom.bare_name()?, atom.terms().to_vec(), atom.span());
    if let Literal::Negative(_) = literal {
        call = assemble("NOT", vec![call.into()], atom.span());
    }
    Some(call.written_as(literal.clone()))
}
