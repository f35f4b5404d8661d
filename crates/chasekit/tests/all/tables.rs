//! Tables that could be misread: each is read right, or with a warning, or not at all.

use chasekit::Options;

use crate::support::check;
use crate::support::folder::{Folder, Outcome, assert_says, gzip};

/// Reads `table` as `t`, with options and rules after them as in `csv {limit = 1} . p(?x) :- t(?x)`.
fn read(import: &str, table: impl AsRef<[u8]>) -> Result<Outcome, String> {
    let rules = format!("@import t :- {} .", import.replacen('{', "{ resource = \"t\", ", 1));
    Folder::new().with("t", table).chase(&rules)
}

#[track_caller]
fn assert_reads(import: &str, table: &str, facts: &[&str], words: &[&str]) {
    let outcome = read(import, table).unwrap_or_else(|error| panic!("{error}"));
    assert_eq!(outcome.facts, facts, "{}", outcome.warnings);
    assert_eq!(outcome.warnings.is_empty(), words.is_empty(), "{}", outcome.warnings);
    assert_says(&outcome.warnings, words);
}

#[test]
fn row_ends_and_marks_change_no_cell_and_line_breaks_in_cells_are_kept() {
    const PIECES: [&str; 9] = ["a", " ", "\"", ",", "\n", "\r\n", "\r", "é", "\u{feff}"];
    check(300, |dice| {
        let (mut table, mut facts) = (String::new(), Vec::new());
        for number in 0..=dice.below(5) {
            let text: String = (0..dice.below(4)).map(|_| dice.pick(&PIECES)).collect();
            let (mark, end) = (dice.pick(&["", "\u{feff}"]), dice.pick(&["\n", "\r\n", "\r", "\n\r\n"]));
            table += &format!("{mark}\"{}\",{number}{end}", text.replace('"', "\"\""));
            facts.push(format!("t({}, {number})", chasekit::Value::string(text)));
        }
        assert_eq!(read("csv {format = (string, int)}", &table).unwrap().facts, facts, "{table:?}");
        true
    });
}

#[test]
fn lines_are_counted_across_blocks_whatever_ends_them() {
    let rows: String = (0..90_000).map(|n| format!("{n},\"a\rb\"{}", ["\n", "\r\n", "\r"][n % 3])).collect();
    assert_says(&read("csv {format = (int, any)}", rows + "x,y").unwrap_err(), &["t:180001:1", "column 1"]);
}

#[test]
fn gzip_may_be_padded_and_other_compressions_are_named() {
    let padded = [gzip(b"a\n"), vec![0; 100_000], gzip(b"b\n"), b"\r\n\x1a".to_vec()].concat();
    assert_eq!(read("csv {}", padded).unwrap(), read("csv {}", "a\nb").unwrap());
    assert_says(&read("csv {}", [gzip(b"a\n"), b"b\n".to_vec()].concat()).unwrap_err(), &["other data follows"]);
    let mut tar = [b"t.csv".to_vec(), vec![0; 95], b"0000644\0".to_vec()].concat();
    tar.resize(512, 0);
    let others: [(&[u8], &str); 6] = [
        (b"BZh91AY&SY\x01\x02", "bzip2"),
        (b"\x04\x22\x4d\x18abc", "lz4"),
        (b"\xfd7zXZ\0", "xz"),
        (b"7z\xbc\xaf\x27\x1c", "7z"),
        (&gzip(&tar), "tar"),
        (b"\x8b\x03\x80\x01\x02\x7f\x05\xf3", "not text"),
    ];
    for (bytes, name) in others {
        assert_says(&read("csv {}", bytes).unwrap_err(), &[name]);
    }
    assert_reads("csv {}", "BZh9,PAR1\n", &["t(BZh9, PAR1)"], &[]);
}

#[test]
fn the_header_is_the_first_row_and_a_doubt_about_it_is_told() {
    let import = "csv {ignore_headers = true}";
    assert_reads(import, "\n\nname,city\na,b\n", &["t(a, b)"], &[]);
    assert_reads(import, ",name\n0,b\n", &["t(0, b)"], &[]);
    assert_reads(import, "\"first\nname\",city\na,b\n", &["t(a, b)"], &[]);
    assert_reads(import, ",\na,b\n", &["t(a, b)"], &["t:1", "is empty"]);
    assert_reads(import, "\"\"\na\n", &["t(a)"], &["is empty"]);
    assert_reads(import, "\na\n", &["t(a)"], &["is empty"]);
    assert_reads(import, "sep=;\nx;y\na;b\n", &["t(a, b)"], &[]);
    for title in ["Staff,", "Staff"] {
        assert_reads(import, &format!("{title}\nx,y\na,b\n"), &["t(x, y)", "t(a, b)"], &["t:1", "title"]);
    }
    assert_reads(import, "x,y\na,b\n\u{feff}x,y\n", &["t(a, b)", "t(x, y)"], &["t:3", "repeats the header"]);
    assert_reads(import, "x,y\n", &[], &["is empty"]);
}

