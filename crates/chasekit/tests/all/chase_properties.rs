//! The engine against the naive chase.

use std::collections::BTreeSet;

use chasekit::{Chase, Model, Options, Program, Query, Value};

use crate::support::search::rows;
use crate::support::{check, listed, naive, null_free, parse};

fn run(program: &Program, options: Options) -> Option<Model> {
    Chase::with_options(program, options.max_facts(120)).finish().ok()
}

pub fn answers(model: &Model, query: &Query) -> BTreeSet<Vec<Value>> {
    rows(model.answers(query).unwrap())
}

#[test]
fn the_result_is_a_model_with_the_null_free_facts_of_the_naive_chase() {
    let share = check(400, |dice| {
        let (rules, facts) = dice.program();
        let program = parse(&(rules + &facts));
        let Some(model) = run(&program, dice.options()) else { return false };
        assert!(naive::unsatisfied(program.rules(), &model.facts().iter().collect()).is_empty(), "{program}");
        let Some(expected) = naive::chase(program.rules(), program.facts(), 120) else { return false };
        assert_eq!(null_free(model.facts().iter()), null_free(expected), "{program}");
        true
    });
    assert!(share > 0.6, "{share}");
}

#[test]
fn joins_on_dense_facts_agree_with_nested_loops() {
    let share = check(400, |dice| {
        let program = parse(&(dice.plain_rules(false) + &dice.plain_facts(45)));
        let model = Chase::with_options(&program, dice.options()).finish().unwrap();
        let expected = naive::chase(program.rules(), program.facts(), 999).unwrap();
        assert_eq!(model.facts().len(), expected.len(), "{program}");
        let query = dice.plain_query().parse().unwrap();
        let found = answers(&model, &query);
        assert_eq!(found, naive::answers(&query, &expected), "{program}{query}");
        !found.is_empty()
    });
    assert!(share > 0.4, "{share}");
}

#[test]
fn the_order_of_rules_and_facts_changes_no_answer() {
    let share = check(400, |dice| {
        let text = dice.plain_rules(true) + &dice.plain_facts(12);
        let mut lines: Vec<&str> = text.lines().collect();
        dice.shuffle(&mut lines);
        let Some(first) = run(&parse(&text), dice.options()) else { return false };
        let Some(second) = run(&parse(&lines.join("\n")), Options::new()) else { return false };
        let query = dice.plain_query().parse().unwrap();
        assert_eq!(null_free(first.facts().iter()), null_free(second.facts().iter()), "{text}");
        assert_eq!(answers(&first, &query), answers(&second, &query), "{text}{query}");
        assert_eq!(answers(&first, &query), naive::answers(&query, &first.facts().iter().collect()), "{text}{query}");
        true
    });
    assert!(share > 0.6, "{share}");
}

#[test]
fn facts_added_between_runs_give_the_same_answers() {
    let share = check(400, |dice| {
        let (rules, facts) = dice.program();
        let (whole, rules) = (parse(&(rules.clone() + &facts)), parse(&rules));
        let (Some(expected), mut chase) = (run(&whole, Options::new()), Chase::new(&rules)) else { return false };
        for fact in parse(&facts).facts() {
            chase.add_fact(fact.clone()).unwrap();
            chase.set_options(dice.options().max_facts(dice.below(60) as u64));
            _ = chase.run();
        }
        chase.set_options(dice.options().max_facts(300));
        let Ok(model) = chase.finish() else { return false };
        assert_eq!(null_free(model.facts().iter()), null_free(expected.facts().iter()), "{whole}");
        assert!(naive::unsatisfied(whole.rules(), &model.facts().iter().collect()).is_empty(), "{whole}");
        true
    });
    assert!(share > 0.6, "{share}");
}

#[test]
fn a_chase_that_is_stopped_at_every_fact_ends_as_one_that_is_not_and_has_one_thread() {
    let share = check(200, |dice| {
        let (rules, facts) = dice.program();
        let program = parse(&(rules + &facts));
        let (Some(expected), mut chase) = (run(&program, dice.options().threads(1)), Chase::new(&program)) else {
            return false;
        };
        for most in 0..=expected.facts().len() {
            chase.set_options(dice.options().max_facts(most as u64));
            assert_eq!(chase.run().is_ok(), most == expected.facts().len(), "{program}");
            assert!(chase.facts_so_far().len() <= most);
        }
        assert_eq!(listed(chase.facts_so_far()), listed(expected.facts()), "{program}");
        true
    });
    assert!(share > 0.6, "{share}");
}

#[test]
fn large_rounds_give_the_same_rows_and_nulls_on_any_number_of_threads() {
    let mut rng = fastrand::Rng::with_seed(5);
    let edges: Vec<(usize, usize)> =
        (0..2500).map(|_| (rng.usize(..900), rng.usize(..900) / rng.usize(1..9))).collect();
    let text: String = edges.iter().map(|(from, to)| format!("e(v{from}, v{to}) .\n")).collect();
    let program = parse(
        &(text
            + "
        three(?a, ?d), far(?d) :- e(?a, ?b), e(?b, ?c), e(?c, ?d) .
        round(?a, ?b, ?c) :- e(?a, ?b), three(?b, ?c), e(?c, ?a) .
        name(?a, ?d, !n), named(!n) :- three(?a, ?d), three(?d, ?a) ."),
    );
    let on = |threads: usize| Chase::with_options(&program, Options::new().threads(threads)).finish().unwrap();
    let (one, edges) = (on(1), BTreeSet::from_iter(edges));
    let after = |vertex: usize| edges.range((vertex, 0)..(vertex + 1, 0)).map(|&(_, to)| to);
    let three: BTreeSet<(usize, usize)> =
        edges.iter().flat_map(|&(a, b)| after(b).flat_map(after).map(move |d| (a, d))).collect();
    let rounds = three.iter().flat_map(|&(b, c)| after(c).map(move |a| (a, b))).filter(|edge| edges.contains(edge));
    assert_eq!((one.facts().count("three"), one.facts().count("round")), (three.len(), rounds.count()));
    assert_eq!(one.facts().null_count(), three.iter().filter(|&&(a, d)| three.contains(&(d, a))).count());
    for threads in [2, 5] {
        assert!(listed(on(threads).facts()) == listed(one.facts()), "{threads} threads");
    }
}
