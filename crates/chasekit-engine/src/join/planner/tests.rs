//! Plans against nested loops, and the steps that they take where a plain join would take far more.

use std::collections::BTreeSet;

use fastrand::Rng;

use super::plan;
use crate::control::Meter;
use crate::join::{Clause, Facts, Goal, Scratch, Slot};
use crate::store::Store;
use crate::term::Id;
use crate::testing::{self, Row, guard, listed, random_facts, random_rule};

/// The facts of the program `text`, and its first rule.
fn load(text: &str) -> (Store, Clause) {
    let (engine, mut clauses) = testing::load(text);
    (engine.store, clauses.remove(0))
}

fn frontier(clause: &Clause, registers: &[Id]) -> Row {
    registers[..clause.frontier].iter().map(|id| id.0).collect()
}

struct Outcome {
    frontiers: BTreeSet<Row>,
    steps: u64,
}

/// Plans and runs `goal`, and returns the frontier values of its matches and the steps taken. The delta of each
/// relation starts at the row number in `first_new`.
fn run(goal: Goal<'_>, store: &mut Store, first_new: &[u32]) -> Outcome {
    let guard = guard(1);
    let meter = &mut guard.meter();
    let needed: Vec<Slot> = (0..goal.clause.frontier as Slot).collect();
    let plan = plan(Goal { needed: &needed, ..goal }, store, meter).unwrap();
    store.catch_up(&plan.indexes, meter).unwrap();
    let steps_before = meter.steps();
    let mut frontiers = BTreeSet::new();
    let mut scratch = Scratch::default();
    scratch.begin(&plan, goal.clause, &[]);
    let facts = Facts { view: store.view(), dictionary: &crate::term::Dictionary::default(), first_new };
    let emit = |registers: &[Id], _: &mut Meter<'_>| {
        frontiers.insert(frontier(goal.clause, registers));
        Ok(())
    };
    match goal.delta.map(|atom| goal.atoms[atom].relation) {
        None => scratch.run(&plan, facts, meter, emit).unwrap(),
        Some(relation) => {
            let numbers = first_new[relation.index()] as usize..store.rows(relation).len();
            scratch.run_delta(&plan, facts, numbers, meter, emit).unwrap();
        }
    }
    Outcome { frontiers, steps: meter.steps() - steps_before }
}

fn random_case(seed: u64) -> (String, Rng) {
    let mut rng = Rng::with_seed(seed);
    let (facts, values) = [(40, 3), (90, 6), (160, 24)][seed as usize % 3];
    (random_rule(&mut rng, 5) + &random_facts(&mut rng, facts, values), rng)
}

/// Matches the body of `clause` by plain nested loops, and returns the frontier values of each match. It uses only the
/// first `end(relation)` rows of each relation.
fn expected(clause: &Clause, store: &Store, end: impl Fn(usize) -> usize) -> BTreeSet<Row> {
    let rows_of = |relation| listed(store.rows(relation)).into_iter().take(end(relation.index())).collect();
    let rows: Vec<BTreeSet<Row>> = clause.body.iter().map(|atom| rows_of(atom.relation)).collect();
    testing::matches(clause, |index| &rows[index]).iter().map(|registers| frontier(clause, registers)).collect()
}

#[test]
fn a_plan_finds_what_nested_loops_find() {
    let mut with_matches = 0;
    for seed in 0..900 {
        let (text, _) = random_case(seed);
        let (mut store, clause) = load(&text);
        let found = run(Goal::new(&clause, &clause.body), &mut store, &[]).frontiers;
        assert_eq!(found, expected(&clause, &store, |_| usize::MAX), "{text}");
        with_matches += usize::from(!found.is_empty());
    }
    assert!(with_matches > 450, "{with_matches}");
}

