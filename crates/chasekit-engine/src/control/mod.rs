//! Limits, cancellation, progress and threads. Every other room runs under these.

mod guard;
mod limits;
mod options;
mod threads;

pub use guard::{Guard, Meter};
pub use limits::{CancelToken, Limit, Limits, Progress, ProgressFn};
pub use options::Options;
pub use threads::Threads;
