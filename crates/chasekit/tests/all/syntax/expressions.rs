//! Negation, expressions, aggregates and parameters: how they are read, refused and printed.

use chasekit::{
    Aggregate, AggregateKind, Atom, Call, Comparator, Comparison, Constraint, Dialect, InputErrorKind, Literal,
    Program, Query, Rule, Term, Value,
};
use chasekit_syntax::limits::MAX_NESTING;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

fn parse(text: &str) -> Program {
    text.parse().unwrap_or_else(|error| panic!("{error}"))
}

fn facts(program: &Program) -> Vec<String> {
    program.facts().iter().map(ToString::to_string).collect()
}

#[test]
fn operators_bind_as_usual_and_print_with_the_brackets_that_they_need() {
    let cases = [
        ("1+2*3", "1 + 2 * 3"),
        ("(1+2)*3", "(1 + 2) * 3"),
        ("(1-2)-3", "1 - 2 - 3"),
        ("1-(2-3)", "1 - (2 - 3)"),
        ("?x-1", "?x - 1"),
        ("?x - -1", "?x - -1"),
        ("-?x * ((2))", "INVERTSIGN(?x) * 2"),
        ("- ABS(?x) - -#min(?x)", "INVERTSIGN(ABS(?x)) - INVERTSIGN(#min(?x))"),
        ("2024 - 01 - 31", "2024 - 1 - 31"),
        ("f\"{{a}} {?x + 1}\"", "CONCAT(\"{a} \", STR(?x + 1))"),
        ("#COUNT(?x, ?y) / 2", "#count(?x, ?y) / 2"),
    ];
    for (text, printed) in cases {
        assert_eq!(text.parse::<Term>().unwrap().to_string(), printed);
    }
}

#[test]
fn a_comparison_needs_no_spaces() {
    let cases = [
        ("ABS(?x)<9,?x>(1+1)", "ABS(?x) < 9, ?x > 1 + 1"),
        ("ABS(?x)<-?x", "ABS(?x) < INVERTSIGN(?x)"),
        ("-ABS(?x)<=-1", "INVERTSIGN(ABS(?x)) <= -1"),
        ("?x=<a>,?x!=?x % 2 of a kind\n", "?x = a, ?x != ?x"),
    ];
    for (text, printed) in cases {
        assert_eq!(parse(&format!("q():-p(?x),{text}.")).rules()[0].to_string(), format!("q() :- p(?x), {printed} ."));
    }
}

#[test]
fn a_rule_from_code_is_the_one_from_text_and_shows_all_its_literals() {
    let [x, y] = ["x", "y"].map(Term::variable);
    let next = Call::new("SUM", [x.clone(), Value::integer(1).into()]).unwrap();
    let literals: [Literal; 4] = [
        Literal::Negative(Atom::new("r", [next.into()])),
        Atom::new("p", [x.clone(), y.clone()]).into(),
        Comparison::new(x.clone(), Comparator::Less, y.clone()).into(),
        Literal::Test(Call::new("isInteger", [y.clone()]).unwrap()),
    ];
    let head = Atom::new("q", [x, Aggregate::new(AggregateKind::Max, y, []).unwrap().into()]);
    let rule = Rule::from_literals([head], literals.clone()).unwrap();
    assert_eq!(rule, "q(?x, #max(?y)) :- ~r(?x + 1), p(?x, ?y), ?x < ?y, isInteger(?y) .".parse().unwrap());
    assert_eq!(rule.literals(), literals);
    assert_eq!(rule.body(), ["p(?x, ?y)".parse().unwrap()]);
    assert!(rule.is_datalog() && !rule.is_plain());
}

#[test]
fn only_atoms_over_variables_and_constants_are_plain() {
    let is_plain = |text: &str| text.parse::<Rule>().unwrap().is_plain();
    assert!(is_plain("q(?x, !y) :- p(?x, a, _) ."));
    assert!(!["q(?x + 1) :- p(?x) .", "q(?x) :- p(?x, ?x * 2) .", "q() :- 1 < 2 ."].into_iter().any(is_plain));
    assert!(!":- p(?x), ~q(?x) .".parse::<Constraint>().unwrap().is_plain());
    let is_boolean = |head: &str| format!("q({head}) :- p(?x) .").parse::<Query>().unwrap().is_boolean();
    assert_eq!(["", "1 + 1", "?x + 1", "#count(1)"].map(is_boolean), [true, false, false, false]);
}

