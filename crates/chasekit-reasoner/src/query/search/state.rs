//! The state of a search: its chase, its goals, and what it has found.

use chasekit_diagnostic::{Diagnostic, DiagnosticBuilder, InputError};
use chasekit_engine::{Chase, Database, Guard, Limit, Meter, Solution, Stop, lowered_bytes};
use chasekit_plan::{FlatAtom, Predicate, RuleSet, relevance};
use chasekit_syntax::Query;
use foldhash::HashSet;

use crate::query::approximation::Approximation;
use crate::query::goal::{Completeness, Finding, Goal};
use crate::query::obstacle::obstacle;
use crate::query::passes::{Passes, Strategy};
use crate::query::refinement::Refinements;
use crate::query::scheduler::Scheduler;

/// A search for the certain answers to some queries. It alternates between the chase, whose answers are all certain,
/// and finite models, which rule out other answers, until the two agree. It can be stopped and resumed.
#[derive(Debug)]
pub struct Search {
    /// The chase, whose answers are a lower bound on the certain answers. Before a run, the caller has to load into it
    /// the facts and tables that the [relevant](Passes::relevant) rules need.
    pub chase: Chase,
    /// The rules that the queries need, and their rewritten form that the chase runs.
    pub passes: Passes,
    pub(super) strategy: Strategy,
    pub(super) goals: Vec<Goal>,
    /// Whether the input of the chase is complete: the caller has loaded the facts, and the initial magic facts have
    /// been added.
    pub(super) has_input: bool,
    /// How the program was shown to have a model, or `None` if that is not shown yet. If there are queries, and no
    /// constraint or EGD could fail, there is nothing to show, and it starts as `Some(Completeness::Holds)`.
    pub(super) consistency: Option<Completeness>,
    /// A finite model of the program. It is kept only by a search without queries, whose purpose is to find a model.
    pub(super) model: Option<Database>,
    /// The warnings about matches that the last finite model has dropped because an expression had no value, as on a
    /// division by zero. They are cleared when the chase ends.
    pub(super) model_warnings: Vec<Diagnostic>,
    /// The warnings from the extra searches that are run for one query each, after the search for all queries together
    /// has met a limit. They are about matches that were dropped because an expression had no value, as on a division
    /// by zero.
    pub(super) warnings_alone: Vec<Diagnostic>,
    /// An extra search that was run for only one of the queries, if it has found the program inconsistent, or has met a
    /// fault. It is kept to report that.
    pub(super) refutation: Option<Box<Search>>,
    /// The fault that the chase would end on, if a finite model has shown that a formula which has had the wrong type
    /// there never gets the right one.
    pub(super) coming_fault: Option<InputError>,
    /// The number of distinct terms in the input, cached on first use. A magic predicate that holds a large share of
    /// them saves little work, and is dropped.
    pub(super) input_terms: Option<usize>,
    pub(super) scheduler: Scheduler,
    pub(super) refinements: Refinements,
    pub(super) turns: Turns,
}

/// The counters by which a search for answers alternates between running the chase and trying finite models. They are
/// kept when the timeout, the cancel token or a step budget cuts a run off, as otherwise a series of short runs would
/// never get to a finite model.
#[derive(Debug, Default)]
pub(super) struct Turns {
    /// The steps that the chase took in earlier calls of [`Search::run`], which the timeout, the cancel token or a step
    /// budget cut off.
    pub earlier_steps: u64,
    /// The number of facts at which the chase last paused to let finite models be tried. The next pause is at about
    /// twice as many.
    pub paused_at: u64,
    /// The number of steps that the chase had taken when it was last restarted with fewer magic predicates.
    pub begun_at: u64,
    /// The steps spent on making finite models and querying them.
    pub spent: u64,
    /// Whether the timeout, the cancel token or a step budget ended the last run.
    pub is_cut_off: bool,
    /// Whether the chase is paused for finite models to be tried, or was so when the last run was cut off.
    pub is_in_pause: bool,
}

impl Turns {
    /// The total steps of the chase: those of the present run, which `guard` counts, and those of earlier runs that
    /// were cut off.
    pub fn steps(&self, guard: &Guard) -> u64 {
        self.earlier_steps + guard.steps()
    }
}

impl Search {
    /// Creates a search for the answers to `queries`. The rule set `set` must have been lowered with the same queries,
    /// in the same order.
    pub fn new(set: RuleSet, queries: &[Query], strategy: Strategy, guard: &Guard) -> Result<Self, Limit> {
        let mut database = Database::default();
        // The search keeps the rules as they are, and as the passes rewrite them.
        database.engine_mut().claim_for_rules(2 * lowered_bytes(&set), guard)?;
        Self::with_passes(Passes::new(set, strategy), queries, database, strategy, guard)
    }

