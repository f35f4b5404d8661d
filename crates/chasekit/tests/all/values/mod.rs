//! Exact numbers, dates and durations: what rules compute with them, where equal ones meet, and their Rust types.

mod equal_values;
mod rust_types;
mod twin_properties;

use chasekit::{Chase, Error, Fact, Limit, Program, Query, Rule, Value, Verdict, analyze, chase};

use crate::support::{parse, sorted};

fn program(rules: &str) -> Program {
    parse(&format!("@prefix xsd: <http://www.w3.org/2001/XMLSchema#> . {rules}"))
}

/// The facts of `out`, which has one column, as `chase` gives them. `query` must give the same.
fn out(rules: &str) -> Vec<String> {
    let (program, query) = (program(rules), "q(?x) :- out(?x) .".parse().unwrap());
    let rows = sorted(chase(&program).unwrap_or_else(|error| panic!("{rules}\n{error}")).answers(&query).unwrap());
    assert_eq!(sorted(chasekit::query(&program, &query).unwrap().complete().unwrap()), rows, "{rules}");
    rows
}

/// The error with which `chase` refuses `rules`. It has to point at a place in them.
fn refusal(rules: &str) -> String {
    match Chase::new(&program(rules)).run() {
        Err(Error::Input(error)) if error.to_string().contains("-->") => error.to_string(),
        Err(error) => panic!("{rules}\n{error}"),
        Ok(_) => panic!("{rules} is not refused"),
    }
}

#[test]
fn expressions_have_their_exact_values() {
    let cases = [
        ("0.10 + 0.20", "0.3"),
        ("FLOOR(19.99 * 100)", "1999.0"),
        ("10.00 / 4", "2.5"),
        ("10 / 4", "2"),
        ("1.5e0 + 1", "2.5e0"),
        ("4000000000 * 4000000000", "16000000000000000000"),
        ("STR(DATATYPE(5))", "\"http://www.w3.org/2001/XMLSchema#integer\""),
        ("STR(\"INF\"^^xsd:double + 1)", "\"INF\""),
        ("xsd:integer(-7.9)", "-7"),
        ("ROUND(POW(1 + 0.05 / 12, 360) * 10000)", "44677.0"),
        ("INT(FLOOR(LOG(1000.00, 10)))", "3"),
        ("SUBSTR(\"abc\", 2.00)", "\"bc\""),
        #[cfg(feature = "regex")]
        ("REGEX(\"a#b\", \"a # c\", \"x\")", "false"),
        #[cfg(feature = "regex")]
        ("REGEX(\"a b\", \"a [ ] b\", \"x\")", "true"),
        ("DATE(DATETIME(\"2031-01-05T23:00:00-05:00\")) = DATE(\"2031-01-05\")", "true"),
        ("STR(xsd:date(DATETIME(\"2031-01-05T23:00:00-05:00\")))", "\"2031-01-05-05:00\""),
        ("xsd:string(xsd:date(\"2024-02-28\") + xsd:duration(\"P2D\"))", "\"2024-03-01\""),
        ("(DATETIME(\"2031-03-02T00:00:00Z\") - DATETIME(\"2031-03-01T12:00:00+06:00\")) / DURATION(\"PT1H\")", "18.0"),
        ("IF(3 = 3.00, COALESCE(1 / 0, 7), 1 / 0)", "7"),
        ("OR(1 / 0 > 1, (\"a\" < \"b\"))", "true"),
    ];
    for (expression, value) in cases {
        // A fact is computed when it is read, and a rule by the engine.
        assert_eq!(out(&format!("out({expression}) .")), [value], "{expression}");
        assert_eq!(out(&format!("go() . out({expression}) :- go() .")), [value], "{expression}");
    }
}

