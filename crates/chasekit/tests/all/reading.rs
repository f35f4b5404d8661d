//! Rule files and tables as people save them.

use std::fs;

use chasekit::{Chase, InputErrorKind, Options, files};

use crate::support::folder::{assert_says, gzip};
use crate::support::listed;

const RULES: &str = "@import p :- csv { resource = \"t.csv\" } .\nq(?x, \"é\") :- p(?x, ?y) .\n";
const TABLE: &str = "Zoë,1\n\"a, b\",2.5\n";

/// The facts and the warnings, or the error.
fn read((name, rules): (&str, &[u8]), table: &[u8]) -> Result<(Vec<String>, String), String> {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join(name), rules).unwrap();
    fs::write(folder.path().join("t.csv"), table).unwrap();
    let program = files::read_program([folder.path().join(name)]).map_err(|error| error.to_string())?;
    let model = chasekit::chase(&program).map_err(|error| error.to_string())?;
    Ok((listed(model.facts()), program.warnings().iter().chain(model.warnings()).map(ToString::to_string).collect()))
}

fn table(bytes: impl AsRef<[u8]>) -> Result<(Vec<String>, String), String> {
    read(("r.rls", RULES.as_bytes()), bytes.as_ref())
}

fn imported(import: &str, table: &str) -> Vec<String> {
    let rules = format!("@import p :- {} .", import.replace('{', "{ resource = \"t.csv\", "));
    read(("r.rls", rules.as_bytes()), table.as_bytes()).unwrap().0
}

/// Each form of a text, and whether it is refused for its encoding.
fn forms(text: &str) -> Vec<(&'static str, Vec<u8>, bool)> {
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
    let marked = format!("\u{feff}{text}");
    vec![
        ("byte-order mark", marked.clone().into(), false),
        ("UTF-16LE", utf16(&marked, u16::to_le_bytes), false),
        ("UTF-16BE", utf16(&marked, u16::to_be_bytes), false),
        ("UTF-16 unmarked", utf16(text, u16::to_le_bytes), true),
        ("Windows-1252", text.chars().map(|c| c as u8).collect(), true),
        ("CRLF", text.replace('\n', "\r\n").into(), false),
        ("CR", text.replace('\n', "\r").into(), false),
        ("blank rows", format!("\n{}", text.replace('\n', "\n \n\r\n")).into(), false),
        ("no last newline", text.trim_end().into(), false),
        ("gzip", gzip(text.as_bytes()), false),
        ("gzipped UTF-16", gzip(&utf16(&marked, u16::to_le_bytes)), false),
        ("two gzip members", [gzip(&text.as_bytes()[..5]), gzip(&text.as_bytes()[5..])].concat(), false),
    ]
}

#[test]
fn every_form_of_a_file_gives_the_facts_of_the_clean_one() {
    let (clean, warnings) = table(TABLE).unwrap();
    assert_eq!(
        (clean[..2].join(" "), clean.len(), warnings.as_str()),
        ("q(<Zoë>, \"é\") q(\"a, b\", \"é\")".to_owned(), 4, "")
    );
    let tables = forms(TABLE).into_iter().map(|(form, bytes, is_refused)| (form, table(bytes), is_refused));
    let rules = forms(RULES)
        .into_iter()
        .map(|(form, bytes, is_refused)| (form, read(("R.RLS", &bytes), TABLE.as_bytes()), is_refused));
    for (form, result, is_refused) in tables.chain(rules) {
        match result {
            Ok(read) => assert!(!is_refused && read == (clean.clone(), String::new()), "{form}: {read:?}"),
            Err(error) => assert!(is_refused && error.contains("encoding"), "{form}: {error}"),
        }
    }
    assert_eq!(table(" Zoë , 1\n  \"a, b\"\t,2.5 \n").unwrap(), (clean, String::new()));
}

#[test]
fn the_extension_tells_the_syntax_in_any_case() {
    for (name, text) in
        [("r.DLGP", "p(X) :- q(X). q(a)."), ("r.dlp.GZ", "p(X) :- q(X). q(a)."), ("r.Txt", "q(?x) -> p(?x) . q(a) .")]
    {
        assert!(read((name, text.as_bytes()), b"").unwrap().0.contains(&"p(a)".to_owned()), "{name}");
    }
}

