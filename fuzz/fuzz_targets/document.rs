//! The readers of RDF and JSON, and the writers of RDF.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| chasekit_fuzz::document(bytes));
