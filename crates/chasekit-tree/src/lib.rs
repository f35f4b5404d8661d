//! A deterministic form of the paper's Algorithm 1: a depth-first chase that holds one path of the term tree.
//!
//! `docs/tree-chase.md` says why it is sound, complete and terminating.
//!
//! This crate is a part of `chasekit`. Depend on that one: only what it re-exports is a stable interface.

mod compile;
mod node;
mod oblivious;
mod origins;
mod relevance;
mod statistics;
#[cfg(test)]
mod tests;
mod twins;
mod walk;

pub use statistics::TreeStatistics;
pub use walk::Walk;