#[test]
fn the_arity_tells_the_delimiter() {
    let clean = table(TABLE).unwrap().0;
    for (text, name) in
        [("Zoë;1\na, b;2.5\n", "semicolons"), ("Zoë\t1\n\"a, b\"\t2.5\n", "tabs"), ("Zoë|1|\na, b|2.5||\n", "`|`")]
    {
        let (facts, warnings) = table(text).unwrap();
        assert!(facts == clean && warnings.contains(name), "{facts:?} {warnings}");
    }
    assert_eq!(table("sep=;\r\nZoë;1\r\na, b;2.5\r\n").unwrap(), (clean, String::new()));
    for text in ["tea;1,50\njam;2,25\n", "Doe, Jo;Leeds\n", "a;b\tc\n"] {
        assert_says(&table(text).unwrap_err(), &["ambiguous", "`delimiter = "]);
    }
}

#[test]
fn a_broken_table_is_reported_with_its_file_line_cause_and_remedy() {
    let long = "a,b\n".repeat(200_000);
    let compressed = gzip((0..9000).map(|n| format!("{n},{}\n", n * 7919)).collect::<String>().as_bytes());
    let faults: [(Vec<u8>, &[&str]); 9] = [
        ("My table\na,b\n".into(), &["t.csv:1:1", "1 cell", "ignore_headers"]),
        ("a,b\nc\nd,e\n".into(), &["t.csv:2:1", "1 cell", "fill_short_rows = true"]),
        (format!("{long}a,b,c\n").into(), &["t.csv:200001:1", "3 cells", "quote"]),
        ("a,b\nc,\"d\ne,f\n".into(), &["t.csv:2:3", "never closed", "help"]),
        ("a,\"b\"c\n".into(), &["t.csv:1:3", "text follows", "double each quote"]),
        (compressed[..compressed.len() / 2].into(), &["t.csv", "cut off", "again"]),
        (b"\xc3\xa9,a\n\xe9,b\n".into(), &["t.csv:2", "not valid UTF-8", "`encoding = "]),
        (b"\xff\xfea\0,\0\x00\xd8".into(), &["t.csv:1", "not valid UTF-16LE"]),
        (b"PK\x03\x04\x14\0\xa7\x90".into(), &["t.csv", "workbook", "saved as text"]),
    ];
    for (bytes, words) in faults {
        let error = table(bytes).unwrap_err();
        assert!(words.iter().all(|word| error.contains(word)), "{words:?} in {error}");
    }
    assert!(table(format!("a,{}", "x".repeat(2 << 20))).unwrap_err().contains("longer than 1 MiB"));
    assert_says(&table("Title,\na,b\n").unwrap_err(), &["t.csv:1:1", "title"]);
    for gap in [",\n", "\"\",\"\"\n", " \n"] {
        assert_eq!(table(format!("{gap}a,b\n{gap}")), table("a,b"));
    }
}

#[test]
fn import_options_work_as_in_nemo() {
    assert_eq!(imported("csv {format = (string, skip, int, double)}", "1,x,02,3\n"), ["p(\"1\", 2, 3e0)"]);
    assert_eq!(imported("dsv {delimiter = \"|\", ignore_headers = true}", "A|B\na,b|c\n"), ["p(<a,b>, c)"]);
    assert_eq!(imported("tsv {limit = 2, compression = \"none\"}", "a\tb\nc\td\nbroken\n"), ["p(a, b)", "p(c, d)"]);
    assert_eq!(imported("csv {quoting = false}", "\"a\",\"b c\"@EN\n"), ["p(\"a\", \"b c\"@en)"]);
    assert_eq!(
        imported("csv {limit = 9}", "<x y>,-07,two words,,_:n\n"),
        ["p(e<x\\u0020y>, -7, \"two words\", _:0, _:1)"]
    );
}

