//! The library, tested through its public interface.

mod analysis;
mod analysis_properties;
mod bounds_properties;
mod cases;
#[cfg(feature = "files")]
mod cells;
mod certificates;
mod chase;
mod chase_properties;
#[cfg(feature = "files")]
mod columns;
mod counting;
mod default_limits;
mod edit_properties;
mod edits;
mod entailment;
mod equality;
mod equality_properties;
mod inquiry;
mod inquiry_properties;
#[cfg(feature = "json")]
mod json;
mod language;
mod language_properties;
mod language_verdicts;
mod limits;
mod meaning;
mod named_terms;
mod no_value;
mod null_uses;
mod order_properties;
mod proofs;
mod queries;
#[cfg(feature = "rdf")]
mod rdf;
#[cfg(feature = "files")]
mod reading;
#[cfg(feature = "files")]
mod stored;
mod support;
mod syntax;
#[cfg(feature = "files")]
mod tables;
mod tangled_verdicts;
mod tree;
mod tuples;
mod values;
#[cfg(feature = "files")]
mod writing;
