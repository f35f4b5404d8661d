use super::{Abstraction, is_weakly_acyclic};
use crate::budget::Abort;
use crate::testing::{CHAIN, SEQUENCES, SETS, budget, compile, run};

const NULL_TWICE: &str = "p(!u, !u), p(?y, ?x) :- p(?x, ?y) .";

#[test]
fn weak_acyclicity_allows_only_cycles_without_a_special_edge() {
    assert!(is_weakly_acyclic(&compile(&["r(?x, !z) :- r(?x, ?y) ."]).0));
    for text in [SEQUENCES, SETS, "r(?y, !z) :- r(?x, ?y), known(?y) ."] {
        assert!(!is_weakly_acyclic(&compile(&[text]).0), "{text}");
    }
}

#[test]
fn mfa_rmfa_and_bounded_nesting_each_prove_more_than_the_one_before() {
    let cases = [
        ("stage(done, ?job, !log) :- stage(open, done, ?job) .", [Some(1), Some(1), Some(1)]),
        ("r(?x, !y), a(!y) :- a(?x) .  r(?y, ?x) :- r(?x, ?y) .", [None, Some(1), Some(1)]),
        ("r(?x, !y) :- a(?x) .  a(?y) :- r(c, ?y) .", [None, None, Some(2)]),
        (NULL_TWICE, [None; 3]),
        (CHAIN, [None; 3]),
    ];
    for (text, expected) in cases {
        let (rules, graph) = compile(&[text]);
        let depths = [(false, 1), (true, 1), (true, 4)].map(|(blocking, nesting)| {
            let abstraction = Abstraction { rules: &rules, graph: &graph, is_summarised: &|_| false };
            run(|meter| abstraction.bounded_nesting(blocking, nesting, meter))
        });
        assert_eq!(depths, expected, "{text}");
    }
}

#[test]
fn the_symbolic_chase_keeps_equal_nulls_and_may_count_on_fairness() {
    let cases = [
        (NULL_TWICE, [true, true]),
        ("r(?y, !z) :- r(?x, ?y) .  s(!t) :- r(?x, ?y) .  r(?y, ?y) :- r(?x, ?y), s(?t) .", [false, true]),
        ("r(?y, !z) :- r(?x, ?y) .  s(!t) :- r(?x, ?x) .  r(?y, ?y) :- r(?x, ?y), s(?t) .", [false, false]),
    ];
    for (text, expected) in cases {
        let (rules, graph) = compile(&[text]);
        let abstraction = Abstraction { rules: &rules, graph: &graph, is_summarised: &|_| false };
        let ends = |uses_fairness: bool| run(|meter| abstraction.symbolic_chase_ends(uses_fairness, meter));
        assert_eq!([false, true].map(ends), expected, "{text}");
    }
}

#[test]
fn a_body_that_is_too_long_for_the_symbolic_chase_is_not_a_spent_budget() {
    let (rules, graph) = compile(&["r(?y, !z) :- ", &"r(?x, ?y), ".repeat(256), "a(?y) ."]);
    let abstraction = Abstraction { rules: &rules, graph: &graph, is_summarised: &|_| false };
    let outcome = budget().freely(|meter| Ok(abstraction.symbolic_chase_ends(false, meter)));
    assert_eq!(outcome, Ok(Err(Abort::TooLarge)));
}
