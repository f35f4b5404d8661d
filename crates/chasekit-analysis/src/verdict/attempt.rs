//! Takes the steps of the [plan] on one set of clauses.

use chasekit_engine::Limit;
use chasekit_syntax::{Program, Rule};

use super::plan::{self, Step, When};
use crate::acyclicity::{Abstraction, bounded_nesting, symbolic_chase_ends};
use crate::budget::{Budget, Share};
use crate::divergence::{Findings, Search};
use crate::graph::Graph;
use crate::report::Criterion;
use crate::rules::Rules;
use crate::saturation::rank::{Ranking, Ranks};
use crate::saturation::{Saturation, Saturator, suggestion};
use crate::tree::{TreeRefusal, TreeShape};

/// How often a rule may nest in itself under the blocking test. RMFA itself allows once.
const DEEPEST_NESTING: u8 = 4;

/// What the steps so far have shown.
pub(super) struct Attempt<'a> {
    rules: &'a Rules,
    graph: &'a Graph,
    budget: &'a Budget,
    /// The program, if a whole report on it is wanted, and not only a proof of termination.
    reported: Option<&'a Program>,
    /// What the steps have taken of the budget.
    spent: u64,
    saturator: Saturator<'a>,
    ranks: Option<Ranks>,
    /// The cyclic components that are not settled.
    open: Vec<usize>,
    /// What proves that there are finitely many nulls, if no terms merge and finitely many values are computed.
    pub criterion: Option<Criterion>,
    pub saturation: Saturation,
    pub shape: TreeShape,
    pub findings: Findings,
    pub suggestion: Option<Vec<Rule>>,
}

impl<'a> Attempt<'a> {
    pub fn new(rules: &'a Rules, graph: &'a Graph, budget: &'a Budget, reported: Option<&'a Program>) -> Self {
        Self {
            rules,
            graph,
            budget,
            reported,
            spent: 0,
            saturator: Saturator::new(rules, graph),
            ranks: None,
            open: graph.cyclic_components().collect(),
            criterion: None,
            saturation: Saturation::Stopped(Limit::Budget),
            shape: TreeShape::refused(TreeRefusal::Undecided),
            findings: Findings::default(),
            suggestion: None,
        }
    }

    /// Takes those of the `wanted` steps that are due. What it has found stays, whatever stops it.
    pub fn run(&mut self, wanted: impl Fn(When) -> bool) -> Result<(), Limit> {
        for (step, when) in plan::steps() {
            if wanted(when) && self.is_due(when) {
                let before = self.budget.spent();
                self.take(step, plan::allowance(step, self.budget, self.spent, |when| self.is_due(when)))?;
                self.spent += self.budget.spent() - before;
            }
        }
        Ok(())
    }

    fn is_due(&self, when: When) -> bool {
        let is_open = !self.open.is_empty() && self.findings.witness.is_none();
        let lap_fails = matches!(&self.saturation, Saturation::NotSaturating(it) if it.failure().is_some());
        match when {
            When::Always => true,
            When::Open => is_open,
            _ if self.reported.is_none() => false,
            When::Saturating => self.open.is_empty() && self.rules.are_plain(),
            When::OpenForReport => is_open,
            When::LapFails => lap_fails,
        }
    }

    fn take(&mut self, step: Step, steps: u64) -> Result<(), Limit> {
        let rules = self.rules;
        let budget = self.budget;
        let share = Share::new(budget, steps);
        match step {
            Step::Saturation => self.saturate(steps)?,
            Step::LeastRank => self.ranks = Some(Ranks::least(&mut self.saturator, budget, steps)?),
            Step::PathGuards => self.find_shape(steps)?,
            Step::Mfa => self.settle_by(self.nesting(false, &|_| false, &share, 1)?.map(|_| Criterion::Mfa)),
            Step::Rmfa => {
                let criterion = |nesting: u8| if nesting <= 1 { Criterion::Rmfa } else { Criterion::BoundedNesting };
                self.settle_by(self.nesting(true, &|_| false, &share, 1)?.map(criterion));
            }
            Step::RmfaByComponent => self.by_component(&share, |this, is_summarised, parts| {
                Ok(this.nesting(true, is_summarised, &share, parts)?.is_some())
            })?,
            Step::SymbolicChase => {
                self.settle_by(self.ends(false, &|_| false, &share, 1)?.then_some(Criterion::SymbolicChase));
            }
            Step::Fairness if !rules.is_fair => {}
            Step::Fairness => self.settle_by(self.ends(true, &|_| false, &share, 1)?.then_some(Criterion::Fairness)),
            Step::SymbolicByComponent => {
                self.by_component(&share, |this, is_summarised, parts| {
                    // With nothing to summarise, it has been tried already.
                    let is_new = rules.existential().any(|(rule, _)| is_summarised(rule));
                    Ok(is_new && this.ends(rules.is_fair, is_summarised, &share, parts)?)
                })?;
            }
            Step::Spines | Step::MoreSeeds => {
                let Some(program) = self.reported else { return Ok(()) };
                let search = Search::new(program, rules, self.graph, &self.open)?;
                let look = if step == Step::Spines { Search::for_spines } else { Search::widely };
                look(&search, &mut self.findings, budget, steps)?;
            }
            Step::Suggestion => self.suggestion = suggestion::suggest(rules, budget, steps)?,
        }
        Ok(())
    }

