//! A null that a rule has made is an error where it is looked at, unless the statement allows that.

use chasekit::{Chase, Error, Inquiry, Iri, Limit, Options, Program, Query, Rule, Value};

use crate::support::{ask, parse, sorted};

/// `a` gets a null for a boss, and `b` has `c`.
const BOSSES: &str = "emp(a) . emp(b) . boss(b, c) . rich(d) .  boss(?x, !y) :- emp(?x) .\n";

/// The answers of `q(head) :- body` beside `BOSSES`, or `None` if that is refused. A rule and a query have to agree.
fn answers(head: &str, body: &str) -> Option<Vec<String>> {
    let statement = format!("q({head}) :- {body} .");
    let [as_query, as_rule] = [ask(BOSSES, &statement), ask(&format!("{BOSSES}{statement}"), "r(?v) :- q(?v)")];
    for error in [&as_query, &as_rule].into_iter().filter_map(|it| it.as_ref().err()) {
        assert!(error.contains("order of triggers") && error.contains("#[allow(order)]"), "{error}");
    }
    assert_eq!(as_query.as_ref().ok(), as_rule.as_ref().ok(), "{statement}");
    as_rule.ok()
}

#[test]
fn each_way_of_looking_at_a_null_is_refused() {
    let cases = [
        ("?x", "boss(?x, ?y), ~rich(?y)"),
        ("?x", "boss(?x, ?y), ~unknown(?y)"),
        ("?x", "boss(?x, ?y), ~boss(_, ?y)"),
        ("?x", "boss(?x, ?y), ?y != c"),
        ("?x", "boss(?x, ?y), ?z = ?y, ?z != ?x"),
        ("?x", "boss(?x, ?y), isNull(?y)"),
        ("?x", "boss(?x, ?y), ~isIri(?y)"),
        ("isIri(?y)", "boss(_, ?y)"),
        ("?x", "emp(?x), ~boss(?x, ?y), ?y != c"),
        ("?x", "boss(?x, ?y), ~rich(?z), ?z != ?y"),
        ("#count(?y)", "boss(_, ?y)"),
        ("#max(?y)", "boss(_, ?y)"),
        ("#sum(1, ?y)", "boss(_, ?y)"),
    ];
    for (head, body) in cases {
        assert_eq!(answers(head, body), None, "{head} :- {body}");
        assert!(ask(BOSSES, &format!("#[allow(order)] q({head}) :- {body}")).is_ok());
        assert!(ask(&format!("{BOSSES} #[allow(order)] q({head}) :- {body} ."), "r(?v) :- q(?v)").is_ok());
    }
    assert!(ask(&format!("{BOSSES} :- boss(?x, ?y), ?x != ?y, ~emp(?y), ?x = a ."), "q(?x) :- emp(?x)").is_err());
}

#[test]
fn a_null_that_is_dropped_ruled_out_or_only_passed_on_has_not_arrived() {
    let cases = [
        ("?x", "boss(?x, ?y), ~rich(?y), ~isNull(?y)", "b"),
        ("?x", "~isNull(?y), ?y != ?x, boss(?x, ?y)", "b"),
        ("?x", "boss(?x, ?y), ~rich(?y), isIri(?y)", "b"),
        ("?x", "boss(?x, ?y), ~rich(?y), OR(isIri(?y), isString(?y))", "b"),
        ("?x", "boss(?x, ?y), ~rich(?y), ?x != a", "b"),
        ("?x", "boss(?x, ?y), ?z = ?y, isIri(?z), ~rich(?y)", "b"),
        ("?x", "emp(?x), ~boss(?x, ?y), isIri(?y), ?y != d", "a"),
        ("?x", "boss(?x, ?y), OR(isIri(?y), EQUALITY(?x, a)), ?x != b", "a"),
        ("#count(?x)", "boss(?x, _)", "2"),
    ];
    for (head, body, only) in cases {
        assert_eq!(answers(head, body), Some(vec![only.to_owned()]), "{head} :- {body}");
    }
    assert_eq!(answers("?x", "emp(?x), ~boss(?x, _)"), Some(Vec::new()));
}

#[test]
fn a_null_in_the_answer_of_a_query_is_no_matter_but_the_key_of_a_rule_is() {
    assert_eq!(ask(BOSSES, "q(?y) :- boss(_, ?y), ~rich(?y)").unwrap(), ["c"]);
    assert_eq!(ask(BOSSES, "q(?z) :- boss(?x, ?y), ~rich(?y), boss(?x, ?z)").unwrap(), ["c"]);
    assert_eq!(ask(BOSSES, "q(?y, #count(?x)) :- boss(?x, ?y)").unwrap(), ["c, 1"]);
    assert!(ask(&format!("{BOSSES} staff(?y, #count(?x)) :- boss(?x, ?y) ."), "q(?n) :- staff(_, ?n)").is_err());
}

#[test]
fn a_null_counts_as_what_it_has_merged_with() {
    let rules = "emp(a) .  boss(?x, !y), new(!y) :- emp(?x) .  ?y = ?z :- boss(?x, ?y), boss(?x, ?z) .
        poor(?x) :- boss(?x, ?y), ~rich(?y) .";
    for given in ["boss(a, c) .", "boss(a, _:c) ."] {
        assert_eq!(ask(&format!("{rules} {given}"), "q(?x) :- poor(?x)").unwrap(), ["a"]);
    }
    assert!(ask(&format!("{rules} boss(?x, !y), old(!y) :- emp(?x) ."), "q(?x) :- poor(?x)").is_err());
    assert!(ask(&format!("{rules} boss(b, _:c) ."), "q(?x) :- poor(?x)").is_err());
}

