//! Limits, cancellation, progress, threads and thresholds. Every other module runs under these.

mod guard;
mod limits;
mod options;
mod threads;
mod thresholds;

pub use guard::{Guard, Halt, Meter, PausePoint};
pub use limits::{CancelToken, Limit, Limits, Progress, ProgressFn};
pub use options::Options;
pub use threads::Threads;
pub use thresholds::Thresholds;
