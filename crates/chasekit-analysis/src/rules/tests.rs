use chasekit_plan::rule_set;

use super::equality::singular;
use super::growth::Growth;
use crate::graph::Graph;
use crate::testing::{compile, parse, run};

#[test]
fn counting_needs_a_bound_in_the_direction_of_the_steps() {
    let cases = [
        ("n(?x + 1) :- n(?x), ?x < 100 .", true),
        ("fact(?n + 1, ?f * (?n + 1)) :- fact(?n, ?f), ?n < 20 .", true),
        ("n(?x + 1) :- n(?x), ?x > 0 .", false),
        ("total(?i, ?s + ?v) :- total(?i, ?s), value(?i, ?v) .", false),
    ];
    for (text, is_bounded) in cases {
        let growth = Growth::of(rule_set(&parse(&[text])));
        assert_eq!((growth.counts, growth.unbounded.is_empty()), (true, is_bounded), "{text}");
    }
}

#[test]
fn singularisation_shows_the_cycles_that_an_egd_can_start() {
    let tgds = "r(?x, !y), a(!y) :- a(?x), b(?x) .  s(?x, !z) :- r(?x, ?y) .";
    // The further rules, and whether the singular rules are jointly acyclic, if they are needed.
    let cases = [
        ("?y = ?z :- other(?y, ?z) .", None),
        ("?y = ?z :- r(?x, ?y), r(?x, ?z) .", Some(true)),
        ("?y = ?z :- r(?x, ?y), s(?x, ?z) .  b(?z) :- s(?x, ?z) .", Some(false)),
    ];
    for (more, expected) in cases {
        let (rules, graph) = compile(&[tgds, more]);
        let singular = run(|meter| singular(&rules, meter)).map(|rules| run(|meter| Graph::new(&rules, meter)));
        assert_eq!((graph.is_acyclic(), singular.as_ref().map(Graph::is_acyclic)), (true, expected), "{more}");
    }
}
