//! Runs the stages of the [schedule](SCHEDULE) on one set of clauses.

use chasekit_engine::Limit;
use chasekit_plan::Program;

use super::schedule::{Allowance, SCHEDULE, SUGGESTION_PERCENT, Stage, When};
use crate::acyclicity::{Abstraction, bounded_nesting, symbolic_chase_ends};
use crate::budget::{Budget, Share};
use crate::divergence::Search;
use crate::graph::Graph;
use crate::report::{Analysis, Criterion};
use crate::rules::Rules;
use crate::saturation::rank::{Ranking, Ranks};
use crate::saturation::{Saturation, Saturator, suggestion};
use crate::tree::{TreeRefusal, TreeShape};

/// How often a rule may occur on one branch of a null for the criterion of bounded nesting. RMFA allows once.
const DEEPEST_NESTING: u8 = 4;

/// Tells, for the index of a rule, whether a criterion is to summarise its nulls instead of bounding their depth.
type Summarised<'a> = &'a dyn Fn(usize) -> bool;

/// One run of the schedule on a set of clauses, with what its stages have shown so far.
pub(super) struct Attempt<'a> {
    rules: &'a Rules,
    graph: &'a Graph,
    budget: &'a Budget,
    /// The program, if a full report is wanted. `None` if only a proof of termination is.
    reported: Option<&'a Program>,
    /// The steps that the stages have taken. Work on the same budget between two calls of `run` does not count.
    spent: u64,
    saturator: Saturator<'a>,
    ranks: Option<Ranks>,
    /// The cyclic components that are not yet known to have finitely many nulls, in ascending order.
    open: Vec<usize>,
    /// The criterion that proves termination, leaving EGDs and computed values aside.
    pub criterion: Option<Criterion>,
    /// Gets what the stages find for the report: saturation, the tree shape, a witness and a suggestion.
    pub analysis: &'a mut Analysis,
}

impl<'a> Attempt<'a> {
    pub fn new(
        rules: &'a Rules,
        graph: &'a Graph,
        budget: &'a Budget,
        reported: Option<&'a Program>,
        analysis: &'a mut Analysis,
    ) -> Self {
        let (saturator, open) = (Saturator::new(rules, graph), graph.cyclic_components().collect());
        Self { rules, graph, budget, reported, spent: 0, saturator, ranks: None, open, criterion: None, analysis }
    }

    /// Runs each stage whose condition holds and is accepted by `wanted`. The results so far survive an error.
    pub fn run(&mut self, wanted: impl Fn(When) -> bool) -> Result<(), Limit> {
        for (stage, when, allowance) in SCHEDULE {
            if !wanted(when) || !self.is_due(when) {
                continue;
            }
            let reserved = if self.is_due(When::LapFails) { SUGGESTION_PERCENT } else { 0 };
            let leftover = self.budget.percent(100 - reserved).saturating_sub(self.spent);
            let steps = match allowance {
                Allowance::Fixed(percent) => self.budget.percent(percent),
                Allowance::Leftover(percent) => leftover / 100 * percent,
            };
            let before = self.budget.spent();
            self.run_stage(stage, self.budget.share(steps))?;
            self.spent += self.budget.spent() - before;
        }
        Ok(())
    }

    fn is_due(&self, when: When) -> bool {
        let is_open = !self.open.is_empty() && self.analysis.witness().is_none();
        let lap_fails = matches!(&self.analysis.saturation, Saturation::NotSaturating(it) if it.failure().is_some());
        match when {
            When::Always => true,
            When::Open => is_open,
            _ if self.reported.is_none() => false,
            When::Saturating => self.open.is_empty() && self.rules.are_plain(),
            When::OpenForReport => is_open,
            When::LapFails => lap_fails,
        }
    }

