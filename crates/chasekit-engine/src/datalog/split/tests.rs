//! Each pass, before and after. That the parts derive what the rule does is tested on random rules, in
//! `datalog::tests`.

use crate::join::{Clause, Pattern};
use crate::store::Role;
use crate::testing;

/// Splits `rule`, and returns as text the rules that were split off, and then what is left of it. Each new hidden
/// relation gets the next free name `partN`.
fn parts(rule: &str) -> Vec<String> {
    let (mut engine, mut clauses) = testing::load(rule);
    let mut clause = clauses.remove(0);
    let mut names: Vec<String> = engine.predicates().map(|(name, _)| name.to_owned()).collect();
    if !clause.is_datalog() {
        // A TGD is run as a rule that derives its triggers into a hidden relation.
        let head = &mut clause.head[0];
        names.push(names[head.relation.index()].clone());
        head.relation = engine.store.add_relation(head.slots.len(), Role::Hidden);
    }
    let parts = super::body(&clause, &mut engine.store);
    names.extend((1..9).map(|number| format!("part{number}")).filter(|name| !rule.contains(name)));
    let term = |&slot: &u32| {
        format!("{}{}", if (slot as usize) < clause.universals { '?' } else { '!' }, clause.names[slot as usize])
    };
    let atom = |it: &Pattern| {
        format!("{}({})", names[it.relation.index()], Vec::from_iter(it.slots.iter().map(term)).join(", "))
    };
    let text =
        |it: &Clause| format!("{} :- {} .", atom(&it.head[0]), Vec::from_iter(it.body.iter().map(atom)).join(", "));
    if parts.is_empty() { vec![text(&clause)] } else { parts.iter().map(text).collect() }
}

#[test]
fn an_independent_component_is_split_off() {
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
fn a_rule_stays_whole_if_an_auxiliary_relation_could_outgrow_its_predicates() {
    for rule in [
        "q(?x, ?z) :- a(?x, ?y), b(?y, ?u), c(?u, ?z) .",
        "q(?x, ?y, ?z, !w) :- a(?x, ?u), b(?u, ?y), c(?y, ?z) .",
        "q(?x, ?y, ?z) :- e(?x, ?y), e(?y, ?z), e(?z, ?x) .",
    ] {
        assert_eq!(parts(rule), [rule]);
    }
}

#[test]
fn an_auxiliary_relation_is_none_that_the_rule_has() {
    assert_eq!(
        parts("part1(?x, ?y) :- part2(?x, ?u), b(?x, ?y) ."),
        ["part3(?x) :- part2(?x, ?u) .", "part1(?x, ?y) :- part3(?x), b(?x, ?y) ."]
    );
}
