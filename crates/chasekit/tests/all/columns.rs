//! Tables that are read and written by the names in their header.

use chasekit::{Fact, Options, Program, Value};

use crate::support::folder::{Folder, assert_says};
use crate::support::generator::Dice;
use crate::support::{check, listed};

/// The facts of `table` as `t`, without their predicate and the namespace of datatypes, or the error.
fn read(format: &str, options: &str, table: &str) -> Result<Vec<String>, String> {
    let rules = format!("@import t :- {format} {{ resource = \"t\", {options} }} .");
    let outcome = Folder::new().with("t", table).chase(&rules)?;
    assert_eq!(outcome.warnings, "");
    let short = |fact: &String| fact[2..fact.len() - 1].replace("^^<http://www.w3.org/2001/XMLSchema#", " <");
    Ok(outcome.facts.iter().map(short).collect())
}

/// The values of the column `x` with `cells`, which stand between `|`, in a table with this `delimiter`.
fn column(delimiter: char, options: &str, cells: &str) -> Result<String, String> {
    let rows: String = cells.split('|').map(|cell| format!("\"{cell}\"{delimiter}a\n")).collect();
    read("csv", &format!("columns = (x), {options}"), &format!("x{delimiter}y\n{rows}")).map(|facts| facts.join("|"))
}

#[test]
fn the_header_is_found_in_any_order_case_and_spacing() {
    let tables = [
        "item,unit price\ntea,2\n",
        "Note;UNIT_PRICE; Item \nx,y;2;tea\n",
        "Prices 2024||\n||\n# \"exported\nitem|UnitPrice|\ntea|2\n\n||\n",
        "Item,\n#item,Unit-Price\ntea,2,,\n",
        "\"item\"\t\"unit price\"\r\n\"tea\"\t\"2\"",
        "Item,item,unit price\nx,tea,2\n",
        "# item, unit price\nitem,unit price\ntea,2\n",
    ];
    for table in tables {
        assert_eq!(read("csv", "columns = (item, \"unit price\")", table).unwrap(), ["\"tea\", 2"], "{table}");
    }
    assert_eq!(read("csv", "columns = (price)", "price\n1,5\n").unwrap(), ["1.5"]);
    assert_eq!(read("csv", "columns = (city)", "City,\nname,city\nann,York\n").unwrap(), ["\"York\""]);
    assert_eq!(read("csv", "columns = (a), limit = 1", "a\n1\nx,y,\"\n").unwrap(), ["1"]);
}

#[test]
fn a_table_that_lacks_a_column_or_has_other_rows_is_refused() {
    let faults: [(&str, &[&str]); 7] = [
        ("item,prise\ntea,2\n", &["no header with the column `price`", "did you mean `prise`", "t:1 has `item`"]),
        ("item,Price,PRICE\ntea,2,3\n", &["t:1", "`price` twice"]),
        ("item,price\ntea\n", &["t:2:1", "fill_short_rows = true"]),
        ("item,price\ntea,2,50\n", &["t:2:1", "3 cells", "the header has 2"]),
        ("item,price\ntea,2\nTotal,2\n", &["t:3:1", "ignore_totals"]),
        ("item,price\ntea,2\nitem,price\njam,3\n", &["t:3:1", "repeats the header"]),
        ("item,price\n,EUR\ntea,2\n", &["t:2", "`EUR` is not a number"]),
    ];
    for (table, words) in faults {
        assert_says(&read("csv", "columns = (item, price)", table).unwrap_err(), words);
    }
    for options in ["columns = (a, a)", "columns = (a), format = (int, int)", "columns = (a), ignore_headers = false"] {
        assert_says(&read("csv", options, "a\n1\n").unwrap_err(), &["`columns`"]);
    }
}

