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
    /// A full report is wanted, and the rules are plain and saturating.
    Saturating,
    /// There is no verdict yet.
    Open,
    /// A full report is wanted, and there is no verdict yet.
    OpenForReport,
    /// A full report is wanted, and the rules fail base or step propagation.
    LapFails,
}

/// How many steps of the budget a [`Stage`] may take.
#[derive(Clone, Copy, Debug)]
pub(super) enum Allowance {
    /// A percentage of the whole budget.
    Fixed(u64),
    /// A percentage of the steps that the earlier stages have left, less those that [`Stage::Suggestion`] will need.
    Leftover(u64),
}

/// The percentage of the budget for [`Stage::Suggestion`], the only fixed share that comes after a leftover one.
pub(super) const SUGGESTION_PERCENT: u64 = 6;

/// The stages, from cheap to expensive. Weak and joint acyclicity are checked before them all and need no budget, as
/// they take polynomial time.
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
