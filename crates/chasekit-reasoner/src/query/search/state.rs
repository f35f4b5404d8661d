//! The state of a search: its chase, its goals, and what it has found.

use chasekit_diagnostic::{Diagnostic, DiagnosticBuilder};
use chasekit_engine::{Chase, Database, Guard, Limit, Meter, Solution};
use chasekit_plan::{RuleSet, relevance};
use chasekit_syntax::Query;
use foldhash::HashSet;

use crate::query::approximation::Approximation;
use crate::query::goal::{Completeness, Finding, Goal};
use crate::query::obstacle::obstacle;
use crate::query::passes::{Passes, Strategy};
use crate::query::refinement::Refinements;
use crate::query::scheduler::Scheduler;

/// The search for the answers to some queries. It can be stopped and resumed.
#[derive(Debug)]
pub struct Search {
    /// The lower bound. The facts and tables of the [relevant](Passes::relevant) rules have to be loaded into it.
    pub chase: Chase,
    /// The rules before and after the passes.
    pub passes: Passes,
    pub(super) strategy: Strategy,
    pub(super) goals: Vec<Goal>,
    /// Whether the input of the chase is complete, with the seeds of the magic predicates.
    pub(super) has_input: bool,
    /// How the program is known to have a model. It is `Holds` if nothing could keep it from having one.
    pub(super) consistency: Option<Completeness>,
    /// A finite model of the program. It is kept only if there is no query, where a model is what is sought.
    pub(super) model: Option<Database>,
    /// The warnings about dropped matches in the last finite model, unless the chase has ended.
    pub(super) model_warnings: Vec<Diagnostic>,
    /// The warnings about dropped matches in the searches for single queries.
    pub(super) warnings_alone: Vec<Diagnostic>,
    /// A search for a single query that has found the program inconsistent.
    pub(super) refutation: Option<Box<Search>>,
    /// The number of distinct terms in the input, once it has been needed.
    pub(super) input_terms: Option<usize>,
    pub(super) scheduler: Scheduler,
    pub(super) refinements: Refinements,
    pub(super) turns: Turns,
}

/// Where the turns of a search stand. It outlasts a run that the timeout or the cancel token has cut off, as else a
/// series of short runs would never come to a pause.
#[derive(Debug, Default)]
pub(super) struct Turns {
    /// The steps of the chase in the runs that were cut off.
    pub earlier_steps: u64,
    /// The number of facts that the chase had at its last pause.
    pub paused_at: u64,
    /// The steps of the chase when it last began again with fewer magic predicates.
    pub begun_at: u64,
    /// The steps that the approximations have taken.
    pub spent: u64,
    /// Whether the last run was cut off.
    pub is_cut_off: bool,
    /// Whether the chase is in a pause, or the last run was cut off in one.
    pub is_in_pause: bool,
}

impl Turns {
    /// The steps of the chase so far, of which `guard` counts those of the present run.
    pub fn steps(&self, guard: &Guard) -> u64 {
        self.earlier_steps + guard.steps()
    }
}

impl Search {
    /// A search for the answers to `queries`, which are those that `set` was lowered with.
    pub fn new(set: RuleSet, queries: &[Query], strategy: Strategy) -> Result<Self, Limit> {
        Self::with_passes(Passes::new(set, strategy), queries, Database::default(), strategy)
    }

    pub(super) fn with_passes(
        passes: Passes,
        queries: &[Query],
        database: Database,
        strategy: Strategy,
    ) -> Result<Self, Limit> {
        let can_fail = !passes.relevant.constraints().is_empty() || passes.relevant.has_egds() || queries.is_empty();
        let goals = queries.iter().zip(&passes.bounds.of_queries);
        let goals = goals.map(|(query, &bounds)| Goal::new(query.clone(), bounds)).collect();
        Ok(Self {
            chase: passes.chase(database)?,
            passes,
            strategy,
            goals,
            has_input: false,
            consistency: (!can_fail).then_some(Completeness::Holds),
            model: None,
            model_warnings: Vec::new(),
            warnings_alone: Vec::new(),
            refutation: None,
            input_terms: None,
            scheduler: Scheduler::default(),
            refinements: Refinements::default(),
            turns: Turns::default(),
        })
    }

    /// The queries, in the order in which they were given.
    pub fn queries(&self) -> impl ExactSizeIterator<Item = &Query> {
        self.goals.iter().map(|goal| &goal.query)
    }