#[test]
fn the_plans_for_all_deltas_miss_no_head_that_is_new() {
    let mut with_new_heads = 0;
    for seed in 0..900 {
        let (text, mut rng) = random_case(seed);
        let (mut store, clause) = load(&text);
        let mut first_new = [0; 5];
        for atom in &clause.body {
            first_new[atom.relation.index()] = rng.u32(..=store.rows(atom.relation).len() as u32);
        }
        let unless = if let [only] = &clause.head[..] { Some(only) } else { None };
        let mut found = BTreeSet::new();
        for delta in (0..clause.body.len()).map(Some) {
            let goal = Goal { delta, unless, ..Goal::new(&clause, &clause.body) };
            found.extend(run(goal, &mut store, &first_new).frontiers);
        }
        let all = expected(&clause, &store, |_| usize::MAX);
        let old = expected(&clause, &store, |relation| first_new[relation] as usize);
        let is_known = |frontier: &&Row| {
            let registers = clause.assign(|slot| Id(frontier.get(slot).copied().unwrap_or(0)));
            unless.is_some_and(|head| store.contains(head.relation, head.row(&registers)))
        };
        let new: Vec<&Row> = all.difference(&old).filter(|frontier| !is_known(frontier)).collect();
        assert!(found.is_subset(&all) && new.iter().all(|frontier| found.contains(*frontier)), "{text}");
        with_new_heads += usize::from(!new.is_empty());
    }
    assert!(with_new_heads > 200, "{with_new_heads}");
}

fn pairs(predicate: &str, pairs: impl Iterator<Item = (usize, usize)>) -> String {
    pairs.map(|(from, to)| format!("{predicate}(n{from}, n{to}) .\n")).collect()
}

/// The number of answers to the rule of a program, and the steps that they take.
fn cost(text: &str) -> (usize, u64) {
    let (mut store, clause) = load(text);
    let Outcome { frontiers, steps } = run(Goal::new(&clause, &clause.body), &mut store, &[]);
    (frontiers.len(), steps)
}

#[test]
fn triangles_in_a_star_take_linear_work() {
    let star = pairs("e", (1..=2000).flat_map(|leaf| [(0, leaf), (leaf, 0)]));
    let (answers, steps) = cost(&(star + "q(?x, ?y, ?z) :- e(?x, ?y), e(?y, ?z), e(?z, ?x) ."));
    assert!(answers == 0 && steps < 40_000, "{answers} answers in {steps} steps");
}

#[test]
fn walks_that_meet_again_are_followed_once() {
    // There are 30⁷ walks.
    let complete = pairs("e", (0..900).map(|edge| (edge / 30, edge % 30)));
    let rule = "q(?a, ?g) :- e(?a, ?b), e(?b, ?c), e(?c, ?d), e(?d, ?e), e(?e, ?f), e(?f, ?g) .";
    let (answers, steps) = cost(&(complete + rule));
    assert!(answers == 900 && steps < 1_000_000, "{answers} answers in {steps} steps");
}

#[test]
fn atoms_that_bind_nothing_needed_are_matched_once() {
    let rows = pairs("e", (0..1000).map(|at| (at, at))) + &pairs("f", (0..1000).map(|at| (0, at)));
    let (answers, steps) = cost(&(rows + "q(?x) :- e(?x, ?x), f(?y, ?u), f(?y, ?v) ."));
    assert!(answers == 1000 && steps < 10_000, "{answers} answers in {steps} steps");
}

#[test]
fn a_key_that_comes_again_brings_another_payload() {
    let ways = pairs("a", [(0, 1), (0, 2)].into_iter()) + &pairs("b", [(1, 3), (2, 3)].into_iter());
    let delta = pairs("d", [(0, 10), (9, 11), (0, 12)].into_iter());
    for (rest, facts) in [("b(?u, ?x)", ""), ("t(?u, ?v, ?k), b(?v, ?x)", "t(n1, n1, k) . t(n2, n1, k) .")] {
        let (mut store, clause) = load(&format!("q(?x, ?o) :- d(?w, ?o), a(?w, ?u), {rest} . {ways}{delta}{facts}"));
        let goal = Goal { delta: Some(0), unless: clause.head.first(), ..Goal::new(&clause, &clause.body) };
        assert_eq!(run(goal, &mut store, &[0; 5]).frontiers.len(), 2, "{rest}");
    }
}
