//! An expression without a value drops its match, and is an error where that could make the result wrong.

use chasekit::{Chase, Completeness, Error, Inquiry, Iri, Options, Reply};

use crate::support::{ask, parse, sorted};

/// The greatest integer that bitwise functions take, and one that they cannot.
const WIDE: &str = "n(a, 9223372036854775807) . n(b, 9223372036854775808) .";

/// Rules whose chase does not end, and that give `person` of `a` only.
const ENDLESS: &str = "parent(?x, !y), person(!y) :- person(?x) .  person(a) .";

fn error(text: &str, query: &str) -> String {
    ask(text, query).expect_err(text)
}

fn passes(text: &str) -> bool {
    ask(text, "q() :- true = true").is_ok()
}

fn search(text: &str, query: &str) -> Result<Reply, Error> {
    let options = Options::new().max_nulls(200);
    Ok(Inquiry::with_options(&parse(text), [&query.parse().unwrap()], options)?.run()?.remove(0))
}

#[test]
fn a_match_of_a_constraint_that_cannot_be_evaluated_is_an_error() {
    let message = error("t(1, 0) . t(1, 2) .  :- t(?x, ?y), ?x / ?y > 5 .", "q(?x) :- t(?x, _)");
    assert!(message.contains("divides by zero; for example, ?x = 1, ?y = 0"), "{message}");
    for body in [
        "?z = ?x / ?y, ?z > 5",
        "?a = ?x / ?y, ?b = 2 / ?y, ?a > ?b",
        "?x / ?y > 5, ?t > 5",
        "?t > 5",
        "~ok(?x / ?y)",
        "?z = ?x / ?y, ~ok(?x + 1), ?w = ?x * 2, ?w = 2",
        "OR(NUMLESS(?n, 2), NUMLESS(?t, 2))",
        "COALESCE(?n, 0) > ?t",
    ] {
        assert!(!passes(&format!("t(1, 0, \"x\", _:n) . ok(7) .  :- t(?x, ?y, ?t, ?n), {body} .")), "{body}");
    }
}

#[test]
fn it_is_none_if_another_literal_fails_in_any_order() {
    let failing =
        ["?y != 0", "?x > 1", "~ok(?x)", "~ok(?x + 1)", "?w = ?x + 1, ?w > 2", "?x + 1 = ?y", "?n > 1", "?w = ?n + 1"];
    for other in failing {
        for body in [format!("{other}, ?z = ?x / ?y"), format!("?z = ?x / ?y, ?v = 2 / ?y, {other}")] {
            assert!(passes(&format!("t(1, 0, _:n) . ok(1) . ok(2) .  :- t(?x, ?y, ?n), {body}, ?z > 5 .")), "{body}");
        }
    }
}

#[test]
fn no_comparison_holds_of_a_null_so_that_is_no_error() {
    let facts = "t(a, _:n) . t(b, 1) . e(c) .  t(?x, !y) :- e(?x) .";
    assert!(passes(&format!("{facts} :- t(_, ?v), ?v + 1 > 5 .  :- t(_, ?v), OR(NUMLESS(?v, 0), NUMLESS(1, 0)) .")));
    assert_eq!(ask(&format!("{facts} big(?x) :- e(?x), t(?x, ?v), ?v > 5 ."), "q(?x) :- big(?x)"), Ok(Vec::new()));
}

#[test]
fn a_negation_in_a_constraint_is_undecided_unless_another_fact_falsifies_it() {
    let rules = "person(a) .  :- person(?x), ~age(?x, ?n), ?n > 17 .";
    assert!(error(&format!("{rules} age(a, \"old\") . age(a, 3) ."), "q() :- person(a)").contains("?n = \"old\""));
    assert!(passes(&format!("{rules} age(a, \"old\") . age(a, 30) . age(b, \"old\") .")));
    let unknown = Chase::new(&parse(&format!("{rules} age(a, _:n) ."))).run().map(drop);
    assert!(matches!(unknown, Err(Error::Inconsistent(_))));
}

