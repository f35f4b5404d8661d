//! Several queries that share one search for their answers.

use std::fmt;
use std::sync::Arc;

use chasekit_diagnostic::Diagnostic;
use chasekit_engine::{Guard, Limit, Limits, Options, Solution, Stop, for_partial_results};
use chasekit_plan::{Program, RuleSet, document, restrict};
use chasekit_syntax::Query;
use chasekit_syntax::document::dropped_variables;

use crate::error::Halt;
use crate::input::Input;
use crate::outcome::{check_consistency, with_advice};
use crate::query::{Finding, Search, Strategy};
use crate::{Answers, Error, Open, Reply};

/// A search for the certain answers to several queries, which can prove them complete even if the chase does not end.
/// It is what `chasekit::query` runs, but it takes limits, and can be stopped and resumed.
///
/// ```
/// use chasekit::{Inquiry, Options, Program, Query};
///
/// let program: Program = "next(?y, !z) :- next(?x, ?y) .  next(a, b) .".parse()?;
/// let queries: [Query; 2] = ["q(?x) :- next(?x, _) .".parse()?, "q() :- next(?x, ?x) .".parse()?];
/// let mut inquiry = Inquiry::with_options(&program, &queries, Options::new().max_nulls(100))?;
/// let mut replies = inquiry.run()?.into_iter();
/// assert_eq!(replies.next().unwrap().complete()?.len(), 2);
/// assert!(replies.next().unwrap().complete()?.is_empty());
/// # Ok::<(), chasekit::Error>(())
/// ```
pub struct Inquiry {
    search: Search,
    input: Input,
    options: Options,
    warnings: Vec<Diagnostic>,
}

