//! Splits a body, so that what is joined again and again is kept in a relation of its own.
//!
//! | Pass | Before | After |
//! |---|---|---|
//! | [`independent`] | `q(x) :- a(x), b(u, v), c(v, u)` | `h() :- b(u, v), c(v, u)` and `q(x) :- a(x), h()` |
//! | [`projection`] | `q(x, y) :- a(x, u), b(x, y)` | `h(x) :- a(x, u)` and `q(x, y) :- h(x), b(x, y)` |
//! | [`last_step`] | `q(x, y, z) :- a(x, u), b(u, y), c(y, z)` | `g(y) :- c(y, z)`, `h(x, y) :- a(x, u), b(u, y), g(y)` and `q(x, y, z) :- h(x, y), c(y, z)` |
//!
//! Invariant: on every database, a helper has no more rows than some predicate of the rule has in the end. Without
//! facts there is no telling whether a larger one would pay, and it could be quadratic where the rule is linear. So
//! `q(x, z) :- a(x, y), b(y, u), c(u, z)` stays whole.

mod independent;
mod last_step;
mod projection;
#[cfg(test)]
mod tests;

use chasekit_syntax::{Atom, Term};
use indexmap::IndexSet;

/// The passes take quadratic time, so a body with more terms than this stays whole.
const MOST_TERMS: usize = 2048;

/// A Datalog rule for a predicate that only the parts of one rule know.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Helper {
    /// Its predicate is in no atom of the rule that was split, but other rules may use the name for something else.
    pub head: Atom,
    /// It may use earlier helpers.
    pub body: Vec<Atom>,
}

/// A body that holds for the same values of the head's variables as the one that was split.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Split {
    /// There are none if the body stays whole.
    pub helpers: Vec<Helper>,
    /// What is left of the body, with the heads of helpers in place of the rest.
    pub body: Vec<Atom>,
}

/// Splits the body of `head :- body`. The head may have existential variables, or no atoms.
pub fn split(head: &[Atom], body: &[Atom]) -> Split {
    let mut draft = Draft::new(head, body);
    if body.len() > 1 && body.iter().map(|atom| atom.terms().len()).sum::<usize>() <= MOST_TERMS {
        independent::split_off(&mut draft);
        projection::split_off(&mut draft);
        last_step::split_off(&mut draft);
    }
    draft.split
}

/// Universal variables, in the order in which they first occur.
type Variables = IndexSet<Term>;

fn variables<'a>(atoms: impl IntoIterator<Item = &'a Atom>) -> Variables {
    atoms.into_iter().flat_map(Atom::terms).filter(|term| is_variable(term)).cloned().collect()
}

fn is_variable(term: &Term) -> bool {
    matches!(term, Term::Variable(_))
}

fn is_ground(atom: &Atom) -> bool {
    !atom.terms().iter().any(is_variable)
}

/// Whether one of `atoms` has all of `wanted`.
fn one_has_all<'a>(atoms: impl IntoIterator<Item = &'a Atom>, wanted: &Variables) -> bool {
    atoms.into_iter().any(|atom| wanted.iter().all(|variable| atom.terms().contains(variable)))
}

/// A rule that is being split.
struct Draft<'a> {
    head: &'a [Atom],
    original: &'a [Atom],
    split: Split,
    /// The number in the name of the last helper.
    last_number: usize,
}

impl<'a> Draft<'a> {
    fn new(head: &'a [Atom], body: &'a [Atom]) -> Self {
        Self { head, original: body, split: Split { helpers: Vec::new(), body: body.to_vec() }, last_number: 0 }
    }

    fn body(&self) -> &[Atom] {
        &self.split.body
    }

    /// The body atoms at these places, which ascend.
    fn atoms<'p>(&'p self, places: &'p [usize]) -> impl Iterator<Item = &'p Atom> {
        places.iter().map(|&place| &self.split.body[place])
    }

    /// The body atoms at the other places.
    fn others<'p>(&'p self, places: &'p [usize]) -> impl Iterator<Item = &'p Atom> {
        self.body().iter().enumerate().filter(|(place, _)| places.binary_search(place).is_err()).map(|(_, atom)| atom)
    }

    /// The variables of the atoms at `places` that the head or the other atoms have too, unless that is all of them.
    fn kept(&self, places: &[usize]) -> Option<Variables> {
        let mut own = variables(self.atoms(places));
        let mut is_shared = vec![false; own.len()];
        let outside = self.head.iter().chain(self.others(places)).flat_map(Atom::terms);
        outside.filter_map(|term| own.get_index_of(term)).for_each(|at| is_shared[at] = true);
        let has_private = is_shared.contains(&false);
        let mut is_shared = is_shared.into_iter();
        own.retain(|_| is_shared.next() == Some(true));
        has_private.then_some(own)
    }

    /// Adds the helper `name(kept…) :- body`, and returns its head.
    fn add_helper(&mut self, kept: Variables, body: Vec<Atom>) -> Atom {
        let name = loop {
            self.last_number += 1;
            let name = format!("part{}", self.last_number);
            if self.head.iter().chain(self.original).all(|atom| atom.predicate() != name) {
                break name;
            }
        };
        let head = Atom::new(name, kept);
        self.split.helpers.push(Helper { head: head.clone(), body });
        head
    }

    /// Moves the atoms at `places` to a helper, whose head takes the first of those places.
    fn extract(&mut self, places: &[usize], kept: Variables) {
        let head = self.add_helper(kept, self.atoms(places).cloned().collect());
        self.split.body = self.others(places).cloned().collect();
        self.split.body.insert(places[0], head);
    }
}
