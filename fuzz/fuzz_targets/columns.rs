//! The readers and the writers of tables with a header, and of JSON Lines.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| chasekit_fuzz::columns(bytes));