    fn run_stage(&mut self, stage: Stage, share: Share<'_>) -> Result<(), Limit> {
        let rules = self.rules;
        match stage {
            Stage::Saturation => self.saturate(share)?,
            Stage::LeastRank => self.ranks = Some(Ranks::least(&mut self.saturator, share)?),
            Stage::PathGuards => self.find_shape(share)?,
            Stage::Mfa => self.settle_by(self.nesting(false, &|_| false, share)?.map(|_| Criterion::Mfa)),
            Stage::Rmfa => {
                let criterion = |nesting: u8| if nesting <= 1 { Criterion::Rmfa } else { Criterion::BoundedNesting };
                self.settle_by(self.nesting(true, &|_| false, share)?.map(criterion));
            }
            Stage::RmfaByComponent => {
                self.by_component(share, |this, summarised, part| Ok(this.nesting(true, summarised, part)?.is_some()))?
            }
            Stage::SymbolicChase => {
                self.settle_by(self.ends(false, &|_| false, share)?.then_some(Criterion::SymbolicChase));
            }
            Stage::Fairness if !rules.is_fair => {}
            Stage::Fairness => self.settle_by(self.ends(true, &|_| false, share)?.then_some(Criterion::Fairness)),
            Stage::SymbolicByComponent => self.by_component(share, |this, summarised, part| {
                // With no rule summarised, this would repeat an earlier stage.
                let is_new = rules.existential().any(|(rule, _)| summarised(rule));
                Ok(is_new && this.ends(rules.is_fair, summarised, part)?)
            })?,
            Stage::Spines | Stage::MoreSeeds => {
                let Some(program) = self.reported else { return Ok(()) };
                let search = Search::new(program, rules, self.graph, &self.open)?;
                let look = if stage == Stage::Spines { Search::for_spines } else { Search::widely };
                look(&search, &mut self.analysis.divergence, share)?;
            }
            Stage::Suggestion => self.analysis.suggestion = suggestion::suggest(rules, share)?,
        }
        Ok(())
    }

    /// Records `criterion`, if there is one, as the proof for all components.
    fn settle_by(&mut self, criterion: Option<Criterion>) {
        if criterion.is_some() {
            self.criterion = criterion;
            self.open.clear();
        }
    }

    fn saturate(&mut self, share: Share<'_>) -> Result<(), Limit> {
        self.saturator.decide_all(share)?;
        self.open = self.saturator.unproved();
        if let Some((_, obstacle)) = self.saturator.obstacles.pop_first() {
            self.analysis.saturation = Saturation::NotSaturating(obstacle);
            self.analysis.shape = TreeShape::refused(TreeRefusal::NotSaturating);
        }
        if !self.open.is_empty() {
            // The searches are of no more use, and may be large.
            self.saturator = Saturator::new(self.rules, self.graph);
            return Ok(());
        }
        self.criterion = Some(if self.graph.is_acyclic() { Criterion::JointAcyclicity } else { Criterion::Saturation });
        if !self.rules.are_plain() {
            self.analysis.saturation = Saturation::NotPlain;
            self.analysis.shape = TreeShape::refused(TreeRefusal::NotPlain);
        }
        Ok(())
    }

    /// Decides whether saturating rules are path-guarded. That search may change E, so the ranking is made after it.
    fn find_shape(&mut self, share: Share<'_>) -> Result<(), Limit> {
        let Some(ranks) = &self.ranks else { return Ok(()) };
        self.analysis.shape = TreeShape::new(ranks, &mut self.saturator, share)?;
        self.analysis.saturation = Saturation::Saturating(Ranking::new(&self.saturator, ranks));
        Ok(())
    }

    /// The deepest nesting of a rule in itself in the chase of MFA, or of RMFA if `blocking` is set. `None` if that
    /// chase nests too deep or does not end within `share`.
    fn nesting(&self, blocking: bool, is_summarised: Summarised<'_>, share: Share<'_>) -> Result<Option<u8>, Limit> {
        let abstraction = Abstraction { blocking, nesting: if blocking { DEEPEST_NESTING } else { 1 }, is_summarised };
        Ok(share.run(|meter| bounded_nesting(self.rules, self.graph, abstraction, meter))?.flatten())
    }

    /// Whether the symbolic chase of all databases ends within `share`.
    fn ends(&self, uses_fairness: bool, is_summarised: Summarised<'_>, share: Share<'_>) -> Result<bool, Limit> {
        Ok(share.run(|meter| symbolic_chase_ends(self.rules, uses_fairness, is_summarised, meter))? == Some(true))
    }

    /// Applies a criterion to the open components alone, and removes from `open` each for which it holds. `holds` runs
    /// the criterion with the given rules summarised, on the given part of `share`.
    fn by_component(
        &mut self,
        share: Share<'_>,
        holds: impl Fn(&Self, Summarised<'_>, Share<'_>) -> Result<bool, Limit>,
    ) -> Result<(), Limit> {
        let cycles = self.graph.cycle_of_rules();
        let is_settled = |rule: usize| cycles[rule].is_some_and(|it| self.open.binary_search(&it).is_err());
        if (0..cycles.len()).any(is_settled) && holds(self, &is_settled, share.of_rest(2))? {
            self.open.clear();
        }
        // Summarising all other rules is less precise, but cheaper, and it tells which components are left.
        for at in (0..self.open.len()).rev() {
            let component = Some(self.open[at]);
            let part = share.of_rest((at as u64 + 1).min(4));
            if share.left() > 0 && holds(self, &|rule| cycles[rule] != component, part)? {
                self.open.remove(at);
            }
        }
        self.settle_by(self.open.is_empty().then_some(Criterion::ByComponent));
        Ok(())
    }
}
