//! The search for the answers to some queries, and what it has found.

mod alone;
mod demands;
mod turns;

use chasekit_engine::{Chase, Database, Extent, Guard, Limit, Meter, Solution};
use chasekit_plan::relevance;
use chasekit_syntax::diagnostic::Draft;
use chasekit_syntax::{Diagnostic, Program, Query, program};
use foldhash::HashSet;

use crate::query::goal::Goal;
use crate::query::ladder::Ladders;
use crate::query::obstacle::obstacle;
use crate::query::pace::Pace;
use crate::query::{Completeness, Finding, Fold, Plan};
use turns::Turns;

/// Which means a search uses. Answers do not depend on it, but it decides which come out complete, and how soon.
#[derive(Clone, Copy, Debug)]
pub struct Strategy {
    /// Whether to leave out what the queries cannot use.
    pub relevance: bool,
    /// Whether to push constants into the Datalog rules.
    pub magic: bool,
    /// Whether to try folds from the first fact on, even if the chase is about to end.
    pub is_eager: bool,
}

impl Default for Strategy {
    fn default() -> Self {
        Self { relevance: true, magic: true, is_eager: false }
    }
}

/// The search for the answers to some queries. It can be stopped and resumed.
#[derive(Debug)]
pub struct Search {
    /// The lower bound. Load the facts and tables of the [relevant](Plan::relevant) program into it.
    pub chase: Chase,
    plan: Plan,
    strategy: Strategy,
    goals: Vec<Goal>,
    /// How much of the chase is input, once it has run.
    input: Option<Extent>,
    /// How it is known that the program has a model. It is `Holds` if nothing could keep it from having one.
    consistency: Option<Completeness>,
    /// The fold that is one. It is kept only if there is no query, where a model is what is sought.
    model: Option<Database>,
    /// The matches that the last fold has dropped, unless the chase has ended.
    fold_warnings: Vec<Diagnostic>,
    /// Those that the searches for single queries have dropped.
    warnings_alone: Vec<Diagnostic>,
    /// Such a search, if it has found the program inconsistent.
    refutation: Option<Box<Search>>,
    /// The number of distinct terms in the input, once it has been needed.
    input_terms: Option<usize>,
    pace: Pace,
    ladders: Ladders,
    turns: Turns,
}

impl Search {
    /// A search for queries that `program` has been told of.
    pub fn new(program: Program, queries: Vec<Query>, strategy: Strategy) -> Result<Self, Limit> {
        Self::with_plan(Plan::new(program, queries, strategy), Database::default(), strategy)
    }

    fn with_plan(plan: Plan, database: Database, strategy: Strategy) -> Result<Self, Limit> {
        let program = plan.relevant();
        let can_fail = !program.constraints().is_empty() || program::has_equality(program) || plan.queries().is_empty();
        let goals = plan.queries().iter().zip(&plan.bounds.of_queries);
        let goals = goals.map(|(query, &standing)| Goal::new(query.clone(), standing)).collect();
        Ok(Self {
            chase: plan.chase(database)?,
            plan,
            strategy,
            goals,
            input: None,
            consistency: (!can_fail).then_some(Completeness::Holds),
            model: None,
            fold_warnings: Vec::new(),
            warnings_alone: Vec::new(),
            refutation: None,
            input_terms: None,
            pace: Pace::default(),
            ladders: Ladders::default(),
            turns: Turns::default(),
        })
    }

    /// What is run.
    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// The chase that has a violation or a clash, if one has been found.
    pub fn inconsistent_chase(&self) -> Option<&Chase> {
        Some(self.refutation.as_ref().map_or(&self.chase, |alone| &alone.chase)).filter(|it| it.is_inconsistent())
    }

    /// For an equality rule of that chase, its index in the [relevant](Plan::relevant) program and that in the user's.
    pub fn origin(&self, rule: usize) -> [usize; 2] {
        match &self.refutation {
            None => self.plan.origin(rule),
            Some(alone) => {
                let [_, relevant] = alone.plan.origin(rule);
                self.plan.origin_of_relevant(relevant)
            }
        }
    }

