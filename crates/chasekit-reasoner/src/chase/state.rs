//! The public chase, its runs and its trials.

use std::fmt;

use chasekit_analysis::DatabaseVerdict;
use chasekit_diagnostic::Diagnostic;
use chasekit_engine::{ChaseSnapshot, Guard, Limit, Limits, Options, for_partial_results};
use chasekit_plan::{Program, rule_set};
use chasekit_syntax::Query;
use chasekit_value::Value;

use crate::cap::Cap;
use crate::error::Halt;
use crate::input::Input;
use crate::outcome::{check_consistency, with_advice};
use crate::{Answers, Error, Facts, Model, Origin};

/// A Datalog-first, fair restricted chase that can be stopped, edited, and resumed. A clone is independent of the
/// original, and making one takes about as long as copying its memory.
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
    /// The facts so far, with the compiled rules and the input that is still to load. In spite of the type, they are a
    /// model only after a successful run, and until the next edit.
    pub(super) state: Model,
    pub(super) settings: Settings,
    /// For each call of [`trial`](Self::trial) that is under way, the state to restore when it ends. The innermost is
    /// the last.
    trials: Vec<Saved>,
}

/// How a [`Chase`] is run, apart from its rules and facts.
#[derive(Clone, Default)]
pub(super) struct Settings {
    pub options: Options,
    pub cap: Cap,
    /// The limit that kept the rules from being compiled. The next run tries again, unless it is [`Limit::Capacity`].
    pub compile_error: Option<Limit>,
}

/// The state of a [`Chase`] at the start of a call of [`Chase::trial`], which is restored when that call ends.
struct Saved {
    snapshot: ChaseSnapshot,
    input: Input,
    settings: Settings,
}

/// Restores a chase to its state before the innermost call of [`Chase::trial`]. It does so when it is dropped, and so
/// also on a panic.
struct Trial<'a>(&'a mut Chase);

impl Drop for Trial<'_> {
    fn drop(&mut self) {
        let chase = &mut *self.0;
        // There is none if the attempt has put another chase in the place of this one.
        let Some(Saved { snapshot, input, settings }) = chase.trials.pop() else { return };
        chase.state.chase.restore(snapshot);
        chase.state.forget_warnings(!std::sync::Arc::ptr_eq(&input.program, &chase.state.input.program));
        chase.state.input = input;
        chase.settings = settings;
    }
}

impl Chase {
    /// A chase of `program` with the default options, which has not run or read any table yet.
    pub fn new(program: &Program) -> Self {
        Self::with_options(program, Options::new())
    }

    /// A chase of `program` under `options`, which has not run or read any table yet. If a limit stops the compiling
    /// of the rules, the first run tries that again.
    pub fn with_options(program: &Program, options: Options) -> Self {
        let chase = chasekit_engine::Chase::new(rule_set(program), &Guard::new(Limits::of(&options)));
        let settings = Settings { options, cap: Cap::default(), compile_error: chase.as_ref().err().copied() };
        Self { state: Model::new(chase.unwrap_or_default(), program), settings, trials: Vec::new() }
    }

    /// Replaces the options for all later runs.
    pub fn set_options(&mut self, options: Options) {
        self.settings.options = options;
    }

