//! The tree chase.

use std::fmt;
use std::sync::Arc;

use chasekit_analysis::tree_layout;
use chasekit_diagnostic::{Diagnostic, InputError, invalid};
use chasekit_engine::{Guard, Limit, Limits, Options, Rows, Solution, for_partial_results};
use chasekit_plan::{Program, document, edit, rule_set};
use chasekit_syntax::Query;
use chasekit_tree::{TreeStatistics, Walk};

use crate::error::Halt;
use crate::input::Input;
use crate::{Answers, Error, Facts, Refused, Violation, answers};

/// A chase for rules whose nulls form a tree. It walks that tree and holds the facts of only one path at a time, and so
/// needs exponentially less memory.
///
/// Its result has no facts with nulls, so it has to know the query beforehand. It takes the rules for which
/// [`TreeShape::refusal`](chasekit_analysis::TreeShape::refusal) is `None`. As those always terminate, no default cap
/// on its size applies. The limit on facts counts those that are held at one time, and the limit on nulls counts all
/// that were ever made.
///
/// ```
/// use chasekit::{Options, Program, TreeChase};
///
/// let program: Program = "
///     set(!T), su(?x, ?S, !T), su(?x, !T, !T) :- elem(?x), set(?S) .
///     su(?y, ?T, ?T) :- su(?x, ?S, ?T), su(?y, ?S, ?S) .
///     set(empty) . elem(a) . elem(b) ."
///     .parse()?;
/// let together = "q(?x, ?y) :- su(?x, ?S, ?S), su(?y, ?S, ?S) .".parse()?;
/// assert_eq!(TreeChase::for_query(&program, &together, Options::new())?.answers()?.len(), 4);
/// # Ok::<(), chasekit::Error>(())
/// ```
pub struct TreeChase {
    /// The facts found so far, which are complete only after a run that succeeded.
    state: TreeResult,
    query: Option<Query>,
    options: Options,
}

/// All facts without nulls that follow from a program, from a tree chase that ran to its end.
pub struct TreeResult {
    walk: Box<Walk>,
    input: Input,
}

impl TreeResult {
    /// The facts without nulls.
    pub fn facts(&self) -> Facts<'_> {
        Facts { database: &self.walk.database, program: &self.input.program, null_free: true, nulls: Some(0) }
    }

    /// The number of tree nodes that the chase visited, the greatest depth that it reached, and the most facts that it
    /// held at once.
    pub fn statistics(&self) -> TreeStatistics {
        self.walk.statistics
    }

    /// The warnings about what had to be guessed or left out when the tables were read.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.input.warnings
    }

    fn error(&self, halt: Halt) -> Error {
        halt.at(self.walk.database.engine().store().facts(), self.walk.statistics.nulls())
    }
}

impl TreeChase {
    /// A tree chase with the default options, which has not run or read any table yet.
    ///
    /// # Errors
    /// If the tree chase does not support the rules.
    pub fn new(program: &Program) -> Result<Self, Error> {
        Self::with_options(program, Options::new())
    }

    /// A tree chase of `program` under `options`, which has not run or read any table yet.
    ///
    /// # Errors
    /// If the tree chase does not support the rules, or a limit stops their analysis.
    pub fn with_options(program: &Program, options: Options) -> Result<Self, Error> {
        Self::start(Input::new(program), None, options)
    }

    /// A tree chase that collects the answers to `query` while it runs. It has not run or read any table yet.
    ///
    /// # Errors
    /// As for [`with_options`](Self::with_options), and if the query uses a predicate with the wrong arity or is not
    /// [plain](Query::is_plain).
    pub fn for_query(program: &Program, query: &Query, options: Options) -> Result<Self, Error> {
        let query = answers::fit(query, program, |_| None)?;
        if let Some(refused) = Refused::of_query(&query) {
            return Err(Error::Refused(refused));
        }
        let mut input = Input::new(program);
        for atom in query.body() {
            edit(Arc::make_mut(&mut input.program), |it| {
                it.declare_predicate(atom.predicate(), atom.terms().len(), atom.span())
            })?;
        }
        Self::start(input, Some(query), options)
    }