    /// What is known of each query. It means nothing if some chase [is inconsistent](Self::inconsistent_chase).
    pub fn findings(&self) -> impl Iterator<Item = Finding> {
        self.goals.iter().map(|goal| goal.finding(self.consistency, &self.chase.database.engine))
    }

    /// What keeps finite models from bounding the query with this number, unless the trouble is only their size.
    pub fn obstacle(&self, query: usize) -> Option<Diagnostic> {
        let goal = &self.goals[query];
        let lacks_only_a_model = goal.is_met() && self.can_fold();
        if goal.has_upper_bound() || lacks_only_a_model {
            return None;
        }
        let mut own_rules = self.plan.relevant().clone();
        relevance(&mut own_rules, std::slice::from_ref(&goal.query));
        obstacle(&own_rules, &goal.query, &self.chase)
    }

    /// Whether the program is known to have a model.
    pub fn is_consistent(&self) -> bool {
        self.consistency.is_some()
    }

    /// Where matches were dropped for want of a value. A fold has each such place that the chase has yet to reach.
    pub fn warnings(&self) -> Vec<Diagnostic> {
        let own = once_for_each_place([self.warnings_alone.clone(), self.chase.warnings()].concat());
        let of_fold = once_for_each_place(self.fold_warnings.clone());
        if own.len() >= of_fold.len() {
            return own;
        }
        let note = Draft::note("these matches were counted in a finite model, as the chase has not ended").done();
        of_fold.into_iter().chain([note]).collect()
    }

    /// The certain answers that the chase has now, for each query.
    pub fn answers_so_far(&self, meter: &mut Meter<'_>) -> Result<Vec<Solution>, Limit> {
        let engine = &self.chase.database.engine;
        let solve = |goal: &Goal| {
            if self.input.is_none() && !self.chase.is_ready_for(&goal.query, false) {
                return Ok(Solution::empty(engine));
            }
            if let Some(all) = goal.all_answers() {
                return Ok(all.clone());
            }
            goal.solve(&self.chase, program::functions(self.plan.relevant()), meter)
        };
        self.goals.iter().map(solve).collect()
    }

    /// A finite model of all that is run, if a search without queries has found one.
    pub(crate) fn model(&self) -> Option<&Database> {
        self.consistency.map(|_| self.model.as_ref().unwrap_or(&self.chase.database))
    }

    /// A finite model of the rules that are run, unless two constants clash in it. It may violate constraints.
    pub fn fold(&mut self, fold: Fold, guard: &Guard) -> Result<Option<Chase>, Limit> {
        let meter = &mut guard.meter();
        let input = self.input(meter)?;
        let mut folded = Chase::compile(self.chase.database.copy_up_to(&input, meter)?, self.plan.to_run())?;
        fold.run(&mut folded, &self.plan.bounds.may_reuse, meter)?;
        Ok(Some(folded).filter(|folded| !folded.has_clash()))
    }

    /// The extent of the input, which the first call completes.
    fn input(&mut self, meter: &mut Meter<'_>) -> Result<Extent, Limit> {
        let database = &mut self.chase.database;
        if self.input.is_none() {
            self.plan.seeds().iter().try_for_each(|seed| database.add_fact(seed, meter).map(drop))?;
            self.pace = Pace::new(self.plan.to_run().rules().len(), database.engine.store.facts());
        }
        Ok(self.input.get_or_insert_with(|| database.extent()).clone())
    }
}

/// A rule has a copy for each kind of demand, and each of those warns.
fn once_for_each_place(mut warnings: Vec<Diagnostic>) -> Vec<Diagnostic> {
    let mut seen = HashSet::default();
    warnings.retain(|warning| warning.span().is_none_or(|span| seen.insert((span.to_string(), span.text().len()))));
    warnings
}
