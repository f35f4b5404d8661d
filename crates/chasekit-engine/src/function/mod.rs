//! Expressions and aggregates over ids. The functions themselves are in [`chasekit_value::function`].

mod aggregation;
mod calculator;
mod cells;
mod formula;
mod no_value;
mod outcomes;
mod twins;

pub(crate) use aggregation::Aggregation;
pub(crate) use calculator::{Calculator, Memory};
pub(crate) use formula::Refused;
pub use formula::{Formula, Slot};
pub(crate) use no_value::NoValueReport;
pub use outcomes::Outcomes;
pub(crate) use twins::{twin_rows, twins_error};
