//! Searches of the inner crate, whose passes and folds can be chosen.

use std::collections::BTreeSet;

use chasekit::{Answer, Answers, Options, Program, Query, Value};
use chasekit_engine::{Guard, Limits};
use chasekit_reasoner::query::{Search, Strategy};

pub type Rows = BTreeSet<Vec<Value>>;

pub fn rows(answers: Answers) -> Rows {
    let (count, distinct) = (answers.len(), Rows::from_iter(answers.map(Answer::into_values)));
    assert_eq!(count, distinct.len());
    distinct
}

pub fn guard(most_facts: u64) -> Guard {
    Guard::new(Limits::of(&Options::new().max_facts(most_facts).max_nulls(most_facts).threads(1)))
}

pub fn loaded(program: &Program, query: &Query, strategy: Strategy) -> Search {
    let mut told = program.clone();
    told.add_query(query.clone()).unwrap();
    let mut search = Search::new(told, vec![query.clone()], strategy).unwrap();
    for fact in program.facts() {
        search.chase.database.add_fact(fact, &mut guard(u64::MAX).meter()).unwrap();
    }
    search
}