#[test]
fn totals_are_left_out_with_the_notes_below_them_if_the_import_says_so() {
    let rows: String = (0..20_000).map(|number| format!("x,{}\n", number % 2)).collect();
    for end in ["Total,1", "Total (all):,1\n,\nSource: own count,\n", "Gesamtergebnis,1\n\nStand 2024\n"] {
        let table = format!("a,b\n{rows}{end}");
        assert_says(&read("csv", "columns = (a, b)", &table).unwrap_err(), &["t:20002:1", "ignore_totals"]);
        assert_eq!(read("csv", "columns = (a, b), ignore_totals = true", &table).unwrap(), ["\"x\", 0", "\"x\", 1"]);
    }
    let written = Folder::new().with("t.csv", "a,b\nx,1\n'Total,1\ny,\n");
    for options in ["columns = (a, b)", ""] {
        let export = format!(
            "@import t :- csv {{ columns = (a, b) }} . @export t :- csv {{ resource = \"u.csv\", {options} }} ."
        );
        written.export(&written.program(&export).unwrap()).unwrap();
        assert_eq!(written.facts(&format!("@import u :- csv {{ {options} }} .")).len(), 3);
    }
    let unlabelled = read("csv", "columns = (a, b), ignore_totals = true", "a,b\nx,1\nAll,1\n");
    assert_says(&unlabelled.unwrap_err(), &["does not end in a row with a label"]);
}

#[test]
fn a_column_has_the_one_type_that_fits_all_its_cells() {
    let columns = [
        ("1|-20|123456789012345678901", "1|-20|123456789012345678901"),
        ("10|10.50||.5", "10.0|10.5|_:0|0.5"),
        ("0.001|1e-05|NaN", "0.001e0|1e-5|\"NaN\" <double>"),
        ("1.25E+01|3", "12.5|3.0"),
        ("1,5|1.200|1\u{a0}000,25", "1.5|1200.0|1000.25"),
        ("1,200|1,234,567", "1200|1234567"),
        ("1.234|5", "1.234|5.0"),
        ("99999|1e+05|9007199254740993", "99999|100000|9007199254740993"),
        ("(1.50)|2-", "-1.5|-2.0"),
        ("$1,200.50|-$3|($4)|\u{2212}5", "1200.5|-3.0|-4.0|-5.0"),
        ("TRUE|false", "true|false"),
        ("02134|10001", "\"02134\"|\"10001\""),
        ("+44|7", "\"+44\"|\"7\""),
        ("'12|'tis|'=1|'", "\"12\"|\"'tis\"|\"=1\"|\"\""),
        ("Leeds|New York|<a>|_:b|1984", "\"Leeds\"|\"New York\"|\"<a>\"|\"_:b\"|\"1984\""),
        ("31/01/2023|01/02/2024", "\"2023-01-31\" <date>|\"2024-02-01\" <date>"),
        ("1/31/2023|1/2/2024|3 Feb 2024", "\"2023-01-31\" <date>|\"2024-01-02\" <date>|\"2024-02-03\" <date>"),
        ("01.02.2024", "\"2024-02-01\" <date>"),
        ("2024-01-31|2024-01-31 08:30", "\"2024-01-31T00:00:00\" <dateTime>|\"2024-01-31T08:30:00\" <dateTime>"),
    ];
    for (cells, values) in columns {
        assert_eq!(column(',', "", cells).as_deref(), Ok(values));
    }
}

