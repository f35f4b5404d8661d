//! Files that a release has written. They have to read back whole in every later one.

use std::path::{Path, PathBuf};

use chasekit::{Analyzer, chase, files};

use crate::support::{case, listed, parse};

fn folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stored/0.1")
}

#[test]
fn tables_of_the_first_release_read_back_whole() {
    let stated = listed(chase(&files::read_program([folder().join("facts.rls")]).unwrap()).unwrap().facts());
    // That release read `1.5` as a double, and wrote it as one.
    let stated: Vec<String> = stated.iter().map(|fact| fact.replace("pair(9, 1.5)", "pair(9, 1.5e0)")).collect();
    let tables = [
        ("pair", "csv {}", 33),
        ("pair", "tsv {}", 33),
        ("pair", "dsv { resource = \"pair.dsv\", delimiter = \";\" }", 33),
        ("pair", "csv { resource = \"pair.csv.gz\" }", 33),
        ("single", "csv {}", 6),
        ("single", "tsv {}", 6),
        ("holds", "csv {}", 1),
    ];
    for (predicate, import, rows) in tables {
        let mut program = parse(&format!("@import {predicate} :- {import} ."));
        program.allow_imports(folder());
        let expected: Vec<String> = stated.iter().filter(|fact| fact.starts_with(predicate)).cloned().collect();
        assert_eq!(expected.len(), rows);
        assert_eq!(listed(chase(&program).unwrap().facts()), expected, "{predicate} from {import}");
    }
}

#[test]
fn certificates_of_the_first_release_still_hold() {
    for name in ["sets", "sets-of-sets", "sequences"] {
        let certificate = files::read_certificate(folder().join(name).with_extension("certificate")).unwrap();
        let program = case(name);
        assert!(certificate.verify(&program).is_valid(), "{name}");
        assert_eq!(Some(certificate.rank()), Analyzer::new(&program).analyze().ranking().map(|it| it.rank()), "{name}");
        assert!(!certificate.verify(&case("sets-no-step")).is_valid(), "{name}");
    }
}
