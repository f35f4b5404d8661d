//! Negation, functions and aggregates beside the rest of the library: warnings, more facts, nulls and refusals.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use chasekit::analysis::{TreeRefusal, Verification};
use chasekit::{Chase, Dialect, Error, Model, Options, Program, TreeChase, Value, Verdict, analyze, chase};

use crate::support::{case, case_text, parse, sorted};

fn answers(model: &Model, query: &str) -> Vec<String> {
    sorted(model.answers(&query.parse().unwrap()).unwrap())
}

fn add(chase: &mut Chase, fact: &str) {
    chase.add_fact(fact.parse().unwrap()).unwrap();
}

fn messages(chase: &mut Chase) -> Vec<String> {
    chase.run().unwrap().warnings().iter().map(|warning| warning.message().to_owned()).collect()
}

#[test]
fn an_embedder_s_functions_run_in_facts_rules_and_queries() {
    let mut program = Program::new();
    program.add_function("half", 1, |it| it[0].to_i64().filter(|n| n % 2 == 0).map(|n| Value::integer(n / 2))).unwrap();
    program.add_test("isSmall", 1, |it| it[0].to_i64().is_some_and(|number| number < 7)).unwrap();
    assert!(program.add_test("STRLEN", 1, |_| true).is_err() && program.add_test("half", 2, |_| true).is_err());
    program.add_text("rules", "n(half(24)) . n(half(?x)) :- n(?x) .", Dialect::Rls).unwrap();
    let model = chase(&program).unwrap();
    assert_eq!(answers(&model, "q(?x) :- n(?x), isSmall(?x) ."), ["3", "6"]);
    assert_eq!(answers(&model, "q(half(?x)) :- n(?x), ~isSmall(?x) ."), ["6"]);
    assert!(model.answers(&"q(third(?x)) :- n(?x) .".parse().unwrap()).is_err());
    let analysis = analyze(&program);
    assert_eq!((analysis.verdict(), analysis.unbounded_cycles().len()), (Verdict::Unknown, 1));
}

#[test]
fn each_place_without_a_value_is_reported_once_with_its_count() {
    let mut chase = Chase::new(&parse(
        "ratio(?x / ?y) :- p(?x, ?y) .  safe(?x / ?y) :- p(?x, ?y), ?y != 0 .  total(#sum(?v)) :- v(?v) .
         p(1, 0) . p(2, 0) . p(4, 2) . v(1) . v(a) .",
    ));
    let skipped = "`#sum(?v)` skips 1 value that is no number; for example, ?v = a";
    let dropped =
        |count| format!("`?x / ?y` has no value in {count} matches, which are dropped; for example, ?x = 1, ?y = 0");
    assert_eq!(messages(&mut chase), [&dropped(2), skipped]);
    add(&mut chase, "p(3, 0)");
    assert_eq!(messages(&mut chase), [&dropped(3), skipped]);
    let answers = chase.run().unwrap().answers(&"q(?v + 1) :- v(?v) .".parse().unwrap()).unwrap();
    assert!(answers.warnings()[0].message().starts_with("`?v + 1` has no value in 1 match"));
}

#[test]
fn a_warning_goes_with_the_match_that_it_was_about() {
    let mut chase = Chase::new(&parse("q(1 / ?x) :- p(?x), ~off(?x) . p(0) ."));
    assert_eq!(messages(&mut chase).len(), 1);
    add(&mut chase, "off(0)");
    assert_eq!(messages(&mut chase), [""; 0]);
}

