//! Negation, arithmetic and aggregates against a naive evaluation, and their verdicts against real chases.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| chasekit_fuzz::language(bytes));
