//! The bundled rule files, against values from an independent implementation.

use chasekit::{Chase, Limit, Options, Verdict, analyze};

use crate::support::{case, parse};

fn rows() -> impl Iterator<Item = Vec<&'static str>> {
    include_str!("../../examples/rules/expected.csv").lines().skip(1).map(|line| line.split(',').collect())
}

#[test]
fn every_case_has_its_expected_analysis() {
    assert_eq!(rows().count(), 18);
    for row in rows() {
        let analysis = analyze(&case(row[0]));
        let (graph, shape) = (analysis.graph().unwrap(), analysis.tree_shape());
        let found = [
            graph.variables().len().to_string(),
            graph.edges().len().to_string(),
            analysis.is_jointly_acyclic().to_string(),
            analysis.is_saturating().unwrap().to_string(),
            analysis.rank().map(|rank| rank.to_string()).unwrap_or_default(),
            shape.is_arboreous().to_string(),
            shape.is_path_guarded().to_string(),
        ];
        assert_eq!(found, row[1..8], "{}", row[0]);
        assert_eq!(analysis.terminates().to_string(), row[10], "{}", row[0]);
    }
}

#[test]
fn every_case_has_its_expected_chase() {
    for row in rows() {
        let mut chase = Chase::with_options(&case(row[0]), Options::new().max_nulls(1000));
        let found = match chase.run() {
            Ok(model) => [model.facts().null_count().to_string(), model.facts().len().to_string()],
            Err(error) if error.limit() == Some(Limit::Nulls) => ["endless".to_owned(), String::new()],
            Err(error) => panic!("{error}"),
        };
        assert_eq!(found, row[8..10], "{}", row[0]);
    }
}

#[test]
fn the_endless_cases_diverge() {
    for name in ["endless-chain", "head-blocks-itself", "sequences-no-propagation", "sets-no-base", "sets-no-step"] {
        assert_eq!(analyze(&case(name)).verdict(), Verdict::Diverges, "{name}");
    }
}

#[test]
fn suggestions_are_short_and_make_the_sets_saturating() {
    for (name, atoms) in [("sets-no-base", 1), ("sets-no-step", 2)] {
        let mut program = case(name);
        let analysis = analyze(&program);
        let [rule] = analysis.suggestion().unwrap() else { panic!("{analysis}") };
        assert_eq!(rule.body().len(), atoms, "{rule}");
        assert!(analysis.to_string().contains("changes what the program derives"));
        program.add_rule(rule.clone()).unwrap();
        assert_eq!(analyze(&program).rank(), Some(1));
    }
}

/// A total order on the bit sequences of each level, as in the paper's proof of Theorem 25. `#` marks the copy.
const ORDER: &str = "
    level#(zero, ?l), level#(one, ?l), least#(zero, ?l), most#(one, ?l), after#(zero, one, ?l) :- first#(?l) .
    pair#(?a, ?b, ?l, !p) :- level#(?a, ?l), level#(?b, ?l) .
    half#(?a, ?p), half#(?b, ?p) :- pair#(?a, ?b, ?l, ?p) .
    lift#(?p, ?m, !s) :- pair#(?a, ?b, ?l, ?p), next#(?l, ?m) .
    level#(?s, ?m), made#(?a, ?b, ?s, ?l, ?m) :- pair#(?a, ?b, ?l, ?p), next#(?l, ?m), lift#(?p, ?m, ?s) .
    lift#(?q, ?l, ?s) :- lift#(?p, ?l, ?s), half#(?s, ?q) .
    lift#(?r, ?l, ?t) :- lift#(?q, ?l, ?s), half#(?s, ?q), lift#(?q, ?m, ?t), half#(?t, ?r) .
    after#(?s, ?t, ?m) :- made#(?a, ?b, ?s, ?l, ?m), made#(?a, ?c, ?t, ?l, ?m), after#(?b, ?c, ?l) .
    after#(?s, ?t, ?m) :- made#(?a, ?b, ?s, ?l, ?m), made#(?c, ?d, ?t, ?l, ?m), after#(?a, ?c, ?l), most#(?b, ?l), least#(?d, ?l) .
    least#(?s, ?m) :- made#(?a, ?a, ?s, ?l, ?m), least#(?a, ?l) .
    most#(?s, ?m) :- made#(?a, ?a, ?s, ?l, ?m), most#(?a, ?l) .
";

#[test]
fn the_order_construction_adds_two_to_the_rank_each_time() {
    let link = "next2(?s, ?t) :- last1(?l), after1(?s, ?t, ?l) .  first2(?s) :- last1(?l), least1(?s, ?l) .";
    assert_eq!(analyze(&parse(&ORDER.replace('#', "1"))).rank(), Some(2));
    let stacked = parse(&[&ORDER.replace('#', "1"), link, &ORDER.replace('#', "2")].concat());
    let analysis = analyze(&stacked);
    let ranking = analysis.ranking().unwrap();
    assert_eq!((ranking.rank(), ranking.is_least()), (4, true));
    assert_eq!(
        (ranking.size_bound().as_str(), ranking.time_complexity().as_str()),
        ("4-fold exponential", "4-ExpTime")
    );
    assert!(ranking.certificate().verify(&stacked).is_valid());
}