#[test]
fn a_new_fact_redoes_only_the_strata_that_it_affects() {
    let calls = Arc::new(AtomicUsize::new(0));
    let counter = Arc::clone(&calls);
    let mut program = Program::new();
    program.add_test("watched", 1, move |_| counter.fetch_add(1, Ordering::Relaxed) < usize::MAX).unwrap();
    let facts: String = (0..100).map(|number| format!("n({number}) . ")).collect();
    let rules = "first(?x) :- n(?x), ~a(?x), watched(?x) .  second(?x) :- first(?x), ~b(?x) .
        size(#count(?x)) :- second(?x) .";
    program.add_text("rules", &(facts + rules), Dialect::Rls).unwrap();
    let mut chase = Chase::new(&program);
    chase.run().unwrap();
    for (fact, size, expected_calls) in
        [("b(0)", "99", 0), ("n(100)", "100", 1), ("b(0)", "100", 0), ("a(1)", "99", 100)]
    {
        calls.store(0, Ordering::Relaxed);
        add(&mut chase, fact);
        assert_eq!(answers(chase.run().unwrap(), "q(?n) :- size(?n) ."), [size], "{fact}");
        assert_eq!(calls.load(Ordering::Relaxed), expected_calls, "{fact}");
    }
}

#[test]
fn a_condition_is_not_tested_for_each_pair_of_rows() {
    const ROWS: usize = 2000;
    let bodies = [
        ("g(?k, ?x), g(?k, ?y), isLast(?y)", ROWS / 2),
        ("g(_, ?x), g(_, ?y), isLast(?y)", ROWS),
        ("g(?k, ?x), ~g(?k, ?y), isLast(?y)", ROWS / 2),
    ];
    for (body, count) in bodies {
        let calls = Arc::new(AtomicUsize::new(0));
        let counter = Arc::clone(&calls);
        let is_last = move |it: &[Value]| {
            counter.fetch_add(1, Ordering::Relaxed);
            it[0].to_i64() == Some(ROWS as i64)
        };
        let mut program = Program::new();
        program.add_test("isLast", 1, is_last).unwrap();
        let facts: String = (1..=ROWS).map(|number| format!("g({}, {number}) . ", number % 2)).collect();
        program.add_text("rules", &format!("{facts} q(?x) :- {body} ."), Dialect::Rls).unwrap();
        assert_eq!(chase(&program).unwrap().facts().count("q"), count, "{body}");
        assert!(calls.load(Ordering::Relaxed) < 50 * ROWS, "{body}: {calls:?}");
    }
}

#[test]
fn nulls_are_taken_back_with_their_facts_and_their_numbers_are_not_used_again() {
    let mut chase = Chase::new(&parse("boss(?x, !y) :- emp(?x), ~top(?x) . emp(a) . emp(b) ."));
    let nulls = |model: &Model| model.facts().of("boss").map(|fact| fact.values()[1].clone()).collect::<Vec<_>>();
    let before = nulls(chase.run().unwrap());
    add(&mut chase, "top(a)");
    let model = chase.run().unwrap();
    let [after] = &nulls(model)[..] else { panic!() };
    assert!(!before.contains(after) && before.iter().all(|null| model.origin(null).is_none()));
    assert_eq!(model.origin(after).unwrap().frontier().collect::<Vec<_>>(), [("x", &Value::iri("b"))]);
    assert_eq!(model.facts().null_count(), 1);
}

#[test]
fn a_new_fact_can_cure_a_violation() {
    let mut chase = Chase::new(&parse(":- emp(?x), ?twice = ?x * 2, ~paid(?twice) . emp(1) ."));
    let Error::Inconsistent(violations) = chase.run().unwrap_err() else { panic!() };
    let bindings: Vec<String> = violations[0].bindings().map(|(name, value)| format!("{name} = {value}")).collect();
    assert_eq!(bindings, ["x = 1", "twice = 2"]);
    add(&mut chase, "paid(2)");
    assert!(chase.run().is_ok());
}

#[test]
fn thousands_of_strata_fit_the_stack() {
    let rules: String = (0..3000).map(|level| format!("p{}(?x) :- n(?x), ~p{level}(?x) .\n", level + 1)).collect();
    let mut chase = Chase::new(&parse(&(rules + "n(a) . n(b) . p0(a) .")));
    assert_eq!(answers(chase.run().unwrap(), "q(?x) :- p3000(?x) ."), ["a"]);
    add(&mut chase, "p0(b)");
    assert_eq!(answers(chase.run().unwrap(), "q(?x) :- p3000(?x) ."), ["a", "b"]);
}

#[test]
fn the_tree_chase_and_certificates_refuse_each_feature_by_name() {
    let certificate = analyze(&case("sets")).ranking().unwrap().certificate();
    let features = [
        ("q(?x) :- elem(?x), ~off(?x) .", "negation"),
        ("q(?x) :- elem(?x), ?x != a .", "a comparison"),
        ("q(STR(?x)) :- elem(?x) .", "a function"),
        ("q(#count(?x)) :- elem(?x) .", "an aggregate"),
    ];
    for (rule, name) in features {
        let program = parse(&(case_text("sets") + rule));
        let as_query = TreeChase::for_query(&case("sets"), &rule.parse().unwrap(), Options::new());
        for error in [TreeChase::new(&program).unwrap_err(), as_query.unwrap_err()] {
            assert!(matches!(&error, Error::Refused(it) if *it.reason() == TreeRefusal::NotPlain), "{error}");
            assert!(error.to_string().contains(name), "{error}");
        }
        assert!(matches!(certificate.verify(&program), Verification::Invalid(reason) if reason.contains(name)));
        let analysis = analyze(&program);
        assert_eq!((analysis.verdict(), analysis.rank()), (Verdict::Terminates, None));
    }
}
