//! The three syntaxes, their errors, and printing.

use chasekit::{Atom, Dialect, Fact, InputError, InputErrorKind, Program, Rule, Term, Value};
use chasekit_syntax::limits::{MAX_ARITY, MAX_ATOMS};
use chasekit_syntax::print;
use chasekit_value::limits::MAX_TOKEN_BYTES;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

fn printed(text: &str, dialect: Dialect) -> Vec<String> {
    let program = Program::parse_as(text, dialect).unwrap_or_else(|error| panic!("{error}"));
    program.to_string().lines().map(str::to_owned).collect()
}

fn error(text: &str, dialect: Dialect) -> InputError {
    Program::parse_as(text, dialect).expect_err(text)
}

#[test]
fn rls() {
    let text = "
        @base <http://b/> .  @prefix ex: <http://e/> .  % a comment
        ex:p(?x, !y), done() :- q(?x, _, \"s\"@EN, -01) .
        :- ex:p(?x, ?x) .
        <http://e/v>(1.5, \"7\"^^<http://www.w3.org/2001/XMLSchema#int>, _:n, a) .";
    let lines = printed(text, Dialect::Rls);
    assert!(lines[0].starts_with("<http://e/p>(?x, !y), <http://b/done>() :- <http://b/q>(?x, ?"), "{lines:?}");
    assert!(lines[0].ends_with(", \"s\"@en, -1) ."), "{lines:?}");
    assert_eq!(lines[1..], [":- <http://e/p>(?x, ?x) .", "<http://e/v>(1.5, 7, _:n, <http://b/a>) ."]);
}

#[test]
fn each_underscore_is_a_variable_of_its_own() {
    let rule: Rule = "p() :- q(_, _, ?_1, ?_2, ?_0) .".parse().unwrap();
    assert_eq!(rule.body()[0].terms().iter().collect::<std::collections::HashSet<_>>().len(), 5);
}

#[test]
fn dlgp() {
    let text = "
        @prefix ex: <http://e/>
        @facts
        [f] p(a, X), ex:q(X).
        @rules
        [r 1] p(X, Y) :- ex:q(X).
        @constraints
        [c] ! :- p(X, X).
        @queries
        [q] ?(X) :- p(X, \"s\").
        ? :- p(a, a).";
    let program = Program::parse_as(text, Dialect::Dlgp).unwrap();
    let [first, second] = program.facts() else { panic!("{program}") };
    assert!(first.values()[1].is_null() && first.values()[1] == second.values()[0]);
    assert_eq!(program.rules()[0].to_string(), "#[name(\"r 1\")] p(?X, !Y) :- <http://e/q>(?X) .");
    assert_eq!(program.constraints()[0].label(), Some("c"));
    assert_eq!(program.queries().iter().map(|query| query.is_boolean()).collect::<Vec<_>>(), [false, true]);
}

#[test]
fn chasebench() {
    let lines = printed("s(?x, \"a\"),\n t(?x) ->\n u(?x, ?Y, a) .\nq1(?x) <- u(?x, ?y, ?z) .", Dialect::ChaseBench);
    assert_eq!(lines, ["u(?x, !Y, a) :- s(?x, a), t(?x) .", "% q1(?x) :- u(?x, ?y, ?z) ."]);
}

#[test]
fn missing_features_are_refused_by_name_at_their_place() {
    let features = [
        ("p(X) :- q(X), -r(X).", Dialect::Dlgp, "negation"),
        ("p(?x) :- q(?x), not r(?x) .", Dialect::Rls, "negation"),
        ("p(X) :- q(X), X < 3.", Dialect::Dlgp, "comparison"),
        ("q(?x * 2) -> p(?x) .", Dialect::ChaseBench, "arithmetic"),
        ("p(f(X)) :- q(X).", Dialect::Dlgp, "function term"),
        ("p((?x, 1)) :- q(?x) .", Dialect::Rls, "tuple"),
        ("[p(X), r(X)] :- q(X).", Dialect::Dlgp, "disjunction"),
        ("q(?x, ?y), ?x = ?y -> p(?x) .", Dialect::ChaseBench, "equality"),
    ];
    for (text, dialect, name) in features {
        let error = error(&format!("\n{text}"), dialect);
        let [fault] = error.diagnostics() else { panic!("{error}") };
        assert_eq!((error.kind(), fault.span().unwrap().line()), (InputErrorKind::Unsupported, 2), "{error}");
        assert!(fault.message().contains(name), "{error}");
    }
}

#[test]
fn several_errors_come_at_once_with_place_line_and_hint() {
    let error = error("p(?x) :- q(?y) .\nq(a, b) .\nq(a) .\nr(a b) .\nex:s(1) .\nok(1) .", Dialect::Rls);
    let places: Vec<String> = error.diagnostics().iter().map(|fault| fault.span().unwrap().to_string()).collect();
    assert_eq!(places, ["<text>:1:3", "<text>:3:1", "<text>:4:5", "<text>:5:1"], "{error}");
    assert!(error.diagnostics().iter().all(|fault| fault.hint().is_some()), "{error}");
    assert!(["unsafe", "arity 2", "4 | r(a b) ."].iter().all(|words| error.to_string().contains(words)), "{error}");
}

#[test]
fn limits_are_met_and_refused_one_past() {
    let terms = |count: usize| format!("p({}) .", vec!["1"; count].join(", "));
    let atoms = |count: usize| format!("p() :- {} .", vec!["q()"; count].join(", "));
    let token = |bytes: usize| format!("p({}) .", "a".repeat(bytes));
    let texts: [(&dyn Fn(usize) -> String, usize); 3] =
        [(&terms, MAX_ARITY), (&atoms, MAX_ATOMS), (&token, MAX_TOKEN_BYTES)];
    for (text, limit) in texts {
        assert!(text(limit).parse::<Program>().is_ok());
        assert_eq!(text(limit + 1).parse::<Program>().unwrap_err().kind(), InputErrorKind::TooLarge);
    }
}

#[test]
fn a_predicate_that_nothing_supplies_gets_the_nearest_name() {
    let warnings = "boss(?x) :- employe(?x) . employee(a) .".parse::<Program>().unwrap().missing_predicates();
    assert_eq!(warnings.iter().map(|warning| warning.hint()).collect::<Vec<_>>(), [Some("did you mean `employee`?")]);
}

#[test]
fn added_text_is_named_and_all_or_nothing() {
    let mut program: Program = "p(a) .".parse().unwrap();
    let error = program.add_text("more.dlgp", "q(a). p(a", Dialect::Dlgp).unwrap_err();
    assert_eq!((error.diagnostics()[0].span().unwrap().file(), program.facts().len()), ("more.dlgp", 1));
    program.add_text("more.txt", "q(\"a\") .", Dialect::ChaseBench).unwrap();
    assert_eq!(
        (program.facts().len(), program.warnings()[0].message()),
        (2, "ChaseBench is mixed with another syntax")
    );
}

fn text() -> impl Strategy<Value = String> {
    "[a-bA1 .:\"'<>\\\\%\n\r\té_?!-]{0,5}|true|e|a"
}

fn value() -> impl Strategy<Value = Value> {
    prop_oneof![
        text().prop_map(Value::iri),
        text().prop_map(Value::string),
        any::<i64>().prop_map(Value::integer),
        any::<bool>().prop_map(Value::from),
        any::<f64>().prop_filter_map("not finite", |number| Value::double(number).ok()),
        "-?[0-9]{1,25}\\.[0-9]{1,3}".prop_map(|digits| Value::typed(
            digits,
            "http://www.w3.org/2001/XMLSchema#decimal"
        )
        .unwrap()),
        (text(), text()).prop_filter_map("no datatype", |(lexical, datatype)| Value::typed(lexical, datatype).ok()),
        text().prop_map(|text| Value::tagged(text, "de-CH").unwrap()),
    ]
}

proptest! {
    #![proptest_config(Config { cases: 1000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn what_is_printed_parses_to_the_same(name in text(), values in proptest::collection::vec(value(), 0..4)) {
        let terms = || values.iter().cloned().map(Term::from);
        let head = Atom::new(format!("h{name}"), terms().chain([Term::variable("x"), Term::existential("1")]));
        let mut program = Program::new();
        program.add_rule(Rule::new([head], [Atom::new(format!("b{name}"), [Term::variable("x")])]).unwrap()).unwrap();
        program.add_fact(Fact::new(&name, values.clone())).unwrap();
        let again: Program = program.to_string().parse().unwrap();
        prop_assert_eq!((again.rules(), again.facts()), (program.rules(), program.facts()));
        let dlgp = Program::parse_as(&print::facts(program.facts(), Dialect::Dlgp), Dialect::Dlgp).unwrap();
        prop_assert_eq!(dlgp.facts(), program.facts());
    }
}

#[test]
fn a_name_of_dlgp_is_a_predicate_of_its_own_at_each_arity() {
    let mut program = Program::new();
    program.add_text("a.dlgp", "t(a, b). h(X), t(X) :- t(X, Y), t(Y, Z, Z).", Dialect::Dlgp).unwrap();
    program.add_text("b.dlgp", "t(b, c, c).", Dialect::Dlgp).unwrap();
    assert_eq!(program.predicates().collect::<Vec<_>>(), [("t", 2), ("h", 1), ("t/1", 1), ("t/3", 3)]);
    assert_eq!(program.warnings().len(), 2);
    let model = chasekit::chase(&program.to_string().parse().unwrap()).unwrap();
    for query in ["q(?x) :- t(?x), t(?x, _), ~t(?x, _, _)", "q(?x) :- <t/1>(?x)"] {
        let answers: Vec<String> = model.answers(&query.parse().unwrap()).unwrap().map(|it| it.to_string()).collect();
        assert_eq!(answers, ["a"]);
    }
}

#[test]
fn a_hyphen_inside_a_bare_name_is_a_part_of_it() {
    let program: Program = "is-a(part-time, t-5, 7-2) . p(?x) :- is-a(_, _, ?y), ?x = ?y-1 .".parse().unwrap();
    let facts: Vec<String> = chasekit::chase(&program).unwrap().facts().iter().map(|it| it.to_string()).collect();
    assert_eq!(facts, ["<is-a>(<part-time>, <t-5>, 5)", "p(4)"]);
}
