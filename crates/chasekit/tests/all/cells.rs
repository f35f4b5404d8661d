//! What rules make of missing values, and of cells whose type nothing states.

use chasekit::{Chase, Error, Fact, Value};

use crate::support::folder::{Folder, assert_says};
use crate::support::{parse, sorted};

/// The answers to `query`, or the message of the error. `t` is `table`, imported with `options`.
fn ask(options: &str, table: &str, rules: &str, query: &str) -> Result<Vec<String>, String> {
    let folder = Folder::new().with("t.csv", table);
    let program = folder.program(&format!("@import t :- csv {{ {options} }} . {rules}"))?;
    let reply = chasekit::query(&program, &program.parse_query(query).unwrap()).map_err(|error| error.to_string())?;
    Ok(sorted(reply.complete().unwrap()))
}

#[test]
fn no_comparison_holds_of_a_missing_value_and_it_joins_with_no_other() {
    let table = "ann,\nbob,\"\"\ncy,5\ndee,5\neve,7\n";
    let queries: [(&str, &[&str]); 9] = [
        ("t(?n, ?p), t(?m, ?p), ?n != ?m", &["cy", "dee"]),
        ("t(?n, ?p), ?p != 5", &["eve"]),
        ("t(?n, ?p), t(_, ?q), ?p != ?q", &["cy", "dee", "eve"]),
        ("t(?n, ?p), NOT(?p = 5)", &["eve"]),
        ("t(?n, ?p), OR(?p != 5, ?n = ann)", &["ann", "eve"]),
        ("t(?n, ?p), ?p <= 5", &["cy", "dee"]),
        ("t(?n, ?p), isNull(?p)", &["ann", "bob"]),
        ("t(?n, ?p), COALESCE(?p, 0) < 1", &["ann", "bob"]),
        ("t(?n, ?p), ~t(cy, ?p)", &["ann", "bob", "eve"]),
    ];
    for (body, names) in queries {
        assert_eq!(ask("", table, "", &format!("q(?n) :- {body}")).unwrap(), names, "{body}");
        assert_eq!(ask("", table, &format!("p(?n) :- {body} ."), "q(?n) :- p(?n)").unwrap(), names, "{body}");
    }
}

#[test]
fn aggregates_skip_a_missing_value() {
    let table = "a,x,\nb,x,2\nc,x,4\nd,y,\n";
    let rules = "n(?g, #count(?p)) :- t(_, ?g, ?p) .";
    assert_eq!(ask("", table, rules, "q(?g, ?n) :- n(?g, ?n)").unwrap(), ["x, 2", "y, 0"]);
    for (aggregate, result) in [("#count(?i)", "4"), ("#count(?p, ?i)", "2"), ("#sum(?p, ?i)", "6"), ("#min(?p)", "2")]
    {
        assert_eq!(ask("", table, "", &format!("q({aggregate}) :- t(?i, _, ?p)")).unwrap(), [result]);
    }
}

#[test]
fn a_key_fills_a_missing_value_in() {
    let key = "?p = ?q :- t(?n, ?p), t(?n, ?q) .";
    assert_eq!(ask("", "ann,\nann,3\nbob,\n", key, "q(?n, ?p) :- t(?n, ?p), ?p != 4").unwrap(), ["ann, 3"]);
}

#[test]
fn a_query_tells_that_it_leaves_out_rows_with_missing_values() {
    let folder = Folder::new().with("t.csv", "ann,\nbob,1\n");
    let model = chasekit::chase(&folder.program("@import t :- csv {} .").unwrap()).unwrap();
    let answers = |query: &str| model.answers(&query.parse().unwrap()).unwrap();
    assert_says(&answers("q(?n, ?p) :- t(?n, ?p)").warnings()[0].to_string(), &["missing value", "COALESCE"]);
    assert!(answers("q(?n) :- t(?n, _)").warnings().is_empty());
    assert_eq!(sorted(answers("q(?n, COALESCE(?p, \"\")) :- t(?n, ?p)")), ["ann, \"\"", "bob, 1"]);
}

