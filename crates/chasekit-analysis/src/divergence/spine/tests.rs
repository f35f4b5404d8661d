//! The [proof](super::proof) on the example at its top, and on rules that differ from it in one point.

use chasekit_value::Tag;

use super::proof::{Gap, Prover};
use super::{Argument, Spine, Step};
use crate::testing::{CHAIN, compile, run};

/// Tries to prove that, on the database `r(a, b)`, the first of `rules` is applied to `b` and then to its own nulls for
/// ever. Returns why the proof fails, or `None` if it succeeds.
fn gap(rules: &str) -> Option<Gap> {
    let (rules, _) = compile(&[rules]);
    let [a, b] = ["a", "b"].map(|name| rules.constants().intern(Tag::Iri, name).unwrap());
    let database = vec![(rules.predicates.find("r").unwrap().into(), vec![a, b])];
    let frontiers = [Argument::Constant(b), Argument::Earlier { distance: 1, null: 0 }];
    let spine = Spine { steps: frontiers.map(|it| Step { rule: 0, frontier: vec![it] }).to_vec(), period: 1 };
    run(|meter| Prover::new(&rules, meter)?.check(&database, &spine, meter))
}

#[test]
fn a_chain_is_proved() {
    assert_eq!(gap(CHAIN), None);
}

#[test]
fn symmetry_makes_a_step_blockable() {
    assert!(matches!(gap(&format!("{CHAIN} r(?y, ?x) :- r(?x, ?y) .")), Some(Gap::Blockable(_))));
}

#[test]
fn a_rule_that_may_come_first_with_the_same_effect_makes_a_step_blockable() {
    assert!(matches!(gap(&format!("{CHAIN} r(?y, ?y), s(!t) :- r(?x, ?y) .")), Some(Gap::Blockable(_))));
}

#[test]
fn a_step_whose_body_holds_only_of_the_database_is_not_loaded() {
    assert_eq!(gap("r(?y, !z) :- r(?x, ?y), known(?y) . known(?y) :- r(a, ?y) ."), Some(Gap::NotLoaded));
}
