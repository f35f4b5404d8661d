//! Printing and parsing of values that are built from code.

#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| chasekit_fuzz::round_trip(text));
