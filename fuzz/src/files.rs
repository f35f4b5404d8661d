//! What the fuzz targets for imported files check. The first byte of an input chooses the directive.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::LazyLock;

use chasekit::files::Existing;
use chasekit::{Fact, Model, Options, Program, Value};

static FOLDER: LazyLock<tempfile::TempDir> = LazyLock::new(|| tempfile::tempdir().unwrap());

/// Imports the file `input` as `p`, and says what is wrong with it otherwise.
fn import(format: &str, options: &str, more: &str) -> Result<Model, String> {
    let text = format!("@import p :- {format} {{ resource = \"input\", {options} }} . {more}");
    let mut program: Program = text.parse().unwrap();
    program.allow_imports(FOLDER.path());
    let model = chasekit::chase(&program).map_err(|error| error.to_string())?;
    assert!(model.warnings().iter().all(|warning| warning.to_string().starts_with("warning")));
    Ok(model)
}

fn write_input(bytes: &[u8]) {
    std::fs::write(FOLDER.path().join("input"), bytes).unwrap();
}

/// Any bytes give an error that can be shown, or facts that read back the same once they are written.
pub fn table(bytes: &[u8]) {
    const DIRECTIVES: [(&str, &str); 12] = [
        ("csv", ""),
        ("csv", "format = (any, any)"),
        ("csv", "format = (string, int), ignore_headers = true"),
        ("csv", "quoting = false"),
        ("csv", "format = (text)"),
        ("csv", "skip_bad_rows = true, ignore_headers = true"),
        ("csv", "format = (string), keep_spaces = true"),
        ("csv", "backslash_escapes = true, fill_short_rows = true"),
        ("csv", "encoding = \"shift_jis\", ignore_totals = true, missing = NA"),
        ("csv", "format = (decimal, date), decimal_mark = \",\", date_format = \"%d/%m/%y\""),
        ("tsv", ""),
        ("tsv", "format = (string, any), skip_bad_rows = true, keep_spaces = true, limit = 3"),
    ];
    let Some((&choice, bytes)) = bytes.split_first() else { return };
    let (format, options) = DIRECTIVES[usize::from(choice) % DIRECTIVES.len()];
    write_input(bytes);
    match import(format, options, &format!("@export p :- {format} {{ resource = \"input\" }} .")) {
        Err(error) => assert!(error.contains("input")),
        Ok(model) => {
            model.facts().export(FOLDER.path(), Existing::Overwrite, &Options::new()).unwrap();
            // Only a last column of missing values needs to be told from delimiters at the ends of the rows.
            let again = import(format, "", "").or_else(|error| {
                assert!(error.contains("end in a delimiter"), "{error}");
                import(format, "ignore_headers = false", "")
            });
            assert_eq!(renumbered(&again.unwrap()), renumbered(&model));
        }
    }
}

/// The same for tables and JSON Lines that are read and written by name.
pub fn columns(bytes: &[u8]) {
    const DIRECTIVES: [(&str, &str); 8] = [
        ("csv", ""),
        ("tsv", ""),
        ("csv", "fill_short_rows = true, skip_bad_rows = true, missing = (NA, \"-\"), ignore_totals = true"),
        ("csv", "backslash_escapes = true, decimal_mark = \",\", date_format = \"%m/%d/%y\""),
        ("csv", "format = (double, datetime), limit = 5"),
        ("jsonl", ""),
        ("jsonl", "skip_bad_rows = true, missing = \"\""),
        ("jsonl", "format = (decimal, string)"),
    ];
    const COLUMNS: &str = "columns = (a, b)";
    let Some((&choice, bytes)) = bytes.split_first() else { return };
    let (format, options) = DIRECTIVES[usize::from(choice) % DIRECTIVES.len()];
    write_input(bytes);
    let export = format!("@export p :- {format} {{ resource = \"input\", {COLUMNS} }} .");
    match import(format, &format!("{COLUMNS}, {options}"), &export) {
        Err(error) => assert!(error.contains("input")),
        Ok(model) => {
            model.facts().export(FOLDER.path(), Existing::Overwrite, &Options::new()).unwrap();
            assert_eq!(renumbered(&import(format, COLUMNS, "").unwrap()), renumbered(&model));
        }
    }
}

/// The same for RDF and JSON. Skipping bad rows changes nothing in a file that has none.
pub fn document(bytes: &[u8]) {
    const FORMATS: [&str; 8] = ["ntriples", "nquads", "turtle", "trig", "rdfxml", "json", "jsonld", "rdf"];
    let Some((&choice, bytes)) = bytes.split_first() else { return };
    let format = FORMATS[usize::from(choice) % FORMATS.len()];
    write_input(bytes);
    if ["json", "jsonld", "rdf"].contains(&format) {
        return assert!(import(format, "", "").err().is_none_or(|error| error.contains("input")));
    }
    let base = if choice < 128 { "base = <http://e/a/b>," } else { "" };
    let export = format!("@export p :- {format} {{ resource = \"input\" }} .");
    let skipping = import(format, &format!("{base} skip_bad_rows = true"), &export);
    match import(format, base, "") {
        Err(error) => assert!(error.contains("input")),
        Ok(strict) => assert!(strict.facts().iter().eq(skipping.as_ref().unwrap().facts().iter())),
    }
    let Ok(model) = skipping else { return };
    match model.facts().export(FOLDER.path(), Existing::Overwrite, &Options::new()) {
        Err(error) => assert!(error.to_string().contains("RDF/XML"), "{error}"),
        Ok(_) => assert_eq!(outline(&import(format, "", "").unwrap()), outline(&model)),
    }
}

/// The rows of `model` in their order, with each null named by the place where it first occurs.
fn renumbered(model: &Model) -> Vec<Vec<Value>> {
    let mut numbers = BTreeMap::new();
    let mut rename = |value: &Value| {
        let next = Value::null(numbers.len().to_string()).unwrap();
        if value.is_null() { numbers.entry(value.clone()).or_insert(next).clone() } else { value.clone() }
    };
    model.facts().iter().map(|fact| fact.values().iter().map(&mut rename).collect()).collect()
}

/// What does not depend on the numbers of the nulls.
fn outline(model: &Model) -> (usize, BTreeSet<Fact>) {
    let hidden = |value: &Value| if value.is_null() { Value::iri("") } else { value.clone() };
    (model.facts().len(), model.facts().iter().map(|fact| Fact::new("p", fact.values().iter().map(hidden))).collect())
}
