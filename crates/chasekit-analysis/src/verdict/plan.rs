//! The order of the criteria, and their shares of the budget.

use crate::budget::Budget;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Step {
    Saturation,
    LeastRank,
    PathGuards,
    Mfa,
    Rmfa,
    RmfaByComponent,
    Spines,
    SymbolicChase,
    Fairness,
    SymbolicByComponent,
    MoreSeeds,
    Suggestion,
}

/// When a step is taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum When {
    Always,
    /// For the report on plain, saturating rules.
    Saturating,
    /// While there is no verdict.
    Open,
    /// The same, unless only a proof of termination is of use.
    OpenForReport,
    /// For the report on rules with a lap that fails.
    LapFails,
}

/// The most steps that one may take.
#[derive(Clone, Copy, Debug)]
enum Allowance {
    /// So many hundredths of the budget.
    OfAll(u64),
    /// So many hundredths of what the steps before have left, and no later one that is due has a claim to.
    OfRest(u64),
}

/// From cheap to dear. Weak and joint acyclicity come first and need no budget, as they take polynomial time.
const PLAN: [(Step, When, Allowance); 12] = [
    (Step::Saturation, When::Always, Allowance::OfAll(30)),
    (Step::LeastRank, When::Saturating, Allowance::OfAll(35)),
    (Step::PathGuards, When::Saturating, Allowance::OfAll(35)),
    (Step::Mfa, When::Open, Allowance::OfAll(4)),
    (Step::Rmfa, When::Open, Allowance::OfAll(8)),
    (Step::RmfaByComponent, When::Open, Allowance::OfAll(12)),
    (Step::Spines, When::OpenForReport, Allowance::OfAll(40)),
    (Step::SymbolicChase, When::Open, Allowance::OfRest(15)),
    (Step::Fairness, When::Open, Allowance::OfRest(15)),
    (Step::SymbolicByComponent, When::Open, Allowance::OfRest(15)),
    (Step::MoreSeeds, When::OpenForReport, Allowance::OfRest(100)),
    (Step::Suggestion, When::LapFails, Allowance::OfAll(6)),
];

pub(super) fn steps() -> impl Iterator<Item = (Step, When)> {
    PLAN.into_iter().map(|(step, when, _)| (step, when))
}

/// The steps of the budget that `step` may take, if those before it have `spent` so many.
pub(super) fn allowance(step: Step, budget: &Budget, spent: u64, is_due: impl Fn(When) -> bool) -> u64 {
    let mut rest = PLAN.into_iter().skip_while(|&(other, ..)| other != step);
    match rest.next() {
        Some((.., Allowance::OfAll(hundredths))) => budget.percent(hundredths),
        Some((.., Allowance::OfRest(hundredths))) => {
            let claim = |(_, when, allowance)| match allowance {
                Allowance::OfAll(hundredths) if is_due(when) => hundredths,
                _ => 0,
            };
            budget.percent(100 - rest.map(claim).sum::<u64>()).saturating_sub(spent) / 100 * hundredths
        }
        None => 0,
    }
}
