//! The ordinary chase, with limits, edits, trials and proofs.

mod edit;
mod state;
mod why;

pub use state::{Chase, Unfinished, check_database};