impl Inquiry {
    /// An inquiry with the default options, which has not run or read any table yet.
    ///
    /// # Errors
    /// If a query uses a predicate with the wrong arity, or an unknown function.
    pub fn new<'a>(program: &Program, queries: impl IntoIterator<Item = &'a Query>) -> Result<Self, Error> {
        Self::with_options(program, queries, Options::new())
    }

    /// An inquiry for `queries` under `options`, which has not run or read any table yet.
    ///
    /// # Errors
    /// As for [`new`](Self::new), and if a limit is reached while the rules are compiled.
    pub fn with_options<'a>(
        program: &Program,
        queries: impl IntoIterator<Item = &'a Query>,
        options: Options,
    ) -> Result<Self, Error> {
        let guard = Guard::new(Limits::of(&options));
        let mut program = program.clone();
        document(&program).check_whole()?;
        document(&program).check_misspelt_filters()?;
        let queries: Vec<Query> =
            queries.into_iter().map(|it| document(&program).as_asked(it)).collect::<Result<_, _>>()?;
        for query in &queries {
            program.add_query(query.clone())?;
        }
        let search = Search::new(RuleSet::new(document(&program), &queries), &queries, Strategy::default(), &guard);
        let search = search.map_err(|limit| Halt::from(limit).at(0, 0))?;
        let relevant = &search.passes.relevant;
        let input = Input::new(&restrict(&program, Arc::clone(relevant)));
        Ok(Self { input, search, options, warnings: Vec::new() })
    }

    /// Replaces the options for all later runs.
    pub fn set_options(&mut self, options: Options) {
        self.options = options;
    }

    /// Runs until the answers to all queries are proved complete, or a limit is reached. Returns a [`Reply`] for each
    /// query, in order. A limit is no error: the queries that it leaves undecided get [`Reply::Open`], and the next run
    /// resumes the search.
    ///
    /// # Errors
    /// If a table that some query needs cannot be read, a constraint is violated, or an equality rule equates two
    /// constants that cannot be equal. Also if IRIs have merged, and some query calls a function such as `STR`, whose
    /// result would depend on which of the merged IRIs it gets. Also if a match of a query, or of a rule that it needs,
    /// has no right result, as for [`Chase::run`](crate::Chase::run).
    ///
    /// An inquiry without queries only checks that the program is consistent. It has no reply to leave open, so there a
    /// limit is an error too.
    pub fn run(&mut self) -> Result<Vec<Reply>, Error> {
        let guard = Guard::new(Limits::of(&self.options));
        let outcome = self.advance(&guard);
        let Self { search, input, .. } = self;
        self.warnings = [input.warnings.clone(), search.warnings()].concat();
        if let Some(chase) = search.inconsistent_chase() {
            check_consistency(chase, &input.program, guard.limits().threads)?;
        }
        if let Some(fault) = search.fault() {
            return Err(fault.clone().into());
        }
        let error = outcome.err().map(|halt| with_advice(halt.in_chase(&search.chase), &input.program, guard.limits()));
        let stopped = match error {
            None => None,
            Some(Error::Stopped(stopped)) if search.queries().len() > 0 => Some(stopped),
            Some(error) => return Err(error),
        };
        self.check_names_unseen()?;

        let reply = |(number, finding): (usize, Finding)| match finding {
            Finding::Complete(all, proof) => Reply::Complete { answers: self.answers(number, all), proof },
            Finding::Open { certain, possible } => Reply::Open(Box::new(Open {
                certain: self.answers(number, certain),
                possible: possible.map(Answers::new),
                is_proved_consistent: self.search.is_consistent(),
                obstacle: self.search.obstacle(number),
                stopped: stopped.expect("only a limit leaves a query open"),
            })),
        };
        Ok(self.search.findings().enumerate().map(reply).collect())
    }

    /// For each query, the certain answers that are known, even if the program is inconsistent. There may be more.
    ///
    /// This call gets the time and the memory of the options once more, so it may find more answers than the replies
    /// of a stopped run have. If those run out too, it returns the answers that the run has found.
    ///
    /// # Errors
    /// If equality rules have merged IRIs, and a query calls a function such as `STR`, whose result would depend on
    /// which of the merged IRIs it gets.
    pub fn answers_so_far(&self) -> Result<Vec<Answers>, Error> {
        self.check_names_unseen()?;
        let guard = Guard::new(Limits::of(&for_partial_results(&self.options)));
        let found = match self.search.answers_so_far(&mut guard.meter()) {
            Err(Stop::Limit(Limit::Time | Limit::Memory | Limit::Cancelled)) => self
                .search
                .findings()
                .map(|(Finding::Complete(certain, _) | Finding::Open { certain, .. })| certain)
                .collect(),
            found => found.map_err(|stop| Halt::from(stop).in_chase(&self.search.chase))?,
        };
        Ok(found.into_iter().enumerate().map(|(number, solution)| self.answers(number, solution)).collect())
    }

    /// The warnings of the last run, about the rules and tables that the queries need: what had to be guessed or left
    /// out in the tables, and which matches were dropped because an expression had no value, as on a division by zero.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    fn advance(&mut self, guard: &Guard) -> Result<(), Halt> {
        guard.check()?;
        self.input.load(self.search.chase.database_mut(), &mut guard.meter())?;
        for query in self.search.queries() {
            self.input.check_numerals(query, self.search.chase.database())?;
        }
        Ok(self.search.run(guard)?)
    }

    fn check_names_unseen(&self) -> Result<(), Error> {
        let engine = self.search.chase.engine();
        Ok(self
            .search
            .queries()
            .try_for_each(|query| engine.check_names_unseen(query, document(&self.input.program).functions()))?)
    }

    fn answers(&self, query: usize, solution: Solution) -> Answers {
        let mut answers = Answers::new(solution);
        answers
            .prepend_warnings(self.search.queries().nth(query).and_then(|it| dropped_variables(it.into())).as_slice());
        answers
    }
}

impl fmt::Debug for Inquiry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Inquiry").field("queries", &self.search.queries().len()).finish_non_exhaustive()
    }
}

/// Runs an [`Inquiry`] for one query with the default options. The warnings of the run come with the answers.
pub fn answer_query(program: &Program, query: &Query) -> Result<Reply, Error> {
    let mut inquiry = Inquiry::new(program, [query])?;
    let mut reply = inquiry.run()?.remove(0);
    reply.certain_mut().prepend_warnings(inquiry.warnings());
    Ok(reply)
}
