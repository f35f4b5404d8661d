//! The `.rls` parser.

#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| chasekit_fuzz::parse(text, chasekit::Dialect::Rls));