    pub(super) fn with_passes(
        passes: Passes,
        queries: &[Query],
        database: Database,
        strategy: Strategy,
        guard: &Guard,
    ) -> Result<Self, Limit> {
        let can_fail = !passes.relevant.constraints().is_empty() || passes.relevant.has_egds() || queries.is_empty();
        let goals = queries.iter().zip(&passes.bounds.of_queries);
        let goals = goals.map(|(query, bounds)| Goal::new(query.clone(), bounds.clone())).collect();
        Ok(Self {
            chase: passes.chase(database, guard)?,
            passes,
            strategy,
            goals,
            has_input: false,
            consistency: (!can_fail).then_some(Completeness::Holds),
            model: None,
            model_warnings: Vec::new(),
            warnings_alone: Vec::new(),
            refutation: None,
            coming_fault: None,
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

    /// Returns the chase in which a constraint is violated or an EGD equates two constants that cannot be equal, if
    /// there is one. It is this search's own chase, or that of a separate search for one of its queries.
    pub fn inconsistent_chase(&self) -> Option<&Chase> {
        Some(self.refutation.as_ref().map_or(&self.chase, |alone| &alone.chase)).filter(|it| it.is_inconsistent())
    }

    /// The [fault](Stop::Fault) that the chase, or a query on the chase, has met, if any.
    pub fn fault(&self) -> Option<&InputError> {
        let of_query = || self.goals.iter().find_map(Goal::fault);
        let of_chase =
            self.chase.fault().or(self.coming_fault.as_ref()).filter(|_| self.restricted_by_mistyped().is_empty());
        of_chase.or_else(of_query).or_else(|| self.refutation.as_ref()?.fault())
    }

    /// The predicates of the rules that magic sets restrict, and in which a formula has only had the wrong type so far.
    /// That is no fault yet, as a match that nobody has asked for may have the right one.
    pub(super) fn restricted_by_mistyped(&self) -> Vec<Predicate> {
        let guards = self.chase.mistyped_rules().filter_map(|rule| self.passes.to_run.rules()[rule].body.first());
        let restriction =
            |guard: &FlatAtom| self.passes.restrictions.iter().find(|&&[magic, _]| magic == guard.predicate);
        guards.filter_map(restriction).map(|&[_, restricted]| restricted).collect()
    }

    /// What is known of the answers to each query. It means nothing if some chase [is
    /// inconsistent](Self::inconsistent_chase), or after a [fault](Self::fault).
    pub fn findings(&self) -> impl Iterator<Item = Finding> {
        self.goals.iter().map(|goal| goal.finding(self.consistency, self.chase.engine()))
    }

    /// Returns a note for the user on the part of a rule or query, such as a negation, that keeps finite models from
    /// ruling out answers to the query with the index `query`. It is `None` if there is no such part, as when the
    /// finite models were only too large to make.
    pub fn obstacle(&self, query: usize) -> Option<Diagnostic> {
        let goal = &self.goals[query];
        let lacks_only_a_model = goal.is_met() && self.can_approximate();
        if goal.has_upper_bound() || lacks_only_a_model {
            return None;
        }
        obstacle(&relevance(&self.passes.relevant.only_query(query)), &self.chase)
    }

    /// Whether it is worth building a finite model of the program, by a chase that reuses nulls in place of making new
    /// ones. Some rule must allow that reuse, and something must be left to show: that a query has no more answers, or
    /// that the program is consistent.
    pub(super) fn can_approximate(&self) -> bool {
        let lacks_model = self.consistency.is_none() && !self.chase.is_inconsistent();
        (lacks_model || self.goals.iter().any(Goal::wants_model)) && self.passes.bounds.may_reuse.contains(&true)
    }

    /// Whether the program is known to have a model.
    pub fn is_consistent(&self) -> bool {
        self.consistency.is_some()
    }

    /// The warnings about matches that were dropped because an expression had no value, as on a division by zero, one
    /// for each place in the rules. If the last finite model has more such warnings than the chase, returns those with
    /// a note, as they include places that the chase has yet to reach.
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
    pub fn answers_so_far(&self, meter: &mut Meter<'_>) -> Result<Vec<Solution>, Stop> {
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

    /// For a search without queries, returns the finite model that it has found, or `None` if it has none yet. It
    /// satisfies the rules after they were rewritten, which may lack irrelevant ones.
    pub(crate) fn model(&self) -> Option<&Database> {
        self.consistency.map(|_| self.model.as_ref().unwrap_or(self.chase.database()))
    }

    /// Chases a copy of the input, reusing nulls as `approximation` says, and returns the finite model of the rules
    /// that results. It may violate constraints. Returns `None` if an EGD equates two constants in it that cannot be
    /// equal, or if it cannot show that the chase has no fault. The chase itself need have neither.
    pub fn finite_model(&mut self, approximation: Approximation, guard: &Guard) -> Result<Option<Chase>, Limit> {
        let meter = &mut guard.meter();
        self.complete_input(meter)?;
        let mut model =
            Chase::compile(self.chase.database().copy_inputs(|_| true, meter)?, &self.passes.to_run, guard)?;
        approximation.run(&mut model, &self.passes.bounds.may_reuse, meter)?;
        if model.has_clash() {
            return Ok(None);
        }
        match Stop::catch_fault(self.chase.is_cleared_by(&model, meter))? {
            Ok(is_cleared) => Ok(is_cleared.then_some(model)),
            Err(fault) => {
                self.coming_fault = Some(fault);
                Ok(None)
            }
        }
    }

    /// Adds the seed facts of magic sets to the input of the chase. Then sizes the step allowances for finite models
    /// and the analysis by the number of input facts. Later calls do nothing.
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

/// Keeps only the first of `warnings` for each place in the source text. Magic sets copy a rule for each adornment, and
/// each copy gives the same warning.
fn once_for_each_place(mut warnings: Vec<Diagnostic>) -> Vec<Diagnostic> {
    let mut seen = HashSet::default();
    warnings.retain(|warning| warning.span().is_none_or(|span| seen.insert((span.to_string(), span.text().len()))));
    warnings
}
