//! The [proof](super::proof) on the example at its top, and on rules that differ from it in one point.

use chasekit_engine::{Guard, Limits};
use chasekit_syntax::value::Tag;

use super::proof::{Gap, Prover};
use super::{Argument, Spine, Step};
use crate::rules::Rules;

const CHAIN: &str = "r(?y, !z) :- r(?x, ?y) .";

/// The gap in the proof that the first rule is applied to `b`, and then to its own nulls, on `r(a, b)`.
fn gap(rules: &str) -> Option<Gap> {
    let rules = Rules::for_divergence(&rules.parse().unwrap(), |_| true).unwrap();
    let [a, b] = ["a", "b"].map(|name| rules.constants().intern(Tag::Iri, name).unwrap());
    let database = vec![(rules.names.find("r").unwrap(), vec![a, b])];
    let frontiers = [Argument::Constant(b), Argument::Earlier { distance: 1, null: 0 }];
    let spine = Spine { steps: frontiers.map(|it| Step { rule: 0, frontier: vec![it] }).to_vec(), period: 1 };
    let guard = Guard::new(Limits::default());
    Prover::new(&rules, &mut guard.meter()).unwrap().check(&database, &spine, &mut guard.meter()).unwrap()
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
