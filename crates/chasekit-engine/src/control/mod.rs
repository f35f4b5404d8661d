//! Limits, cancellation, progress, threads and thresholds. Every other module runs under these.

mod footprint;
mod guard;
mod limits;
mod memory;
mod system;
mod threads;
mod thresholds;

pub(crate) use footprint::plan_bytes;
pub use footprint::{compiled_bytes, lowered_bytes};
pub use guard::{Guard, Halt, Meter, PausePoint};
pub use limits::{CancelToken, Limit, Limits, Options, Progress, ProgressFn, for_partial_results};
pub use threads::Threads;
pub use thresholds::Thresholds;
