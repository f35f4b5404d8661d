//! Runs the stages of the [schedule](SCHEDULE) on one set of clauses.

use chasekit_engine::Limit;
use chasekit_plan::Program;

use super::schedule::{Allowance, SCHEDULE, SUGGESTION_PERCENT, Stage, When};
use crate::acyclicity::Abstraction;
use crate::budget::{Budget, Share};
use crate::divergence::Search;
use crate::graph::Graph;
use crate::report::{Analysis, Criterion};
use crate::rules::Rules;
use crate::saturation::{Ranking, Ranks, Saturation, Saturator, suggestion};
use crate::tree::{TreeRefusal, TreeShape};

/// How often the criterion of bounded nesting lets one rule's Skolem function be nested in a term: `f(g(f(a)))` has `f`
/// twice. Restricted model-faithful acyclicity (RMFA) is the same test with a limit of one.
const DEEPEST_NESTING: u8 = 4;

/// A termination test that runs within a share of the budget. It returns whether it has shown that the rules make
/// finitely many nulls. The [`Abstraction`] may exempt some rules: their nulls are lumped together, and nothing is
/// shown for cycles through them.
type Test<'a> = &'a dyn Fn(Abstraction<'_>, Share<'_>) -> Result<bool, Limit>;

/// One pass through the termination criteria, in the order of [`SCHEDULE`], with what they have shown so far.
pub(super) struct Attempt<'a> {
    rules: &'a Rules,
    graph: &'a Graph,
    budget: &'a Budget,
    /// The program, if a full report for the user is wanted. `None` if only a proof of termination is wanted.
    pub reported: Option<&'a Program>,
    /// The steps that the stages of the analysis have taken. Other work on the same budget, between two calls of
    /// [`Self::run`], is not counted.
    spent: u64,
    saturator: Saturator<'a>,
    ranks: Option<Ranks>,
    /// The cyclic components that are not yet known to have finitely many nulls, in ascending order.
    open: Vec<usize>,
    /// The criterion that has proved that the rules make finitely many nulls, if any has yet. The caller must still
    /// check that EGDs and computed values do not keep the chase going.
    pub criterion: Option<Criterion>,
    /// The report that the stages fill in: the result of the saturation criterion, whether the tree chase applies, a
    /// database on which the chase diverges, and suggested rules.
    pub analysis: &'a mut Analysis,
}

impl<'a> Attempt<'a> {
    /// Creates an attempt that only looks for a proof of termination. Set `reported` to get a full report.
    pub fn new(rules: &'a Rules, graph: &'a Graph, budget: &'a Budget, analysis: &'a mut Analysis) -> Self {
        let (saturator, open) = (Saturator::new(rules, graph), graph.cyclic_components().collect());
        Self { rules, graph, budget, reported: None, spent: 0, saturator, ranks: None, open, criterion: None, analysis }
    }

