//! Rounds against naive evaluation, and their order against threads and stops.

use fastrand::Rng;

use super::*;
use crate::control::{Guard, Limit, Limits};
use crate::engine::Engine;
use crate::join::Clause;
use crate::testing::{self, Row, Tables, guard, listed, random_facts, random_rule};

struct Setup {
    engine: Engine,
    datalog: Datalog,
    clauses: Vec<Clause>,
}

impl Setup {
    fn new(text: &str) -> Self {
        let (mut engine, clauses) = testing::load(text);
        let mut datalog = Datalog::new(&mut engine.store);
        for clause in &clauses {
            datalog.add(clause.clone(), Splitting::IfWasteful, &mut engine.store);
        }
        Self { engine, datalog, clauses }
    }

    fn materialise(&mut self, guard: &Guard) -> Result<(), Limit> {
        self.datalog.materialise(&mut self.engine.store, &mut self.engine.dictionary, &mut guard.meter())
    }

    fn tables(&self) -> Tables {
        testing::tables(&self.engine.store, self.engine.predicates().map(|(_, relation)| relation))
    }

    fn logs(&self) -> Vec<Vec<Row>> {
        self.engine.predicates().map(|(_, relation)| listed(self.engine.store.rows(relation))).collect()
    }

    fn count(&self, predicate: &str) -> usize {
        self.engine.store.rows(self.engine.find(predicate).unwrap()).len()
    }

    fn split_rules(&self) -> usize {
        self.datalog.rules.iter().filter(|rule| !rule.parts.is_empty()).count()
    }
}

#[test]
fn rules_derive_what_naive_evaluation_does_whenever_they_are_split() {
    let mut split_rules = 0;
    for seed in 0..600 {
        let mut rng = Rng::with_seed(seed);
        let rules: String = (0..rng.usize(1..5)).map(|_| random_rule(&mut rng, 4)).collect();
        let text = rules + &random_facts(&mut rng, 24, 4);
        let mut setup = Setup::new(&text);
        let mut expected = setup.tables();
        testing::materialise(&setup.clauses, &mut expected);
        let guard = guard(1);
        let Engine { store, dictionary, .. } = &mut setup.engine;
        while setup.datalog.materialise_within(1, store, dictionary, &mut guard.meter()) == Ok(Fixpoint::Paused) {
            let rule = rng.usize(..setup.clauses.len());
            if setup.datalog.rules[rule].parts.is_empty() && !setup.datalog.wasteful.contains(&rule) {
                setup.datalog.wasteful.push(rule);
            }
        }
        assert_eq!(setup.tables(), expected, "{text}");
        assert_eq!(setup.engine.store.facts(), expected.values().map(|rows| rows.len() as u64).sum::<u64>());
        split_rules += setup.split_rules();
    }
    assert!(split_rules > 100, "{split_rules}");
}

/// Rules with large rounds, on a graph that is dense in places.
fn large_program() -> String {
    let mut rng = Rng::with_seed(7);
    let edge = |_| format!("e(v{}, v{}) .\n", rng.usize(..420), rng.usize(..420) / rng.usize(1..3));
    (0..900).map(edge).collect::<String>()
        + "path(?x, ?y) :- e(?x, ?y) .
        path(?x, ?z) :- path(?x, ?y), path(?y, ?z) .
        same(?x, ?y) :- e(?p, ?x), e(?p, ?y) .
        same(?x, ?y) :- e(?a, ?x), same(?a, ?b), e(?b, ?y) .
        wide(?x, ?y, ?z), back(?z, ?x) :- e(?x, ?y), path(?y, ?z), e(?z, ?u), same(?u, ?v) ."
}

#[test]
fn the_order_of_rows_depends_neither_on_threads_nor_on_stops() {
    let text = large_program();
    let mut plain = Setup::new(&text);
    plain.materialise(&guard(1)).unwrap();
    assert!(plain.count("wide") > 100_000);
    for threads in [2, 5] {
        let mut setup = Setup::new(&text);
        setup.materialise(&guard(threads)).unwrap();
        assert!(setup.logs() == plain.logs(), "{threads} threads");
    }

    let mut stopped = Setup::new(&text);
    let mut stops = 0;
    loop {
        let facts = (stops % 2 == 0).then_some(stopped.engine.store.facts() + 9_000);
        let guard = Guard::new(Limits { facts, threads: Some(1 + stops % 3), ..Limits::default() });
        guard.allow_steps(5_000 * stops as u64);
        if stopped.materialise(&guard).is_ok() {
            break;
        }
        stops += 1;
    }
    assert!(stops > 10 && stopped.logs() == plain.logs(), "{stops} stops");
}

#[test]
fn one_row_may_derive_more_than_a_task_can_hold() {
    let numbers: String = (0..400).map(|number| format!("n({number}) .")).collect();
    let mut setup = Setup::new(&(numbers + "go(now) . all(?x, ?y), all(?y, ?x) :- go(?w), n(?x), n(?y) ."));
    setup.materialise(&guard(2)).unwrap();
    assert_eq!(setup.count("all"), 160_000);
}

/// The ratio of the steps that `program(4 * size)` takes to those that `program(size)` takes.
fn growth(size: usize, program: impl Fn(usize) -> String) -> f64 {
    let steps = |size: usize| {
        let guard = guard(1);
        Setup::new(&program(size)).materialise(&guard).unwrap();
        guard.steps() as f64
    };
    steps(4 * size) / steps(size)
}

#[test]
fn a_row_reaches_only_the_rules_whose_constants_it_has() {
    let class = |at: usize| format!("t(?x, type, c{}) :- t(?x, type, c{at}) .\n", at + 1);
    let growth = growth(300, |size| (0..size).map(class).collect::<String>() + "t(i, type, c0) .");
    assert!(growth < 4.5, "{growth}");
}

#[test]
fn an_independent_part_is_not_matched_again_in_every_round() {
    let growth = growth(1000, |size| {
        let row = |at: usize| format!("e({at}, {0}) . left(a{at}, b{at}) . right(b{at}, a{0}) .\n", at + 1);
        let rules = "reached(0) . reached(?y) :- reached(?x), e(?x, ?y), left(?u, ?v), right(?v, ?u) .";
        (0..size).map(row).collect::<String>() + &format!("left(a{size}, b{size}) . right(b{size}, a{size}) . {rules}")
    });
    assert!(growth < 4.5, "{growth}");
}

#[test]
fn a_long_chain_of_atoms_fails_at_its_near_end() {
    let chain = |atoms: usize| {
        let links: String = (0..4000).map(|at| format!("link({at}, {}) .\n", at + 1)).collect();
        let body = Vec::from_iter((0..atoms).map(|at| format!("step(?v{at}, ?v{})", at + 1))).join(", ");
        format!("{links} seen(0) . seen(?y), step(?x, ?y) :- seen(?x), link(?x, ?y) . far(?v0, ?v{atoms}) :- {body} .")
    };
    // To walk back from each atom in each round would make it sixteen.
    let growth = growth(8, chain);
    assert!(growth < 9.0, "{growth}");
}