#[test]
fn comparisons_can_be_combined() {
    let numbers = "n(1) . n(5) . n(12) . n(a) .";
    assert_eq!(out(&format!("{numbers} out(?x) :- n(?x), OR(?x < 2, ?x >= 12, ?x = a) .")), ["1", "12", "a"]);
    assert_eq!(out(&format!("{numbers} out(?x) :- n(?x), ~AND(?x>1,?x<12), isInteger(?x) .")), ["1", "12"]);
}

#[test]
fn a_number_past_its_size_is_an_error_unless_its_match_is_ruled_out() {
    let error = refusal("n(2) . n(?x * ?x) :- n(?x) .");
    assert!(error.contains("10000 digits") && error.contains("?x * ?x"), "{error}");
    assert_eq!(out("n(2) . n(9000) . out(POW(10, ?x)) :- n(?x), ?x < 5 ."), ["100"]);
    assert!(refusal("n(1) . n(2) . out(#sum(POW(10, 9999) * 9, ?x)) :- n(?x) .").contains("10000 digits"));
}

#[test]
fn an_ill_typed_date_is_refused_in_a_rule_file() {
    let error = "p(\"2031-02-30\"^^<http://www.w3.org/2001/XMLSchema#date>) .".parse::<Program>().unwrap_err();
    assert!(error.to_string().contains("`2031-02-30` is not a value of xsd:date"), "{error}");
}

#[test]
fn an_ill_typed_date_is_refused_in_a_query_and_in_a_single_rule() {
    let text = "q(?x) :- p(?x), ?x = \"2031-1-5\"^^<http://www.w3.org/2001/XMLSchema#date>";
    let errors = [text.parse::<Query>().err(), Program::new().parse_query(text).err(), text.parse::<Rule>().err()];
    for error in errors.map(|error| error.unwrap().to_string()) {
        assert!(error.contains("`2031-1-5` is not a value of xsd:date"), "{error}");
    }
}

#[test]
fn an_ill_typed_date_of_the_data_reads_back_from_its_text_and_can_be_asked_for() {
    let date = Value::typed("2031-02-30", "http://www.w3.org/2001/XMLSchema#date").unwrap();
    let fact = Fact::new("p", [date.clone()]);
    assert_eq!(fact.to_string().parse::<Fact>().unwrap(), fact);
    let mut program = program("p(DATE(\"2031-01-05\")) .");
    program.add_fact(fact).unwrap();
    let model = chase(&program).unwrap();
    let ask = |test: &str| {
        let query = program.prepare_query(&format!("q(?x) :- p(?x), ?x {test} $date"), ["date"]).unwrap();
        model.answers(&query.bind([date.clone()]).unwrap())
    };
    assert_eq!(sorted(ask("=").unwrap()), [date.to_string()]);
    assert!(ask("<").unwrap_err().to_string().contains("never has a value"));
}

#[test]
fn an_order_that_depends_on_a_missing_zone_is_an_error() {
    let times = "t(DATETIME(\"2031-03-01T08:00:00\")) . t(DATETIME(\"2031-03-01T09:00:00Z\")) .";
    assert!(refusal(&format!("{times} out(?a) :- t(?a), t(?b), ?a < ?b .")).contains("time zone"));
    assert!(refusal(&format!("{times} out(#max(?a)) :- t(?a) .")).contains("no order"));
    let adjusted = "out(HOURS(#max(ADJUST(?a, DURATION(\"PT0S\"))))) :- t(?a) .";
    assert_eq!(out(&format!("{times} {adjusted}")), ["9"]);
}

#[test]
fn extremes_need_an_order_and_sums_need_summands() {
    assert!(refusal("p(1) . p(\"one\") . out(#min(?x)) :- p(?x) .").contains("`1` and `\"one\"`, which have no order"));
    assert_eq!(out("p(a, 1) . p(b, \"one\") . m(?g, #min(?x)) :- p(?g, ?x) . out(?x) :- m(_, ?x) ."), ["\"one\"", "1"]);
    assert_eq!(out("p(1) . p(_:missing) . out(#max(?x)) :- p(?x) ."), ["1"]);
    assert!(refusal("p(\"1\") . p(\"2\") . out(#sum(?x)) :- p(?x) .").contains("wrong type"));
    assert!(refusal("p(1) . p(DURATION(\"P1D\")) . out(#sum(?x)) :- p(?x) .").contains("cannot be added"));
}

