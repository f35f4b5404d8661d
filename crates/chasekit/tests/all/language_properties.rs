//! The engine against the naive stratified evaluation, on the whole rule language.

use std::collections::{BTreeMap, BTreeSet};

use chasekit::{Chase, Fact, Limit, Options, Program, Value};

use crate::support::stratified::checks::{self, Schedule};
use crate::support::{check_with_rolls, listed, parse};

/// Enough for the largest programs, and for what is done with them.
const ROLLS: usize = 1500;

#[test]
fn facts_answers_and_violations_are_those_of_the_naive_evaluation() {
    let share = check_with_rolls(2000, ROLLS, checks::one_run);
    assert!(share > 0.7, "{share}");
}

#[test]
fn a_chase_that_is_stopped_at_every_fact_shows_what_follows_and_ends_as_one_that_is_not() {
    let share = check_with_rolls(300, ROLLS, checks::stops);
    assert!(share > 0.9, "{share}");
}

#[test]
fn facts_added_between_runs_give_the_same_result() {
    let share = check_with_rolls(400, ROLLS, |dice| checks::added_facts(dice, Schedule::Finish));
    assert!(share > 0.15, "{share}");
}

#[test]
fn facts_added_between_stopped_runs_give_the_same_result() {
    let share = check_with_rolls(400, ROLLS, |dice| checks::added_facts(dice, Schedule::StopSome));
    assert!(share > 0.15, "{share}");
}

#[test]
fn what_shows_between_an_added_fact_and_the_next_run_is_in_its_result() {
    let share = check_with_rolls(400, ROLLS, |dice| checks::added_facts(dice, Schedule::LookFirst));
    assert!(share > 0.15, "{share}");
}

/// Rounds that are large enough to be shared out, in which threads meet the same new values.
const LARGE_ROUNDS: &str = r#"
    two(?a, ?c, ?v + ?w) :- e(?a, ?b, ?v), e(?b, ?c, ?w), ?a != ?c .
    walk(?a, ?c, ?w) :- two(?a, ?c, ?w) .
    walk(?a, ?c, ?sum) :- walk(?a, ?b, ?v), e(?b, ?c, ?w), ?sum = ?v + ?w, ?sum < 12 .
    label(?a, CONCAT(STR(?c), "/", STR(?w))) :- two(?a, ?c, ?w) .
    scaled(?c, ?w * 4294967296 + ?a, ?a / 8.0) :- two(?a, ?c, ?w) .
    oneWay(?a, ?c) :- walk(?a, ?c, _), ~walk(?c, ?a, _) .
    total(?a, #sum(?w, ?c)) :- walk(?a, ?c, ?w), oneWay(?a, ?c) .
    share(?c, #sum(?part / 3, ?large)) :- scaled(?c, ?large, ?part) .
    report(?a, f"{?a}: {?sum}", !r), filed(!r) :- total(?a, ?sum) .
"#;

/// The start, the end and the weight of an edge or a walk.
type Edge = (i64, i64, i64);

fn large_program() -> (Program, BTreeSet<Edge>) {
    let mut rng = fastrand::Rng::with_seed(6);
    let edges: BTreeSet<Edge> = (0..5000).map(|_| (rng.i64(0..1200), rng.i64(0..1200), rng.i64(2..10))).collect();
    let facts: String = edges.iter().map(|(from, to, weight)| format!("e({from}, {to}, {weight}) .\n")).collect();
    (parse(&(facts + LARGE_ROUNDS)), edges)
}

/// The facts of `total` in [`LARGE_ROUNDS`], worked out by hand.
fn totals(edges: &BTreeSet<Edge>) -> BTreeSet<Fact> {
    let longer = |&(a, b, v): &Edge| edges.range((b, 0, 0)..(b + 1, 0, 0)).map(move |&(_, c, w)| (a, c, v + w));
    let mut open: Vec<Edge> = edges.iter().flat_map(longer).filter(|(a, c, _)| a != c).collect();
    let mut walks = BTreeSet::new();
    while let Some(walk) = open.pop() {
        if walks.insert(walk) {
            open.extend(longer(&walk).filter(|&(_, _, sum)| sum < 12));
        }
    }
    let mut totals: BTreeMap<i64, i64> = BTreeMap::new();
    for &(a, _, weight) in walks.iter().filter(|&&(a, c, _)| walks.range((c, a, 0)..(c, a + 1, 0)).next().is_none()) {
        *totals.entry(a).or_default() += weight;
    }
    totals.into_iter().map(|(a, sum)| Fact::new("total", [a, sum].map(Value::integer))).collect()
}

#[test]
fn large_rounds_with_computed_values_give_the_same_rows_on_any_number_of_threads() {
    let (program, edges) = large_program();
    let on = |threads: usize| Chase::with_options(&program, Options::new().threads(threads)).finish().unwrap();
    let one = on(1);
    assert!(one.facts().of("total").collect::<BTreeSet<_>>() == totals(&edges));
    for threads in [2, 5] {
        assert!(listed(on(threads).facts()) == listed(one.facts()), "{threads} threads");
    }
}

#[test]
fn large_rounds_with_computed_values_give_the_same_rows_across_stops() {
    let (program, _) = large_program();
    let expected = listed(chasekit::chase(&program).unwrap().facts());
    let mut chase = Chase::new(&program);
    // The gaps halve, as the last strata are the smallest.
    let gaps = std::iter::successors(Some(expected.len() * 9 / 10), |gap| Some(gap / 2)).take_while(|&gap| gap > 0);
    for (gap, threads) in gaps.zip([2, 1, 5].into_iter().cycle()) {
        chase.set_options(Options::new().threads(threads).max_facts((expected.len() - gap) as u64));
        assert_eq!(chase.run().unwrap_err().limit(), Some(Limit::Facts), "{gap} facts before the end");
    }
    chase.set_options(Options::new());
    assert!(listed(chase.run().unwrap().facts()) == expected);
}
