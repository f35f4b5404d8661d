//! Random rules in the whole language that may or may not end, and their verdicts held against real chases.
//!
//! The fuzz targets include this module, so it must not use proptest.

pub mod checks;
pub mod counters;
pub mod decorated;

use super::generator::Dice;
