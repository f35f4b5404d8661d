//! Searches of the inner crate, whose passes and approximations can be chosen.

use std::collections::BTreeSet;

use chasekit::{Answer, Answers, Options, Program, Query, Value};
use chasekit_engine::{Guard, Limits};
use chasekit_plan::{RuleSet, document};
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

/// The rules of `program`, with `query` asked of them.
pub fn lowered(program: &Program, query: &Query) -> RuleSet {
    let mut told = program.clone();
    told.add_query(query.clone()).unwrap();
    RuleSet::new(document(&told), std::slice::from_ref(query))
}

pub fn loaded(program: &Program, query: &Query, strategy: Strategy) -> Search {
    let mut search =
        Search::new(lowered(program, query), std::slice::from_ref(query), strategy, &Guard::new(Limits::default()))
            .unwrap();
    for fact in program.facts() {
        search.chase.database_mut().add_fact(fact, &mut guard(u64::MAX).meter()).unwrap();
    }
    search
}