#[test]
fn what_a_spreadsheet_adds_to_its_numbers_is_told() {
    let warnings = |import: &str, table: &str| read(import, table).unwrap().warnings;
    let rows = "a,1\nb,2.5\nc,-3\n";
    assert_says(&warnings("csv {}", &format!("name,age\n{rows}")), &["t:1:6", "ignore_headers = true"]);
    assert_says(
        &warnings("csv {ignore_headers = true}", &format!("name,age\n,years\n{rows}")),
        &["t:2:2", "skips one row"],
    );
    assert_says(&warnings("csv {}", &format!("{rows}Total,0.5\n\n")), &["t:4", "like a total"]);
    assert_says(&warnings("csv {}", &format!("{rows}d,\"1,200\"\n")), &["t:4:3", "looks like a number"]);
    assert_eq!(warnings("csv {}", &format!("x,y\n{rows}d,e\n")), "");
    assert_eq!(warnings("csv {format = (any, string)}", &format!("name,age\n{rows}d,\"1,200\"")), "");
}

#[test]
fn text_that_looks_like_a_broken_literal_is_text() {
    assert_reads("csv {}", "\"\"\"Jo Doe\"\"@example.org\"", &[r#"t(e"\u0022Jo Doe\u0022@example.org")"#], &[]);
    assert_reads("csv {quoting = false}", "\"a\"@", &["t(<\"a\"@>)"], &[]);
    let cell = "\"x\"^^<http://www.w3.org/2001/XMLSchema#int>";
    let fact = format!("t({})", chasekit::Value::string(cell));
    assert_reads("csv {quoting = false}", cell, &[&fact], &["t:1:1", "plain text", "xsd:int"]);
}

#[test]
fn tsv_is_read_with_or_without_quoting_as_it_fits() {
    assert_reads("tsv {}", "a\t\"apple\"@en\nb\t\"c\"\n", &["t(a, \"apple\"@en)", "t(b, \"c\")"], &[]);
    assert_reads("tsv {}", "a\t\"open\nb\tc\n", &["t(a, <\"open>)", "t(b, c)"], &[]);
    assert_reads("tsv {}", "a\t\"x\ty\"\nb\t\"c\"\n", &["t(a, e<x\\u0009y>)", "t(b, c)"], &[]);
    assert_reads("tsv {}", "a\t\"one\ntwo\"\n", &["t(a, e\"one\\u000Atwo\")"], &[]);
    assert_reads("tsv {format = (any, int)}", "\"a\"\t\"1\"\n", &["t(a, 1)"], &[]);
    // This may be a spreadsheet's file that is cut off.
    assert_reads("tsv {}", "a\t\"b\"\nc\t\"d", &["t(a, \"b\")", "t(c, <\"d>)"], &["t:1:3", "read as text"]);
    // Both fit, and agree.
    assert_reads("tsv {}", "a\t\"New York\"\n", &["t(a, \"New York\")"], &[]);
    assert_reads("tsv {}", "a\t\"Leeds\"\n", &["t(a, Leeds)"], &["t:1:3", "quoting = false"]);
    assert_reads("tsv {quoting = true}", "a\t\"Leeds\"\n", &["t(a, Leeds)"], &[]);
    assert_reads("tsv {quoting = false}", "a\t\"Leeds\"\n", &["t(a, \"Leeds\")"], &[]);
    assert_says(&read("tsv {}", "a\t\"b\"c\nd\n").unwrap_err(), &["t:2:1", "1 cell"]);
}

#[test]
fn the_last_row_of_a_large_tsv_decides_for_the_first() {
    let rows: String = (0..60_000).map(|n| format!("{n}\tsome text\n")).collect();
    let Outcome { facts, warnings } =
        read("tsv {}", gzip(format!("{rows}a\t\"b\"\n{rows}c\t\"d\" e\n").as_bytes())).unwrap();
    assert_eq!((facts.len(), &facts[60_000][..]), (60_002, "t(a, \"b\")"));
    assert_says(&warnings, &["t:60001:3", "read as text"]);
}

#[test]
fn stray_quotes_swallow_no_rows_in_silence() {
    for (import, table) in
        [("tsv {}", "a\t\"x\nb\ty\nc\t12\"\n"), ("csv {}", "a,\"x\nb,y\nc,12\"\n"), ("tsv {}", "\"x\ny\"")]
    {
        assert_says(&read(import, table).unwrap().warnings, &["this quote makes one row of", "t:1:"]);
        assert_eq!(read(&import.replace('{', "{quoting = true"), table).unwrap().warnings, "");
    }
    assert_reads("csv {ignore_headers = true}", "x,\"y\na,12\"\nb,c\n", &["t(b, c)"], &["makes one row of 2 lines"]);
}

#[test]
fn the_delimiter_is_found_without_an_arity_too() {
    assert_reads("csv {}", "a;1,5\nb;2\n", &["t(a, <1,5>)", "t(b, 2)"], &["semicolons"]);
    assert_reads("csv {ignore_headers = true}", "x\ty\na\tb\n", &["t(a, b)"], &["tabs"]);
    assert_reads("csv {}", "a,\nb,\n", &["t(a, \"\")", "t(b, \"\")"], &["end in a delimiter"]);
    assert_reads("csv {}", "\"a b\tc\"\nd e\tf\n", &["t(e\"a b\\u0009c\")", "t(e\"d e\\u0009f\")"], &[]);
    assert_reads("csv {}", "a;b\nc\n", &["t(<a;b>)", "t(c)"], &[]);
    assert_reads("csv {}", "a,b;c;d\n", &["t(a, <b;c;d>)"], &["both commas and semicolons"]);
    assert_reads("csv {} . :- t(x)", "a;b\n", &["t(<a;b>)"], &[]);
    assert_reads("csv {} . @export t :- csv {format = (string)}", "a;b\n", &["t(<a;b>)"], &[]);
    let mut program = Folder::new().with("t.csv", "a;b\n").program("@import t :- csv {} .").unwrap();
    program.add_query("q(?x) :- t(?x) .".parse().unwrap()).unwrap();
    assert_eq!(program.arity("t"), Some(1));
}

#[test]
fn an_error_points_at_its_cell() {
    let error = read("csv {format = (any, skip, int)}", "a,b,1\n\"c,\",é, x\n").unwrap_err();
    assert_says(&error, &["t:2:9", "`x` is not an integer, in column 3", "skip_bad_rows"]);
}

#[test]
fn empty_tables_get_one_warning() {
    assert_reads("csv {}", " \n\n", &[], &["t is empty"]);
    let folder = Folder::new().with("a.csv", "").with("b.csv", gzip(b"")).with("c.csv", "1");
    let warnings = folder.chase("@import a :- csv {} . @import b :- csv {} . @import c :- csv {} .").unwrap().warnings;
    assert_says(&warnings, &["2 tables are empty", "a.csv", "b.csv"]);
}

#[test]
fn two_spellings_of_a_number_are_told_where_they_meet() {
    assert_reads("csv {}", "7\n007\n", &["t(7)"], &["t:2", "`007` and `7`"]);
    assert_reads("csv {}", "1.10\n1.10\n1.100\n", &["t(1.1)"], &["`1.100` and `1.10`"]);
    assert_reads("csv {}", "007\n007\n08\n", &["t(7)", "t(8)"], &[]);
    assert_reads("csv {quoting = false}", "7\n\"7\"^^<http://www.w3.org/2001/XMLSchema#int>\n", &["t(7)"], &[]);
    assert_reads("csv {}", "01,1\n", &["t(1, 1)"], &[]);
    assert_reads("csv {format = (int)}", "7\n007\n", &["t(7)"], &[]);

    let many: String = (0..500_000).map(|n| format!("{n}\n")).collect();
    let folder = Folder::new().with("a.csv", many).with("b.csv", "+499999\n").with("c.csv", "00\n");
    let imports = "@import a :- csv {} . @import b :- csv {} .";
    let warnings = |rules: &str| folder.chase(&format!("{imports} {rules}")).unwrap().warnings;
    assert_eq!(warnings("p(?x) :- b(?x), a(0) ."), "");
    assert_says(&warnings("d(?x) :- b(?x) . p(?x) :- a(?x), d(?x) ."), &["b.csv:1", "`+499999` and `499999`"]);
    let late = Folder::new().with("t.csv", folder.text_of("a.csv") + "00\n");
    assert_says(&late.chase("@import t :- csv {} .").unwrap().warnings, &["t.csv:500001", "`00` and `0`"]);
}

#[test]
fn a_constant_that_a_column_has_only_as_another_kind_is_told() {
    let warnings =
        |rules: &str| read(&format!("csv {{}} . {rules}"), "kim,Leeds,1.5,7\nLee,York,2,8\n").unwrap().warnings;
    let slips = [
        ("p(?x) :- t(?x, \"Leeds\", _, _)", "column 2 of `t` has the name `Leeds`, but never the string `\"Leeds\"`"),
        ("c(?c) :- t(_, ?c, _, _) . p() :- c(?c), ?c != \"York\"", "the name `York`"),
        ("p(?x) :- t(?x, _, \"1.5\", _)", "the decimal `1.5`"),
        ("p(?x) :- t(?x, _, _, _), ~t(?x, _, _, \"7\")", "the integer `7`"),
        ("w(\"York\") . p(?x) :- t(?x, ?c, _, _), w(?c)", "never the string `\"York\"`"),
    ];
    for (rules, words) in slips {
        assert_says(&warnings(rules), &[words]);
    }
    for rules in ["p(?x) :- t(?x, Leeds, _, 7)", "p(?x) :- t(?x, \"kim\", _, _)", "p(\"Leeds\") :- t(_, _, _, _)"] {
        assert_eq!(warnings(rules), "");
    }
}

#[test]
fn bad_rows_are_skipped_on_request_and_counted() {
    let import = "csv {format = (any, int), skip_bad_rows = true}";
    let table = "a,1\nb\n_:n,x\nd,\"4\ne,5\nf,\"6\"\ng,7,7\n\"h\nh\",y\ni,\"9";
    assert_reads(import, table, &["t(a, 1)", "t(e, 5)", "t(f, 6)"], &["6 bad rows", "7 lines", "t:2:1", "1 cell"]);
    assert_reads("csv {skip_bad_rows = true}", "title\na,b\nc,d\n", &["t(a, b)", "t(c, d)"], &["1 bad row is"]);
    assert_reads(
        "csv {skip_bad_rows = true, limit = 2}",
        "a,b\nc\nd,e\nf\n",
        &["t(a, b)", "t(d, e)"],
        &["1 bad row is"],
    );

    let row = |n: usize| if n % 1000 == 999 { format!("{n},\"open\n") } else { format!("{n},\"{n}\"\n") };
    let folder = Folder::new().with("t.csv", (0..100_000).map(row).collect::<String>());
    let on =
        |threads| folder.chase_with("@import t :- csv { skip_bad_rows = true } .", Options::new().threads(threads));
    let outcome = on(1).unwrap();
    assert_says(&outcome.warnings, &["100 bad rows", "t.csv:1000:5"]);
    assert!(outcome.facts.len() == 99_900 && outcome == on(3).unwrap());
}

#[test]
fn spaces_are_kept_on_request_in_string_cells() {
    let (import, table) = ("csv {format = (string, any, int), keep_spaces = true}", " a , b , 1\n \" c\" ,d,2\n \n");
    assert_reads(import, table, &["t(\" a \", b, 1)", "t(\" c\", d, 2)"], &[]);
    assert_reads("csv {format = (string), keep_spaces = true}", " \n\na \r\n", &["t(\" \")", "t(\"a \")"], &[]);
    assert_says(&read("csv {keep_spaces = true}", "a").unwrap_err(), &["for `string` columns"]);
}

#[test]
fn an_export_obeys_its_format_and_starts_no_formula() {
    let folder = Folder::new();
    let facts = "p(\"Leeds\", x, 1, 2) . p(\" a\", y, -2, 1.5e0) . p(\"=1+1\", z, 3, 1e30) . p(\"\", z, 4, 0) .
        p(\"b\"@en, z, 5, 0) . p(-5, z, 6, 0) . p(<@x>, z, 7, 0) . p(\" +1\", z, 8, 0) .";
    let export = |format: &str| {
        folder.export(&folder.program(&format!("{facts} @export p :- csv {{ format = {format} }} .")).unwrap())
    };
    export("(string, skip, int, double)").unwrap();
    let written = "Leeds,1,2\n\" a\",-2,1.5\n'=1+1,3,1e30\n\"\",4,0\nb,5,0\n-5,6,0\n'@x,7,0\n' +1,8,0\n";
    assert_eq!(folder.text_of("p.csv"), written);
    let again = folder.facts("@import p :- csv { format = (string, int, double) } .");
    assert_eq!(again[..2], ["p(\"Leeds\", 1, 2e0)", "p(\" a\", -2, 1.5e0)"]);
    assert_says(&export("(any, int, any, any)").unwrap_err(), &["column 2 is of the type `int`, and has `x`"]);
    assert_says(&export("(string)").unwrap_err(), &["has 4 arguments"]);
    assert_eq!(folder.text_of("p.csv"), written);
}