#[test]
fn none_is_missing_and_stays_so_through_edits() -> Result<(), Error> {
    let mut chase = Chase::new(&parse("other(?n) :- t(?n, ?p), ?p != 5 . t(b, _:unknown) ."));
    chase.add_all("t", [(Value::iri("a"), None::<i64>)])?;
    // Many removals make the chase drop the constants that it no longer needs.
    for number in 0..5000 {
        let fact = Fact::new("t", [Value::string(format!("n{number}")), 6.into()]);
        chase.add_fact(fact.clone())?;
        chase.run()?;
        chase.remove_fact(&fact)?;
    }
    let facts = chase.run()?.facts();
    assert_eq!(facts.of("other").map(|fact| fact.to_string()).collect::<Vec<_>>(), ["other(b)"]);
    assert_eq!(facts.of("t").map(|fact| facts.is_missing(&fact.values()[1])).collect::<Vec<_>>(), [false, true]);
    Ok(())
}

#[test]
fn a_run_that_was_stopped_reads_the_same_missing_values_again() {
    let rows: String = (0..60_000).map(|n| format!("{n},\n")).collect();
    let folder = Folder::new().with("t.csv", format!("id,gap\n{rows}"));
    let program = folder.program("@import t :- csv { columns = (id, gap) } .").unwrap();
    let mut chase = Chase::with_options(&program, chasekit::Options::new().max_facts(30_000));
    assert!(chase.run().is_err());
    chase.set_options(chasekit::Options::new());
    let facts = chase.run().unwrap().facts();
    assert_eq!((facts.len(), facts.null_count()), (60_000, 60_000));
}

#[test]
fn a_cell_that_was_read_as_another_kind_is_an_error_where_a_match_depends_on_it() {
    let faults = [
        ("a,New York\nb,Leeds\n", "q(?n) :- t(?n, ?c), CONTAINS(?c, \"e\")", "?c = Leeds"),
        ("a,New York\nb,Leeds\n", "q(?n) :- t(?n, ?c), ?c < \"M\"", "read as a name"),
        ("a,0.001\nb,1e-05\n", "q(?n) :- t(?n, ?p), ?p < 0.05", "1e-05"),
        ("a,2\nb,\"1,5\"\n", "q(?n) :- t(?n, ?p), COALESCE(?p + 1, 0) > 2", "1,5"),
        ("a,2\nb,$3\n", "q(#sum(?p, ?n)) :- t(?n, ?p)", "$3"),
        ("a,$9\nb,$10\nc,#\n", "q(#max(?p)) :- t(_, ?p)", "ordered as text"),
        ("a,31/01/2023\nb,01/02/2024\n", "q(?n) :- t(?n, ?d), t(_, ?e), ?d < ?e", "ordered as text"),
        ("a,10\nb,10.5\n", "q(?n) :- t(?n, ?p), ?p / 4 >= 2.5", "round only the integer"),
        ("a,10\nb,10.5\n", "q(?n) :- t(?n, ?p), ?d = 2 * ?p, ?d / 8 > 2", "round only the integer"),
        ("a,02134\n", "q(?z) :- t(_, ?z)", "`02134` would be read as a number"),
        ("a,+44\nb,44\n", "q(?n) :- t(?n, ?z), t(b, ?z)", "`+44`"),
        ("a,007\n", "q(?n) :- t(?n, 7)", "`007`"),
        ("a,Leeds\n", "q(?n) :- t(?n, \"Leeds\")", "column 2 of `t` has the name `Leeds`, but never the string"),
        ("a,York\n", "q(?n) :- t(?n, ?c), ?c != \"York\"", "the name `York`"),
        ("a,7\n", "q(?n) :- t(?n, _), ~t(?n, \"7\")", "the integer `7`"),
        ("a,true\n", "q(?n) :- t(?n, true)", "the name `<true>`"),
    ];
    for (table, query, words) in faults {
        assert_says(&ask("", table, "", query).unwrap_err(), &[words, "`columns`"]);
        assert!(ask("format = (any, term)", table, "", query).is_ok(), "{query}");
    }
    assert_says(&ask("", "a,York\n", "w(\"York\") .", "q(?n) :- t(?n, ?c), w(?c)").unwrap_err(), &["never the string"]);
    assert_says(&Folder::new().with("t.csv", "007").chase("@import t :- csv {} .").unwrap_err(), &["t.csv:1:1"]);
}

