//! Expressions and aggregates over ids. The functions themselves are in [`chasekit_syntax::function`].

mod aggregation;
mod calculator;
mod formula;
mod loss;

pub(crate) use aggregation::Aggregation;
pub(crate) use calculator::{Calculator, Memory};
pub use formula::{Formula, Slot};
pub(crate) use loss::Loss;