    /// Runs the stages of [`SCHEDULE`] in order, each with its share of the budget. A stage is skipped unless its
    /// [`When`] condition holds and `wanted` accepts that condition. If a limit stops the run, the results so far are
    /// kept.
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
        let Self { rules, graph, .. } = *self;
        let exact = Abstraction { rules, graph, is_summarised: &|_| false };
        match stage {
            Stage::Saturation => self.saturate(share)?,
            Stage::LeastRank => self.ranks = Some(Ranks::least(&mut self.saturator, share)?),
            Stage::PathGuards => self.find_shape(share)?,
            Stage::Mfa => self.settle_by(nesting(exact, false, share)?.map(|_| Criterion::Mfa)),
            Stage::Rmfa => {
                let criterion = |depth: u8| if depth <= 1 { Criterion::Rmfa } else { Criterion::BoundedNesting };
                self.settle_by(nesting(exact, true, share)?.map(criterion));
            }
            Stage::RmfaByComponent => {
                self.by_component(share, &|coarse, part| Ok(nesting(coarse, true, part)?.is_some()))?
            }
            Stage::SymbolicChase => self.settle_by(ends(exact, false, share)?.then_some(Criterion::SymbolicChase)),
            Stage::Fairness if !rules.is_fair => {}
            Stage::Fairness => self.settle_by(ends(exact, true, share)?.then_some(Criterion::Fairness)),
            Stage::SymbolicByComponent => self.by_component(share, &|coarse, part| {
                // With no rule summarised, this would repeat an earlier stage.
                let is_new = rules.existential().any(|(rule, _)| (coarse.is_summarised)(rule));
                Ok(is_new && ends(coarse, rules.is_fair, part)?)
            })?,
            Stage::Spines | Stage::MoreSeeds => {
                let Some(program) = self.reported else { return Ok(()) };
                let search = Search::new(program, rules, graph, &self.open)?;
                let look = if stage == Stage::Spines { Search::for_spines } else { Search::widely };
                look(&search, &mut self.analysis.divergence, share)?;
            }
            Stage::Suggestion => self.analysis.suggestion = suggestion::suggest(rules, share)?,
        }
        Ok(())
    }

    /// If `criterion` is given, records that it proves termination, so that no cyclic component is left to check.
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

    /// Decides whether the tree chase can run the rules, and puts that and their ranks into the report. Does nothing
    /// unless an earlier stage has computed the ranks. They are reported only now, as each comes with its set E of
    /// cycle-breaking edges, and the decision may replace that set.
    fn find_shape(&mut self, share: Share<'_>) -> Result<(), Limit> {
        let Some(ranks) = &self.ranks else { return Ok(()) };
        self.analysis.shape = TreeShape::new(ranks, &mut self.saturator, share)?;
        self.analysis.saturation = Saturation::Saturating(Ranking::new(&self.saturator, ranks));
        Ok(())
    }

    /// Tries to prove termination for the cyclic components of the existential dependency graph that have no proof yet.
    /// It runs the test `holds` on them together, and then on each alone. To save work, the nulls of a rule in any
    /// other component are not told apart. If all components pass, termination is recorded.
    fn by_component(&mut self, share: Share<'_>, holds: Test<'_>) -> Result<(), Limit> {
        let Self { rules, graph, .. } = *self;
        let cycles = graph.cycle_of_rules();
        let is_settled = |rule: usize| cycles[rule].is_some_and(|it| self.open.binary_search(&it).is_err());
        if (0..cycles.len()).any(is_settled)
            && holds(Abstraction { rules, graph, is_summarised: &is_settled }, share.of_rest(2))?
        {
            self.open.clear();
        }
        // Summarising all other rules is less precise, but cheaper, and it tells which components are left.
        for at in (0..self.open.len()).rev() {
            let is_summarised = &|rule: usize| cycles[rule] != Some(self.open[at]);
            let part = share.of_rest((at as u64 + 1).min(4));
            if share.left() > 0 && holds(Abstraction { rules, graph, is_summarised }, part)? {
                self.open.remove(at);
            }
        }
        self.settle_by(self.open.is_empty().then_some(Criterion::ByComponent));
        Ok(())
    }
}

/// Runs the test of model-faithful acyclicity (MFA), or of its restricted form (RMFA) if `blocking` is set. Returns the
/// most times that one rule's Skolem function is nested in a term. `None` if that exceeds 1 for MFA or
/// [`DEEPEST_NESTING`] for RMFA, or if the test does not end within `share`.
fn nesting(abstraction: Abstraction<'_>, blocking: bool, share: Share<'_>) -> Result<Option<u8>, Limit> {
    let most = if blocking { DEEPEST_NESTING } else { 1 };
    Ok(share.run(|meter| abstraction.bounded_nesting(blocking, most, meter))?.flatten())
}

/// Whether the symbolic chase, which runs on facts with variables that stand for every database, ends within `share`.
/// If so, that proves termination. `uses_fairness` lets it assume that no trigger waits for ever.
fn ends(abstraction: Abstraction<'_>, uses_fairness: bool, share: Share<'_>) -> Result<bool, Limit> {
    Ok(share.run(|meter| abstraction.symbolic_chase_ends(uses_fairness, meter))? == Some(true))
}
