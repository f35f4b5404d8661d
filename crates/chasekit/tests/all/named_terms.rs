//! Terms and predicates that rule files give a meaning of their own: labelled nulls in rules, and the `@top` of DLGP.

use std::collections::BTreeSet;

use chasekit::analysis::DatabaseVerdict;
use chasekit::{Analyzer, Chase, Dialect, Fact, Options, Program, TreeChase, Value, Verdict, analyze, chase};

use crate::support::{check, null_free, parse};

fn answers(program: &Program, query: &str) -> Vec<String> {
    let answers = chase(program).unwrap().answers(&query.parse().unwrap()).unwrap();
    BTreeSet::from_iter(answers.map(|answer| answer.to_string())).into_iter().collect()
}

fn dlgp(text: &str) -> Program {
    Program::parse_as(text, Dialect::Dlgp).unwrap_or_else(|error| panic!("{error}"))
}

#[test]
fn a_label_is_the_same_null_in_facts_rules_and_queries() {
    let program = parse(
        "t(_:a, 1) . t(_:b, 2) . t(a, 3) . u(_:c, ?x) :- t(_:a, ?x) .
        other(?x) :- t(?n, ?x), ?n != _:a, ~t(_:b, ?x) .  null(?x) :- u(?n, ?x), isNull(?n) .",
    );
    assert_eq!(answers(&program, "q(?x) :- u(_:c, ?x) ."), ["1"]);
    assert_eq!(answers(&program, "q(?x) :- other(?x) ."), ["3"]);
    assert_eq!(answers(&program, "q(?x) :- null(?x) ."), ["1"]);
    assert_eq!(answers(&program, "q(?x) :- t(_:b, ?x), ~t(_:unknown, ?x) ."), ["2"]);
    assert!(answers(&program, "q(?n) :- u(?n, ?x) .").is_empty());
    for rule in ["p(STR(_:a)) :- q(?x) .", "p(?x) :- q(?x), isNull(_:a) .", "p(_:a, #count(?x)) :- q(?x) ."] {
        assert!(rule.parse::<Program>().unwrap_err().to_string().contains("the null `_:a` is in"), "{rule}");
    }
    assert!("q(_:a) :- p(?x) .".parse::<chasekit::Query>().is_err());
}

#[test]
fn a_label_in_the_rules_acts_as_a_constant_that_is_no_answer() {
    let options = || Options::new().budget(1_000_000).max_nulls(100).max_facts(3000);
    let share = check(400, |dice| {
        let (rules, facts) = dice.program();
        let relabel = |text: &str| {
            text.replace("(a,", "(_:a,").replace(" a,", " _:a,").replace("(a)", "(_:a)").replace(" a)", " _:a)")
        };
        let text = rules.clone() + &facts;
        let (plain, labelled) = (parse(&text), parse(&relabel(&text)));
        let verdicts =
            [&plain, &labelled].map(|program| Analyzer::with_options(program, options()).analyze().verdict());
        assert!(verdicts[0] == verdicts[1] || verdicts.contains(&Verdict::Unknown), "{labelled}");
        let Ok(model) = Chase::with_options(&plain, options()).finish() else { return false };
        let mut expected = null_free(model.facts());
        expected.retain(|fact| !fact.values().contains(&Value::iri("a")));
        if let Ok(model) = Chase::with_options(&labelled, options()).finish() {
            assert_eq!(null_free(model.facts()), expected, "{labelled}");
        }
        if let Ok(result) = TreeChase::with_options(&labelled, options()).and_then(TreeChase::finish) {
            assert_eq!(null_free(result.facts()), expected, "{labelled}");
        }
        relabel(&rules) != rules
    });
    assert!(share > 0.1, "{share}");
}

#[test]
fn a_label_can_end_the_chase_of_a_database() {
    let program = parse("r(?y, !z) :- r(?x, ?y) . r(?y, ?y) :- r(?x, ?y), stop(_:a) . r(a, b) . stop(_:a) .");
    let verdict = chasekit::analyze_database(&program, &Options::new()).unwrap();
    assert!(matches!(verdict, DatabaseVerdict::Finished { .. }), "{verdict}");
}

#[test]
fn an_unread_top_changes_nothing() {
    let rules = "r(X, Y), top(Y) :- p(X). p(a).";
    assert_eq!(dlgp(&format!("@top top {rules}")).to_string(), dlgp(rules).to_string());
}

#[test]
fn top_holds_of_every_term_wherever_it_comes_from() {
    let mut program =
        dlgp("@top e:top @prefix e: <e:> r(X, Y) :- p(X). out(X) :- e:top(X). s(X) :- r(Y, X), e:top(X), k(c). p(a).");
    program.add_text("more", "u(b, 1) .", Dialect::Rls).unwrap();
    program.add_fact("v(d)".parse().unwrap()).unwrap();
    assert_eq!(answers(&program, "q(?x) :- out(?x) ."), ["1", "a", "b", "c", "d"]);
    assert_eq!(answers(&program, "q() :- r(a, ?y), out(?y) ."), [""]);

    let mut chase = Chase::new(&program);
    chase.run().unwrap();
    chase.add_fact(Fact::new("new", [Value::iri("e")])).unwrap();
    assert!(chase.run().unwrap().holds(&"q() :- out(e) .".parse().unwrap()).unwrap());
}

#[test]
fn top_holds_of_true_only_if_that_is_written() {
    let terms = |facts: &str| answers(&dlgp(&format!("@top t out(X) :- t(X). {facts}")), "q(?x) :- out(?x) .");
    assert_eq!(terms("p(a). 1 = 1."), ["1", "a"]);
    assert_eq!(terms("p(a). true = true."), ["a", "true"]);
}

#[test]
fn a_query_on_top_has_to_be_known_beforehand() {
    let (mut program, query) = (dlgp("@top top p(a)."), "q(?x) :- top(?x), top(b) .");
    assert!(chase(&program).unwrap().answers(&query.parse().unwrap()).unwrap_err().to_string().contains("add_query"));
    program.add_query(query.parse().unwrap()).unwrap();
    assert_eq!(answers(&program, query), ["a", "b"]);
}

#[test]
fn verdicts_know_what_top_means() {
    assert_eq!(analyze(&dlgp("@top top r(X, Y) :- top(X).")).verdict(), Verdict::Diverges);
    assert_eq!(analyze(&dlgp("r(X, Y) :- top(X).")).verdict(), Verdict::Terminates);
    // As `top(c)` always holds, the second rule always satisfies the first.
    let blocked = "@top top r(X, Z), p(Z) :- p(X). r(X, c), p(c) :- p(X), top(c).";
    assert_ne!(analyze(&dlgp(blocked)).verdict(), Verdict::Diverges);
}
