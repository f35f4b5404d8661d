//! The reader and the writer of tables.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| chasekit_fuzz::table(bytes));