#[test]
fn the_same_cells_are_no_error_where_no_match_depends_on_them() {
    let harmless = [
        ("a,New York\nb,Leeds\n", "q(?n) :- t(?n, ?c), ?n != b, CONTAINS(?c, \"e\")"),
        ("a,New York\nb,<Leeds>\nc,http://e\n", "q(?n) :- t(?n, ?c), CONTAINS(?c, \"e\")"),
        ("a,0.001\nb,NA\n", "q(?n) :- t(?n, ?p), ?p < 0.05"),
        ("a,10\nb,9.5\n", "q(?n) :- t(?n, ?p), ?p / 4.0 >= 2.5, DECIMAL(?p) / 4 > 2"),
        ("a,02134\n", "q(?n) :- t(?n, _)"),
        ("a,01\nb,11\n", "q(?n) :- t(?n, ?month), ?month < 6, ?month + 1 = 2"),
        ("a,2024-01-31\nb,2024-02-01\n", "q(?n) :- t(?n, ?d), t(_, ?e), ?d < ?e"),
        ("a,Leeds\n", "q(?n) :- t(?n, Leeds), ~t(\"Leeds\", _)"),
    ];
    for (table, query) in harmless {
        assert_eq!(ask("", table, "", query), Ok(vec!["a".to_owned()]), "{query}");
    }
}

#[test]
fn columns_that_are_joined_have_to_read_a_cell_as_one_kind() {
    let folder = Folder::new().with("t.csv", "zip,town\n02134,Boston\n10001,York\n").with("u.csv", "zip\n10001\n");
    let folder = folder.with("v.csv", "York\n");
    let chase = |rules: &str| folder.chase(&format!("@import t :- csv {{ columns = (zip, town) }} . {rules}"));
    let by_zip = |format: &str| {
        chase(&format!("@import u :- csv {{ columns = (zip), format = ({format}) }} . p(?t) :- t(?z, ?t), u(?z) ."))
    };
    assert_says(&by_zip("any").unwrap_err(), &["the string `\"10001\"`", "column `zip` of `u` has the integer"]);
    assert!(by_zip("string").unwrap().facts.contains(&"p(\"York\")".to_owned()));
    assert_says(&chase("@import v :- csv {} . p(?z) :- t(?z, ?t), v(?t) .").unwrap_err(), &["the name `York`"]);
    assert_says(&chase("p(?t) :- t(02134, ?t) .").unwrap_err(), &["the string `\"02134\"`"]);
    assert_says(&chase("p(?z) :- t(?z, Boston) .").unwrap_err(), &["never the name `Boston`"]);
}

#[test]
fn a_table_has_to_agree_with_rdf_and_with_what_the_rules_make() {
    let folder = Folder::new().with("t.csv", "Leeds,7\n").with("r.ttl", "<e:a> <e:town> \"Leeds\" ; <e:code> \"7\" .");
    let chase = |format: &str, rules: &str| {
        folder.chase(&format!("@import t :- csv {{ format = ({format}) }} . @import r :- turtle {{}} . {rules}"))
    };
    let joins = [
        ("p(?s) :- t(?t, _), r(?s, _, ?t) .", "the name `Leeds`"),
        ("p(?s) :- t(_, ?c), r(?s, _, ?c) .", "the integer `7`"),
        ("big(\"Leeds\", ?s) :- r(?s, _, _) . p(?s) :- big(?t, ?s), t(?t, _) .", "the name `Leeds`"),
        ("p(?s) :- r(?s, _, _), t(?t, _), ?t = CONCAT(\"Lee\", \"ds\") .", "joined with a string"),
        ("n(?s, STR(?o)) :- r(?s, _, ?o) . p(?s) :- n(?s, ?t), t(?t, _) .", "joined with a string"),
    ];
    for (rules, cause) in joins {
        assert_says(&chase("any, any", rules).unwrap_err(), &[cause]);
        assert!(chase("string, string", rules).unwrap().facts.contains(&"p(<e:a>)".to_owned()), "{rules}");
        assert!(!chase("term, term", rules).unwrap().facts.contains(&"p(<e:a>)".to_owned()), "{rules}");
    }
    assert!(chase("any, any", "p(?t) :- t(?t, _) . p(?u) :- r(?s, _, _), ?u = STR(?s) .").is_ok());
}

