//! Acyclicity criteria, which prove termination by bounding the depth to which nulls nest.

mod blocking;
mod mfa;
mod nulls;
mod symbolic;
#[cfg(test)]
mod tests;
mod weak;

pub(crate) use mfa::{Abstraction, bounded_nesting};
pub(crate) use symbolic::symbolic_chase_ends;
pub(crate) use weak::is_weakly_acyclic;
