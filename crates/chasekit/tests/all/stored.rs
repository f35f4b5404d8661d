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

/// The values of `0.1-e8d1195/facts.rls`, in the order of their numbers, as that release wrote them. It had already made
/// an integer of `10.00`.
const VALUES: &str = r#"<http://example.org/a>; "a"; "Grüße"@de-ch; true; -7; _:0; 123456789012345678901234567890; 1.5e0
    10e0; 1e21; "0.1"^^float; 19.9; 10; -0.123456789012345678901234567890123456789; "2031-03-01"^^date
    "2031-03-01-05:00"^^date; "08:30:00.25"^^time; "2031-03-01T10:00:00+05:00"^^dateTime; "2031-03-01T08:00:00Z"^^dateTime
    "-13798000000-01-01T00:00:00Z"^^dateTime; "2031"^^gYear; "--03-01"^^gMonthDay; "P1D"^^duration
    "P1DT12H"^^dayTimeDuration; "P1Y2M"^^yearMonthDuration; "2031-02-30"^^date; "yesterday"^^dateTime; "P99999Y"^^duration
    "2031-03-01T08:00:00.123456789012Z"^^dateTime; "x"^^<http://example.org/own>; "10.0"; "INF"; "2031-03-01""#;

/// The last value of each row of `import`, a file of the release e8d1195, with the datatypes of XML Schema by their names.
fn last_column(import: &str) -> Vec<String> {
    let mut program = parse(&format!("@import t :- {import} ."));
    program.allow_imports(folder().with_file_name("0.1-e8d1195"));
    let model = chase(&program).unwrap();
    assert!(model.warnings().is_empty(), "{import}");
    let short = |value: String| match value.split_once("<http://www.w3.org/2001/XMLSchema#") {
        Some((lexical, datatype)) => format!("{lexical}{}", datatype.trim_end_matches('>')),
        None => value,
    };
    model.facts().iter().map(|fact| short(fact.values().last().unwrap().to_string())).collect()
}

#[test]
fn tables_and_rdf_of_e8d1195_read_back_whole() {
    let values: Vec<&str> = VALUES.lines().flat_map(|line| line.trim().split("; ")).collect();
    let tables = [("csv", "value.csv"), ("tsv", "value.tsv")];
    let rdf = ["triple.nt", "triple.ttl", "triple.rdf", "quad.nq", "quad.trig"].map(|file| ("rdf", file));
    for (format, file) in tables.into_iter().chain(rdf.into_iter().filter(|_| cfg!(feature = "rdf"))) {
        assert_eq!(last_column(&format!("{format} {{ resource = \"{file}\" }}")), values, "{file}");
    }
    assert_eq!(last_column("csv { resource = \"measure.csv\", format = (int, double) }"), values[7..10]);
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
