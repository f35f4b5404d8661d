//! The search for the answers to some queries. [`state`] has what is known, and the other modules make it grow.

mod alone;
mod costly_magic;
mod state;
mod turns;

pub use state::Search;
