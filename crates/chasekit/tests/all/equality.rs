//! Equality rules, by example.

use chasekit::analysis::{Criterion, DatabaseVerdict, TreeRefusal};
use chasekit::{
    Analyzer, Atom, Chase, Dialect, Equality, Error, Fact, Limit, Model, Options, Program, Rule, Term, TreeChase,
    Value, Verdict, analyze, chase,
};

use crate::support::{listed, parse, sorted};

const KEY: &str = "?a = ?b :- boss(?x, ?a), boss(?x, ?b) .\n";

fn keyed(text: &str) -> Program {
    parse(&format!("{KEY}{text}"))
}

fn dlgp(text: &str) -> Program {
    Program::parse_as(text, Dialect::Dlgp).unwrap()
}

fn value(text: &str) -> Value {
    text.parse().unwrap()
}

fn add(chase: &mut Chase, fact: &str) {
    chase.add_fact(fact.parse().unwrap()).unwrap();
}

fn ask(model: &Model, query: &str) -> Vec<String> {
    sorted(model.answers(&query.parse().unwrap()).unwrap())
}

#[test]
fn a_rule_from_code_clashes_with_its_text_constants_and_match() {
    let [x, a, b] = ["x", "a", "b"].map(Term::variable);
    let body = [a.clone(), b.clone()].map(|boss| Atom::new("boss", [x.clone(), boss]).into());
    let mut program = parse("emp(?x) :- boss(?x, _) .  boss(lee, kim) .  boss(lee, sam) .");
    program.add_rule(Rule::with_equalities([], [Equality::new(a, b)], body).unwrap()).unwrap();
    let mut chase = Chase::new(&program);
    for _ in 0..2 {
        let Err(Error::Clash(clash)) = chase.run() else { panic!() };
        assert_eq!((clash.rule(), clash.constants()), (1, &["kim", "sam"].map(value)));
        assert_eq!(clash.facts(), ["boss(lee, kim)", "boss(lee, sam)"].map(|it| it.parse::<Fact>().unwrap()));
        assert!(clash.bindings().any(|binding| binding == ("x", &value("lee"))));
        assert!(clash.to_string().contains(KEY.trim()), "{clash}");
    }
}

#[test]
fn a_clash_ends_an_endless_chase() {
    let program =
        keyed("next(?y, !z) :- next(_, ?y) .  next(a, b) .  boss(lee, 1), boss(lee, 2) :- next(b, ?y), next(?y, _) .");
    assert!(matches!(chase(&program).unwrap_err().error(), Error::Clash(_)));
    assert!(chasekit::analyze_database(&program, &Options::new()).unwrap().terminates());
}

#[test]
fn the_oldest_null_names_a_class_even_if_a_younger_has_more_facts() {
    let facts: String = (0..20).map(|number| format!("tag(_:young, {number}) .")).collect();
    let model = chase(&keyed(&format!("boss(lee, _:old) .  {facts}  boss(lee, _:young) ."))).unwrap();
    assert_eq!(["_:old", "_:young"].map(|null| model.present_name(&value(null)).to_string()), ["_:0", "_:0"]);
    assert_eq!(
        (listed(model.facts())[..2].join(" "), model.facts().null_count()),
        ("boss(lee, _:0) tag(_:0, 0)".into(), 1)
    );
    #[cfg(feature = "files")]
    {
        let mut csv = Vec::new();
        model.facts().print_csv("boss", &mut csv).unwrap();
        assert_eq!(csv, b"lee,_:0\n");
    }
}

#[test]
fn a_null_that_is_held_keeps_its_origin_and_serves_in_new_facts() {
    let mut chase = Chase::new(&keyed("boss(?x, !y) :- emp(?x) .  car(?y, !c) :- boss(_, ?y) .  emp(lee) ."));
    let [boss, car] = chase.run().unwrap().facts().of("car").next().unwrap().values().to_vec().try_into().unwrap();
    add(&mut chase, "boss(lee, kim)");
    chase.run().unwrap();
    chase.add_fact(Fact::new("rich", [boss.clone()])).unwrap();
    let model = chase.run().unwrap();
    assert_eq!(ask(model, "q(?x) :- rich(?x), car(?x, _)"), ["kim"]);
    assert_eq!((model.facts().count("car"), model.facts().null_count()), (1, 1));
    assert!(model.facts().contains(&Fact::new("car", [boss.clone(), car.clone()])));
    assert_eq!(model.origin(&boss).unwrap().variable(), "y");
    assert_eq!(model.origin(&car).unwrap().frontier().collect::<Vec<_>>(), [("y", &value("kim"))]);
}

