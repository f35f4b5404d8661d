//! The rules of a rule set, compiled once for all criteria.
//!
//! The criteria see the plain rules that [`relax`] makes. [`growth`] deals with computed values, and [`equality`] with
//! EGDs.

mod compile;
mod compiled;
pub(crate) mod equality;
mod frozen;
mod growth;
mod relax;
#[cfg(test)]
mod tests;

pub(crate) use compiled::{Egds, Relaxation, Rules};
pub(crate) use frozen::{Facts, Fresh, SeedChase, add_facts, assume, ground, hypothetically, triggers};
pub(crate) use growth::{Growth, Unbounded};