    fn start(input: Input, query: Option<Query>, options: Options) -> Result<Self, Error> {
        document(&input.program).check_misspelt_filters()?;
        let guard = Guard::new(Limits::of(&options));
        let stopped = |limit: Limit| Halt::from(limit).at(0, 0);
        let layout = tree_layout(&input.program, &guard.remaining()).map_err(stopped)?;
        let layout = layout.map_err(|reason| Error::Refused(Refused::new(reason, &input.program)))?;
        let walk = Walk::new(rule_set(&input.program), layout, query.as_ref(), &mut guard.meter()).map_err(stopped)?;
        Ok(Self { state: TreeResult { walk: Box::new(walk), input }, query, options })
    }

    /// Replaces the options for all later runs.
    pub fn set_options(&mut self, options: Options) {
        self.options = options;
    }

    /// Runs the tree chase to its end, and returns the result, which has all facts without nulls.
    ///
    /// # Errors
    /// If a table cannot be read, a limit is reached, or a constraint is violated. The next run goes on from there.
    pub fn run(&mut self) -> Result<&TreeResult, Error> {
        self.advance(&Guard::new(Limits::of(&self.options)), false).map(|()| &self.state)
    }

    /// Runs the tree chase to its end as [`run`](Self::run) does, and returns the result by value.
    ///
    /// # Errors
    /// If a table cannot be read, a limit is reached, or a constraint is violated. The chase is consumed, so it cannot
    /// be resumed.
    pub fn finish(mut self) -> Result<TreeResult, Error> {
        self.run()?;
        Ok(self.state)
    }

    /// Runs the tree chase until all certain answers to its query are known, and returns them. A Boolean query can end
    /// the run as soon as it holds, unless there are constraints to check.
    ///
    /// # Errors
    /// As for [`run`](Self::run), and if the chase was made without a query.
    pub fn answers(&mut self) -> Result<Answers, Error> {
        let guard = Guard::new(Limits::of(&self.options));
        self.query()?;
        self.advance(&guard, true)?;
        self.collect(&guard)
    }

    /// The facts without nulls that the tree chase has found so far. All of them follow from the program, but others
    /// may be missing.
    pub fn facts_so_far(&self) -> Facts<'_> {
        self.state.facts()
    }

    /// The certain answers that the tree chase has found so far. All of them are right, but there may be more.
    ///
    /// # Errors
    /// If the chase was made without a query, or if this takes more than the time and the memory of the options once
    /// more.
    pub fn answers_so_far(&self) -> Result<Answers, Error> {
        self.collect(&Guard::new(Limits::of(&for_partial_results(&self.options))))
    }

    /// The number of tree nodes that the chase has visited so far, the greatest depth that it has reached, and the most
    /// facts that it has held at once.
    pub fn statistics(&self) -> TreeStatistics {
        self.state.statistics()
    }

    /// The warnings about what had to be guessed or left out when the tables were read.
    pub fn warnings(&self) -> &[Diagnostic] {
        self.state.warnings()
    }

    fn query(&self) -> Result<&Query, InputError> {
        let missing = || invalid("this tree chase has no query").hint("make it with `TreeChase::for_query`");
        self.query.as_ref().ok_or_else(|| missing().fail())
    }

    fn collect(&self, guard: &Guard) -> Result<Answers, Error> {
        let rows: Rows = self.state.walk.answers(&mut guard.meter()).map_err(|limit| self.state.error(limit.into()))?;
        Ok(Answers::new(Solution::new(self.query()?.head().terms(), rows, self.state.walk.database.engine())))
    }

    fn advance(&mut self, guard: &Guard, may_end_early: bool) -> Result<(), Error> {
        let (TreeResult { walk, input }, meter) = (&mut self.state, &mut guard.meter());
        let outcome = input.load(&mut walk.database, meter).and_then(|()| {
            self.query.iter().try_for_each(|query| input.check_numerals(query, &walk.database))?;
            walk.check_input(rule_set(&input.program), self.query.as_ref(), meter)?;
            Ok(walk.run(may_end_early, meter)?)
        });
        let violation = |(index, found)| Violation::new(&input.program, index, found);
        let mut violations: Vec<Violation> = walk.violations.iter().cloned().map(violation).collect();
        violations.sort_by_key(Violation::constraint);
        if violations.is_empty() {
            outcome.map_err(|halt| self.state.error(halt))
        } else {
            Err(Error::Inconsistent(violations))
        }
    }
}

impl fmt::Debug for TreeResult {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TreeResult").field("facts", &self.facts()).field("statistics", &self.statistics()).finish()
    }
}

impl fmt::Debug for TreeChase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TreeChase").field("statistics", &self.statistics()).finish_non_exhaustive()
    }
}