#[test]
fn a_column_with_two_readings_shows_a_cell_and_the_option_that_settles_it() {
    let doubts = [
        (';', "950|1.234", "`1.234`", "decimal_mark = \",\"", "950|1234"),
        ('\t', "1.200|950", "`1.200`", "decimal_mark = \".\"", "1.2|950.0"),
        (',', "1,200", "`1,200`", "decimal_mark = \".\"", "1200"),
        (',', "03/04/2024", "`03/04/2024`", "date_format = \"%m/%d/%Y\"", "\"2024-03-04\" <date>"),
        (',', "31-Jan-24", "century", "date_format = \"%d-%b-%y\"", "\"2024-01-31\" <date>"),
        (',', "Jan 31, 24", "century", "date_format = \"%b %d, %y\"", "\"2024-01-31\" <date>"),
        (',', "24-01-31", "century", "date_format = \"%y-%m-%d\"", "\"2024-01-31\" <date>"),
        (',', "31|NA", "t:3: in column `x`, `NA`", "missing = \"NA\"", "31|_:0"),
        (',', "2024-01-31|?", "`?` is not a date", "missing = \"?\"", "\"2024-01-31\" <date>|_:0"),
        (',', "1.5|NaN", "`NaN`", "missing = \"NaN\"", "1.5|_:0"),
    ];
    for (delimiter, cells, cause, option, values) in doubts {
        assert_says(&column(delimiter, "", cells).unwrap_err(), &[cause, option]);
        assert_eq!(column(delimiter, option, cells).as_deref(), Ok(values));
    }
    for cells in ["1.5|2,5", "5%|7%", "5|2024-01-31", "true|1", "1998|(1999)", "1998|1999-", "1e-05|9007199254740993"] {
        assert_says(&column(',', "", cells).unwrap_err(), &["in column `x`", "`string`"]);
        assert_eq!(column(',', "format = (string)", cells).unwrap().replace('"', ""), cells);
    }
    assert_says(&column(',', "", "31/01/2024|01/31/2024").unwrap_err(), &["month first", "day first"]);
    assert_says(&column(',', "date_format = \"%m/%d/%Y\"", "04/13/2024|13/04/2024").unwrap_err(), &["t:3", "not fit"]);
    for cells in ["5 kg|700 g", "0.5|50%"] {
        assert_says(&column(',', "format = (decimal)", cells).unwrap_err(), &["has a unit that other"]);
    }
    assert_eq!(column(',', "format = (int)", "007|5 kg|3.0").unwrap(), "7|5|3");
    assert_eq!(column(',', "format = (bool)", "t|0").unwrap(), "true|false");
    assert_eq!(column(',', "format = (term)", "ann|7").unwrap(), "ann|7");
    assert_says(&column(',', "format = (int)", "1.5").unwrap_err(), &["t:2:1", "not an integer, in column `x`"]);
}

#[test]
fn the_last_cell_of_a_large_table_decides_for_the_first_on_any_number_of_threads() {
    let rows: String = (0..300_000).map(|n| format!("{n};1.200\n")).collect();
    let folder = Folder::new().with("t.csv", format!("a;b\n{rows}007;0,5\n"));
    let on = |threads| folder.chase_with("@import t :- csv { columns = (a, b) } .", Options::new().threads(threads));
    let outcome = on(1).unwrap();
    assert!(outcome.facts[0] == "t(\"0\", 1200.0)" && outcome == on(3).unwrap());
}

