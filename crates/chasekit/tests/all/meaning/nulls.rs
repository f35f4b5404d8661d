//! A null that goes through its text is the same null in its own chase, whatever labels the input has.

use std::collections::BTreeSet;

use chasekit::{Chase, Dialect, Fact, Inquiry, Model, Options, Program, Query, TreeChase, Value, chase};

use crate::support::{check, listed, parse};

/// The `?x` of each fact `has(?x, null)`, by a query in which the null is text.
fn owners(model: &Model, null: &Value) -> Vec<Value> {
    let query: Query = format!("q(?x) :- has(?x, {null})").parse().unwrap();
    model.answers(&query).unwrap().map(|answer| answer.values()[0].clone()).collect()
}

#[test]
fn each_null_has_one_text_and_each_text_one_null() {
    check(60, |dice| {
        let mut labels = vec!["0", "1", "2", "3", "5", "8", "01", "a", "b", "c", "99999999999"];
        let given: Vec<&str> = (0..dice.below(8)).map(|_| labels.remove(dice.below(labels.len()))).collect();
        let facts: String = given.iter().map(|label| format!("has(given{label}, _:{label}) . ")).collect();
        let rules = "has(?x, !y) :- maker(?x) .  seen(?x) :- has(?x, ?y), mark(?y) .  maker(m1) . maker(m2) .";
        let mut live = Chase::from(chase(&parse(&format!("{rules} {facts}"))).unwrap());
        // Labels that no null prints as yet are new nulls, in whatever order they come.
        let next = (given.len() + 2).to_string();
        let is_free = owners(live.model().unwrap(), &Value::null(&next).unwrap()).is_empty();
        let later = ["late", if is_free { &next } else { "30" }, "20"];
        for label in later {
            live.add_fact(format!("has(given{label}, _:{label})").parse().unwrap()).unwrap();
        }
        live.add_fact("maker(m3)".parse().unwrap()).unwrap();
        let model = live.run().unwrap().clone();

        for label in given.iter().chain(&later) {
            assert_eq!(owners(&model, &Value::null(label).unwrap()), [Value::iri(format!("given{label}"))]);
        }
        let texts: BTreeSet<String> = model.facts().of("has").map(|fact| fact.values()[1].to_string()).collect();
        assert_eq!(texts.len(), given.len() + 6);
        for fact in model.facts().of("has") {
            let [owner, null] = fact.values() else { panic!("{fact}") };
            let reread: Fact = fact.to_string().parse().unwrap();
            assert!(model.facts().contains(&reread) && model.why(&reread).unwrap().is_some(), "{fact}");
            assert_eq!(owners(&model, null), std::slice::from_ref(owner));
            let by_text = Value::null(null.text()).unwrap();
            assert_eq!(model.origin(&by_text).is_some(), owner.text().starts_with('m'));
            live.trial(|live| {
                live.add("mark", &by_text).unwrap();
                assert!(live.run().unwrap().facts().of("seen").eq([Fact::new("seen", [owner.clone()])]));
                assert!(live.remove("mark", null).unwrap());
            });
        }
        true
    });
}

#[test]
fn no_null_is_shown_before_the_input_is_loaded() {
    let mut live = Chase::with_options(&parse("p(a) . p(_:b) . q(_:0) ."), Options::new().max_facts(2));
    assert!(live.run().is_err());
    assert_eq!(listed(live.facts_so_far()), ["p(a)"]);
    live.set_options(Options::new());
    assert_eq!(listed(live.run().unwrap().facts()), ["p(a)", "p(_:1)", "q(_:0)"]);
}

#[cfg(feature = "serde")]
#[test]
fn a_null_comes_back_from_serde() {
    let model = chase(&parse("has(?x, !y) :- maker(?x) .  maker(m) . has(b, _:b) . has(zero, _:0) .")).unwrap();
    for fact in model.facts().of("has") {
        let null: Value = serde_json::from_str(&serde_json::to_string(&fact.values()[1]).unwrap()).unwrap();
        assert_eq!(owners(&model, &null), fact.values()[..1]);
        assert_eq!([model.present_name(&null), null], [fact.values()[1].clone(), fact.values()[1].clone()]);
    }
}

#[test]
fn a_null_is_the_same_as_the_key_of_a_group() {
    let rules = "n(?x, #count(?y)) :- pair(?x, ?y) .  both(?y, ?n) :- n(?x, ?n), pair(?x, ?y) .";
    let model = chase(&parse(&format!("{rules} pair(_:7, a) . pair(_:0, b) . pair(_:0, c) ."))).unwrap();
    let both: BTreeSet<String> = model.facts().of("both").map(|fact| fact.to_string()).collect();
    assert_eq!(Vec::from_iter(both), ["both(a, 1)", "both(b, 2)", "both(c, 2)"]);
}

#[test]
fn a_run_for_a_query_refuses_the_number_of_a_null_that_another_chase_has_made() {
    let program = parse("has(?x, !y) :- maker(?x) .  maker(m) . has(given, _:1) .");
    let [made, given]: [Query; 2] = ["_:0", "_:1"].map(|null| format!("q(?x) :- has(?x, {null})").parse().unwrap());
    let refusal = "has no null `_:0`";
    assert!(Inquiry::new(&program, [&made]).unwrap().run().unwrap_err().to_string().contains(refusal));
    let by_tree = |query: &Query| TreeChase::for_query(&program, query, Options::new()).unwrap().answers();
    assert!(by_tree(&made).unwrap_err().to_string().contains(refusal));
    assert_eq!(by_tree(&given).unwrap().len(), 1);
}

#[test]
fn the_nulls_of_a_printed_dlgp_text_stay_apart_from_those_of_another() {
    let mut program = parse(&Program::parse_as("p(X).", Dialect::Dlgp).unwrap().to_string());
    program.add_text("more", "r(X).", Dialect::Dlgp).unwrap();
    assert_eq!(chase(&program).unwrap().facts().null_count(), 2);
}
