//! Expressions and aggregates over ids. The functions themselves are in [`chasekit_value::function`].

mod aggregation;
mod calculator;
mod formula;
mod no_value;
mod outcomes;

pub(crate) use aggregation::Aggregation;
pub(crate) use calculator::{Calculator, Memory};
pub use formula::{Formula, Slot};
pub(crate) use no_value::NoValueReport;
pub use outcomes::Outcomes;
