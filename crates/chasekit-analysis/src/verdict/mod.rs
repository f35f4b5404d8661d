//! From the criteria to a verdict. [`plan`] has their order, and [`analyzer`] and [`own_database`] are the entry
//! points.

pub(crate) mod analyzer;
mod attempt;
pub(crate) mod own_database;
mod plan;

use std::sync::Arc;

use chasekit_engine::Limit;
use chasekit_plan::Program;

use crate::acyclicity;
use crate::budget::Budget;
use crate::graph::Graph;
use crate::report::{Analysis, Criterion};
use crate::rules::{Rules, equality};
use attempt::Attempt;
use plan::When;

/// A criterion that proves termination of `rules` on every database. No report is made.
fn termination(rules: &Rules, budget: &Budget) -> Result<Option<Criterion>, Limit> {
    if !rules.growth.unbounded.is_empty() {
        return Ok(None);
    }
    criterion_for_nulls(rules, budget)?.map_or(Ok(None), |criterion| confirm(criterion, rules, budget))
}

/// The criterion that proves termination of `rules` with their EGDs and computed values, given that `for_nulls` proves
/// it without them.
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

/// The first criterion that proves termination of the relaxed clauses, leaving EGDs and computed values aside.
fn criterion_for_nulls(rules: &Rules, budget: &Budget) -> Result<Option<Criterion>, Limit> {
    if acyclicity::is_weakly_acyclic(rules) {
        return Ok(Some(Criterion::WeakAcyclicity));
    }
    let graph = budget.freely(|meter| Graph::new(rules, meter))?;
    let mut attempt = Attempt::new(rules, &graph, budget, None);
    attempt.run(|_| true)?;
    Ok(attempt.criterion)
}

/// Runs all stages on `rules`, and fills in `analysis` as far as the limits allow.
fn analyze(
    program: &Program,
    rules: &Rules,
    graph: impl FnOnce() -> Result<Arc<Graph>, Limit>,
    budget: &Budget,
    analysis: &mut Analysis,
) -> Result<(), Limit> {
    let is_weakly_acyclic = acyclicity::is_weakly_acyclic(rules);
    analysis.growth = rules.growth.clone();
    analysis.merging = rules.merging;
    analysis.is_weakly_acyclic = is_weakly_acyclic && rules.growth.is_acyclic();
    let conclude = |analysis: &mut Analysis, for_nulls: Criterion| {
        if analysis.without_merges.is_none() {
            analysis.without_merges = Some(for_nulls);
            analysis.criterion = confirm(for_nulls, rules, budget)?;
        }
        Ok::<(), Limit>(())
    };
    if is_weakly_acyclic {
        conclude(analysis, Criterion::WeakAcyclicity)?;
    }
    let graph = &*Arc::clone(analysis.graph.insert(graph()?));
    if graph.is_acyclic() {
        conclude(analysis, Criterion::JointAcyclicity)?;
    }
    let mut attempt = Attempt::new(rules, graph, budget, Some(program));
    // The verdict does not wait for the suggestion, which a limit may stop.
    let outcome = attempt.run(|when| when != When::LapFails).and_then(|()| {
        attempt.criterion.map_or(Ok(()), |for_nulls| conclude(analysis, for_nulls))?;
        attempt.run(|when| when == When::LapFails)
    });
    analysis.saturation = attempt.saturation;
    analysis.shape = attempt.shape;
    analysis.divergence = attempt.findings;
    analysis.suggestion = attempt.suggestion;
    outcome
}
