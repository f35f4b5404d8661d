//! The library, tested through its public interface.

mod analysis;
mod analysis_properties;
mod cases;
mod certificates;
mod chase;
mod chase_properties;
mod counting;
mod language;
mod language_properties;
mod language_verdicts;
mod limits;
mod queries;
#[cfg(feature = "files")]
mod reading;
mod support;
mod tree;
#[cfg(feature = "files")]
mod writing;
