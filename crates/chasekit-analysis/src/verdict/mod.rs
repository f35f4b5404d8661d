//! Tries the criteria from cheap to dear. Each has its own share of the budget, in hundredths.

pub(crate) mod analyzer;
pub(crate) mod cap;
pub(crate) mod own_database;

use std::sync::Arc;

use chasekit_engine::Limit;
use chasekit_syntax::Program;

use crate::acyclicity::{self, Abstraction, bounded_nesting};
use crate::budget::Budget;
use crate::divergence;
use crate::graph::Graph;
use crate::report::{Analysis, Criterion};
use crate::rules::growth::Growth;
use crate::rules::{Rules, equality};
use crate::saturation::rank::{Ranking, Ranks};
use crate::saturation::{Saturation, Saturator, suggestion};
use crate::tree::{TreeRefusal, TreeShape};

const SATURATION: u64 = 30;
const MFA: u64 = 4;
const RMFA: u64 = 8;
const BY_COMPONENT: u64 = 12;
const DIVERGENCE: u64 = 40;
const SUGGESTION: u64 = 6;
/// Only saturating rules need these two, and they need nothing that comes after saturation.
const LEAST_RANK: u64 = 35;
const PATH_GUARDS: u64 = 35;

/// How often a rule may nest in itself under the blocking test. RMFA itself allows once.
const DEEPEST_NESTING: u8 = 4;

pub(crate) struct Saturated {
    pub saturation: Saturation,
    pub shape: TreeShape,
    /// The cyclic components that saturation does not settle.
    pub open: Vec<usize>,
}

pub(crate) fn saturate(rules: &Rules, graph: &Graph, budget: &Budget) -> Result<Saturated, Limit> {
    let mut saturator = Saturator::new(rules, graph);
    saturator.decide_all(budget, budget.percent(SATURATION))?;
    let open = saturator.unproved();
    let (saturation, shape) = if let Some((_, obstacle)) = saturator.obstacles.pop_first() {
        (Saturation::NotSaturating(obstacle), TreeShape::refused(TreeRefusal::NotSaturating))
    } else if !open.is_empty() {
        (Saturation::Stopped(Limit::Budget), TreeShape::refused(TreeRefusal::Undecided))
    } else if !rules.are_plain() {
        (Saturation::NotPlain, TreeShape::refused(TreeRefusal::NotPlain))
    } else {
        let ranks = Ranks::least(&mut saturator, budget, budget.percent(LEAST_RANK))?;
        let shape = TreeShape::new((rules, &ranks), &mut saturator, budget, budget.percent(PATH_GUARDS))?;
        (
            Saturation::Saturating(Ranking::new(graph, &ranks, |component| saturator.cuts.get(&component).cloned())),
            shape,
        )
    };
    Ok(Saturated { saturation, shape, open })
}

/// A criterion that settles the components in `open`. Failing that, those that are settled are removed from it.
pub(crate) fn settle(
    rules: &Rules,
    graph: &Graph,
    open: &mut Vec<usize>,
    budget: &Budget,
) -> Result<Option<Criterion>, Limit> {
    let run = |steps: u64, blocking: bool, is_summarised: &dyn Fn(usize) -> bool| {
        let abstraction = Abstraction { blocking, nesting: if blocking { DEEPEST_NESTING } else { 1 }, is_summarised };
        budget.within(steps, |meter| bounded_nesting(rules, graph, abstraction, meter)).map(Option::flatten)
    };
    if run(budget.percent(MFA), false, &|_| false)?.is_some() {
        return Ok(Some(Criterion::Mfa));
    }
    if let Some(nesting) = run(budget.percent(RMFA), true, &|_| false)? {
        return Ok(Some(if nesting <= 1 { Criterion::Rmfa } else { Criterion::BoundedNesting }));
    }
    let (cycles, end) = (graph.cycle_of_rules(), budget.spent().saturating_add(budget.percent(BY_COMPONENT)));
    let left = || end.saturating_sub(budget.spent());
    let is_saturating = |rule: usize| cycles[rule].is_some_and(|component| open.binary_search(&component).is_err());
    if (0..cycles.len()).any(is_saturating) && run(left() / 2, true, &is_saturating)?.is_some() {
        return Ok(Some(Criterion::ByComponent));
    }
    // Summarising all other rules is less precise, but cheaper, and it tells which components are left.
    for at in (0..open.len()).rev() {
        let component = Some(open[at]);
        if run(left() / (at as u64 + 1).min(4), true, &|rule| cycles[rule] != component)?.is_some() {
            open.remove(at);
        }
    }
    Ok(open.is_empty().then_some(Criterion::ByComponent))
}

/// A criterion for termination on every database, without the explanations.
pub(crate) fn termination(rules: &Rules, budget: &Budget) -> Result<Option<Criterion>, Limit> {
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
    let mut saturator = Saturator::new(rules, &graph);
    saturator.decide_all(budget, budget.percent(SATURATION))?;
    match saturator.unproved() {
        _ if graph.is_acyclic() => Ok(Some(Criterion::JointAcyclicity)),
        open if open.is_empty() => Ok(Some(Criterion::Saturation)),
        mut open => settle(rules, &graph, &mut open, budget),
    }
}

/// Fills in `analysis` as far as the limits allow.
pub(crate) fn analyze(
    (program, rules): (&Program, &Rules),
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
    let Saturated { saturation, shape, mut open } = saturate(rules, graph, budget)?;
    (analysis.saturation, analysis.shape) = (saturation, shape);
    if open.is_empty() {
        return conclude(analysis, Criterion::Saturation);
    }
    if let Some(for_nulls) = settle(rules, graph, &mut open, budget)? {
        conclude(analysis, for_nulls)?;
    } else {
        analysis.witness =
            divergence::find_witness((program, rules, graph), &open, budget, budget.percent(DIVERGENCE))?;
    }
    if matches!(&analysis.saturation, Saturation::NotSaturating(obstacle) if obstacle.failure().is_some()) {
        analysis.suggestion = suggestion::suggest(rules, budget, budget.percent(SUGGESTION))?;
    }
    Ok(())
}
