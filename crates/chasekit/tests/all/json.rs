//! JSON as triples.

use crate::support::folder::{Folder, Outcome, assert_says, gzip};

fn read(text: impl AsRef<[u8]>) -> Result<Outcome, String> {
    Folder::new().with("t.json", text).chase("@import t :- json {} .")
}

#[test]
fn a_document_is_triples_over_the_numbers_of_its_nodes() {
    let text = r#"{"a b": [-0, 1.0, "\u00e9"], "type": {"big": 123456789012345678901, "": null}, "ok": true}"#;
    let expected = r#"t(0, type, "object")
        t(0, "a b", 1) | t(1, type, "array")
        t(1, 0, 2) | t(2, type, "number") | t(2, value, 0)
        t(1, 1, 3) | t(3, type, "number") | t(3, value, 1.0)
        t(1, 2, 4) | t(4, type, "string") | t(4, value, "é")
        t(0, "type", 5) | t(5, type, "object")
        t(5, "big", 6) | t(6, type, "number") | t(6, value, 123456789012345678901)
        t(5, "", 7) | t(7, type, "null")
        t(0, "ok", 8) | t(8, type, "bool") | t(8, value, true)"#;
    let outcome = read(text).unwrap();
    assert_eq!(outcome.facts, Vec::from_iter(expected.split(['|', '\n']).map(str::trim)));
    let utf16: Vec<u8> = format!("\u{feff}{text}\r\n").encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(read(gzip(&utf16)).unwrap(), outcome);
    assert_eq!(read("7").unwrap().facts, ["t(0, type, \"number\")", "t(0, value, 7)"]);
}

#[test]
fn one_long_line_is_streamed() {
    let text = format!("[{}0]", "\"ééé😀\",12345,".repeat(40_000));
    let rules = "@import t :- json { format = (skip, any, any) } . v(?x) :- t(value, ?x) .";
    let facts = Folder::new().with("t.json", text).facts(rules);
    assert_eq!(Vec::from_iter(facts.iter().filter(|fact| fact.starts_with('v'))), ["v(\"ééé😀\")", "v(12345)", "v(0)"]);
}

#[test]
fn a_fault_names_its_line() {
    let nested = |depth: usize| format!("\n{}{}", "[".repeat(depth), "]".repeat(depth));
    assert_eq!(read(nested(1000)).unwrap().facts.len(), 1999);
    let faults: [(String, &[&str]); 9] = [
        (nested(1001), &["t.json:2", "more than 1000 deep"]),
        ("[1,\n2,]".into(), &["t.json:2:3", "not JSON"]),
        ("{\"a\":\n [1, 2".into(), &["t.json:2", "not JSON"]),
        ("{}\n{}\n".into(), &["t.json:2", "JSON Lines"]),
        ("".into(), &["t.json:1", "not JSON"]),
        ("[\n1e999]".into(), &["t.json:2", "too large"]),
        ("\"\\ud800\"".into(), &["t.json:1", "not JSON"]),
        (format!("\n\"{}\"", "x".repeat((1 << 20) + 1)), &["t.json:2", "1 MiB"]),
        (format!("\"{}", "x".repeat(8 << 20)), &["t.json:1", "1 MiB"]),
    ];
    for (text, words) in faults {
        assert_says(&read(text).unwrap_err(), words);
    }
}

#[test]
fn what_would_mix_nodes_or_values_is_told() {
    assert_says(&read("{\"a\": 1,\n\"a\": 2}").unwrap().warnings, &["t.json:2", "\"a\" twice"]);
    assert_eq!(read("[{\"a\": {\"a\": 1}}, {\"a\": 2}]").unwrap().warnings, "");
    let twice = "@import t :- json {} . @import t :- json { resource = \"u.json\" } .";
    assert_says(&Folder::new().chase(twice).unwrap_err(), &["two JSON files"]);
    assert_says(&Folder::new().chase("@export t :- json {} .").unwrap_err(), &["not supported in an export"]);
}