#[test]
fn names_have_no_order_where_they_can_merge() {
    let rules = "@unique-names no . a = z . p(a) . p(m) . n(1) . n(2) .";
    assert!(refusal(&format!("{rules} out(?x) :- p(?x), p(?y), ?x < ?y .")).contains("merge"));
    assert_eq!(out(&format!("{rules} out(?x) :- n(?x), n(?y), ?x < ?y .")), ["1"]);
}

#[test]
fn the_count_and_the_sum_of_nothing_are_zero() {
    assert_eq!(out("p(a) . out(#count(?x) + 1) :- p(?x), r(?x) ."), ["1"]);
    assert_eq!(out("p(a) . out(#sum(?x)) :- r(?x) ."), ["0"]);
    assert_eq!(
        out("p(a) . n(?g, #count(?x)) :- r(?g, ?x) . out(?n) :- n(_, ?n) . out(#max(?x)) :- r(_, ?x) ."),
        [""; 0]
    );

    let mut chase = Chase::new(&parse("n(all, #count(?x)) :- p(?x) ."));
    let counts = |chase: &mut Chase| -> Vec<String> {
        let model = chase.run().unwrap();
        let fact = model.facts().of("n").next().unwrap();
        assert!(model.why(&fact).unwrap().is_some(), "{fact}");
        sorted(model.answers(&"q(?n) :- n(_, ?n) .".parse().unwrap()).unwrap())
    };
    let fact: Fact = "p(a)".parse().unwrap();
    assert_eq!(counts(&mut chase), ["0"]);
    chase.add_fact(fact.clone()).unwrap();
    assert_eq!(counts(&mut chase), ["1"]);
    chase.remove_fact(&fact).unwrap();
    assert_eq!(counts(&mut chase), ["0"]);
    for unknown in ["q(#count(?x)) :- n(?x, never) .", "q(#count(?x)) :- p(?x) ."] {
        assert_eq!(sorted(chase.run().unwrap().answers(&unknown.parse().unwrap()).unwrap()), ["0"], "{unknown}");
    }
}

#[test]
fn a_count_of_nothing_may_stop_a_loop() {
    // No rule derives `p`, and yet `n(0)` holds, which satisfies each trigger.
    let rules = "r(?y, !z) :- r(?x, ?y), ~stop(?y) .  n(#count(?x)) :- p(?x) .  stop(?y) :- n(_), any(?y) .";
    assert_eq!(analyze(&parse(rules)).verdict(), Verdict::Unknown);
    let rules = "r(?y, !z), s(!z) :- r(?x, ?y) .  n(#count(?x)) :- p(?x) .  r(?y, ?y), s(?y) :- n(_), r(_, ?y) .";
    assert_ne!(analyze(&parse(rules)).verdict(), Verdict::Diverges);
}

#[test]
fn a_counter_never_runs_towards_infinity() {
    let rules = "n(0) . n(?x + 1) :- n(?x), limit(?m), ?x < ?m .";
    assert!(analyze(&parse(rules)).terminates());
    assert!(refusal(&format!("{rules} limit(\"INF\"^^xsd:double) .")).contains("infinite"));
    for bound in ["?x - ?m < 0", "?x + 0e0 <= ?m", "?y = ?x - ?m, ?y < 0", "?x - DOUBLE(\"INF\") < 0"] {
        let rules = format!("n(0) . limit(DOUBLE(\"INF\")) . n(?x + 1) :- n(?x), limit(?m), {bound} .");
        assert!(refusal(&rules).contains("infinite"), "{bound}");
    }
    assert_eq!(out("p(1) . best(\"INF\"^^xsd:double) . out(?x) :- p(?x), best(?b), ?x < ?b ."), ["1"]);
}

