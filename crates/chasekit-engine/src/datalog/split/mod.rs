//! Splits a rule, so that what it joins again and again is materialised in an *auxiliary* relation.
//!
//! | Pass | Before | After |
//! |---|---|---|
//! | [`independent`] | `q(x) :- a(x), b(u, v), c(v, u)` | `h() :- b(u, v), c(v, u)` and `q(x) :- a(x), h()` |
//! | [`projection`] | `q(x, y) :- a(x, u), b(x, y)` | `h(x) :- a(x, u)` and `q(x, y) :- h(x), b(x, y)` |
//! | [`last_step`] | `q(x, y, z) :- a(x, u), b(u, y), c(y, z)` | `g(y) :- c(y, z)`, `h(x, y) :- a(x, u), b(u, y), g(y)` and `q(x, y, z) :- h(x, y), c(y, z)` |
//! | [`computed_key`] | `r(x) :- p(x), r(y), y = x + 1` | `h(x, y) :- p(x), y = x + 1` and `r(x) :- p(x), r(y), h(x, y)` |
//!
//! The first three run once a rule has turned out wasteful, and the last when it is added.
//!
//! Invariant: on every database, an auxiliary relation has no more rows than some predicate of the rule has in the end.
//! There is no telling whether a larger one would pay, and it could be quadratic where the rule is linear. So
//! `q(x, z) :- a(x, y), b(y, u), c(u, z)` stays whole.

mod computed_key;
mod decomposition;
mod independent;
mod last_step;
mod projection;
#[cfg(test)]
mod tests;

pub(super) use computed_key::computed_keys;
use decomposition::Decomposition;

use crate::join::Clause;
use crate::store::Store;

/// A body is not split if its atoms have more arguments than this in all, as splitting takes quadratic time.
const MOST_TERMS: usize = 2048;

/// Splits the body of `clause` so that parts which would be joined repeatedly are stored in new hidden relations in
/// `store`. Returns the rules for those relations, and last a rule for the head, all over the registers of `clause`.
/// Returns no rules if nothing can be split off.
pub(super) fn body(clause: &Clause, store: &mut Store) -> Vec<Clause> {
    let mut rule = Decomposition::new(clause, store);
    if clause.body.len() > 1 && clause.body.iter().map(|atom| atom.slots.len()).sum::<usize>() <= MOST_TERMS {
        independent::split_off(&mut rule);
        projection::split_off(&mut rule);
        last_step::split_off(&mut rule);
    }
    rule.finish(clause.conditions.clone())
}