    /// The chase that has a violation or a clash, if one has been found.
    pub fn inconsistent_chase(&self) -> Option<&Chase> {
        Some(self.refutation.as_ref().map_or(&self.chase, |alone| &alone.chase)).filter(|it| it.is_inconsistent())
    }

    /// What is known of the answers to each query. It means nothing if some chase [is
    /// inconsistent](Self::inconsistent_chase).
    pub fn findings(&self) -> impl Iterator<Item = Finding> {
        self.goals.iter().map(|goal| goal.finding(self.consistency, self.chase.engine()))
    }

    /// What keeps finite models from bounding the query with the index `query`, unless the trouble is only their size.
    pub fn obstacle(&self, query: usize) -> Option<Diagnostic> {
        let goal = &self.goals[query];
        let lacks_only_a_model = goal.is_met() && self.can_approximate();
        if goal.has_upper_bound() || lacks_only_a_model {
            return None;
        }
        obstacle(&relevance(&self.passes.relevant.only_query(query)), &self.chase)
    }

    /// Whether a finite model could still tell something: of an open query, or that the program is consistent.
    pub(super) fn can_approximate(&self) -> bool {
        let lacks_model = self.consistency.is_none() && !self.chase.is_inconsistent();
        (lacks_model || self.goals.iter().any(Goal::wants_model)) && self.passes.bounds.may_reuse.contains(&true)
    }

    /// Whether the program is known to have a model.
    pub fn is_consistent(&self) -> bool {
        self.consistency.is_some()
    }

    /// The warnings about matches that were dropped for want of a value. They are taken from a finite model if that has
    /// more, as it has each such place that the chase has yet to reach.
    pub fn warnings(&self) -> Vec<Diagnostic> {
        let own = once_for_each_place([self.warnings_alone.clone(), self.chase.warnings()].concat());
        let of_model = once_for_each_place(self.model_warnings.clone());
        if own.len() >= of_model.len() {
            return own;
        }
        let note =
            DiagnosticBuilder::note("these matches were counted in a finite model, as the chase has not ended").done();
        of_model.into_iter().chain([note]).collect()
    }

    /// The certain answers that the chase has now, for each query.
    pub fn answers_so_far(&self, meter: &mut Meter<'_>) -> Result<Vec<Solution>, Limit> {
        let engine = self.chase.engine();
        let solve = |goal: &Goal| {
            if !self.has_input && !self.chase.is_ready_for(&goal.query, false) {
                return Ok(Solution::empty(engine));
            }
            if let Some(all) = goal.all_answers() {
                return Ok(all.clone());
            }
            goal.solve(&self.chase, self.passes.relevant.functions(), meter)
        };
        self.goals.iter().map(solve).collect()
    }

    /// A finite model of the rules that are run, if a search without queries has found one.
    pub(crate) fn model(&self) -> Option<&Database> {
        self.consistency.map(|_| self.model.as_ref().unwrap_or(self.chase.database()))
    }

    /// The finite model of the rules that `approximation` gives, unless two constants clash in it. It may violate
    /// constraints.
    pub fn finite_model(&mut self, approximation: Approximation, guard: &Guard) -> Result<Option<Chase>, Limit> {
        let meter = &mut guard.meter();
        self.complete_input(meter)?;
        let mut model = Chase::compile(self.chase.database().copy_inputs(|_| true, meter)?, &self.passes.to_run)?;
        approximation.run(&mut model, &self.passes.bounds.may_reuse, meter)?;
        Ok(Some(model).filter(|model| !model.has_clash()))
    }

    /// Adds the seeds of the magic predicates to the input of the chase, unless that has been done.
    pub(super) fn complete_input(&mut self, meter: &mut Meter<'_>) -> Result<(), Limit> {
        if !self.has_input {
            for seed in &self.passes.seeds {
                self.chase.database_mut().add_fact(seed, meter)?;
            }
            self.scheduler = Scheduler::new(self.passes.to_run.rules().len(), self.chase.engine().store().facts());
            self.has_input = true;
        }
        Ok(())
    }
}

/// `warnings` with one for each place in the text. Magic sets copy a rule for each adornment, and each copy warns.
fn once_for_each_place(mut warnings: Vec<Diagnostic>) -> Vec<Diagnostic> {
    let mut seen = HashSet::default();
    warnings.retain(|warning| warning.span().is_none_or(|span| seen.insert((span.to_string(), span.text().len()))));
    warnings
}
