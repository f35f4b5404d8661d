//! Equal values that are different terms, such as `10` and `10.0`. They are equal for `=`, and an error in a join.

use chasekit::{Chase, Error, Fact, Verdict, analyze, chase};

use super::{out, program, refusal};
use crate::support::{parse, sorted};

const TENS: &str = "p(a, 10) . p(b, 11) . r(c, 10.00) . r(d, 1e1) . r(e, 11.5) .";

#[test]
fn equality_goes_by_the_value() {
    let cases: [(&str, &[&str]); 9] = [
        ("out(?j) :- p(_, ?x), r(?j, ?y), ?x = ?y .", &["c", "d"]),
        ("out(?j) :- p(a, ?x), r(?j, ?y), ?x != ?y .", &["e"]),
        ("out(?j) :- r(?j, ?y), ?y = 10 .", &["c", "d"]),
        ("out(?j) :- p(_, ?x), r(?j, ?y), ?y = ?x + 0.5 .", &["e"]),
        ("out(?j) :- p(b, ?x), r(?j, ?y), ?x - 1 = ?y .", &["c", "d"]),
        ("out(?j) :- p(?j, ?x), r(c, ?y), ?x * 2 = ?y + ?y .", &["a"]),
        ("out(?j) :- p(?j, ?x), ~r(_, ?y), EQUALITY(?y, ?x) .", &["b"]),
        ("out(?j) :- p(?j, ?x), r(c, ?y), ?z = ?x * 1, ?z = ?y .", &["a"]),
        // The variable keeps the term that its atom has.
        ("out(?y / 4) :- p(a, ?x), r(c, ?y), ?y = ?x .", &["2.5"]),
    ];
    for (rule, rows) in cases {
        assert_eq!(out(&format!("{TENS} {rule}")), rows, "{rule}");
    }
    let others = "t(a, DATETIME(\"2031-03-01T10:00:00+02:00\")) . t(b, DATETIME(\"2031-03-01T08:00:00Z\")) .
        t(c, \"NaN\"^^xsd:double) . t(d, \"P1D\"^^xsd:duration) . t(e, DURATION(\"PT24H\")) . t(f, 0.1f) . t(g, 0.1) .
        out(f\"{?i}{?j}\") :- t(?i, ?x), t(?j, ?y), ?x = ?y, ?i <= ?j .";
    assert_eq!(out(others).concat().replace('"', ""), "aaabbbdddeeefffggg");
}

#[test]
fn equal_values_in_a_join_are_an_error() {
    let rules = [
        "out(?x) :- p(_, ?x), r(c, ?x) .",
        "out(?j) :- r(?j, 10) .",
        "out(?j) :- p(?j, ?x), ~r(c, ?x) .",
        "out(?j) :- p(?j, ?x), r(c, ?x - 1) .",
        "both(10, 10.0) . out(?x) :- both(?x, ?x) .",
        "out(a) . :- p(_, ?x), r(c, ?x) .",
        "all(?x) :- p(_, ?x) . all(?x) :- r(c, ?x) . out(#count(?x)) :- all(?x) .",
        "all(?x, a) :- p(_, ?x) . all(?x, b) :- r(c, ?x) . n(?x, #min(?y)) :- all(?x, ?y) . out(?y) :- n(_, ?y) .",
        "out(a) . ?x = ?y :- p(a, ?x), r(c, ?y) .",
        "d(?j, ?x * 1.0) :- p(?j, ?x) . out(?j) :- d(?j, 10) .",
    ];
    for rule in rules {
        let rules = format!("{TENS} {rule}");
        assert!(refusal(&rules).contains("are equal but are two terms"), "{rule}");
        let reply = chasekit::query(&program(&rules), &"q(?x) :- out(?x) .".parse().unwrap());
        assert!(matches!(reply, Err(Error::Input(_))), "{rule}");
    }
    let model = chase(&parse(TENS)).unwrap();
    for query in ["q(?j) :- r(?j, 11.5e0) .", "q(?x) :- p(_, ?x), r(_, ?x) .", "q(#sum(?x)) :- r(_, ?x) ."] {
        assert!(matches!(model.answers(&query.parse().unwrap()), Err(Error::Input(_))), "{query}");
    }
}

#[test]
fn equal_values_that_no_match_joins_are_fine() {
    assert_eq!(out(&format!("{TENS} out(?j) :- p(?j, ?x), r(?j, ?x) .")), [""; 0]);
    assert_eq!(out(&format!("{TENS} out(#sum(?x, ?j)) :- r(?j, ?x) .")), ["31.5e0"]);
    assert_eq!(
        out("t(a, age, 10) . t(b, age, 10) . t(c, price, 10.0) . out(?s) :- t(a, age, ?v), t(?s, age, ?v) ."),
        ["a", "b"]
    );
}

#[test]
fn the_tree_chase_refuses_equal_values_in_a_join() {
    let rules = "p(10) . r(10.0) . s(10.0) . out(?x) :- p(?x), r(?x) .";
    assert!(matches!(chasekit::tree_chase(&parse(rules)), Err(Error::Input(_))));
    assert!(chasekit::tree_chase(&parse(&rules.replace("r(10.0)", "r(10)"))).is_ok());
}

#[test]
fn a_live_chase_finds_the_error_and_recovers() {
    let mut chase = Chase::new(&parse("p(10) . r(11.0) . out(?x) :- p(?x), r(?x) ."));
    let twin: Fact = "r(10.0)".parse().unwrap();
    for _ in 0..2 {
        assert!(chase.run().is_ok());
        chase.add_fact(twin.clone()).unwrap();
        assert!(matches!(chase.run(), Err(Error::Input(_))) && chase.run().is_err());
        chase.remove_fact(&twin).unwrap();
    }
    chase.add_fact("r(10)".parse().unwrap()).unwrap();
    assert_eq!(sorted(chase.run().unwrap().answers(&"q(?x) :- out(?x) .".parse().unwrap()).unwrap()), ["10"]);
}

/// With `=` by value, the first rule would go on for ever from `r(a, 1, 1.0)`, as no fact has one term twice.
#[test]
fn a_verdict_holds_although_equal_values_are_different_terms() {
    let rules = "r(!n, ?a, ?b), next(?x, !n) :- r(?x, ?a, ?b), ?a = ?b .  next(?x, ?x) :- r(?x, ?a, ?a) .";
    assert_eq!(analyze(&parse(rules)).verdict(), Verdict::Terminates);
    assert!(refusal(&format!("{rules} r(a, 1, 1.0) .")).contains("are equal but are two terms"));
}