#[test]
#[cfg(feature = "json")]
fn json_lines_are_a_table_whose_keys_name_the_columns() {
    let lines = r#"{"Name": "007", "n": 1, "day": "2024-01-31", "other": [{"n": 2}]}

        {"day": null, "n": 2.5, "name": ""}
        {"name": "ann"}"#;
    let facts = ["\"007\", 1.0, \"2024-01-31\" <date>", "\"\", 2.5, _:0", "\"ann\", _:1, _:2"];
    assert_eq!(read("jsonl", "columns = (name, n, day)", lines).unwrap(), facts);
    assert_eq!(read("jsonl", "columns = (n), format = (int)", r#"{"n": "12"}"#).unwrap(), ["12"]);
    let faults = [
        (r#"{"m": 1}"#, "no object in"),
        ("{\"n\": 1}\n{\"n\": \"NA\"}", "t:2: in column `n`, `NA`"),
        ("{\"n\": 1}\n{\"n\": [1]}", "t:2:1"),
        (r#"{"n": 1, "n": 2}"#, "twice"),
        (r#"[{"n": 1}]"#, "no object"),
        (r#"{"n": 1} {"n": 2}"#, "not JSON Lines"),
    ];
    for (lines, words) in faults {
        assert_says(&read("jsonl", "columns = (n)", lines).unwrap_err(), &[words]);
    }
}

/// A value of the type with this `number`, or a missing one.
fn typed_value(number: usize, is_json: bool, dice: &mut Dice<'_>) -> Value {
    const PIECES: [&str; 30] = [
        "",
        " ",
        "a",
        "1",
        "007",
        "-",
        "+",
        "=",
        "@",
        "'",
        "\"",
        ",",
        ";",
        "|",
        "\t",
        "\n",
        "\r\n",
        ".",
        "234",
        "é",
        "$",
        "%",
        "\u{feff}",
        "true",
        "NaN",
        "2024-01-31",
        "1/2/2024",
        "Total",
        "_:r0123456789abcdef_1",
        "\0",
    ];
    let literal = |lexical: &str, name: &str| Value::typed(lexical, format!("http://www.w3.org/2001/XMLSchema#{name}"));
    let doubles = ["1.5", "-1e21", "2e-7", "0", "-INF", "INF", "NaN"];
    let value = match number {
        _ if dice.below(6) == 0 => chasekit::ToValue::to_value(&None::<i64>),
        0 => literal(dice.pick(&["0", "-7", "1200", "123456789012345678901234567890"]), "integer"),
        1 => literal(
            dice.pick(&["1.234", "-1.2", "10", "0.001", "12345678901234567890.000000000000000000001"]),
            "decimal",
        ),
        2 => literal(dice.pick(&doubles[..if is_json { 4 } else { 7 }]), "double"),
        3 => {
            literal(dice.pick(&["2024-01-31", "0001-01-01", "-0044-03-15", "2024-03-04-05:00", "12024-01-02Z"]), "date")
        }
        4 => literal(
            dice.pick(&["2024-01-31T08:30:00", "2024-01-31T00:00:00.25+05:30", "-12044-03-15T12:00:00Z"]),
            "dateTime",
        ),
        5 => Ok((dice.below(2) == 0).into()),
        _ => Ok(Value::string((0..dice.below(4)).map(|_| dice.pick(&PIECES)).collect::<String>())),
    };
    value.unwrap()
}

#[test]
fn a_table_of_typed_values_reads_back_unchanged_and_has_no_formula() {
    const NAMES: [&str; 8] = ["a", "A", "unit price", "=x", "a,b", "1", "sep=;", "true"];
    let folder = Folder::new();
    check(3000, |dice| {
        let formats = [("csv", b','), ("tsv", b'\t'), ("dsv", b';'), ("dsv", b'|'), ("jsonl", 0)];
        let (format, delimiter) = dice.pick(&formats[..4 + usize::from(cfg!(feature = "json"))]);
        let types: Vec<usize> = (0..=dice.below(3)).map(|_| dice.below(10)).collect();
        let first_name = dice.below(NAMES.len());
        let names: Vec<String> =
            (0..types.len()).map(|at| format!("\"{}\"", NAMES[(first_name + at) % NAMES.len()])).collect();
        let option =
            if format == "dsv" { format!("delimiter = \"{}\",", char::from(delimiter)) } else { String::new() };
        let directive =
            |option: &str| format!("t :- {format} {{ resource = \"t\", {option} columns = ({}) }} .", names.join(", "));
        let mut program = folder.program(&format!("@export {}", directive(&option))).unwrap();
        for _ in 0..=dice.below(4) {
            let values: Vec<Value> = types.iter().map(|&number| typed_value(number, format == "jsonl", dice)).collect();
            program.add_fact(Fact::new("t", values)).unwrap();
        }
        folder.export(&program).unwrap();
        let written = folder.text_of("t");
        let again = folder
            .chase(&format!("@import {}", directive(&option)))
            .unwrap_or_else(|error| panic!("{error}{written:?}"));
        assert_eq!(again.facts, listed(chasekit::chase(&program).unwrap().facts()), "{written:?}");
        let mut reader =
            csv::ReaderBuilder::new().has_headers(false).delimiter(delimiter).from_reader(written.as_bytes());
        for record in reader.records().filter(|_| format != "jsonl") {
            let is_number = |cell: &str| {
                cell.starts_with('-')
                    && cell[1..].starts_with(|c: char| c.is_ascii_digit())
                    && cell.parse::<f64>().is_ok()
            };
            let is_safe = |cell: &str| !cell.starts_with(['=', '+', '-', '@', '\t', '\r']) || is_number(cell);
            assert!(record.unwrap().iter().all(is_safe), "{written:?}");
        }
        true
    });
}

#[test]
fn an_export_has_plain_values_and_refuses_a_column_of_two_types() {
    let folder = Folder::new();
    let export = |facts: &str, options: &str| {
        let program = folder.program(&format!("{facts} @export t :- csv {{ columns = (a, \"b c\"), {options} }} ."))?;
        folder.export(&program).map(|()| folder.text_of("t.csv"))
    };
    let facts = "t(\"02134\", DATE(\"2024-01-31\")) . t(\"10001\", DATE(\"2024-02-01\")) .";
    assert_eq!(export(facts, "").unwrap(), "a,b c\n02134,2024-01-31\n10001,2024-02-01\n");
    assert_eq!(export("t(ann, 1.5) . t(\"New York\", 2) .", "").unwrap(), "a,b c\nann,1.5\nNew York,2\n");
    assert_eq!(export("t(\"12\", x, 1) .", "format = (any, skip, decimal)").unwrap(), "a,b c\n'12,1.0\n");
    assert_says(&export("t(a, 1) . t(b, x) .", "").unwrap_err(), &["`b c` has `1` and `x`", "`term`"]);
    assert_eq!(export("t(a, 1) . t(b, \"x\") .", "format = (any, term)").unwrap(), "a,b c\na,1\nb,\"\"\"x\"\"\"\n");
    assert_says(&export("t(a) .", "").unwrap_err(), &["has 1 argument"]);
}

#[test]
fn nulls_meet_across_the_files_of_one_result_and_never_across_results() {
    let formats = ["csv {", "tsv { columns = (a, b, c),", "jsonl { columns = (a, b, c),", "ntriples {", "rdfxml {"];
    let formats = &formats[..if cfg!(all(feature = "json", feature = "rdf")) { 5 } else { 2 }];
    check(60, |dice| {
        let folder = Folder::new();
        let mut imports = String::new();
        let staff = [dice.below(3), dice.below(3)];
        for (run, last) in staff.into_iter().enumerate() {
            let mut rules = "boss(<e:s>, <e:p>, !b), rich(!b, <e:p>, ?n) :- staff(?n) .".to_owned();
            rules.extend((0..=last).map(|number| format!(" staff({number}) .")));
            for name in ["boss", "rich"] {
                let directive = format!("{} resource = \"{name}{run}\" }} .", dice.pick(formats));
                rules += &format!(" @export {name} :- {directive}");
                imports += &format!(" @import {name}{run} :- {directive}");
            }
            folder.export(&folder.program(&rules).unwrap()).unwrap();
        }
        let program: Program = folder.program(&imports).unwrap();
        let model = chasekit::chase(&program).unwrap();
        for (one, other) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            let query = format!("q(?n) :- boss{one}(_, _, ?b), rich{other}(?b, _, ?n)").parse().unwrap();
            let expected = if staff[one] == staff[other] { staff[one] + 1 } else { 0 };
            assert_eq!(model.answers(&query).unwrap().len(), expected, "{imports}");
        }
        true
    });
}