    fn settle_by(&mut self, criterion: Option<Criterion>) {
        if criterion.is_some() {
            self.criterion = criterion;
            self.open.clear();
        }
    }

    fn saturate(&mut self, steps: u64) -> Result<(), Limit> {
        self.saturator.decide_all(self.budget, steps)?;
        self.open = self.saturator.unproved();
        if let Some((_, obstacle)) = self.saturator.obstacles.pop_first() {
            self.saturation = Saturation::NotSaturating(obstacle);
            self.shape = TreeShape::refused(TreeRefusal::NotSaturating);
        }
        if !self.open.is_empty() {
            // The searches are of no more use, and may be large.
            self.saturator = Saturator::new(self.rules, self.graph);
            return Ok(());
        }
        self.criterion = Some(if self.graph.is_acyclic() { Criterion::JointAcyclicity } else { Criterion::Saturation });
        if !self.rules.are_plain() {
            self.saturation = Saturation::NotPlain;
            self.shape = TreeShape::refused(TreeRefusal::NotPlain);
        }
        Ok(())
    }

    /// The search for path guards may change E, so the ranking is made after it.
    fn find_shape(&mut self, steps: u64) -> Result<(), Limit> {
        let Some(ranks) = &self.ranks else { return Ok(()) };
        self.shape = TreeShape::new(self.rules, ranks, &mut self.saturator, self.budget, steps)?;
        let cut = |component: usize| self.saturator.cuts.get(&component).cloned();
        self.saturation = Saturation::Saturating(Ranking::new(self.graph, ranks, cut));
        Ok(())
    }

    /// The deepest nesting in the abstract chase, if that ends within one of so many `parts` of a share.
    fn nesting(
        &self,
        blocking: bool,
        is_summarised: &dyn Fn(usize) -> bool,
        share: &Share<'_>,
        parts: u64,
    ) -> Result<Option<u8>, Limit> {
        let abstraction = Abstraction { blocking, nesting: if blocking { DEEPEST_NESTING } else { 1 }, is_summarised };
        Ok(share.part_of_rest(parts, |meter| bounded_nesting(self.rules, self.graph, abstraction, meter))?.flatten())
    }

    /// Whether the symbolic chase ends within such a part.
    fn ends(
        &self,
        uses_fairness: bool,
        is_summarised: &dyn Fn(usize) -> bool,
        share: &Share<'_>,
        parts: u64,
    ) -> Result<bool, Limit> {
        let ends =
            share.part_of_rest(parts, |meter| symbolic_chase_ends(self.rules, uses_fairness, is_summarised, meter))?;
        Ok(ends == Some(true))
    }

    /// Settles open components with a criterion that `holds` when it is told to summarise some rules.
    fn by_component(
        &mut self,
        share: &Share<'_>,
        holds: impl Fn(&Self, &dyn Fn(usize) -> bool, u64) -> Result<bool, Limit>,
    ) -> Result<(), Limit> {
        let cycles = self.graph.cycle_of_rules();
        let is_settled = |rule: usize| cycles[rule].is_some_and(|it| self.open.binary_search(&it).is_err());
        if (0..cycles.len()).any(is_settled) && holds(self, &is_settled, 2)? {
            self.open.clear();
        }
        // Summarising all other rules is less precise, but cheaper, and it tells which components are left.
        for at in (0..self.open.len()).rev() {
            let component = Some(self.open[at]);
            if !share.is_spent() && holds(self, &|rule| cycles[rule] != component, (at as u64 + 1).min(4))? {
                self.open.remove(at);
            }
        }
        self.settle_by(self.open.is_empty().then_some(Criterion::ByComponent));
        Ok(())
    }
}