#[test]
fn an_equality_rule_is_checked_as_a_constraint_is_unless_its_sides_are_the_same() {
    for body in ["1 / ?n > 0", "?n / ?m > 0"] {
        let key = format!("?a = ?b :- t(?k, ?a, ?n), t(?k, ?b, ?m), {body} .");
        assert!(error(&format!("{key} t(k, a, 0) . t(k, b, 0) ."), "q() :- t(k, a, 0)").contains("zero"));
        assert!(passes(&format!("{key} t(k, a, 0) . t(l, b, 0) .")));
    }
}

#[test]
fn the_wrong_type_in_every_match_is_an_error_and_in_some_a_warning() {
    for body in ["?v > 5", "?w = ?v + 1", "?v > 5, ?v < 10", "~t(?x, ?n), ?n > 5"] {
        let statement = format!("out(?x) :- t(?x, ?v), {body} .");
        for (more, is_error) in [("", true), ("t(b, _:n) .", true), ("t(b, 2) .", false)] {
            let facts = format!("t(a, \"nine\") . {more}");
            for outcome in [ask(&facts, &statement), ask(&format!("{facts} {statement}"), "q(?x) :- out(?x)")] {
                assert_eq!(
                    outcome.is_err_and(|it| it.contains("wrong type in every match")),
                    is_error,
                    "{facts} {body}"
                );
            }
        }
    }
    let model = chasekit::chase(&parse("t(\"nine\") . t(9) .  out(?v) :- t(?v), ?v > 5 .")).unwrap();
    assert_eq!((model.facts().count("out"), model.warnings().len()), (1, 1));
    assert_eq!(ask("t(0) .", "q(1 / ?v) :- t(?v)"), Ok(Vec::new()));
    assert_eq!(ask("t(\"nine\") .", "q(?v) :- t(?v), ?v > 5, isNumeric(?v)"), Ok(Vec::new()));
}

#[test]
fn the_right_type_may_come_late() {
    let late = "t(\"nine\") .  out(?v) :- t(?v), ?v > 5 .";
    for more in ["r(!y) :- t(?v) .  t(9) :- r(_) .", "t(9) :- ~r(a) .", "t(!y), r(!y) :- ~s(a) .  ?y = 9 :- r(?y) ."] {
        assert_eq!(ask(&format!("{late} {more}"), "q(?v) :- out(?v)").unwrap(), ["9"], "{more}");
    }
}

#[test]
fn nothing_rests_on_a_rule_that_only_gets_the_wrong_type() {
    let rules = "t(a, \"nine\") .  big(?x) :- t(?x, ?v), ?v > 5 .  small(?x) :- t(?x, _), ~big(?x) .";
    for more in [":- small(a) .", "?x = b :- small(?x) .", "n(#count(?x)) :- big(?x) .  :- n(0) ."] {
        let mut chase = Chase::new(&parse(&format!("{rules} {more}")));
        assert!(matches!(chase.run(), Err(Error::Input(_))), "{more}");
        assert_eq!(chase.facts_so_far().len(), 1, "{more}");
    }
    let endless = format!("{ENDLESS} t(a, \"nine\") .  big(?x) :- t(?x, ?v), ?v > 5 .");
    let reply = search(&endless, "q() :- parent(?x, _), t(?x, _), ~big(?x)");
    assert!(!matches!(reply, Ok(Reply::Complete { .. })));
}

#[test]
fn an_overflow_or_a_bad_pattern_is_an_error_in_any_rule_unless_another_literal_fails() {
    let rule = "out(?x, BITAND(?v, 1)) :- n(?x, ?v)";
    assert!(error(WIDE, rule).contains("limit on size"));
    assert!(error(&format!("{WIDE} {rule} ."), "q(?x) :- out(?x, _)").contains("limit on size"));
    assert_eq!(ask(&format!("{WIDE} {rule}, ?x != b ."), "q(?x) :- out(?x, _)").unwrap(), ["a"]);
    #[cfg(feature = "regex")]
    assert!(error("p(\"a\") . p(\"(a\") .", "q(?p) :- p(?p), ~REGEX(\"b\", ?p)").contains("malformed"));
}

