//! The parser and the checker of certificates.

#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| chasekit_fuzz::certificate(text));
