//! Verdicts on rules with conditions, negation, computed values and aggregates, against real chases.

use crate::support::check_with_rolls;
use crate::support::verdicts::checks::{self, Family};

const ROLLS: usize = 600;

// The least shares of the generated rules that get each verdict.
const DECORATED_TERMINATE: f64 = 0.2;
const DECORATED_DIVERGE: f64 = 0.01;
const COUNTERS_TERMINATE: f64 = 0.1;

#[test]
fn decorated_rules_that_terminate_finish_on_random_databases() {
    let share = check_with_rolls(400, ROLLS, |dice| checks::terminating_rules_finish(dice, Family::Decorated));
    assert!(share > DECORATED_TERMINATE, "{share}");
}

#[test]
fn counters_that_terminate_finish_on_random_databases() {
    let share = check_with_rolls(1500, ROLLS, |dice| checks::terminating_rules_finish(dice, Family::Counters));
    assert!(share > COUNTERS_TERMINATE, "{share}");
}

/// "Unknown" is a right verdict on every endless counter, so only the decorated rules must have some witnesses.
#[test]
fn the_chase_of_a_witness_does_not_finish() {
    let share = check_with_rolls(400, ROLLS, |dice| {
        checks::witnesses_do_not_finish(dice, Family::Counters);
        checks::witnesses_do_not_finish(dice, Family::Decorated)
    });
    assert!(share > DECORATED_DIVERGE, "{share}");
}

#[test]
fn no_criterion_accepts_rules_that_have_a_witness() {
    for (family, least) in [(Family::Decorated, DECORATED_TERMINATE), (Family::Counters, COUNTERS_TERMINATE)] {
        let share = check_with_rolls(300, ROLLS, |dice| checks::no_rules_have_both_verdicts(dice, family));
        assert!(share > least, "{share}");
    }
}