#[test]
fn merged_names_hold_in_the_constants_of_rules_and_queries_and_are_all_listed() {
    let program = dlgp(
        "X = Y :- mail(X, M), mail(Y, M).  vip(X, b) :- likes(X, tea), mail(b, M).  mail(a, m). mail(b, m). likes(a, chai). chai = tea.",
    );
    let model = chase(&program).unwrap();
    assert_eq!(ask(&model, "q(?x, ?y) :- vip(?x, ?y)"), ["a, a", "a, b", "b, a", "b, b"]);
    assert_eq!(ask(&model, "q(?d) :- likes(b, ?d), vip(a, b)"), ["chai", "tea"]);
    assert_eq!(ask(&model, "q(?m, #count(?x)) :- mail(?x, ?m)"), ["m, 1"]);
    assert!(ask(&model, "q(?x) :- mail(?x, _), ?x != b").is_empty());
    assert_eq!((model.facts().count("likes"), model.facts().len()), (4, 10));
    let spelling = model.answers(&"q(STR(?x)) :- mail(?x, _)".parse().unwrap());
    assert!(spelling.unwrap_err().to_string().contains("`STR` is not supported where names merge"));
}

#[test]
fn each_term_of_an_answer_takes_each_name_but_a_boolean_query_has_one_answer() {
    for equality in ["a = b.", "b = a."] {
        let model = chase(&dlgp(&format!("p(a). r(c). {equality}"))).unwrap();
        assert_eq!(ask(&model, "q(?x, ?x) :- p(?x)"), ["a, a", "a, b", "b, a", "b, b"]);
        assert_eq!(ask(&model, "q(new, ?x, a, 1) :- r(?x)"), ["new, c, a, 1", "new, c, b, 1"]);
        assert_eq!(ask(&model, "q(b, #count(?x)) :- r(?x)"), ["a, 1", "b, 1"]);
        assert_eq!(ask(&model, "q(a) :- r(c)"), ["a"]);
    }
}

#[test]
fn no_result_depends_on_which_of_two_names_is_stored() {
    for equality in ["a = z.", "z = a."] {
        let model = chase(&dlgp(&format!("p(z). p(m). {equality}"))).unwrap();
        assert_eq!(ask(&model, "q(#min(?x)) :- p(?x)"), ["a", "z"]);
        assert_eq!(ask(&model, "q(#max(?x)) :- p(?x)"), ["a", "z"]);
        for query in ["q(?x) :- p(?x), UNEQUALITY(?x, z)", "q(EQUALITY(#min(?x), a)) :- p(?x)"] {
            assert!(matches!(model.answers(&query.parse().unwrap()), Err(Error::Input(_))), "{query}");
        }
    }
}

#[test]
fn an_expression_that_gets_a_null_drops_the_whole_match_with_one_warning() {
    let model = chase(&parse("p(_:n) .  r(?x), ?x = 1 / ?x :- p(?x) .")).unwrap();
    assert_eq!((model.facts().count("r"), model.warnings().len()), (0, 1));
}

#[test]
fn literals_clash_even_where_names_merge_and_the_option_overrides_the_syntax() {
    let clashes = |program: &Program| matches!(chase(program).map_err(Error::from), Err(Error::Clash(_)));
    let with = |facts: &str| dlgp(&format!("X = Y :- p(X, Y). {facts}"));
    assert!(!clashes(&with("p(a, b).")) && clashes(&with("@una p(a, b).")));
    assert!(clashes(&with("p(1, 2).")) && clashes(&with("p(\"a\", \"b\").")) && clashes(&with("p(a, 1).")));
    for (mut program, has_unique_names) in [(with("p(a, b)."), true), (keyed("boss(a, b) . boss(a, c) ."), false)] {
        program.set_unique_names(has_unique_names).unwrap();
        assert_eq!(clashes(&program), has_unique_names);
    }
}

#[test]
fn a_null_can_take_a_computed_value_which_then_passes_tests() {
    let rules = "price(?i, !p) :- item(?i, _) .  ?p = 2 * ?c :- price(?i, ?p), item(?i, ?c) .
        dear(?i, ?p + 1) :- price(?i, ?p), ?p > 5 .  item(a, 2) .  item(b, 3) .";
    let model = chase(&parse(rules)).unwrap();
    assert_eq!(ask(&model, "q(?i, ?p) :- dear(?i, ?p)"), ["b, 7"]);
    assert!(model.warnings().is_empty(), "{:?}", model.warnings());
}

