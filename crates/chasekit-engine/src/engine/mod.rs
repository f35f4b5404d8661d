//! Facts and Datalog rules under the user's names: the [`Engine`], its queries, and the [`Database`] that tells input
//! facts from derived ones.

mod changes;
mod database;
mod faults;
mod inputs;
mod lookalikes;
mod query;
mod run;
mod solution;
mod state;
mod twins;

pub use changes::Difference;
pub use database::{Database, FileBatch};
pub(crate) use faults::Purpose;
pub use inputs::InputFact;
pub(crate) use run::QueryRun;
pub use run::{Match, Nulls};
pub use solution::Solution;
pub use state::{Engine, NewRows};
pub(crate) use twins::sought;
