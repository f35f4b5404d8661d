//! The ordinary chase, with limits, edits and trials.

mod edit;
mod trial;
mod why;

use std::fmt;

use crate::cap::Cap;
use chasekit_analysis::DatabaseVerdict;
use chasekit_engine::{Guard, Limit, Limits, Options};
use chasekit_syntax::{Diagnostic, Program, Query, Value};

use crate::error::Halt;
use crate::outcome::{check_consistency, with_advice};
use crate::{Answers, Error, Facts, Model, Origin};
use trial::WayBack;

/// A Datalog-first, fair restricted chase that can be stopped, edited, and resumed. A clone is a chase of its
/// own, and takes about as long as to copy its memory.
///
/// ```
/// use chasekit::{Chase, Limit, Options, Program};
///
/// let program: Program = "next(?y, !z) :- next(?x, ?y) . next(a, b) .".parse()?;
/// let mut chase = Chase::with_options(&program, Options::new().max_nulls(10));
/// assert_eq!(chase.run().unwrap_err().limit(), Some(Limit::Nulls));
/// assert_eq!(chase.facts_so_far().len(), 11);
/// # Ok::<(), chasekit::Error>(())
/// ```
pub struct Chase {
    state: Model,
    /// Whether that is a model: the last run has succeeded, and no edit has come since.
    is_finished: bool,
    options: Options,
    cap: Cap,
    /// The limit that kept the rules from being compiled.
    broken: Option<Limit>,
    /// For each trial that is under way. The innermost is the last.
    trials: Vec<WayBack>,
}

impl Chase {
    /// A chase with the default options, which has not run or read any table yet.
    pub fn new(program: &Program) -> Self {
        Self::with_options(program, Options::new())
    }

    /// A chase that has not run or read any table yet.
    pub fn with_options(program: &Program, options: Options) -> Self {
        let chase = chasekit_engine::Chase::new(program);
        let broken = chase.as_ref().err().copied();
        Self { options, broken, is_finished: false, ..Model::new(chase.unwrap_or_default(), program).into() }
    }

    /// This chase with another state, and outside any trial.
    fn with_state(&self, state: Model) -> Self {
        Self { state, options: self.options.clone(), cap: self.cap.clone(), trials: Vec::new(), ..*self }
    }

    /// Replaces the options for the runs to come.
    pub fn set_options(&mut self, options: Options) {
        self.options = options;
    }

    /// Runs until every rule is satisfied. The work follows what was added and removed since the last run, and
    /// what that has put in doubt.
    ///
    /// # Errors
    /// If a table cannot be read, a limit is reached, a constraint is violated, or two constants clash. The chase keeps
    /// what it has, and can run again. A violation does not stop it, and is reported even if a limit does. A clash
    /// stops it, and is reported before all else.
    pub fn run(&mut self) -> Result<&Model, Error> {
        let limits = Limits::of(&self.options);
        self.reopen();
        let outcome = self.advance(&limits);
        self.state.forget_warnings(false);
        let Model { chase, input, .. } = &self.state;
        check_consistency(chase, &input.program, limits.threads, |rule| [rule, rule])?;
        self.is_finished = outcome.is_ok();
        let Err(halt) = outcome else { return Ok(&self.state) };
        let mut error = with_advice(self.state.error(halt), &input.program, &limits);
        if let Error::Stopped(stopped) = &mut error {
            stopped.suits_query = stopped.limit() == Limit::Runaway;
        }
        Err(error)
    }

    /// As [`run`](Self::run), for a model that you own.
    ///
    /// # Errors
    /// As for `run`. The error holds the chase.
    pub fn finish(mut self) -> Result<Model, Unfinished> {
        match self.run().err() {
            None => Ok(self.state),
            Some(error) => Err(Unfinished(Box::new((error, self)))),
        }
    }

    /// The model, if the last run has succeeded and no fact was added or removed since. Threads can share it.
    pub fn model(&self) -> Option<&Model> {
        self.is_finished.then_some(&self.state)
    }

