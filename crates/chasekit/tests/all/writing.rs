//! Tables that chasekit writes.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use chasekit::files::Existing;
use chasekit::{Error, Fact, Options, Program, Value, chase};

use crate::support::{check, listed, parse};

fn export(text: &str, folder: &Path, existing: Existing) -> Result<Vec<String>, Error> {
    let paths = chase(&parse(text)).unwrap().facts().export(folder, existing, &Options::new())?;
    Ok(paths.iter().map(|path| path.strip_prefix(folder).unwrap().to_string_lossy().into_owned()).collect())
}

#[test]
fn a_table_reads_back_as_the_same_facts_and_starts_no_formula() {
    const PIECES: [&str; 24] = [
        "", " ", "a", "1", "-", "+", "=", "@", "\"", ",", ";", "\t", "\n", "\r\n", "\r", "<", ">", "_:", ".5", "é",
        "\u{feff}", "()", "^^", "\0",
    ];
    let folder = tempfile::tempdir().unwrap();
    check(600, |dice| {
        let (mut program, arity) = (Program::new(), dice.below(4));
        for _ in 0..=dice.below(3) {
            let value = |_| {
                let text: String = (0..dice.below(4)).map(|_| dice.pick(&PIECES)).collect();
                match dice.below(8) {
                    0..3 => Value::string(text),
                    3..5 => Value::iri(text),
                    5 => Value::tagged(text, "en").unwrap(),
                    6 => Value::typed(text, "http://example.org/type").unwrap(),
                    _ => dice
                        .pick(&["-3", "1.5", "-2.0e300", "true", "_:n", "123456789012345678901234567890"])
                        .parse()
                        .unwrap(),
                }
            };
            program.add_fact(Fact::new("p", (0..arity).map(value).collect::<Vec<_>>())).unwrap();
        }
        let (model, mut bytes) = (chase(&program).unwrap(), Vec::new());
        model.facts().write_csv("p", &mut bytes).unwrap();
        fs::write(folder.path().join("p.csv"), &bytes).unwrap();
        let mut reader = parse("@import p :- csv {} .");
        reader.allow_imports(folder.path());
        assert_eq!(
            listed(chase(&reader).unwrap().facts()),
            listed(model.facts()),
            "{:?}",
            String::from_utf8_lossy(&bytes)
        );
        for record in csv::ReaderBuilder::new().has_headers(false).from_reader(&bytes[..]).records() {
            let is_safe =
                |cell: &str| !cell.starts_with(['=', '+', '-', '@', '\t', '\r']) || cell.parse::<f64>().is_ok();
            assert!(record.as_ref().unwrap().iter().all(is_safe), "{record:?}");
        }
        true
    });
}

#[test]
fn a_first_cell_is_not_taken_for_the_mark_of_a_format() {
    let folder = tempfile::tempdir().unwrap();
    for text in ["\0\0\0", "a\0b\0", "PK\u{3}\u{4}", "sep=;", "()"] {
        let mut program = Program::new();
        program.add_fact(Fact::new("p", [Value::iri(text)])).unwrap();
        chase(&program)
            .unwrap()
            .facts()
            .write_csv("p", fs::File::create(folder.path().join("p.csv")).unwrap())
            .unwrap();
        let mut reader = parse("@import p :- csv {} .");
        reader.allow_imports(folder.path());
        assert_eq!(Vec::from_iter(chase(&reader).unwrap().facts()), program.facts());
    }
}

#[test]
fn no_name_leads_out_of_the_folder_and_no_two_share_a_file() {
    let folder = tempfile::tempdir().unwrap();
    let long = "x".repeat(400);
    let heads = format!(
        "<../up>(?x), </etc/p>(?x), <a/b>(?x), a_b(?x), <a:b>(?x), P(?x), p(?x), <..>(?x), a{long}(?x), b{long}(?x)"
    );
    let names = export(&format!("{heads} :- s(?x) . s(1) ."), folder.path(), Existing::Keep).unwrap();
    assert_eq!(names.iter().map(|name| name.to_lowercase()).collect::<BTreeSet<_>>().len(), 10);
    assert_eq!((fs::read_dir(folder.path()).unwrap().count(), &names[3][..]), (10, "a_b.csv"));
    for resource in ["../p.csv", "/p.csv", "a/../../p.csv", "."] {
        let error = export(
            &format!("p(1) . @export p :- csv {{ resource = \"{resource}\" }} ."),
            folder.path(),
            Existing::Keep,
        );
        assert!(error.unwrap_err().to_string().contains("inside the output folder"), "{resource}");
    }
    let clash = "p(1) . q(1) . @export p :- csv { resource = \"o\" } . @export q :- csv { resource = \"./O\" } .";
    assert!(export(clash, folder.path(), Existing::Keep).unwrap_err().to_string().contains("both exported"));
}

#[test]
fn exports_choose_the_tables_and_their_format() {
    let folder = tempfile::tempdir().unwrap();
    let text = "q(?x, ?y) :- p(?x, ?y) . p(a, 1) . p(b, 2) .
        @export p :- tsv { limit = 1 } . @export q :- csv { resource = \"sub/q.csv.gz\" } .";
    assert_eq!(export(text, folder.path(), Existing::Keep).unwrap(), ["p.tsv", "sub/q.csv.gz"]);
    assert_eq!(fs::read_to_string(folder.path().join("p.tsv")).unwrap(), "a\t1\n");
    let unpacked = flate2::read::GzDecoder::new(fs::File::open(folder.path().join("sub/q.csv.gz")).unwrap());
    assert_eq!(std::io::read_to_string(unpacked).unwrap(), "a,1\nb,2\n");
}

#[test]
fn files_are_replaced_only_on_request_and_a_failure_changes_none() {
    let folder = tempfile::tempdir().unwrap();
    let (text, second) = ("p(?x), q(?x) :- s(?x) . s(1) .", folder.path().join("q.csv"));
    fs::write(&second, "mine").unwrap();
    assert!(export(text, folder.path(), Existing::Keep).unwrap_err().to_string().contains("--overwrite"));
    let blocked = format!("{text} @export p :- csv {{}} . @export q :- csv {{ resource = \"q.csv/inside\" }} .");
    assert!(export(&blocked, folder.path(), Existing::Overwrite).unwrap_err().to_string().contains("cannot write"));
    assert_eq!(
        (fs::read_dir(folder.path()).unwrap().count(), fs::read_to_string(&second).unwrap().as_str()),
        (1, "mine")
    );
    export(text, folder.path(), Existing::Overwrite).unwrap();
    assert_eq!(fs::read_to_string(&second).unwrap(), "1\n");
}
