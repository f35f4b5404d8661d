//! Queries on a model that threads share. No test here measures time: each would hang if its claim did not hold.

use std::sync::Arc;

use chasekit::{CancelToken, Limit, Model, Options, Query, chase};

use crate::support::parse;

fn chain(length: usize) -> Model {
    chase(&parse(&(0..length).map(|at| format!("e({at}, {}) .\n", at + 1)).collect::<String>())).unwrap()
}

fn query(text: &str) -> Query {
    text.parse().unwrap()
}

#[test]
fn a_query_is_answered_while_another_stands_still_in_its_join() {
    let model = Arc::new(chain(20_000));
    let token = CancelToken::new();
    let options = Options::new().cancel_token(token.clone()).on_progress({
        let model = Arc::clone(&model);
        move |_| {
            // It needs an index that nobody has built.
            let point = || model.answers(&query("q(?x) :- e(?x, 7) .")).unwrap().len();
            assert_eq!(std::thread::scope(|scope| scope.spawn(point).join().unwrap()), 1);
            token.cancel();
        }
    });
    let endless = query("q(?x, ?y, ?z) :- e(?x, ?u), e(?y, ?v), e(?z, ?w) .");
    assert_eq!(model.answers_with(&endless, &options).unwrap_err().limit(), Some(Limit::Cancelled));
}

#[test]
fn holds_stops_at_the_first_answer() {
    assert!(chain(20_000).holds(&query("q(?x, ?y, ?z) :- e(?x, ?u), e(?y, ?v), e(?z, ?w) .")).unwrap());
}

#[test]
fn holds_looks_past_matches_with_nulls() {
    let model = chase(&parse("n(a) . e(?x, !y) :- n(?x) .  f(?x, ?y), f(?x, b) :- e(?x, ?y) .")).unwrap();
    assert!(!model.holds(&query("q(?y) :- e(?x, ?y) .")).unwrap());
    assert!(model.holds(&query("q(?y) :- f(?x, ?y) .")).unwrap());
}
