//! From the criteria to a verdict. [`schedule`] has their order, and [`analyzer`] and [`own_database`] are the entry
//! points.

pub(crate) mod analyzer;
mod attempt;
pub(crate) mod own_database;
mod schedule;

use chasekit_engine::Limit;

use crate::acyclicity;
use crate::budget::Budget;
use crate::graph::Graph;
use crate::report::{Analysis, Criterion};
use crate::rules::{Rules, equality};
use attempt::Attempt;

/// Returns a criterion that proves termination of `rules` on every database, or `None` if none is found within
/// `budget`. It skips the work that only a report needs.
fn termination(rules: &Rules, budget: &Budget) -> Result<Option<Criterion>, Limit> {
    if !rules.growth.unbounded.is_empty() {
        return Ok(None);
    }
    criterion_for_nulls(rules, budget)?.map_or(Ok(None), |criterion| confirm(criterion, rules, budget))
}

/// Extends a proof of termination to the EGDs and computed values of `rules`. `for_nulls` is a criterion that holds if
/// those are ignored. Returns the criterion that holds with them, which may be another one, or `None` if there is none.
fn confirm(for_nulls: Criterion, rules: &Rules, budget: &Budget) -> Result<Option<Criterion>, Limit> {
    if !rules.growth.unbounded.is_empty() {
        return Ok(None);
    }
    let mut criterion = Some(for_nulls);
    if for_nulls != Criterion::WeakAcyclicity
        && let Some(singular) = budget.freely(|meter| equality::singular(rules, meter))?
    {
        criterion = match criterion_for_nulls(&singular, budget) {
            // The original rules are not weakly acyclic, so the report must not say that they are.
            Ok(Some(Criterion::WeakAcyclicity)) => Some(Criterion::JointAcyclicity),
            Err(Limit::Capacity) => None,
            outcome => outcome?,
        };
    }
    let is_acyclic = matches!(criterion, Some(Criterion::WeakAcyclicity | Criterion::JointAcyclicity));
    Ok(if is_acyclic && rules.growth.counts { Some(Criterion::Counting) } else { criterion })
}

/// The first criterion that proves that `rules` make finitely many nulls, if the effects of EGDs and computed values
/// are ignored.
fn criterion_for_nulls(rules: &Rules, budget: &Budget) -> Result<Option<Criterion>, Limit> {
    if acyclicity::is_weakly_acyclic(rules) {
        return Ok(Some(Criterion::WeakAcyclicity));
    }
    let graph = budget.freely(|meter| Graph::new(rules, meter))?;
    let mut scratch = Analysis::new();
    let mut attempt = Attempt::new(rules, &graph, budget, &mut scratch);
    attempt.run(|_| true)?;
    Ok(attempt.criterion)
}