    /// Runs the chase until every rule is satisfied, and returns the model. A later run is incremental: its cost
    /// depends on the facts that were added and removed since the last run, and on the derived facts that those edits
    /// have invalidated.
    ///
    /// # Errors
    /// If a table cannot be read, a limit is reached, a constraint is violated, or an equality rule equates two
    /// constants that cannot be equal (a clash). The chase keeps its facts, and can run again. A violation does not
    /// stop the run, and is reported even if a limit then stops it. A clash stops the run, and is reported in place of
    /// any other error.
    ///
    /// It is an [`Error::Input`] if a match has no right result: it looks at a null that a rule has made, without
    /// [`allow_order`](chasekit_syntax::Rule::allow_order), a constraint cannot be evaluated on it, or an expression
    /// overflows or never gets the right type. That stops the run, and is reported in place of a violation. The facts
    /// so far still follow, and the chase goes on once an edit has taken the cause away.
    pub fn run(&mut self) -> Result<&Model, Error> {
        let limits = Limits::of(&self.settings.options);
        self.state.chase.reopen();
        let outcome = self.advance(&limits);
        self.state.forget_warnings(false);
        let Model { chase, input, .. } = &self.state;
        check_consistency(chase, &input.program, limits.threads)?;
        let Err(halt) = outcome else { return Ok(&self.state) };
        let mut error = with_advice(halt.in_chase(chase), &input.program, &limits);
        if let Error::Stopped(stopped) = &mut error {
            stopped.suits_query = stopped.limit() == Limit::Runaway;
        }
        Err(error)
    }

    /// [Runs](Self::run) the chase until every rule is satisfied, and returns the model by value.
    ///
    /// # Errors
    /// If a table cannot be read, a limit is reached, a constraint is violated, or two constants clash. The error holds
    /// the chase, which can be resumed.
    pub fn finish(mut self) -> Result<Model, Unfinished> {
        match self.run().err() {
            None => Ok(self.state),
            Some(error) => Err(Unfinished(Box::new((error, self)))),
        }
    }

    /// The model, if the last run has succeeded and no fact was added or removed since. Threads can share it.
    pub fn model(&self) -> Option<&Model> {
        self.state.chase.is_finished().then_some(&self.state)
    }

    /// The input facts that are loaded, and the facts that are derived so far. All of them follow from the program, but
    /// an unfinished chase may lack others. Facts with nulls are left out until all tables are loaded.
    pub fn facts_so_far(&self) -> Facts<'_> {
        self.state.facts()
    }

    /// The certain answers to `query` among the facts so far. Each of them is sure to stay an answer, but an unfinished
    /// chase may lack others. To keep that guarantee, it returns none while a predicate that the query negates or
    /// aggregates can still grow, or while an equality rule could still undo a match of the query.
    ///
    /// # Errors
    /// If the query uses a predicate with the wrong arity, or an unknown function. Also if it takes more than the
    /// time and the memory of the options once more.
    pub fn answers_so_far(&self, query: &Query) -> Result<Answers, Error> {
        self.state.answers_with(query, &for_partial_results(&self.settings.options))
    }

    /// Returns the rule that made `null`, with the values of its frontier variables. It is `None` for a constant or a
    /// null of the input.
    pub fn origin(&self, null: &Value) -> Option<Origin> {
        self.state.origin(null)
    }

    /// Returns the term that stands for `term` in the facts, after the merges that equality rules have made so far.
    /// [`Model::present_name`] says which of several equal terms that is.
    pub fn present_name(&self, term: &Value) -> Value {
        self.state.present_name(term)
    }

    /// The warnings about this chase: what had to be guessed or left out when the tables were read, and which
    /// matches were dropped because an expression had no value, as on a division by zero. Dropped matches are counted
    /// when a run ends.
    pub fn warnings(&self) -> &[Diagnostic] {
        self.state.warnings()
    }

    /// Lets `attempt` edit and run this chase, and then puts it back as it was: the same facts, nulls, options and
    /// [changes](crate::Model::changes), with no need for a run. Trials can nest.
    ///
    /// On a [finished](Self::model) chase, undoing the trial costs about as much as its edits and runs did. The trial
    /// costs as much as a clone if the chase is not finished, has merged terms, or has to restart from its input, or if
    /// a fact brings a new predicate. Memory that the edits leave unused is not freed before the trial ends.
    ///
    /// Such a clone counts towards the limit on memory. If there is no room for it, the chase has no facts for the rest
    /// of the trial, and each run in it fails with [`Limit::Memory`].
    ///
    /// ```
    /// use chasekit::{Chase, Error, Iri};
    ///
    /// let program = ":- pays(?x), audits(?x) .  pays(ada) .".parse()?;
    /// let mut chase = Chase::from(chasekit::chase(&program)?);
    /// let outcome = chase.trial(|chase| {
    ///     chase.add("audits", Iri("ada"))?;
    ///     chase.run().map(drop)
    /// });
    /// assert!(matches!(outcome, Err(Error::Inconsistent(_))));
    /// assert_eq!(chase.model().unwrap().facts().len(), 1);
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// If `attempt` replaces this chase by another, as with `*chase = other`, the replacement is not undone.
    pub fn trial<T>(&mut self, attempt: impl FnOnce(&mut Self) -> T) -> T {
        let snapshot = self.state.chase.snapshot(Limits::of(&self.settings.options).memory);
        self.trials.push(Saved { snapshot, input: self.state.input.clone(), settings: self.settings.clone() });
        attempt(&mut *Trial(self).0)
    }

    /// Loads the input that the database lacks, and runs the chase under `limits`. The default [`Cap`] also applies,
    /// which stops a large chase that has no limit and is not proved to end.
    fn advance(&mut self, limits: &Limits) -> Result<(), Halt> {
        let guard = Guard::new(limits.clone());
        let meter = &mut guard.meter();
        guard.check()?;
        if self.settings.compile_error.is_some_and(|limit| limit != Limit::Capacity) {
            self.settings.compile_error = self.state.chase.restart(rule_set(&self.state.input.program), &guard).err();
        }
        self.settings.compile_error.map_or(Ok(()), Err)?;
        let loaded = self.state.input.load_unchecked(self.state.chase.database_mut(), meter);
        // Even a load that fails may have brought facts that were removed before.
        self.remove_withdrawn();
        loaded?;
        let Model { chase, input, .. } = &mut self.state;
        chase.database_mut().fix_numerals();
        input.check_nulls(chase.database())?;
        let cap = &mut self.settings.cap;
        cap.renew();
        Ok(chase.run(meter, |chase, meter| cap.run(chase, || rule_set(&input.program), meter))?)
    }
}

