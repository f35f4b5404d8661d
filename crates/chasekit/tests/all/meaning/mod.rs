//! A program has one meaning: facts do not change how its rules are read, and neither does printing it.

mod nulls;

use chasekit::{Atom, Chase, Dialect, Fact, InputError, Inquiry, Program, Query, Rule, Term, TreeChase, Value, chase};

use crate::support::parse;

fn answers(program: &Program, query: &str) -> Vec<String> {
    let answers = chase(program).unwrap().answers(&query.parse().unwrap()).unwrap();
    let mut rows: Vec<String> = answers.map(|answer| answer.values()[0].to_string()).collect();
    rows.sort();
    rows
}

#[track_caller]
fn assert_refused<T>(result: Result<T, impl ToString>, words: &str) {
    let message = result.err().expect("an error").to_string();
    assert!(message.contains(words), "{message}");
}

fn of_texts(mut program: Program, texts: &[(&str, Dialect)]) -> Result<Program, InputError> {
    for &(text, dialect) in texts {
        program.add_text("text", text, dialect)?;
    }
    Ok(program)
}

#[test]
fn the_spelling_decides_between_a_test_and_an_atom() {
    let facts =
        r#"p("ab") . p("b") . p("c") . contains("b", "a") . <CONTAINS>("c", "a") . any(?x) :- <CONTAINS>(?x, _) ."#;
    let cases = [
        (r#"CONTAINS(?x, "a")"#, &[r#""ab""#][..]),
        (r#"~CONTAINS(?x, "a")"#, &[r#""b""#, r#""c""#]),
        (r#"contains(?x, "a") = true"#, &[r#""ab""#]),
        (r#"contains(?x, "a")"#, &[r#""b""#]),
        (r#"<CONTAINS>(?x, "a")"#, &[r#""c""#]),
        (r#"~<CONTAINS>(?x, "a")"#, &[r#""ab""#, r#""b""#]),
    ];
    for (literal, expected) in cases {
        let program = parse(&format!("{facts} out(?x) :- p(?x), {literal} ."));
        assert_eq!(answers(&program, "q(?x) :- out(?x)"), expected, "{literal}");
        assert_eq!(answers(&program, &format!("q(?x) :- p(?x), {literal}")), expected, "{literal}");
        let again = parse(&program.to_string());
        assert_eq!((again.rules(), again.facts()), (program.rules(), program.facts()));
    }
    assert_refused("q(?y) :- p(?x), CONTAINS(?x, ?y) .".parse::<Rule>(), "`?y` has no value");
    assert_refused("q(?x) :- p(?x), isInteger(?x, ?x) .".parse::<Rule>(), "takes 1 argument");
    assert_refused("q(?x) :- p(?x), isInteger(_) .".parse::<Rule>(), "`_` has no value");
    let named_like_functions = parse("STRLEN(a) . sum(a) . out(?x) :- STRLEN(?x), sum(?x), ~ABS(?x) .");
    assert!(named_like_functions.check_tests().is_ok());
    assert_eq!(answers(&named_like_functions, "q(?x) :- out(?x)"), ["a"]);
}

#[test]
fn a_test_takes_no_facts_however_they_come() {
    let refusal = "`isInteger` is a test";
    let texts = [
        "isInteger(2) .",
        "p(1), isInteger(2, 3) .",
        "isInteger(?x) :- p(?x) .",
        "@base <http://e/> . isInteger(2) .",
        "@import isInteger :- csv {} .",
        "@source isInteger[1] : load-csv(\"t.csv\") .",
    ];
    for text in texts {
        assert_refused(text.parse::<Program>(), refusal);
    }
    let mut program = parse("p(1) . out(?x) :- p(?x), isInteger(?x) .");
    let x = || [Term::variable("x")];
    assert_refused(program.add_fact(Fact::new("isInteger", [Value::integer(2)])), refusal);
    assert_refused(program.add_rule(Rule::new([Atom::new("isInteger", x())], [Atom::new("p", x())]).unwrap()), refusal);
    assert_refused(Chase::new(&program).add("isInteger", 2), refusal);
    program.add_text("facts", "isInteger(2).", Dialect::Dlgp).unwrap();
    assert_refused(chase(&program), refusal);
    assert_refused(Inquiry::new(&program, [&"q(?x) :- p(?x)".parse().unwrap()]), refusal);
}

#[test]
fn dlgp_and_chasebench_have_no_tests() {
    let texts = [
        ("isString(a). p(a). p(b). out(X) :- p(X), isString(X).", Dialect::Dlgp),
        ("isString(a) . p(a) . p(b) . p(?x), isString(?x) -> out(?x) .", Dialect::ChaseBench),
    ];
    for (text, dialect) in texts {
        let mut program = Program::parse_as(text, dialect).unwrap();
        program.add_fact("isString(b)".parse().unwrap()).unwrap();
        assert_eq!(answers(&program, "q(?x) :- out(?x)"), ["a", "b"]);
        assert_eq!(answers(&parse(&program.to_string()), "q(?x) :- out(?x)"), ["a", "b"]);
        let query = "q(?x) :- p(?x), isString(?x)".parse().unwrap();
        assert_refused(chase(&program).unwrap().answers(&query), "write `<isString>(…)`");
    }
}

#[test]
fn a_test_in_another_spelling_is_refused_unless_facts_can_still_come() {
    let advice = "the test is spelt `CONTAINS`";
    let program = parse(r#"p("ab") . p(box) . out(?x) :- p(?x), contains(?x, "a") ."#);
    let query: Query = "q(?x) :- out(?x)".parse().unwrap();
    assert_refused(program.check_tests(), advice);
    assert_refused(Inquiry::new(&program, [&query]), advice);
    assert_refused(TreeChase::new(&program), advice);
    let asked = r#"q(?x) :- p(?x), ~contains(?x, "a")"#.parse().unwrap();
    assert_refused(chase(&parse("p(a) .")).unwrap().answers(&asked), advice);

    let mut live = Chase::new(&program);
    assert!(live.run().unwrap().warnings()[0].to_string().contains(advice));
    live.add_fact(r#"contains(box, "a")"#.parse().unwrap()).unwrap();
    let model = live.run().unwrap();
    assert_eq!((model.answers(&query).unwrap().len(), model.warnings().len()), (1, 0));
    // No test can bind a variable, so this is a predicate that happens to be empty.
    assert!(Inquiry::new(&parse("out(?y) :- p(?x), contains(?x, ?y) ."), [&query]).is_ok());
}

#[test]
fn a_custom_test_owns_its_name_and_a_custom_function_does_not() {
    let mut program = parse("n(1) . n(9) . taken(1) .");
    assert_refused(program.add_test("taken", 1, |_| true), "`taken` is a predicate");
    program.add_function("taken", 1, |it| Some(it[0].clone())).unwrap();
    program.add_test("small", 1, |it| it[0].to_i64() < Some(5)).unwrap();
    program.add_rule("big(?x) :- n(?x), ~small(?x), ~taken(?x) .".parse().unwrap()).unwrap();
    assert_eq!(answers(&program, "q(?x) :- big(?x)"), ["9"]);
    assert_eq!(answers(&program, "q(?x) :- n(?x), small(?x)"), ["1"]);
    for text in ["small(9) .", "<small>(9) .", "@import <small> :- csv {} ."] {
        assert_refused(program.add_text("more", text, Dialect::Rls), "`small` is a test");
    }
    assert_refused(Chase::new(&program).add("small", 9), "`small` is a test");
}

#[test]
fn texts_that_disagree_on_unique_names_are_refused_unless_the_caller_chooses() {
    let merging = ("a = b. p(a).", Dialect::Dlgp);
    let others = [
        ("?x = ?y :- never(?x, ?y) .", Dialect::Rls),
        ("@unique-names yes . ?x = ?y :- never(?x, ?y) .", Dialect::Rls),
        ("never(?x, ?y) -> ?x = ?y .", Dialect::ChaseBench),
        ("@una X = Y :- never(X, Y).", Dialect::Dlgp),
    ];
    for other in others {
        for texts in [[merging, other], [other, merging]] {
            assert_refused(of_texts(Program::new(), &texts), "whether names are unique");
            let mut chosen = Program::new();
            chosen.set_unique_names(false).unwrap();
            assert_eq!(answers(&of_texts(chosen, &texts).unwrap(), "q(?x) :- p(?x)"), ["a", "b"]);
        }
    }
    let agreeing = ("?x = ?y :- never(?x, ?y) . @unique-names no .", Dialect::Rls);
    let program = of_texts(Program::new(), &[merging, agreeing, ("r(c) .", Dialect::Rls)]).unwrap();
    assert_eq!(answers(&parse(&program.to_string()), "q(?x) :- p(?x)"), ["a", "b"]);
    assert!(of_texts(Program::new(), &[("p(a).", Dialect::Dlgp), others[0]]).unwrap().has_unique_names());
    let setting = ("@unique-names no .", Dialect::Rls);
    assert!(!of_texts(Program::new(), &[setting, merging, others[0]]).unwrap().has_unique_names());
    assert_refused("@unique-names no . @unique-names yes .".parse::<Program>(), "whether names are unique");
}

#[test]
fn a_string_beside_chasebench_is_refused() {
    let with =
        |text: &str| of_texts(Program::new(), &[("p(\"a\") .", Dialect::ChaseBench), (text, Dialect::Rls)]).unwrap();
    for text in ["r(\"a\") .", "out() :- p(\"a\") .", "out(?x) :- p(?x), ?x != \"a\" ."] {
        assert_refused(chase(&with(text)), "write `a`");
    }
    let program = with("out(?x) :- p(?x), STR(?x) = \"a\" .");
    assert_eq!(answers(&program, "q(?x) :- out(?x)"), ["a"]);
    assert_refused(chase(&program).unwrap().answers(&"q() :- p(\"a\")".parse().unwrap()), "write `a`");
}

#[test]
fn a_sum_that_drops_a_variable_gets_a_warning_with_the_mended_sum() {
    let cases = [
        ("s(?g, #sum(?v)) :- p(?g, ?id, ?v)", Some("write `#sum(?v, ?id)`")),
        ("s(#sum(?v, ?g)) :- p(?g, _, ?v)", Some("name each `_`, and write `#sum(?v, ?g, ?_1)`")),
        ("s(#sum(?a * ?b)) :- p(?a, ?b)", Some("write `#sum(?a * ?b, ?a, ?b)`")),
        ("s(?g / 10, #sum(?v)) :- p(?g, ?v)", Some("write `#sum(?v, ?g)`")),
        ("s(?g, #sum(?v, ?id)) :- p(?g, ?id, ?v), ~off(?id, _)", None),
        ("s(#sum(?t, ?id)) :- p(?id, ?a, ?b), ?t = ?a * ?b", None),
        ("s(?g, #sum(2 * ?v)) :- p(?g, ?v)", None),
        ("s(#max(?v)) :- p(_, ?v)", None),
    ];
    for (rule, mend) in cases {
        let program = parse(&format!("{rule} ."));
        let hint = program.warnings().first().and_then(|it| it.hint()?.strip_prefix("to count each match, "));
        assert_eq!(hint, mend, "{rule}");
        let query = rule.parse().unwrap();
        let by_model = chase(&Program::new()).unwrap().answers(&query).unwrap();
        let by_inquiry = Inquiry::new(&Program::new(), [&query]).unwrap().answers_so_far().unwrap().remove(0);
        assert_eq!([by_model.warnings().len(), by_inquiry.warnings().len()], [usize::from(mend.is_some()); 2]);
    }
}

#[cfg(feature = "regex")]
#[test]
fn a_malformed_pattern_that_the_rule_fixes_is_refused() {
    let rules = [
        r#"out(?x) :- n(?x), ~REGEX(?x, "(a") ."#,
        r#"out(?x) :- n(?x), REGEX(?x, $p) .  @parameter $p = "(a" ."#,
        r#"out(?x) :- n(?x), OR(false, REGEX(?x, CONCAT("(", "a"))) ."#,
        r#"out(REPLACE(?x, f"({STR(a)}", "b")) :- n(?x) ."#,
        r#":- n(?x), REGEX(?x, "(a", LCASE("I")) ."#,
    ];
    for text in rules {
        assert_refused(text.parse::<Program>(), "the pattern `(a` is malformed");
    }
    let prepared = Program::new().prepare_query("q(?x) :- n(?x), REGEX(?x, $p)", ["p"]).unwrap();
    assert_refused(chase(&Program::new()).unwrap().answers(&prepared.bind("(a").unwrap()), "`(a` is malformed");
}

#[test]
fn a_fact_or_parameter_without_a_value_is_refused_with_the_cause() {
    assert_refused("p(1 + 1 / 0) .".parse::<Program>(), "it divides by zero");
    assert_refused("@parameter $p = 1 + \"a\" .".parse::<Program>(), "an argument has the wrong type");
    assert_eq!(parse("p(COALESCE(1 / 0, 7)) .").facts()[0].to_string(), "p(7)");
}