#[test]
fn a_counter_is_not_held_still_or_moved_back_through_an_equal_value() {
    let programs = [
        "c(1e16, 0) . t(10000000000000000) . c(?n + 1, ?f + 1) :- c(?n, ?f), t(?k), ?k = ?n, isInteger(?k) .",
        "c(100000000.0, 0) . t(1e8f, 100000000.0) . c(?n + 1, ?f + 1) :- c(?n, ?f), ?n > 0, ?n < 100000001 .
         c(?k, ?f) :- c(?n, ?f), t(?d, ?k), ?n = ?d, ?d = ?k .",
        "p(0) . w(0.99999998, 1f) . p(?x + ?w - 0.99999999) :- p(?x), w(?w, ?v), ?w = ?v, ?v >= 1, ?x < 10 .",
        "p(0.99999999) . t(1f) . p(?x * 0.5 + 0.5) :- p(?x), t(?y), ?x = ?y .",
    ];
    for rules in programs {
        assert!(analyze(&parse(rules)).terminates() && refusal(rules).contains("two terms"), "{rules}");
    }
    // The decimal 0.99999998 passes this test, as it is first rounded to a float.
    assert!(!analyze(&parse("p(?x + ?w - 0.99999999) :- p(?x), w(?w), ?w >= 1f, ?x < 10 .")).terminates());
}

#[test]
fn what_would_pass_for_no_match_or_for_another_order_is_refused() {
    let stamps = "t(<2031-01-05T09:00:00Z>) . t(<2031-01-05T10:00:00+02:00>) .";
    let refused = [
        (format!("{stamps} out(#max(?x)) :- t(?x) ."), "`datetime`"),
        (format!("{stamps} out(?x) :- t(?x), t(?y), ?x < ?y ."), "`datetime`"),
        ("t(DATE(\"2031-01-05\")) . out(?x) :- t(?x), ?x < DATE(\"2031-02-30\") .".to_owned(), "never has a value"),
        ("t(\"1,5\") . out(DECIMAL(?x)) :- t(?x) .".to_owned(), "never has a value"),
        ("order(a, 10.00) . bill(a, 10, b1) . bill(?k, ?x, !b) :- order(?k, ?x) .".to_owned(), "column 2 of `bill`"),
    ];
    for (rules, word) in refused {
        assert!(refusal(&rules).contains(word), "{rules}");
    }
    assert!(parse("p(1) . :- p(?x), IF(?x > 0, true, false) .").check_tests().is_err());
}

#[cfg(feature = "regex")]
#[test]
fn a_replacement_that_would_take_too_long_is_refused() {
    let long = parse(&format!("t(\"{}\") . out(REPLACE(?x, \"a\", \"b\")) :- t(?x) .", "a".repeat(500_000)));
    assert_eq!(Chase::new(&long).run().unwrap_err().limit(), Some(Limit::TextSize));
}

#[test]
fn nan_is_never_taken_to_equal_itself() {
    let rules = "a(DOUBLE(\"NaN\")) . a(1e0) . out(?x) :- a(?x), a(?y), ?x = ?y .";
    assert_eq!(out(rules), ["1e0"]);
    assert!(refusal(&format!("{rules} out(!z), e(?x, !z) :- out(?x), never(?x) .")).contains("NaN"));
    let nan = "\"NaN\"^^xsd:double";
    assert!(refusal(&format!("n({nan}) . n(?x + 1) :- n(?x), {nan} = ?x .")).contains("NaN"));
}

#[test]
fn a_stalled_counter_is_not_taken_to_end() {
    let program = parse("c(-1e300, 0) . c(?n + 1, ?f + 1) :- c(?n, ?f), ?n < 20 .");
    assert_eq!(analyze(&program).verdict(), Verdict::Unknown);
    let stopped = Chase::with_options(&program, chasekit::Options::new().max_facts(1000)).run().err();
    assert_eq!(stopped.and_then(|error| error.limit()), Some(Limit::Facts));
}
