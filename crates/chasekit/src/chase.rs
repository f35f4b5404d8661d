//! The ordinary chase, with limits and more facts.

use std::fmt;

use chasekit_analysis::{Cap, DatabaseVerdict};
use chasekit_engine::{Doubt, Guard, Limit, Limits, Options};
use chasekit_syntax::diagnostic::Draft;
use chasekit_syntax::value::{self, Tag};
use chasekit_syntax::{Diagnostic, Fact, InputError, InputErrorKind, Program, Query, Value, parse, program};

use crate::error::Halt;
use crate::input_nulls::InputNulls;
use crate::outcome::{check_consistency, with_advice};
use crate::{Answers, Error, Facts, Model, Origin};

/// A Datalog-first, fair restricted chase that can be stopped, given more facts, and resumed.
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
    /// It is a model only after a run that succeeded.
    state: Model,
    options: Options,
    cap: Cap,
    /// The limit that kept the rules from being compiled.
    broken: Option<Limit>,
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
        Self { state: Model::new(chase.unwrap_or_default(), program), options, cap: Cap::default(), broken }
    }

    /// Replaces the options for the runs to come.
    pub fn set_options(&mut self, options: Options) {
        self.options = options;
    }

    /// Adds a fact for the next run. It may have constants, labelled nulls, and nulls that this chase has made.
    /// Such a null is only a number, so do not pass one from another chase.
    ///
    /// With negation or aggregates, the facts that may no longer follow are taken back at once, with their nulls and
    /// merges. The next run derives again what still does.
    ///
    /// # Errors
    /// If the predicate has another arity, this chase has no null of that number, or a merge of the null could undo
    /// what an equality rule depends on. Nothing is added then.
    pub fn add_fact(&mut self, fact: Fact) -> Result<(), InputError> {
        let Model { chase, input, .. } = &mut self.state;
        let (name, arity) = (fact.predicate(), fact.values().len());
        let is_foreign = |value: &&Value| value::encode(value).0 == Tag::Null && chase.database.find(value).is_none();
        if let Some(null) = fact.values().iter().find(is_foreign) {
            let error = Draft::error(InputErrorKind::Invalid, format!("this chase has no null `{null}`, in `{fact}`"));
            return Err(error.hint("make a null of your own with `Value::null`").fail());
        }
        if let Some(known) = chase.database.engine.arity(name).filter(|&known| known != arity) {
            return Err(program::arity_clash(name, (arity, None), (known, None)));
        }
        input.nulls.admit(&input.program, &fact)?;
        let changes_rules = program::supply(&mut input.program, name, arity, None)?;
        let fact = Fact::new(name, fact.values().iter().map(|it| parse::constant_in(input.program.dialect(), it)));
        // The rules change if what was a test is a predicate from now on.
        if changes_rules || chase.expect(&fact) == Doubt::Merges {
            let compiled = std::mem::take(chase).with_rules_of(&input.program);
            self.broken = self.broken.or(compiled.as_ref().err().copied());
            *chase = compiled.unwrap_or_default();
        }
        if changes_rules {
            self.cap = Cap::default();
            input.nulls = InputNulls::default();
        }
        input.pending.push_back(fact);
        self.state.forget_warnings(changes_rules);
        Ok(())
    }

    /// Runs until every rule is satisfied. The work follows what is new since the last run, and what that has
    /// put in doubt.
    ///
    /// # Errors
    /// If a table cannot be read, a limit is reached, a constraint is violated, or two constants clash. The chase keeps
    /// what it has, and can run again. A violation does not stop it, and is reported even if a limit does. A clash
    /// stops it, and is reported before all else.
    pub fn run(&mut self) -> Result<&Model, Error> {
        let limits = Limits::of(&self.options);
        let outcome = self.advance(&limits);
        self.state.forget_warnings(false);
        let Model { chase, input, .. } = &self.state;
        check_consistency(chase, &input.program, limits.threads, |rule| [rule, rule])?;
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

    fn advance(&mut self, limits: &Limits) -> Result<(), Halt> {
        let Model { chase, input, .. } = &mut self.state;
        let guard = Guard::new(limits.clone());
        let meter = &mut guard.meter();
        self.broken.map_or_else(|| guard.check(), Err)?;
        input.load(&mut chase.database, meter)?;
        self.cap.renew();
        Ok(self.cap.run(chase, &input.program, meter)?)
    }
}

pub(crate) fn check_database(program: &Program, options: &Options) -> Result<DatabaseVerdict, Error> {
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
    fn from(state: Model) -> Self {
        Self { state, options: Options::new(), cap: Cap::default(), broken: None }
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
