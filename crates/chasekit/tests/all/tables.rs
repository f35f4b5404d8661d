//! Tables that could be misread: by position, each is read right or not at all.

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

#[track_caller]
fn assert_refuses(import: &str, table: &str, words: &[&str]) {
    assert_says(&read(import, table).unwrap_err(), words);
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
fn bytes_that_are_no_text_in_the_stated_encoding_are_refused() {
    assert_eq!(read("csv {}", [gzip(b"a\n"), gzip(b"b\n")].concat()).unwrap(), read("csv {}", "a\nb").unwrap());
    assert_says(&read("csv {}", [gzip(b"a\n"), vec![0; 512]].concat()).unwrap_err(), &["gzip", "padded"]);
    let mut tar = [b"t.csv".to_vec(), vec![0; 95], b"0000644\0".to_vec()].concat();
    tar.resize(512, 0);
    let others: [&[u8]; 4] = [b"\xfd7zXZ\0", &gzip(&tar), b"a\0,\0b\0", b"a\n\xa3\xf3d\x9f"];
    for bytes in others {
        assert_says(&read("csv {}", bytes).unwrap_err(), &["UTF-8", "`encoding = "]);
    }
    let stated = |label: &str, bytes: &[u8]| read(&format!("csv {{encoding = \"{label}\"}}"), bytes).map(|it| it.facts);
    assert_eq!(stated("windows-1250", b"\xa3\xf3d\x9f").unwrap(), ["t(<Łódź>)"]);
    assert_eq!(stated("UTF-16LE", b"a\0,\0b\0").unwrap(), ["t(a, b)"]);
    assert_eq!(stated("latin1", "\u{feff}é".as_bytes()).unwrap(), ["t(<é>)"]);
    assert_says(&stated("shift_jis", b"a\n\x84\n").unwrap_err(), &["t:2", "not valid Shift_JIS"]);
    assert_says(&stated("klingon", b"a").unwrap_err(), &["`klingon` is not known"]);
    assert_eq!(read("csv {limit = 1}", b"a\n\xff\n").unwrap().facts, ["t(a)"]);
}

#[test]
fn the_header_is_the_first_row_and_a_doubt_about_it_is_an_error() {
    let import = "csv {ignore_headers = true}";
    assert_reads(import, "\n\nname,city\na,b\n", &["t(a, b)"], &[]);
    assert_reads(import, ",name\n0,b\n", &["t(0, b)"], &[]);
    assert_reads(import, "\"first\nname\",city\na,b\n", &["t(a, b)"], &[]);
    assert_reads(import, ",\na,b\n", &["t(a, b)"], &["t:1", "is empty"]);
    assert_reads(import, "\"\"\na\n", &["t(a)"], &["is empty"]);
    assert_reads(import, "sep=;\nx;y\na;b\n", &["t(a, b)"], &[]);
    assert_reads(import, "x,y\n", &[], &["is empty"]);
    assert_reads(import, "Staff\na,1\n", &["t(a, 1)"], &[]);
    for above in ["Staff,", "Staff", "Staff,\n,"] {
        assert_refuses(import, &format!("{above}\nx,y\na,b\n"), &["x,y", "header too", "title"]);
    }
    assert_refuses(import, "name,age\n,years\na,1\nb,2\n", &["t:2:1", "header too"]);
    assert_refuses(import, "x,y\na,b\n\u{feff}x,y\n", &["t:3", "repeats the header"]);
}

#[test]
fn a_first_row_that_is_plainly_no_fact_needs_ignore_headers() {
    let tables =
        ["x,y\na,1\nb,2.5\n", "name,n\na,1\n", "a,day\nb,1/2/2024\nc,3/4/2024\n", "Name,City\na,b\n", "#x,y\na,b\n"];
    for table in tables {
        assert_refuses("csv {}", table, &["t:1:1", "header", "ignore_headers = true", "ignore_headers = false"]);
        let rows = |ignored| read(&format!("csv {{ignore_headers = {ignored}}}"), table).unwrap().facts.len();
        assert_eq!([rows(true) + 1, rows(false)], [table.lines().count(); 2]);
    }
    assert_reads("csv {}", "x,y\na,1\nb,c\n", &["t(x, y)", "t(a, 1)", "t(b, c)"], &[]);
}

#[test]
fn opening_comments_are_skipped() {
    assert_reads("csv {}", "# a \"graph\n\n# x, y, z\n1,2\n#3,4\n", &["t(1, 2)", "t(<#3>, 4)"], &[]);
    assert_reads("csv {ignore_headers = true}", "# a graph\nx,y\n1,2\n3,4", &["t(1, 2)", "t(3, 4)"], &[]);
    assert_refuses("csv {ignore_headers = true}", "# a graph\n1,2\n3,4", &["t:2:1", "or the comment"]);
}

#[test]
fn a_row_of_totals_is_no_fact_unless_the_import_says_so() {
    let table = "a,1\nb,2\nTotal,3\n,\n\n";
    assert_refuses("csv {}", table, &["t:3:1", "ignore_totals = true"]);
    assert_reads("csv {ignore_totals = true}", table, &["t(a, 1)", "t(b, 2)"], &[]);
    for option in ["ignore_totals", "ignore_headers"] {
        assert_reads(&format!("csv {{{option} = false}}"), table, &["t(a, 1)", "t(b, 2)", "t(Total, 3)"], &[]);
    }
    // The file is read in blocks of 128 KiB, and may end with one.
    for padding in 0..3 {
        let rows = "a,1\n".repeat(32_766) + "Total,3" + &"\n".repeat(padding);
        assert_refuses("csv {}", &rows, &["t:32767:1", "totals"]);
    }
}

#[test]
fn two_headers_of_one_predicate_must_have_one_order() {
    let rules = "@import t :- csv { resource = \"a\", ignore_headers = true } .
                 @import t :- csv { resource = \"b\", ignore_headers = true } .";
    let with =
        |header: &str| Folder::new().with("a", "parent,child\nx,y").with("b", format!("{header}\ny,z")).chase(rules);
    assert_says(&with("Child,Parent").unwrap_err(), &["another order", "`columns`"]);
    assert_eq!(with("mother,CHILD").unwrap().facts, ["t(x, y)", "t(y, z)"]);
}

#[test]
fn backslashes_and_short_rows_are_read_on_request() {
    let table = "\"say \\\"hi\\\"\",a\\,b,\\N\nx\\\ny,\\\\,a\\tb\n";
    assert_refuses("csv {}", table, &["t:1:1", "backslash_escapes = true"]);
    let facts = [r#"t(e"say \u0022hi\u0022", "a,b", _:0)"#, r#"t(e"x\u000Ay", "\", e"a\u0009b")"#];
    assert_reads("csv {backslash_escapes = true, format = (string, string, string)}", table, &facts, &[]);
    assert_refuses("csv {}", "a,b,c\nd\n", &["t:2:1", "fill_short_rows = true"]);
    assert_reads("csv {fill_short_rows = true}", "1\na,b,c\n", &["t(1, _:0, _:1)", "t(a, b, c)"], &[]);
}

#[test]
fn text_that_looks_like_a_broken_literal_is_text() {
    assert_reads("csv {}", "\"\"\"Jo Doe\"\"@example.org\"", &[r#"t(e"\u0022Jo Doe\u0022@example.org")"#], &[]);
    assert_reads("csv {quoting = false}", "\"a\"@", &["t(<\"a\"@>)"], &[]);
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
    assert_refuses("tsv {}", "a\t\"Leeds\"\n", &["t:1:3", "quoting = false"]);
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
        assert_refuses(import, table, &["t:1:", "quoting = true"]);
        let outcome = read(&import.replace('{', "{quoting = true"), table).unwrap();
        assert_eq!((outcome.facts.len(), outcome.warnings), (1, String::new()));
    }
}

#[test]
fn the_delimiter_is_found_where_the_table_has_one_reading() {
    assert_reads("csv {}", "a;x,y\nb;2\n", &["t(a, <x,y>)", "t(b, 2)"], &["semicolons"]);
    assert_reads("csv {ignore_headers = true}", "x\ty\na\tb\n", &["t(a, b)"], &["tabs"]);
    assert_reads("csv {} . :- t(x, y)", "a|b\n", &["t(a, b)"], &["`|`"]);
    assert_reads("csv {}", "\"a b\tc\"\nd e\tf\n", &["t(e\"a b\\u0009c\")", "t(e\"d e\\u0009f\")"], &[]);
    assert_reads("csv {}", "a;b\nc\n", &["t(<a;b>)", "t(c)"], &[]);
    for (table, written) in [("a,b;c;d\n", "t(a, <b;c;d>)"), ("a|b\n", "t(<a|b>)")] {
        assert_refuses("csv {}", table, &["ambiguous", "ignore_headers = false"]);
        assert_reads("csv {ignore_headers = false}", table, &[written], &[]);
    }
    assert_refuses("csv {ignore_headers = false}", "tea;1,50\njam;2,25\n", &["ambiguous"]);
    assert_refuses("csv {}", "a,\nb,\n", &["end in a delimiter"]);
    assert_reads("csv {ignore_headers = true}", "x,\nb,\n", &["t(b)"], &[]);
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
