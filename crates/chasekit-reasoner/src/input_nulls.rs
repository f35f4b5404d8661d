//! Where the input has nulls, which decides whether a rule that an EGD depends on may negate or aggregate.

use std::collections::HashMap;

use chasekit_diagnostic::InputError;
use chasekit_engine::Engine;
use chasekit_plan::{Program, check_egd_safety, rule_set};
use chasekit_syntax::Fact;

/// Records which columns of the input facts have nulls, as that can make a program unstratifiable. If an EGD depends on
/// a rule with `~left(?y)`, then `?y` must not be a null, whose merge could make the negation false. Only the columns
/// that matter for this are recorded, and most programs have none.
#[derive(Clone, Debug, Default)]
pub(crate) struct InputNulls {
    /// Whether the input has a null, for each predicate and column where one could be merged and so falsify a negation
    /// or an aggregate that an EGD depends on. It is `None` until [`check`](Self::check) has succeeded.
    columns: Option<HashMap<(String, usize), bool>>,
}

impl InputNulls {
    /// Fails if the nulls in the facts of `engine` make `program` unstratifiable: an EGD could merge one, and so
    /// falsify a negation or an aggregate that an EGD depends on. Once a call has succeeded, later calls do nothing.
    pub fn check(&mut self, program: &Program, engine: &Engine) -> Result<(), InputError> {
        if self.columns.is_some() {
            return Ok(());
        }
        let mut columns = HashMap::new();
        check_egd_safety(rule_set(program), &mut |name, column| {
            let mut rows = engine.find(name).into_iter().flat_map(|relation| engine.store().rows(relation).iter());
            let has_null = rows.any(|row| row[column].is_null());
            columns.insert((name.to_owned(), column), has_null);
            has_null
        })?;
        self.columns = Some(columns);
        Ok(())
    }

    /// Updates the record of which columns have nulls, after the input fact `removed` was taken out. `has_null` is
    /// asked about the recorded columns in which that fact had a null, and tells whether another input fact still has
    /// one there.
    pub fn review(&mut self, removed: &Fact, has_null: impl Fn(usize) -> bool) {
        for ((name, column), known) in self.columns.iter_mut().flatten() {
            if *known && name == removed.predicate() && removed.values()[*column].is_null() {
                *known = has_null(*column);
            }
        }
    }

    /// Records the columns in which `fact`, a new input fact, has nulls. Fails, and records nothing, if an EGD could
    /// merge one, and so falsify a negation or an aggregate that an EGD of `program` depends on. It does nothing until
    /// the whole input has passed that [`check`](Self::check).
    pub fn admit(&mut self, program: &Program, fact: &Fact) -> Result<(), InputError> {
        let Some(columns) = self.columns.as_mut().filter(|columns| !columns.is_empty()) else { return Ok(()) };
        let nulls = (0..fact.values().len()).filter(|&column| fact.values()[column].is_null());
        let new_columns: Vec<(String, usize)> = nulls
            .map(|column| (fact.predicate().to_owned(), column))
            .filter(|it| columns.get(it) == Some(&false))
            .collect();
        if !new_columns.is_empty() {
            let has_null =
                |column: (String, usize)| new_columns.contains(&column) || columns.get(&column) == Some(&true);
            check_egd_safety(rule_set(program), &mut |name, column| has_null((name.to_owned(), column)))?;
            columns.extend(new_columns.into_iter().map(|column| (column, true)));
        }
        Ok(())
    }
}
