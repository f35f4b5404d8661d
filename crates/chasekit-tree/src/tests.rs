//! The [walk](crate::walk) on the example at its top.

use chasekit_engine::{Guard, Limit, Limits};
use chasekit_plan::{Program, rule_set};

use crate::Walk;

const SETS: &str = "
    set(!T), su(?x, ?S, !T), su(?x, !T, !T) :- elem(?x), set(?S) .
    su(?y, ?T, ?T) :- su(?x, ?S, ?T), su(?y, ?S, ?S) .
    added(?x) :- su(?x, ?S, ?T) .
    set(empty) . elem(a) . elem(b) .";

fn walk_of_sets() -> Walk {
    let program: Program = SETS.parse().unwrap();
    let layout = chasekit_analysis::tree_layout(&program, &Limits::default()).unwrap().unwrap();
    let guard = Guard::new(Limits::default());
    let mut walk = Walk::new(rule_set(&program), layout, None, &mut guard.meter()).unwrap();
    for fact in program.facts() {
        walk.database.add_fact(fact, &mut guard.meter()).unwrap();
    }
    walk
}

fn run(walk: &mut Walk, most_nulls: u64) -> Result<(), Limit> {
    walk.run(false, &mut Guard::new(Limits { nulls: Some(most_nulls), ..Limits::default() }).meter())
}

/// How many facts `walk` now holds for each of the predicates `set`, `su` and `added`.
fn held(walk: &Walk) -> [usize; 3] {
    let engine = walk.database.engine();
    ["set", "su", "added"].map(|name| engine.store().rows(engine.find(name).unwrap()).len())
}

#[test]
fn only_one_path_is_held_and_facts_about_the_root_stay() {
    let mut walk = walk_of_sets();
    assert_eq!(run(&mut walk, 1), Err(Limit::Nulls));
    assert_eq!(held(&walk), [2, 2, 1], "in the first child");
    assert_eq!(run(&mut walk, 2), Err(Limit::Nulls));
    assert_eq!(held(&walk), [1, 0, 2], "back at the root");
    assert_eq!(run(&mut walk, 4), Ok(()));
    assert_eq!((walk.statistics.nodes(), walk.statistics.depth(), walk.statistics.nulls()), (5, 2, 4));
}
