//! Homomorphism search: finds the matches of a body around one fact, which derive it or which it takes part in.
//!
//! Edits and proofs ask such questions of many rules, and of each only a few times. A [plan](crate::join) and its
//! indexes would cost more than the answers. So a backtracking search decides at each step which atom has the fewest
//! candidates, and [finds](crate::store::Candidates) those with what the store has.
//!
//! For `path(?x, ?z) :- edge(?x, ?y), path(?y, ?z)` and the fact `path(a, d)`:
//!
//! | Values | Open | Step |
//! |---|---|---|
//! | `x = a`, `z = d` | `edge(a, ?y)`, `path(?y, d)` | The first has two rows, and the second nine |
//! | And `y = b` | `path(b, d)` | It is not there |
//! | And `y = c` | `path(c, d)` | It is there, and [visible](Visibility): a match |

mod choice;
mod context;
mod inverse;
mod search;
#[cfg(test)]
mod tests;

pub(crate) use context::{AllRows, Bindings, PartialMatch, ReadContext, Visibility};
pub(crate) use inverse::Inverses;
pub(crate) use search::{HomomorphismSearch, SearchOutcome};
