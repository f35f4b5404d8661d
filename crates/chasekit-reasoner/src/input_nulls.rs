//! Where the input has nulls, which decides whether a rule that an equality depends on may negate or aggregate.

use std::cell::RefCell;
use std::collections::HashMap;

use chasekit_engine::Engine;
use chasekit_syntax::{Fact, InputError, Program, program};

/// What is known of the columns that matter to that. Most programs have none.
#[derive(Clone, Debug, Default)]
pub(crate) struct InputNulls {
    /// Whether each of them has a null, unless they are yet to be looked at.
    columns: Option<HashMap<(String, usize), bool>>,
}

impl InputNulls {
    /// Fails if the rules have no strata beside the facts of `engine`. Only the first call that succeeds looks at
    /// those.
    pub fn check(&mut self, program: &Program, engine: &Engine) -> Result<(), InputError> {
        if self.columns.is_some() {
            return Ok(());
        }
        let columns = RefCell::new(HashMap::new());
        program::check_merges(program, &|name, column| {
            let mut rows = engine.find(name).into_iter().flat_map(|relation| engine.store.rows(relation).iter());
            let has_null = rows.any(|row| row[column].is_null());
            columns.borrow_mut().insert((name.to_owned(), column), has_null);
            has_null
        })?;
        self.columns = Some(columns.into_inner());
        Ok(())
    }

    /// Asks again whether the columns have a null in which a removed fact had one.
    pub fn review(&mut self, removed: &Fact, has_null: impl Fn(usize) -> bool) {
        for ((name, column), known) in self.columns.iter_mut().flatten() {
            if *known && name == removed.predicate() && removed.values()[*column].is_null() {
                *known = has_null(*column);
            }
        }
    }

    /// Takes note of a later fact, unless the rules would have no strata beside it.
    pub fn admit(&mut self, program: &Program, fact: &Fact) -> Result<(), InputError> {
        let Some(columns) = self.columns.as_mut().filter(|columns| !columns.is_empty()) else { return Ok(()) };
        let nulls = (0..fact.values().len()).filter(|&column| fact.values()[column].is_null());
        let news: Vec<(String, usize)> = nulls
            .map(|column| (fact.predicate().to_owned(), column))
            .filter(|it| columns.get(it) == Some(&false))
            .collect();
        if !news.is_empty() {
            let has_null = |column: (String, usize)| news.contains(&column) || columns.get(&column) == Some(&true);
            program::check_merges(program, &|name, column| has_null((name.to_owned(), column)))?;
            columns.extend(news.into_iter().map(|column| (column, true)));
        }
        Ok(())
    }
}
