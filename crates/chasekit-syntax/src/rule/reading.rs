//! Tells tests from atoms, which are written alike.
//!
//! `contains(?x, ?y)` in a body is the built-in if no predicate of that name and arity is supplied, and if the rest of
//! the body binds its variables. Facts may come at any time, so a test keeps the atom that it was written as, and a
//! body can be read again.

use super::Literal;
use super::body::Body;
use super::safety::{self, Conclusion};
use crate::{Atom, Call};

/// Classifies each atom and test of `body` anew, where `is_test` tells which atoms name a test and no predicate. An
/// atom becomes a test only if `head :- body` stays safe. Returns `None` if nothing changes.
pub(super) fn read(head: Option<Conclusion<'_>>, body: &Body, is_test: &dyn Fn(&Atom) -> bool) -> Option<Body> {
    if !body.conditions().any(|literal| literal.as_written().is_some()) && !body.all_atoms().any(is_test) {
        return None;
    }
    let before = body.literals();
    let mut literals: Vec<Literal> =
        before.iter().map(|literal| literal.as_written().unwrap_or_else(|| literal.clone())).collect();
    for index in 0..literals.len() {
        let Some(test) = as_test(&literals[index], is_test) else { continue };
        let atom = std::mem::replace(&mut literals[index], Literal::Test(test));
        if safety::check(head, &literals).is_err() {
            literals[index] = atom;
        }
    }
    (literals != *before).then(|| Body::new(literals))
}

/// The test that `literal` is written like, if it is an atom or a negated atom that `is_test` accepts.
pub(crate) fn as_test(literal: &Literal, is_test: &dyn Fn(&Atom) -> bool) -> Option<Call> {
    let atom = literal.atom().filter(|atom| is_test(atom))?;
    let mut call = Call::unchecked(atom.bare_name()?, atom.terms().to_vec(), atom.span());
    let is_negated = matches!(literal, Literal::Negative(_));
    if is_negated {
        call = Call::unchecked("NOT", vec![call.into()], atom.span());
    }
    Some(call.written_as(atom.clone(), is_negated))
}
