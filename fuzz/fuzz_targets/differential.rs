//! The analysis and both chases against one another.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| chasekit_fuzz::differential(bytes));
