//! Why a fact holds, or does not: the proofs and misses that [`Model::why`](crate::Model::why),
//! [`Model::why_not`](crate::Model::why_not) and related methods return.

mod derivation;
#[cfg(feature = "pictures")]
mod dot;
mod miss;
mod outline;
#[cfg(feature = "serde")]
mod serialize;
mod step;
#[cfg(feature = "pictures")]
mod svg;

pub use chasekit_engine::{Claim, Reason};
pub use derivation::Proof;
pub use miss::Miss;
pub use step::{Absence, Step};
