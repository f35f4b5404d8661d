//! Random programs with equality rules, and two plain ways to chase them.

pub mod axioms;
pub mod generate;
pub mod naive;