    /// The facts that are known. All of them follow, but more may.
    pub fn facts_so_far(&self) -> Facts<'_> {
        self.state.facts()
    }

    /// The certain answers that are known. All of them are right, but there may be more. So there are none while a
    /// predicate that the query negates or aggregates can still grow, or a merge could still undo one of them.
    ///
    /// # Errors
    /// If the query uses a predicate at another arity, or an unknown function.
    pub fn answers_so_far(&self, query: &Query) -> Result<Answers, Error> {
        self.state.answers(query)
    }

    /// Which rule and frontier made a null. Constants and nulls of the input have no origin.
    pub fn origin(&self, null: &Value) -> Option<Origin> {
        self.state.origin(null)
    }

    /// As [`Model::present_name`], for the merges so far.
    pub fn present_name(&self, term: &Value) -> Value {
        self.state.present_name(term)
    }

    /// As [`Model::warnings`]. Dropped matches are counted when a run ends.
    pub fn warnings(&self) -> &[Diagnostic] {
        self.state.warnings()
    }

    /// Call it before anything changes. The changes of the next model are counted from the last one.
    fn reopen(&mut self) {
        if std::mem::take(&mut self.is_finished) {
            self.state.chase.database.engine.forget_changes();
        }
    }

    fn advance(&mut self, limits: &Limits) -> Result<(), Halt> {
        let guard = Guard::new(limits.clone());
        let meter = &mut guard.meter();
        self.broken.map_or_else(|| guard.check(), Err)?;
        let loaded = self.state.input.load_unchecked(&mut self.state.chase.database, meter);
        self.remove_withdrawn();
        loaded?;
        let Model { chase, input, .. } = &mut self.state;
        input.check_nulls(&chase.database)?;
        self.cap.renew();
        Ok(self.cap.run(chase, &input.program, meter)?)
    }
}

/// Loads the facts and tables of `program`, and tells whether the chase ends on them.
pub fn check_database(program: &Program, options: &Options) -> Result<DatabaseVerdict, Error> {
    let Chase { mut state, broken, .. } = Chase::new(program);
    let guard = Guard::new(Limits { nulls: None, facts: None, threads: Some(1), ..Limits::of(options) });
    let loaded = broken
        .map_or_else(|| state.input.load(&mut state.chase.database, &mut guard.meter()), |limit| Err(limit.into()));
    loaded.map_err(|halt| state.error(halt))?;
    chasekit_analysis::check_database(program, &mut state.chase, &guard.remaining())
        .map_err(|limit| state.error(limit.into()))
}

/// Goes on from a model, with the default options.
impl From<Model> for Chase {
    fn from(mut state: Model) -> Self {
        state.chase.drop_checkpoints();
        Self {
            state,
            is_finished: true,
            options: Options::new(),
            cap: Cap::default(),
            broken: None,
            trials: Vec::new(),
        }
    }
}

/// The clone of a chase in a [trial](Chase::trial) keeps the edits of that.
impl Clone for Chase {
    fn clone(&self) -> Self {
        self.with_state(self.state.clone())
    }
}

impl fmt::Debug for Chase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Chase").field("facts_so_far", &self.facts_so_far()).finish_non_exhaustive()
    }
}

/// An [`Error`], with the chase that it befell. It prints as that error.
pub struct Unfinished(Box<(Error, Chase)>);

impl Unfinished {
    /// What went wrong.
    pub fn error(&self) -> &Error {
        &self.0.0
    }

    /// The chase, to see what it has or to resume it.
    pub fn into_chase(self) -> Chase {
        self.0.1
    }
}

impl From<Unfinished> for Error {
    fn from(unfinished: Unfinished) -> Self {
        unfinished.0.0
    }
}

impl fmt::Display for Unfinished {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self.error(), f)
    }
}

impl fmt::Debug for Unfinished {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Unfinished {}