/// Loads the facts and tables of `program`, and tells whether the chase ends on them.
pub fn check_database(program: &Program, options: &Options) -> Result<DatabaseVerdict, Error> {
    let guard = Guard::new(Limits { nulls: None, facts: None, threads: Some(1), ..Limits::of(options) });
    let mut chase =
        chasekit_engine::Chase::new(rule_set(program), &guard).map_err(|limit| Halt::from(limit).at(0, 0))?;
    let loaded = Input::new(program).load(chase.database_mut(), &mut guard.meter());
    let verdict =
        loaded.and_then(|()| Ok(chasekit_analysis::check_database(rule_set(program), &mut chase, &guard.remaining())?));
    if let Some(fault) = chase.fault() {
        return Err(fault.clone().into());
    }
    verdict.map_err(|halt| halt.in_chase(&chase))
}

/// Turns a model back into a finished chase with the default options, so that facts can be added or removed.
impl From<Model> for Chase {
    fn from(mut state: Model) -> Self {
        state.chase.discard_snapshots();
        Self { state, settings: Settings::default(), trials: Vec::new() }
    }
}

/// A clone that is made inside [`Chase::trial`] has the edits made so far, and keeps them when the trial undoes them in
/// the original.
impl Clone for Chase {
    fn clone(&self) -> Self {
        Self { state: self.state.clone(), settings: self.settings.clone(), trials: Vec::new() }
    }
}

impl fmt::Debug for Chase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Chase").field("facts_so_far", &self.facts_so_far()).finish_non_exhaustive()
    }
}

/// A chase that has not finished, with the [`Error`] that says why. It prints as that error.
pub struct Unfinished(Box<(Error, Chase)>);

impl Unfinished {
    /// Why the chase has not finished.
    pub fn error(&self) -> &Error {
        &self.0.0
    }

    /// The unfinished chase, to see what it has or to resume it.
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

/// The source of an `Unfinished` is the [`Error`] that it holds.
impl std::error::Error for Unfinished {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        Some(self.error())
    }
}
