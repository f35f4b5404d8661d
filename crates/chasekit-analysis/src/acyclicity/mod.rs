//! Criteria by which nulls nest only so deep.

mod blocking;
mod mfa;
mod nulls;
mod symbolic;
mod weak;

pub(crate) use mfa::{Abstraction, bounded_nesting};
pub(crate) use symbolic::symbolic_chase_ends;
pub(crate) use weak::is_weakly_acyclic;