#[test]
fn each_fault_is_named_at_its_place() {
    let cases = [
        ("q(?x) :- p(?x), ?y > 3 .", "?y", "`?y` has no value"),
        ("q(?x) :- p(?x + 1) .", "?x", "`?x` has no value"),
        ("q(?y) :- p(?x), ~r(?y) .", "?y", "only in a negated atom"),
        ("q() :- p(?x), ~r(?y), ~s(?y) .", "?y", "links two negated atoms"),
        ("q() :- p(?x), ~r(?y), ?y + 1 > 4 .", "?y", "cannot be in an expression"),
        ("q(STRLENN(?x)) :- p(?x) .", "STRLENN(?x)", "did you mean `STRLEN`?"),
        ("q(SUBSTR(?x)) :- p(?x) .", "SUBSTR(?x)", "takes 2 or 3 arguments, not 1"),
        ("q(#cuont(?x)) :- p(?x) .", "#cuont", "did you mean `#count`?"),
        ("q(#min(?x), #max(?x)) :- p(?x) .", "#max(?x)", "second aggregate"),
        ("q(#min(?x), !y) :- p(?x) .", "#min(?x)", "existential variable"),
        ("q(#sum(?x) + ?x) :- p(?x) .", "#sum(?x)", "tells the groups apart"),
        ("q(?n) :- p(?x), ?n = #count(?x) .", "#count(?x)", "is in a body"),
        ("q(!y + 1) :- p(?x) .", "!y", "is in an expression"),
        ("q(?x) :- p(?x), _ < 3 .", "_ < 3", "`_` has no value"),
        ("q(count(?x)) :- p(?x) .", "count(?x)", "did you mean `#count`?"),
        ("q(?x) :- p(?x), ?x =< 3 .", "=<", "write `<=`"),
        ("q(?y) :- p(?x), ?y = ?x % 2 .\nq(1) .", "%", "REM"),
        ("q(2024-01-31) .", "2024-01-31", "looks like a date"),
        ("q(<well>-known) .", "<well>-known", "no arithmetic on names"),
        ("q(?x) :- p(?x), ~r(?x) . r(?x) :- q(?x) .", "r(?x)", "through negation: r -> q -> r"),
        ("p(#count(?x)) :- p(?x) .", "p(?x)", "through an aggregate: p -> p"),
        ("@parameter $limit = 1 . q($limti) .", "$limti", "did you mean `$limit`?"),
        ("@parameter $a .", "@parameter $a", "has no value"),
        ("@parameter $a = $a + 1 .", "@parameter $a = $a + 1", "by way of itself"),
        ("@parameter $a = 1 . @parameter $a = 2 .", "@parameter $a = 2", "declared twice"),
    ];
    for (text, place, words) in cases {
        let error = text.parse::<Program>().expect_err(text);
        assert_eq!(error.diagnostics()[0].span().map(|span| span.text()), Some(place), "{error}");
        assert!(error.to_string().contains(words), "{error}");
    }
}

#[test]
fn a_rule_that_would_close_a_cycle_through_negation_leaves_the_program_as_it_was() {
    let mut program = parse("q(?x) :- p(?x), ~r(?x) .  s(?x) :- q(?x) .");
    assert!(program.add_rule("r(?x) :- s(?x) .".parse().unwrap()).is_err());
    program.add_rule("r(?x) :- p(?x) .".parse().unwrap()).unwrap();
    assert_eq!(program.rules().len(), 3);
}

#[test]
fn nesting_is_allowed_up_to_the_limit() {
    let forms: [fn(usize) -> String; 4] = [
        |depth| format!("{}?x{}", "(".repeat(depth), ")".repeat(depth)),
        |depth| format!("{}?x{}", "ABS(".repeat(depth), ")".repeat(depth)),
        |depth| format!("?x{}", " + 1".repeat(depth)),
        |depth| format!("{}?x{}", "-(".repeat(depth / 2 + depth % 2), ")".repeat(depth / 2 + depth % 2)),
    ];
    for form in forms {
        let rule = |depth: usize| format!("q({}) :- p(?x) .", form(depth)).parse::<Program>();
        let deepest = rule(MAX_NESTING).unwrap();
        assert_eq!(parse(&deepest.to_string()).rules(), deepest.rules());
        for depth in [MAX_NESTING + 1, 100_000] {
            assert_eq!(rule(depth).unwrap_err().kind(), InputErrorKind::TooLarge);
        }
    }
}

#[test]
#[cfg(feature = "regex")]
fn a_pattern_past_the_limit_is_refused() {
    let error = r#"q(?x) :- p(?x), REGEX(?x, "(\w{1000}){1000}") ."#.parse::<Program>().unwrap_err();
    assert_eq!(error.kind(), InputErrorKind::TooLarge, "{error}");
}

#[test]
fn a_fact_is_computed_or_refused() {
    assert_eq!(facts(&parse("p(2 * 3, f\"n{1 + 1}\") .")), ["p(6, \"n2\")"]);
    let error = "p(1 / 0) . p(1) . p(a + 1) .".parse::<Program>().unwrap_err();
    assert_eq!(error.diagnostics().len(), 2);
}

