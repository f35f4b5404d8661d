//! The chase as an embedder uses it.

use chasekit::{Analysis, Answers, Atom, Chase, Dialect, Error, Fact, InputErrorKind, Model, Program, Rule, Term};
use chasekit::{TreeChase, TreeResult, Unfinished, Value, chase};

use crate::support::{listed, parse};

fn rows(model: &Model, query: &str) -> Vec<String> {
    model.answers(&query.parse().unwrap()).unwrap().map(|answer| answer.to_string()).collect()
}

#[test]
fn results_can_be_shared_between_threads() {
    fn is_shared<T: Send + Sync + 'static>() {}
    is_shared::<(Program, Analysis, Chase, Model, Answers, TreeChase, TreeResult, Error, Unfinished)>();
    is_shared::<(chasekit::Inquiry, chasekit::Reply, chasekit::Entailment)>();
    is_shared::<(chasekit::Proof, chasekit::proof::Miss, chasekit::PreparedQuery)>();
    let model = chase(&parse("e(a, b) . e(b, c) . e(c, a) .")).unwrap();
    let ask = || rows(&model, "q(?x) :- e(?x, ?y), e(?y, ?z), e(?z, ?x) .").len();
    std::thread::scope(|scope| assert_eq!([scope.spawn(ask), scope.spawn(ask)].map(|it| it.join().unwrap()), [3, 3]));
}

#[test]
fn programs_and_models_can_be_passed_to_catch_unwind() {
    let program = parse("p(a) .");
    let model = std::panic::catch_unwind(|| chase(&program).ok()).unwrap().unwrap();
    assert_eq!(std::panic::catch_unwind(|| model.facts().len()).unwrap(), 1);
    assert_eq!(std::panic::catch_unwind(move || program.facts().len() + model.facts().len()).unwrap(), 2);
}

#[test]
fn rules_and_facts_can_be_built_without_text() {
    let (x, boss) = (Term::variable("x"), Term::existential("boss"));
    let mut program = Program::new();
    program
        .add_rule(Rule::new([Atom::new("has boss", [x.clone(), boss])], [Atom::new("employee", [x])]).unwrap())
        .unwrap();
    program.add_fact(Fact::new("employee", [Value::string("Ann")])).unwrap();
    let model = chase(&program).unwrap();
    let fact = model.facts().of("has boss").next().unwrap();
    let origin = model.origin(&fact.values()[1]).unwrap();
    assert_eq!((origin.rule(), origin.variable()), (0, "boss"));
    assert_eq!(origin.frontier().collect::<Vec<_>>(), [("x", &Value::string("Ann"))]);
    assert!(model.facts().contains(&fact) && model.origin(&fact.values()[0]).is_none());
}

#[test]
fn certain_answers_have_no_nulls_but_boolean_queries_see_them() {
    let model = chase(&parse("r(?x, !y) :- p(?x) . p(a) . p(_:given) . r(b, c) .")).unwrap();
    assert_eq!(rows(&model, "q(?x, ?y) :- r(?x, ?y) ."), ["b, c"]);
    assert_eq!(rows(&model, "q(?x, k, ?x) :- r(?x, ?y), p(?x) ."), ["a, k, a"]);
    assert!(model.holds(&"q() :- r(a, ?y) .".parse().unwrap()).unwrap());
    assert!(!model.holds(&"q() :- r(unheard, ?y) .".parse().unwrap()).unwrap());
    assert!(!model.holds(&"q() :- unheard(?y) .".parse().unwrap()).unwrap());
    assert!(matches!(model.answers(&"q() :- r(?x) .".parse().unwrap()), Err(Error::Input(_))));
    assert_eq!(listed(model.facts()), ["r(b, c)", "r(a, _:1)", "r(_:0, _:2)", "p(a)", "p(_:0)"]);
}

#[test]
fn a_finished_chase_takes_more_facts_also_about_its_nulls() {
    let model = chase(&parse("r(?x, !y) :- p(?x) . good(?x) :- r(?x, ?y), fine(?y) . p(a) .")).unwrap();
    let null = model.facts().of("r").next().unwrap().values()[1].clone();
    let mut resumed = Chase::from(model);
    resumed.add_fact(Fact::new("fine", [null.clone()])).unwrap();
    resumed.add_fact("fresh(1, 2)".parse().unwrap()).unwrap();
    assert_eq!(resumed.add_fact("fresh(1)".parse().unwrap()).unwrap_err().kind(), InputErrorKind::Invalid);
    assert_eq!(rows(resumed.run().unwrap(), "q(?x, ?y) :- good(?x), fresh(?y, 2) ."), ["a, 1"]);
    assert!(Chase::new(&Program::new()).add_fact(Fact::new("fine", [null])).is_err());
}

#[test]
fn a_violated_constraint_comes_with_its_match() {
    let error = chase(&parse("r(?x, !y) :- p(?x) . p(a) . q(a) .\n:- never() .\n:- r(?x, ?y), q(?x) .")).unwrap_err();
    let Error::Inconsistent(violations) = error.error() else { panic!("{error}") };
    let [violation] = &violations[..] else { panic!("{error}") };
    assert_eq!((violation.constraint(), violation.bindings().next()), (1, Some(("x", &Value::iri("a")))));
    assert!(
        error.to_string().contains("violated by r(a, _:0), q(a)") && error.to_string().contains("<text>:3:1"),
        "{error}"
    );
}

#[test]
fn in_chasebench_a_constant_is_its_text() {
    let program = Program::parse_as("p(?x) -> q(?x, \"a b\"), r(\"7\") .\np(a) .", Dialect::ChaseBench).unwrap();
    let model = chase(&program).unwrap();
    assert_eq!(rows(&model, "q() :- q(\"a\", \"a b\"), r(7), r(\"7\") .").len(), 1);
}

#[test]
fn imports_of_parsed_text_cannot_read_files() {
    let error = chase(&parse("@import p :- csv { resource = \"Cargo.toml\" } .")).unwrap_err();
    assert!(matches!(error.error(), Error::Input(input) if input.kind() == InputErrorKind::Unsupported), "{error}");
}

#[cfg(feature = "serde")]
#[test]
fn serde_round_trips_and_checks() {
    let rule: Rule = "r(?x, !y) :- p(?x, \"a\"@en) .".parse().unwrap();
    assert_eq!(serde_json::from_value::<Rule>(serde_json::to_value(&rule).unwrap()).unwrap(), rule);
    assert!(serde_json::from_str::<Rule>("\"r(?x) :- p(?y) .\"").is_err());
}

#[test]
fn rules_that_are_split_show_no_relation_of_their_own_and_stay_datalog_first() {
    // Each step repeats the search for `left` and `right`, until that is split off.
    let row = |at: usize| format!("e({at}, {0}) . left(a{at}, b{at}) . right(b{at}, a{0}) .\n", (at + 1).min(499));
    let rules = "reached(0) .
        reached(?y) :- reached(?x), e(?x, ?y), left(?u, ?v), right(?v, ?u) .
        name(?x, known) :- reached(?x), left(?u, ?v), right(?v, ?u) .
        name(?x, !n) :- e(?x, ?y), left(?u, ?v), right(?v, ?u) .";
    let program = parse(&((0..500).map(row).collect::<String>() + rules));
    let model = Chase::with_options(&program, chasekit::Options::new().max_facts(2500)).finish().unwrap();
    assert_eq!((model.facts().iter().count(), model.facts().null_count()), (2500, 0));
    assert_eq!(Vec::from_iter(model.facts().predicates()).len(), 5);
}