#[test]
fn nothing_that_rests_on_a_null_shows_at_a_stop_or_after_the_error() {
    let program = parse(
        "person(a) .  parent(?x, !y), person(!y) :- person(?x) .  common(?x) :- parent(?x, ?y), ~noble(?y) .
         :- common(a) .",
    );
    let mut chase = Chase::new(&program);
    for most in 1..6 {
        chase.set_options(Options::new().max_facts(most));
        let error = chase.run().unwrap_err();
        assert!(error.limit() == Some(Limit::Facts) || matches!(error, Error::Input(_)), "{error}");
        assert_eq!(chase.facts_so_far().count("common"), 0);
    }
    assert!(matches!(chase.run(), Err(Error::Input(_))));
    let query: Query = "q() :- person(a)".parse().unwrap();
    assert!(matches!(Inquiry::new(&program, [&query]).unwrap().run(), Err(Error::Input(_))));
}

#[test]
fn a_rule_that_negates_what_a_null_has_held_up_does_not_start() {
    let program = parse(&format!("{BOSSES} poor(?x) :- boss(?x, ?y), ~rich(?y) .  fine(?x) :- emp(?x), ~poor(?x) ."));
    let mut chase = Chase::new(&program);
    assert!(matches!(chase.run(), Err(Error::Input(_))));
    assert_eq!(chase.facts_so_far().count("fine"), 0);
    assert!(chase.answers_so_far(&"q(?x) :- emp(?x), ~poor(?x)".parse().unwrap()).unwrap().is_empty());
}

#[test]
fn an_edit_brings_the_error_and_takes_it_away() {
    let program = parse("boss(?x, !y) :- emp(?x) .  poor(?x) :- boss(?x, ?y), ~rich(?y) .  emp(b) . boss(b, _:c) .");
    let mut chase = Chase::new(&program);
    let poor = |chase: &mut Chase| chase.run().map(|model| model.facts().count("poor")).ok();
    assert_eq!(poor(&mut chase), Some(1));
    chase.trial(|chase| {
        chase.add("emp", Iri("a")).unwrap();
        assert_eq!(poor(chase), None);
    });
    assert!(chase.model().is_some());
    chase.add("emp", Iri("a")).unwrap();
    assert_eq!([poor(&mut chase), poor(&mut chase)], [None, None]);
    chase.remove("emp", Iri("a")).unwrap();
    chase.add_fact("boss(e, _:f)".parse().unwrap()).unwrap();
    assert_eq!(poor(&mut chase), Some(2));
}

#[test]
fn each_way_of_asking_a_model_refuses() {
    let model = chasekit::chase(&parse(BOSSES)).unwrap();
    let query: Query = "q(?x) :- boss(?x, ?y), ~rich(?y)".parse().unwrap();
    assert!(model.answers(&query).is_err() && model.matches(&query).is_err() && model.holds(&query).is_err());
    assert!(model.why_answer(&query, &[Value::iri("a")]).is_err());
    assert_eq!(sorted(model.answers(&query.allow_order()).unwrap()), ["a", "b"]);
}

#[test]
fn the_attribute_prints_and_outlasts_binding() {
    let rule: Rule = "poor(?x) :- boss(?x, ?y), ~rich(?y) .".parse().unwrap();
    let mut program = parse(&format!("{BOSSES} #[allow(order)] :- boss(?x, ?y), ~boss(_, ?y) ."));
    program.add_rule(rule.allow_order()).unwrap();
    let reread: Program = program.to_string().parse().unwrap();
    assert_eq!((reread.rules(), reread.constraints()), (program.rules(), program.constraints()));
    let model = chasekit::chase(&reread).unwrap();
    assert!(model.warnings().is_empty());

    let prepared = program.prepare_query("#[allow(order)] q(#count(?y)) :- boss($who, ?y)", ["who"]).unwrap();
    let query = prepared.bind(Iri("a")).unwrap();
    assert_eq!(query.to_string(), "#[allow(order)] q(#count(?y)) :- boss(a, ?y) .");
    assert_eq!(sorted(model.answers(&query).unwrap()), ["1"]);
    assert!("#[allow(all)] p(?x) :- q(?x) .".parse::<Program>().is_err());
}

#[test]
fn a_function_of_the_embedder_cannot_see_the_number_of_a_null() {
    let shown = |facts: &str| {
        let mut program = Program::new();
        program
            .add_function("show", 3, |all| Some(Value::string(format!("{} {} {}", all[0], all[1], all[2]))))
            .unwrap();
        let text = format!("{facts} out(show(?x, ?y, ?x)) :- p(?x, ?y) .");
        program.add_text("rules", &text, chasekit::Dialect::Rls).unwrap();
        sorted(chasekit::chase(&program).unwrap().answers(&"q(?t) :- out(?t)".parse().unwrap()).unwrap())
    };
    assert_eq!(shown("r(_:b) . p(_:a, _:b) ."), ["\"_:0 _:1 _:0\""]);
    assert_eq!(shown("p(_:a, _:b) . r(_:b) ."), ["\"_:0 _:1 _:0\""]);
}
