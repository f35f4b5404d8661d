//! Nemo's test programs, from the folder `shared` beside the repository. The results of `NAME.rls` are in `NAME/`.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use chasekit::files::Existing;
use chasekit::{Options, Program, Value, ValueKind};

use crate::run;
use crate::shared::shared;

/// These expect bad rows to be dropped, which we do only on request.
const WITH_BAD_ROWS: [&str; 2] =
    ["data-formats/dsv/missing-column.rls", "regression/load/rdf-invalid-prefixes/run.rls"];

/// These differ by a change that the manual lists, and how that shows. They give `URIDECODE` only names, divide a double
/// by zero, read a header as a fact, and join an empty cell with the empty string.
const DIFFERING: [(&str, &str); 4] = [
    ("arithmetic/builtins.rls", "read as a name"),
    ("regression/builtin/float-nan-inf/run.rls", "INF"),
    ("data-formats/dsv/headers.rls", "ignore_headers = false"),
    ("regression/datatypes/normalization/run.rls", "lacks {[\"\"]}, and has {} too"),
];

type Rows = BTreeSet<Vec<Value>>;

#[test]
#[ignore = "needs ../shared"]
fn programs_give_their_expected_rows() {
    let root = shared("data/nemo");
    let mut programs = programs_in(&root);
    let others = [&WITH_BAD_ROWS[..], &DIFFERING.map(|(name, _)| name)].concat();
    programs.retain(|program| others.iter().all(|name| *program != root.join(name)));
    let failure = |program: &PathBuf| check(program).err().map(|reason| format!("{}: {reason}", program.display()));
    let failures: Vec<String> = programs.iter().filter_map(failure).collect();
    assert!(failures.is_empty(), "{}", failures.join("\n\n"));
    assert_eq!(programs.len(), 37);
}

#[test]
#[ignore = "needs ../shared"]
fn four_programs_differ_as_the_manual_says() {
    for (name, sign) in DIFFERING {
        let difference = check(&shared("data/nemo").join(name)).unwrap_err();
        assert!(difference.contains(sign), "{name}: {difference}");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn programs_with_bad_rows_are_refused_and_agree_once_those_are_skipped() {
    for program in WITH_BAD_ROWS.map(|name| shared("data/nemo").join(name)) {
        assert!(check(&program).unwrap_err().contains("help:"));
        let skipping = fs::read_to_string(&program).unwrap().replace("resource", "skip_bad_rows = true, resource");
        let mut skipping: Program = skipping.parse().unwrap();
        skipping.allow_imports(program.parent().unwrap());
        let (model, out) = (chasekit::chase(&skipping).unwrap(), tempfile::tempdir().unwrap());
        model.facts().export(out.path(), Existing::Keep, &Options::new()).unwrap();
        compare(&program, out.path()).unwrap();
    }
}

fn entries(folder: &Path) -> BTreeSet<PathBuf> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect()
}

fn programs_in(folder: &Path) -> Vec<PathBuf> {
    let programs = |path: PathBuf| match path.extension() {
        Some(extension) if extension == "rls" => vec![path],
        _ if path.is_dir() => programs_in(&path),
        _ => Vec::new(),
    };
    entries(folder).into_iter().flat_map(programs).collect()
}

fn check(program: &Path) -> Result<(), String> {
    let out = tempfile::tempdir().unwrap();
    let chase = run(&[&"chase", &program, &"--out", &out.path()]);
    if chase.code != 0 {
        return Err(chase.err);
    }
    compare(program, out.path())
}

fn compare(program: &Path, out: &Path) -> Result<(), String> {
    let tables = entries(&program.with_extension(""));
    assert!(!tables.is_empty(), "{} expects nothing", program.display());
    for table in tables {
        let name = our_name(&table);
        let (expected, found) = (rows(&table, from_nemo)?, rows(&out.join(&name), as_nemo_reads_it)?);
        if found != expected {
            return Err(format!("{name} lacks {:?}, and has {:?} too", &expected - &found, &found - &expected));
        }
    }
    Ok(())
}

/// Nemo keeps the dots of a predicate in the name of its file, and we do not.
fn our_name(table: &Path) -> String {
    let (stem, extension) = (table.file_stem().unwrap(), table.extension().unwrap());
    format!("{}.{}", stem.to_string_lossy().replace('.', "_"), extension.display())
}

/// The rows without nulls, as our own reader gives them and `mend` then changes their values.
fn rows(table: &Path, mend: fn(&Value) -> Value) -> Result<Rows, String> {
    let (format, name) = (table.extension().unwrap().display(), table.file_name().unwrap().display());
    let mut program: Program = format!("@import t :- {format} {{ resource = \"{name}\" }} .").parse().unwrap();
    program.allow_imports(table.parent().unwrap());
    let model = chasekit::chase(&program).map_err(|error| error.to_string())?;
    let null_free = model.facts().of("t").filter(|fact| !fact.values().iter().any(Value::is_null));
    Ok(null_free.map(|fact| fact.values().iter().map(mend).collect()).collect())
}

/// Undoes what Nemo's export does to a value: it escapes strings, and leaves the type of a large integer unexpanded.
fn from_nemo(value: &Value) -> Value {
    match value.kind() {
        ValueKind::String => Value::string(unescape(value.text())),
        ValueKind::Tagged => Value::tagged(unescape(value.text()), value.language().unwrap()).unwrap(),
        ValueKind::Typed if value.datatype() == Some("xsd:integer") => integer(value.text()).unwrap(),
        _ => value.clone(),
    }
}

/// Nemo writes the IRI `<40>` as `40`, so its tables cannot tell that from the number.
fn as_nemo_reads_it(value: &Value) -> Value {
    integer(value.text()).filter(|_| value.kind() == ValueKind::Iri).unwrap_or_else(|| value.clone())
}

fn integer(digits: &str) -> Option<Value> {
    Value::typed(digits, "http://www.w3.org/2001/XMLSchema#integer").ok()
}

fn unescape(text: &str) -> String {
    let pieces = text.split(r"\\").map(|piece| piece.replace(r#"\""#, "\"").replace(r"\n", "\n").replace(r"\r", "\r"));
    pieces.collect::<Vec<_>>().join(r"\")
}
