//! The order in which triggers are found and tested.

use chasekit_plan::{Program, rule_set};

use super::Chase;
use crate::control::Limit;
use crate::testing::guard;

fn chase(text: &str) -> Chase {
    let program: Program = text.parse().unwrap();
    let mut chase = Chase::new(rule_set(&program), &guard(1)).unwrap();
    for fact in program.facts() {
        chase.database.add_fact(fact, &mut guard(1).meter()).unwrap();
    }
    chase
}

/// The facts of `r`, in the order in which they came.
fn edges(chase: &Chase) -> Vec<String> {
    let engine = &chase.database.engine;
    let rows = engine.store.rows(engine.find("r").unwrap()).iter();
    rows.map(|row| format!("{} {}", engine.dictionary.value(row[0]), engine.dictionary.value(row[1]))).collect()
}

/// `r(?y, !z) :- r(?x, ?y)` extends the two chains from `r(a, b)` and `r(c, d)` in turns, however often it is stopped.
#[test]
fn a_generation_is_used_up_before_the_next_begins_wherever_a_limit_stops_it() {
    for stops in [&[4][..], &[1, 2, 3, 4]] {
        let mut chase = chase("r(?y, !z) :- r(?x, ?y) . r(a, b) . r(c, d) .");
        for &nulls in stops {
            assert_eq!(chase.run(nulls, &mut guard(1).meter()), Err(Limit::Nulls));
        }
        assert_eq!(edges(&chase), ["a b", "c d", "b _:0", "d _:1", "_:0 _:2", "_:1 _:3"]);
    }
}

#[test]
fn a_trigger_sees_what_the_datalog_rules_made_of_the_one_before() {
    let mut chase = chase("r(?x, !y) :- p(?x) . r(?z, ?y) :- r(?x, ?y), p(?z) . p(a) . p(b) .");
    assert_eq!(chase.run(u64::MAX, &mut guard(1).meter()), Ok(()));
    assert_eq!(edges(&chase), ["a _:0", "b _:0"]);
}