#[test]
fn a_key_may_be_computed() {
    let rules = r#"?a = ?b :- mail(?a, ?m), mail(?b, ?n), LCASE(?m) = LCASE(?n) .
        mail(_:x, "Kim@x") .  mail(kim, "kim@X") .  mail(_:y, "sam@x") .  vip(_:x) .  vip(_:y) ."#;
    assert_eq!(ask(&chase(&parse(rules)).unwrap(), "q(?x) :- vip(?x)"), ["kim"]);
}

#[test]
fn negation_and_counts_wait_for_merges_and_are_taken_back_by_later_ones() {
    let mut chase = Chase::new(&keyed(
        "boss(?x, !y), rich(!y) :- emp(?x) .  poor(?x) :- person(?x), ~rich(?x) .
         #[allow(order)] bosses(#count(?y)) :- boss(_, ?y) .  emp(lee) .  emp(max) .  person(kim) .",
    ));
    let state =
        |chase: &mut Chase| ["poor", "bosses"].map(|it| ask(chase.run().unwrap(), &format!("q(?x) :- {it}(?x)")));
    assert_eq!(state(&mut chase), [["kim"], ["2"]]);
    add(&mut chase, "boss(lee, kim)");
    add(&mut chase, "boss(max, kim)");
    assert_eq!(chase.facts_so_far().count("poor"), 0);
    assert_eq!(state(&mut chase), [vec![], vec!["1"]]);
}

#[test]
fn a_query_that_a_merge_could_undo_has_no_answers_until_the_run_ends() {
    let mut chase = Chase::new(&keyed("boss(lee, kim) .  pair(kim, _:n) ."));
    let query = "q(?x) :- pair(?x, ?y), ?x != ?y".parse().unwrap();
    assert_eq!(chase.run().unwrap().answers(&query).unwrap().len(), 1);
    add(&mut chase, "boss(lee, _:n)");
    assert!(chase.answers_so_far(&query).unwrap().is_empty());
    assert!(chase.run().unwrap().answers(&query).unwrap().is_empty());
}

#[test]
fn a_new_fact_takes_back_the_merges_and_the_clash_that_negation_has_led_to() {
    let mut chase =
        Chase::new(&keyed("boss(?x, kim) :- emp(?x), ~left(?x) .  emp(lee) .  boss(lee, _:n) .  rich(_:n) ."));
    assert_eq!(ask(chase.run().unwrap(), "q(?x) :- rich(?x)"), ["kim"]);
    add(&mut chase, "boss(lee, sam)");
    assert!(matches!(chase.run(), Err(Error::Clash(_))));
    add(&mut chase, "left(lee)");
    assert_eq!(ask(chase.run().unwrap(), "q(?x) :- rich(?x)"), ["sam"]);
}

#[test]
fn a_null_of_the_input_is_refused_where_its_merge_could_undo_a_negation() {
    let rules = "boss(?x, !y) :- emp(?x), ~left(?x) .  emp(lee) .";
    let error = chase(&keyed(&format!("{rules} left(_:who) ."))).unwrap_err().to_string();
    assert!(error.contains("a cycle of rules goes through negation and an equality"), "{error}");
    let mut chase = Chase::new(&keyed(rules));
    chase.run().unwrap();
    assert!(chase.add_fact("left(_:who)".parse().unwrap()).is_err());
    add(&mut chase, "boss(kim, _:who)");
    assert_eq!(chase.run().unwrap().facts().len(), 3);
}

/// Two chains from one root, whose links merge one pair after the other, under a large join.
fn cascade(length: usize) -> Program {
    let link = |chain: &str, at: usize| {
        format!("boss(_:{chain}{at}, _:{chain}{}) . in(_:{chain}{at}, {}) .\n", at + 1, at % 50)
    };
    let links: String = (0..length).rev().flat_map(|at| [link("a", at), link("b", at)]).collect();
    keyed(&format!(
        "{links} _:a0 = _:b0 .  two(?x, ?z, ?g) :- boss(?x, ?y), boss(?y, ?z), in(?z, ?g) .  card(?x, !c) :- two(?x, _, 7) ."
    ))
}

#[test]
fn a_long_cascade_gives_the_same_rows_on_any_number_of_threads_and_across_stops() {
    let program = cascade(20_000);
    let expected = Chase::with_options(&program, Options::new().threads(1)).finish().unwrap();
    let counts = ["boss", "in", "two", "card"].map(|name| expected.facts().count(name));
    assert_eq!(counts, [20_000, 20_000, 19_998, 400]);
    let mut chase = Chase::new(&program);
    let stops = (1..).take_while(|step| {
        chase.set_options(Options::new().threads(3).max_memory(step * 200_000));
        chase.run().err().inspect(|error| assert_eq!(error.limit(), Some(Limit::Memory))).is_some()
    });
    assert!(stops.count() > 10);
    assert!(listed(chase.facts_so_far()) == listed(expected.facts()));
}