#[test]
fn parameters_come_in_any_order_and_can_be_overridden() {
    let text = "p($b) . @parameter $b = $a * 2 . @parameter $a = 3 . @parameter $name = \"t\" .
        @import t :- csv { resource = f\"{?stem}.csv\" }, ?stem = CONCAT($name, STR($b)) .";
    let read = |set: &dyn Fn(&mut Program)| {
        let mut program = Program::new();
        set(&mut program);
        program.add_text("rules", text, Dialect::Rls).unwrap();
        format!("{} {}", facts(&program)[0], program.imports().next().unwrap().1.display())
    };
    assert_eq!(read(&|_| {}), "p(6) t6.csv");
    assert_eq!(read(&|program| program.set_parameter("a", Value::integer(5)).unwrap()), "p(10) t10.csv");
    assert_eq!(read(&|program| program.set_parameter_text("b", "$a + 1").unwrap()), "p(4) t4.csv");
    assert!(parse(text).set_parameter("a", Value::integer(5)).is_err());
}

#[test]
fn a_format_takes_variables_parameters_and_expressions_with_or_without_a_base() {
    for base in ["", "@base <http://example.org/> ."] {
        let program = parse(&format!(
            r#"{base} @import <t> :- csv {{ format = (?first, $second, LCASE("SKIP"), f"{{?stem}}le", any) }},
                string = ?first, ?stem = "doub" . @parameter $second = int ."#
        ));
        assert!(program.to_string().contains("format = (string, int, skip, double, any)"), "{program}");
    }
    let fault = |rest: &str| {
        let error = format!("@import t :- csv {rest} .").parse::<Program>().unwrap_err();
        let fault = &error.diagnostics()[0];
        format!("{} at {}", fault.message(), fault.span().unwrap().text())
    };
    assert_eq!(fault("{ format = (int, ?t) }"), "`?t` has no value at ?t");
    assert_eq!(fault("{ format = (int, ?t) }, ?t = 1 + 1"), "`2` is not a column type at ?t");
    assert_eq!(fault("{}, 1 = 1"), "neither side of this is a variable at 1 = 1");
}

#[test]
fn an_atom_from_code_stays_one_when_it_is_printed() {
    let x = || [Term::variable("x")];
    let rule = Rule::new([Atom::new("q", x())], [Atom::new("p", x()), Atom::new("isNull", x())]).unwrap();
    assert_eq!(parse(&rule.to_string()).rules(), [rule]);
}

#[test]
fn a_display_is_an_expression_or_else_plain_text() {
    let display = |text: &str| {
        let program = parse(&format!("#[display({text})] q(?x) :- p(?x) ."));
        assert_eq!(parse(&program.to_string()).rules(), program.rules());
        (program.rules()[0].display().unwrap().to_string(), program.warnings().len())
    };
    assert_eq!(display("f\"for {?x}\""), ("CONCAT(\"for \", STR(?x))".to_owned(), 0));
    assert_eq!(display("f\"for {?y\""), ("\"for {?y\"".to_owned(), 1));
}

fn expression() -> impl Strategy<Value = Term> {
    let leaf = prop_oneof![
        Just(Term::variable("x")),
        (-3_i64..3).prop_map(|number| Value::integer(number).into()),
        (-3_i8..3).prop_map(|number| Value::double(f64::from(number) / 2.0).unwrap().into()),
        "[ef{}\"<-]{0,2}".prop_map(|text| Value::string(text).into()),
        "[ef<-]{0,2}|true|ABS".prop_map(|name| Value::iri(name).into()),
    ];
    leaf.prop_recursive(4, 16, 3, |inner| {
        let names = proptest::sample::select(&["SUM", "sum", "SUBTRACTION", "PRODUCT", "DIVISION", "ABS", "CONCAT"]);
        let call = (names, proptest::collection::vec(inner, 1..4));
        call.prop_map(|(name, mut arguments)| {
            Call::new(name, arguments.clone()).map_or(arguments.remove(0), Term::Call)
        })
    })
}

proptest! {
    #![proptest_config(Config { cases: 1000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn what_is_printed_parses_to_the_same(
        [a, b, c, d] in proptest::array::uniform4(expression()),
        comparator in proptest::sample::select(&[Comparator::Equal, Comparator::Less, Comparator::GreaterOrEqual]),
    ) {
        let literals = [
            Comparison::new(a.clone(), comparator, b).into(),
            Atom::new("p", [Term::variable("x")]).into(),
            Literal::Negative(Atom::new("r", [c])),
            Literal::Test(Call::new("isString", [d]).unwrap()),
        ];
        let head = Atom::new("q", [Aggregate::new(AggregateKind::Sum, a, []).unwrap().into()]);
        let rule = Rule::from_literals([head], literals).unwrap();
        prop_assert_eq!(parse(&rule.to_string()).rules().to_vec(), [rule]);
    }
}
