//! From the criteria to a verdict. [`plan`] has their order, and the other modules are the ways in.

pub(crate) mod analyzer;
mod attempt;
pub(crate) mod own_database;
mod plan;

use std::sync::Arc;

use chasekit_engine::Limit;
use chasekit_syntax::Program;

use crate::acyclicity;
use crate::budget::Budget;
use crate::graph::Graph;
use crate::report::{Analysis, Criterion};
use crate::rules::growth::Growth;
use crate::rules::{Rules, equality};
use attempt::Attempt;
use plan::When;

/// A criterion for termination on every database, without the explanations.
fn termination(rules: &Rules, budget: &Budget) -> Result<Option<Criterion>, Limit> {
    if !rules.growth.unbounded.is_empty() {
        return Ok(None);
    }
    criterion_for_nulls(rules, budget)?.map_or(Ok(None), |criterion| confirm(criterion, rules, budget))
}

/// What proves termination, if `for_nulls` proves that of the clauses, in which no terms merge and no values grow.
fn confirm(for_nulls: Criterion, rules: &Rules, budget: &Budget) -> Result<Option<Criterion>, Limit> {
    if for_nulls == Criterion::WeakAcyclicity || !rules.growth.unbounded.is_empty() {
        return Ok(with_growth(for_nulls, &rules.growth));
    }
    let Some(singular) = budget.freely(|meter| equality::singular(rules, meter))? else {
        return Ok(with_growth(for_nulls, &rules.growth));
    };
    let with_merges = match criterion_for_nulls(&singular, budget) {
        // The rules themselves are not weakly acyclic.
        Ok(Some(Criterion::WeakAcyclicity)) => Some(Criterion::JointAcyclicity),
        Err(Limit::Capacity) => None,
        outcome => outcome?,
    };
    Ok(with_merges.and_then(|criterion| with_growth(criterion, &rules.growth)))
}

/// What proves termination, if `for_nulls` proves that of the relaxed rules.
fn with_growth(for_nulls: Criterion, growth: &Growth) -> Option<Criterion> {
    let is_all_counting = growth.counts && matches!(for_nulls, Criterion::WeakAcyclicity | Criterion::JointAcyclicity);
    growth.unbounded.is_empty().then_some(if is_all_counting { Criterion::Counting } else { for_nulls })
}

fn criterion_for_nulls(rules: &Rules, budget: &Budget) -> Result<Option<Criterion>, Limit> {
    if acyclicity::is_weakly_acyclic(rules) {
        return Ok(Some(Criterion::WeakAcyclicity));
    }
    let graph = budget.freely(|meter| Graph::new(rules, meter))?;
    let mut attempt = Attempt::new(rules, &graph, budget, None);
    attempt.run(|_| true)?;
    Ok(attempt.criterion)
}

/// Fills in `analysis` as far as the limits allow.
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
    analysis.witness = attempt.findings.witness;
    analysis.two_orders = attempt.findings.two_orders;
    analysis.suggestion = attempt.suggestion;
    outcome
}