#[test]
fn each_criterion_says_why_it_holds_with_equality() {
    for (rules, criterion, reason) in [
        ("boss(?x, !y) :- emp(?x) .", Criterion::WeakAcyclicity, "holds with equality rules too"),
        ("r(?x, !y), a(!y) :- a(?x), b(?x) .", Criterion::JointAcyclicity, "can merge no null that a rule has made"),
        (
            "boss(?x, !y), a(!y) :- a(?x), b(?x) .",
            Criterion::JointAcyclicity,
            "ordinary rules that can do all they can",
        ),
    ] {
        let analysis = analyze(&keyed(rules));
        assert_eq!(analysis.criterion(), Some(criterion), "{rules}");
        assert!(analysis.to_string().contains(reason), "{analysis}");
    }
}

#[test]
fn no_criterion_holds_where_a_merge_starts_a_loop() {
    let of_nulls = "r(?x, !y), s(?x, !z), a(!y), b(!z) :- a(?x), b(?x) .  ?y = ?z :- r(?x, ?y), s(?x, ?z) .";
    let of_values = "r(?x, !y) :- n(?x), k(?x) .  ?y = ?x + 1 :- r(?x, ?y) .  n(?y) :- r(_, ?y), ?y > 0 .  k(?y) :- r(_, ?y), ?y > 0 .";
    let of_labels = "r(!y, _:b), s(?x, !y) :- r(?x, _:a) .  ?x = ?y :- same(?x, ?y) .";
    for (rules, facts) in
        [(of_nulls, "a(c) . b(c) ."), (of_values, "n(1) . k(1) ."), (of_labels, "r(c, _:a) . same(_:a, _:b) .")]
    {
        let program = parse(&format!("{rules} {facts}"));
        let outcome = Chase::with_options(&program, Options::new().max_nulls(100)).finish();
        assert_eq!(outcome.unwrap_err().error().limit(), Some(Limit::Nulls), "{rules}");
        let analyzer = Analyzer::new(&program);
        let analysis = analyzer.analyze();
        assert_eq!(analysis.verdict(), Verdict::Unknown, "{rules}");
        assert!(!analysis.is_jointly_acyclic() && !analysis.is_weakly_acyclic() && !analyzer.is_weakly_acyclic());
        assert_eq!([analyzer.is_mfa(), analyzer.is_rmfa()], [Ok(false); 2], "{rules}");
        let own = chasekit::analyze_database(&program, &Options::new().budget(100_000)).unwrap();
        assert_eq!(own, DatabaseVerdict::Unknown, "{rules}");
    }
}

#[test]
fn a_loop_diverges_beside_keys_that_it_keeps_and_not_beside_one_that_ends_it() {
    let chain = "boss(?x, !y), emp(!y) :- emp(?x) .";
    assert_eq!(analyze(&keyed(chain)).verdict(), Verdict::Diverges);
    let badges = "badge(?x, !b) :- emp(?x) .  ?x = ?y :- badge(?x, ?b), badge(?y, ?b) .";
    let both_ways = "staff(?y, ?x) :- boss(?x, ?y) .  ?a = ?b :- staff(?y, ?a), staff(?y, ?b) .";
    assert_eq!(analyze(&keyed(&format!("{chain} {both_ways}"))).verdict(), Verdict::Diverges);
    assert_eq!(analyze(&keyed(&format!("{chain} {badges}"))).verdict(), Verdict::Diverges);
    for ending in [
        "?x = ?z :- boss(?x, ?y), boss(?y, ?z) .",
        "?y = top :- boss(_, ?y) .",
        &format!("{KEY} boss(?x, top) :- boss(?x, _) ."),
        "1 = 2 :- boss(_, ?y), boss(?y, _) .",
    ] {
        assert_eq!(analyze(&parse(&format!("{chain} {ending}"))).verdict(), Verdict::Unknown, "{ending}");
    }
}

#[test]
fn the_tree_chase_and_certificates_refuse_equalities_by_name() {
    let program = keyed("boss(?x, !y) :- emp(?x) .");
    let Err(Error::Refused(refused)) = TreeChase::new(&program) else { panic!() };
    assert!(*refused.reason() == TreeRefusal::NotPlain && refused.to_string().contains("they have an equality"));
    assert!(analyze(&program).ranking().is_none());
    let certificate = analyze(&parse("p(a) :- p(b) . boss(?x, !y) :- emp(?x) .")).ranking().unwrap().certificate();
    assert!(format!("{:?}", certificate.verify(&program)).contains("rule 1 has an equality"));
}