#[test]
fn files_whose_columns_meet_have_to_agree_on_their_types() {
    let folder = Folder::new().with("t.csv", "n,day\n7,2024-01-31\n").with("u.csv", "n,day\n7.5,2024-01-31 00:00\n");
    let chase = |second: &str, format: &str, rules: &str| {
        let options = format!("columns = (n, day), format = ({format})");
        folder.chase(&format!(
            "@import t :- csv {{ {options} }} . @import {second} :- csv {{ resource = \"u.csv\", {options} }} . {rules}"
        ))
    };
    let (halves, days) = ("p(?n / 2) :- t(?n, _) .", "p(?n) :- t(?n, ?d), u(_, ?d) .");
    assert_says(&chase("t", "any, datetime", halves).unwrap_err(), &["the integer `7` beside the decimal `7.5`"]);
    assert!(chase("t", "decimal, datetime", halves).unwrap().facts.contains(&"p(3.5)".to_owned()));
    assert_says(&chase("u", "any, any", days).unwrap_err(), &["would not meet", "`datetime`"]);
    assert!(chase("u", "any, datetime", days).unwrap().facts.contains(&"p(7)".to_owned()));
}

#[test]
fn a_header_is_told_by_its_usual_names_or_by_the_numbers_below_it() {
    for table in ["id,name,nick\na1,Ann,an\n", "Name,Department\nAnn,Sales\n", "who,w\nann,1\nbob,NA\ncy,3\n"] {
        assert_says(
            &Folder::new().with("t.csv", table).chase("@import t :- csv {} .").unwrap_err(),
            &["t.csv:1:1", "looks like a header"],
        );
    }
}

#[test]
fn a_column_of_numbers_in_another_spelling_does_not_reach_the_answers_as_text() {
    for cell in ["1,5", "1,200.75", "$3", "1.2E+03", "\u{ff11}\u{ff12}"] {
        let table = format!("a,2\nb,\"{cell}\"\nc,\n");
        assert_says(
            &ask("", &table, "", "q(?p) :- t(b, ?p)").unwrap_err(),
            &[cell, "`columns`", "ignore_headers = false"],
        );
        assert_eq!(ask("", &table, "", "q(?n) :- t(?n, _)").unwrap(), ["a", "b", "c"]);
        assert_eq!(
            ask("ignore_headers = false", &table, "", "q(STR(?p)) :- t(b, ?p)").unwrap(),
            [format!("\"{cell}\"")]
        );
        let folder = Folder::new();
        folder
            .export(&folder.program(&format!("t(\"{cell}\") . t(<{cell}>) . @export t :- csv {{}} .")).unwrap())
            .unwrap();
        assert_eq!(folder.facts("@import t :- csv {} .").len(), 2);
    }
}

#[test]
fn a_written_row_that_starts_with_a_missing_value_leaves_no_doubt_of_its_delimiter() {
    let folder = Folder::new().with("t.csv", ";a\tb\tc\n");
    let rules = "@import t :- csv { delimiter = \";\" } . @export t :- csv { resource = \"u.csv\" } .";
    folder.export(&folder.program(rules).unwrap()).unwrap();
    assert_eq!(folder.facts("@import t :- csv { resource = \"u.csv\" } ."), folder.facts(rules));
}

#[test]
fn a_later_query_is_refused_if_it_seeks_a_cell_as_another_kind() {
    let folder = Folder::new().with("t.csv", "Leeds,true\nNew York,false\n");
    let model = chasekit::chase(&folder.program("@import t :- csv {} .").unwrap()).unwrap();
    let count =
        |body: &str| model.answers(&format!("q(?a, ?b) :- t(?a, ?b), {body}").parse().unwrap()).map(|it| it.len());
    for body in ["t(\"Leeds\", _)", "?a != \"Leeds\"", "true = ?b"] {
        assert_says(&count(body).unwrap_err().to_string(), &["but never", "`columns`"]);
    }
    assert_eq!(["?a = Leeds", "?a = \"New York\"", "?b = \"Leeds\""].map(|body| count(body).unwrap()), [1, 1, 0]);
}
