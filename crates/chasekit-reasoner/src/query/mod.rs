//! Query answering between two bounds, where the chase is endless or too large to finish.
//!
//! The *lower bound* is the chase as far as it has come, in which every answer is certain. An *upper bound* is a finite
//! model of the program, which has every certain answer. Where the two agree, the answers are complete.
//! `docs/queries.md` has the argument.
//!
//! | Module | Its job |
//! |---|---|
//! | `non_monotone` | The parts of a rule that can tell a finite model from the chase |
//! | `bounds` | For which queries a finite model is an upper bound |
//! | `obstacle` | Why a finite model is no upper bound, in the user's terms |
//! | `precedence` | What has to be final before a query can be asked |
//! | `passes` | The rules after relevance, magic sets and precedence |
//! | `approximation` | A chase that reuses nulls, and so ends in a finite model |
//! | `refinement` | Which approximation to try next |
//! | `goal` | What is known of the answers to one query |
//! | `scheduler` | How steps are shared between the chase and the approximations |
//! | `search` | The chase and the approximations, in turns |
//! | `claim` | Entailment and containment, as searches for a counterexample |

mod approximation;
mod bounds;
mod claim;
mod goal;
mod non_monotone;
mod obstacle;
mod passes;
mod precedence;
mod refinement;
mod scheduler;
mod search;

pub use approximation::Approximation;
pub(crate) use claim::Claim;
pub use claim::Counterexample;
pub use goal::{Completeness, Finding};
pub use passes::{Passes, Strategy};
pub use search::Search;
