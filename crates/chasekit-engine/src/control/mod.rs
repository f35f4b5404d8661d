//! Limits, cancellation, progress, threads and thresholds. Every other module runs under these.

mod guard;
mod limits;
mod threads;
mod thresholds;

pub use guard::{Guard, Halt, Meter, PausePoint};
pub use limits::{CancelToken, Limit, Limits, Options, Progress, ProgressFn};
pub use threads::Threads;
pub use thresholds::Thresholds;
