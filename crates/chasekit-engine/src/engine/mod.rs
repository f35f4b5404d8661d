//! Facts and Datalog rules under the user's names: the [`Engine`], its queries, and the [`Database`] that tells input
//! facts from derived ones.

mod changes;
mod database;
mod inputs;
mod query;
mod solution;
mod state;

pub use changes::Difference;
pub use database::{Database, FileBatch};
pub use inputs::InputFact;
pub use query::{Match, Nulls};
pub use solution::Solution;
pub use state::{Engine, NewRows};