#[test]
fn an_integer_is_one_value_in_every_spelling_and_at_every_size() {
    let numbers = [-16_777_217_i64, -16_777_216, -1, 0, 7, 251_658_239, 251_658_240, 1 << 40];
    let row = |number: &i64| format!("{number},{number:+},{number:020},{number}\n");
    let facts: String = numbers.iter().map(|number| format!("n({number}) .")).collect();
    let rules = facts
        + "@import p :- csv { resource = \"t.csv\", format = (any, term, int, string) } .
        same(?x) :- n(?x), p(?x, ?x, ?x, ?text) .  wrong(?x) :- p(?x, _, _, ?text), ?text != STR(?x) .";
    let (mut facts, _) =
        read(("r.rls", rules.as_bytes()), String::from_iter(numbers.iter().map(row)).as_bytes()).unwrap();
    facts.retain(|fact| fact.starts_with("same") || fact.starts_with("wrong"));
    facts.sort();
    let mut expected = numbers.map(|number| format!("same({number})"));
    expected.sort();
    assert_eq!(facts, expected);
}

#[test]
fn joins_over_large_tables_give_one_order_on_any_number_of_threads() {
    let folder = tempfile::tempdir().unwrap();
    let mut rng = fastrand::Rng::with_seed(3);
    for table in ["p.csv", "q.csv"] {
        let row = |_| format!("a-name-that-is-long-{},a-name-that-is-long-{}\n", rng.u32(..30_000), rng.u32(..30_000));
        fs::write(folder.path().join(table), (0..60_000).map(row).collect::<String>()).unwrap();
    }
    let rules = "@import p :- csv {} . @import q :- csv {} . r(?x, ?z) :- p(?x, ?y), q(?y, ?z) .";
    fs::write(folder.path().join("r.rls"), rules).unwrap();
    let program = files::read_program([folder.path().join("r.rls")]).unwrap();
    let on =
        |threads: usize| listed(Chase::with_options(&program, Options::new().threads(threads)).run().unwrap().facts());
    let facts = on(1);
    assert!(facts.len() > 200_000 && facts == on(4));
}

#[test]
fn quoted_line_breaks_survive_the_cut_into_blocks_on_any_number_of_threads() {
    let folder = tempfile::tempdir().unwrap();
    let text: String = (0..40_000).map(|n| format!("\"line\n\"\"{n}\"\",\n_\",_:n{},5'{n}\"\n", n % 1000)).collect();
    fs::write(folder.path().join("p.csv"), text).unwrap();
    fs::write(folder.path().join("r.rls"), "@import p :- csv {} .").unwrap();
    let program = files::read_program([folder.path().join("r.rls")]).unwrap();
    let on =
        |threads: usize| listed(Chase::with_options(&program, Options::new().threads(threads)).run().unwrap().facts());
    let facts = on(1);
    assert_eq!(
        (facts.len(), &facts[39_999][..]),
        (40_000, r#"p(e"line\u000A\u002239999\u0022,\u000A_", _:999, <5'39999">)"#)
    );
    assert!(facts == on(3));
}

#[test]
fn imports_that_cannot_be_read_name_the_directive() {
    for (resource, cause) in
        [("https://example.invalid/t.csv", "never reach the network"), ("absent.csv", "relative to the file")]
    {
        let error = read(("r.rls", RULES.replace("t.csv", resource).as_bytes()), b"").unwrap_err();
        assert!(error.contains(cause) && error.contains("r.rls:1:1"), "{error}");
    }
    assert_eq!(files::read_program(["absent.rls"]).unwrap_err().kind(), InputErrorKind::Io);
}

#[test]
fn a_scenario_folder_is_one_program() {
    let folder = tempfile::tempdir().unwrap();
    let parts = [
        ("dependencies/a.st-tgds.txt", "s(?x, ?y) -> t(?x, ?Z), u(\"1.50\") ."),
        ("data/s.CSV", "\"a\",1.50\n"),
        ("schema/a.txt", "s { x : STRING, y : STRING }"),
    ];
    for (name, text) in parts {
        fs::create_dir_all(folder.path().join(name).parent().unwrap()).unwrap();
        fs::write(folder.path().join(name), text).unwrap();
    }
    fs::write(folder.path().join("q.txt"), "q(?x) <- t(?x, ?z), s(\"a\", ?y), u(?y) .").unwrap();
    let program = files::read_program([folder.path()]).unwrap();
    let (query, _) = files::read_query(&program, folder.path().join("q.txt")).unwrap();
    assert_eq!(chasekit::chase(&program).unwrap().answers(&query).unwrap().next().unwrap().to_string(), "a");
}
