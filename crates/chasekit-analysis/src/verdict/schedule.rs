//! The order in which the criteria run, and their shares of the budget.
//!
//! The fixed shares add up to 100 percent on either way through the schedule: 30, 35 and 35 for saturating rules, and
//! 30, 4, 8, 12, 40 and 6 for others. A stage with a fixed share gets the same steps whatever ran before it. Such
//! stages seldom use all their steps, and the remaining stages divide what is left over, so that the total stays within
//! the budget.

/// One stage of the analysis: a criterion, or a search for a part of the report.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stage {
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

/// The condition under which a [`Stage`] runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum When {
    Always,
    /// The stage runs if a full report is wanted, the rules are plain, and the saturation criterion has proved that
    /// they terminate.
    Saturating,
    /// The stage runs if neither termination nor divergence has been proved yet.
    Open,
    /// The stage runs if a full report is wanted, and neither termination nor divergence has been proved yet.
    OpenForReport,
    /// The stage runs if a full report is wanted, and the saturation criterion has failed because the Datalog rules do
    /// not derive some head atom (a failure of base or step propagation).
    LapFails,
}

/// How many steps of the budget a [`Stage`] may take.
#[derive(Clone, Copy, Debug)]
pub(super) enum Allowance {
    /// A percentage of the whole budget.
    Fixed(u64),
    /// A percentage of the steps that the earlier stages have left unused. If the last stage, which suggests rules to
    /// add, is going to run, its share is taken off first.
    Leftover(u64),
}

/// The percentage of the budget for [`Stage::Suggestion`], which looks for Datalog rules that would make the chase end.
/// It runs last, so the stages that divide up the unused steps must hold this much back.
pub(super) const SUGGESTION_PERCENT: u64 = 6;

/// The stages of the analysis from cheap to expensive, each with the condition under which it runs and its share of the
/// budget. Weak and joint acyclicity are checked before them all and need no budget, as they take polynomial time.
pub(super) const SCHEDULE: [(Stage, When, Allowance); 12] = [
    (Stage::Saturation, When::Always, Allowance::Fixed(30)),
    (Stage::LeastRank, When::Saturating, Allowance::Fixed(35)),
    (Stage::PathGuards, When::Saturating, Allowance::Fixed(35)),
    (Stage::Mfa, When::Open, Allowance::Fixed(4)),
    (Stage::Rmfa, When::Open, Allowance::Fixed(8)),
    (Stage::RmfaByComponent, When::Open, Allowance::Fixed(12)),
    (Stage::Spines, When::OpenForReport, Allowance::Fixed(40)),
    (Stage::SymbolicChase, When::Open, Allowance::Leftover(15)),
    (Stage::Fairness, When::Open, Allowance::Leftover(15)),
    (Stage::SymbolicByComponent, When::Open, Allowance::Leftover(15)),
    (Stage::MoreSeeds, When::OpenForReport, Allowance::Leftover(100)),
    (Stage::Suggestion, When::LapFails, Allowance::Fixed(SUGGESTION_PERCENT)),
];
