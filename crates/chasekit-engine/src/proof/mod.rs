//! Proofs, in the rules of the user.
//!
//! A run records no derivations. A proof is found afterwards, from the conclusion backwards: each fact gets a match of
//! [earlier](crate::derivation) rows, of which there always is one. So the search never has to go back on a step, and its
//! cost follows the size of the proof.
//!
//! A merge replaces rows by new ones, which may be later than what was derived from the old. So from the first merge
//! on, a proof goes by the time alone, and also through the [rows that were replaced](crate::egd::ReplacedRows). For
//! `?a = ?b :- boss(?x, ?a), boss(?x, ?b)`:
//!
//! | Step | Claim | Reason |
//! |---|---|---|
//! | 0, 1, 2 | `boss(lee, kim)`, `boss(lee, _:0)`, `rich(_:0)` | Input, of which the merge has replaced the last two |
//! | 3 | `kim = _:0` | The rule, on 0 and 1 |
//! | 4 | `rich(kim)` | The merge of 3, in 2 |

mod facts;
mod goals;
mod inference;
mod merges;
mod missing;
mod prover;

pub use inference::{Claim, Inference, Reason};
pub use missing::Miss;
pub use prover::Prover;
