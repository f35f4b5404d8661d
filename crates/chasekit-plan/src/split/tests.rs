//! Each pass, before and after. That the parts derive what the rule does is tested in the engine, on random rules.

use chasekit_syntax::{Program, Rule};

use super::*;

/// The helpers of a rule, and then what is left of it.
fn parts(rule: &str) -> Vec<String> {
    let program: Program = rule.parse().unwrap();
    let rule = &program.rules()[0];
    let Split { helpers, body } = split(rule.head(), rule.body());
    let helpers = helpers.into_iter().map(|helper| Rule::new([helper.head], helper.body));
    helpers.chain([Rule::new(rule.head().to_vec(), body)]).map(|part| part.unwrap().to_string()).collect()
}

#[test]
fn an_independent_part_is_split_off() {
    assert_eq!(
        parts("q(?x) :- a(?x), b(?u, ?v), c(?v, ?u) ."),
        ["part1() :- b(?u, ?v), c(?v, ?u) .", "q(?x) :- a(?x), part1() ."]
    );
}

#[test]
fn a_private_variable_is_projected_away_with_its_filters() {
    assert_eq!(
        parts("q(?x, !z) :- a(?x, ?u), f(?u), b(?x, ?y), c(?y, ?y), d(?y, ?x) ."),
        ["part1(?x) :- a(?x, ?u), f(?u) .", "q(?x, !z) :- part1(?x), b(?x, ?y), c(?y, ?y), d(?y, ?x) ."]
    );
}

#[test]
fn a_last_step_that_only_adds_columns_comes_after_the_projection() {
    assert_eq!(
        parts("q(?x, ?y, ?z) :- a(?x, ?u), b(?u, ?y), c(?y, ?z) ."),
        [
            "part1(?y) :- c(?y, ?z) .",
            "part2(?x, ?y) :- a(?x, ?u), b(?u, ?y), part1(?y) .",
            "q(?x, ?y, ?z) :- part2(?x, ?y), c(?y, ?z) ."
        ]
    );
}

#[test]
fn a_rule_stays_whole_if_a_helper_could_outgrow_its_predicates() {
    for rule in [
        "q(?x, ?z) :- a(?x, ?y), b(?y, ?u), c(?u, ?z) .",
        "q(?x, ?y, ?z, !w) :- a(?x, ?u), b(?u, ?y), c(?y, ?z) .",
        "q(?x, ?y, ?z) :- e(?x, ?y), e(?y, ?z), e(?z, ?x) .",
    ] {
        assert_eq!(parts(rule), [rule]);
    }
}

#[test]
fn a_helper_takes_no_name_that_the_rule_has() {
    assert_eq!(
        parts("part1(?x, ?y) :- part2(?x, ?u), b(?x, ?y) ."),
        ["part3(?x) :- part2(?x, ?u) .", "part1(?x, ?y) :- part3(?x), b(?x, ?y) ."]
    );
}