#[test]
fn a_query_does_not_refuse_for_want_of_the_matches_that_it_has_no_use_for() {
    let rules = "t(a, \"nine\") . t(b, 9) .  big(?x, ?v) :- t(?x, ?v), ?v > 5 .";
    assert_eq!(ask(rules, "q(?v) :- big(a, ?v)"), Ok(Vec::new()));
    assert!(error(&rules.replace("b, 9", "b, b"), "q(?v) :- big(a, ?v)").contains("wrong type"));
}

#[test]
fn a_finite_model_gives_no_error_of_its_own_and_hides_none() {
    // Only a finite model has someone who is their own parent.
    let spurious = format!("{ENDLESS} n(0) .  :- parent(?x, ?x), n(?n), 1 / ?n > 0 .");
    assert_eq!(sorted(search(&spurious, "q(?x) :- person(?x)").unwrap().complete().unwrap()), ["a"]);

    let big = "t(\"nine\") :- person(_) .  big(?v) :- t(?v), ?v > 5 .";
    let later = "later(?x, ?y) :- parent(?x, ?y) .  later(?x, ?z) :- later(?x, ?y), later(?y, ?z) .";
    for query in ["q(?v) :- big(?v)", "q(?v) :- t(?v), ?v > 5"] {
        let only_in_models = search(&format!("{ENDLESS} {big} {later} t(2) :- later(?x, ?x) ."), query);
        assert!(matches!(only_in_models, Ok(Reply::Open(_))), "{query}");
        let in_none = search(&format!("{ENDLESS} {big}"), query);
        assert!(matches!(in_none, Err(Error::Input(_))), "{query}");
        let mixed = search(&format!("{ENDLESS} {big} t(2) :- parent(_, _) ."), query);
        assert!(matches!(mixed, Ok(Reply::Complete { proof: Completeness::FiniteModel { .. }, .. })), "{query}");
    }
    let deep = format!("{ENDLESS} n(0) .  :- parent(?x, ?y), parent(?y, _), n(?n), 1 / ?n > 0 .");
    assert!(matches!(search(&deep, "q(?x) :- person(?x)"), Err(Error::Input(_))));
}

#[test]
fn edits_bring_these_errors_and_take_them_away() {
    let mut chase = Chase::new(&parse("big(?x) :- t(?x, ?v), ?v > 5 .  :- d(?y), 1 / ?y > 5 ."));
    let fails = |chase: &mut Chase| matches!(chase.run(), Err(Error::Input(_)));
    assert!(!fails(&mut chase));
    for _ in 0..2 {
        chase.trial(|chase| assert!(chase.add("d", 0).is_ok() && fails(chase)));
        assert!(chase.model().is_some());
        assert!(chase.add("t", (Iri("a"), "nine")).is_ok() && fails(&mut chase));
        assert!(chase.add("t", (Iri("b"), 9)).is_ok() && !fails(&mut chase));
        assert!(chase.remove("t", (Iri("b"), 9)).unwrap() && fails(&mut chase));
        assert!(chase.remove("t", (Iri("a"), "nine")).unwrap() && !fails(&mut chase));
        assert!(chase.add("d", 0).is_ok() && fails(&mut chase));
        assert!(chase.remove("d", 0).unwrap() && !fails(&mut chase));
    }
}

#[test]
fn a_match_that_was_skipped_as_its_result_was_known_is_checked_once_it_is_needed() {
    let mut chase = Chase::new(&parse("d(1) .  :- d(?y), 10 / ?y > 5 ."));
    assert!(matches!(chase.run(), Err(Error::Inconsistent(_))));
    chase.add("d", 0).unwrap();
    assert!(chase.run().is_err());
    chase.remove("d", 1).unwrap();
    assert!(matches!(chase.run(), Err(Error::Input(_))));
}
