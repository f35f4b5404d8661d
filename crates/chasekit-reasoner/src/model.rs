//! The result of a chase that ran to its end.

use std::sync::{Arc, OnceLock};

use chasekit_diagnostic::{Diagnostic, InputError};
use chasekit_engine::{Guard, Limits, MaintainedChase, Meter, Nulls, Options, Solution, Stop};
use chasekit_plan::{AffectedPositions, Program, document, rule_set};
use chasekit_syntax::Query;
use chasekit_syntax::document::dropped_variables;
use chasekit_value::Value;
use chasekit_value::cell::constant_in;

use crate::error::Halt;
use crate::input::Input;
use crate::{Answers, Changes, Error, Facts, answers};

/// A universal model: facts that satisfy every rule and violate no constraint, with no more than what follows.
/// With negation or aggregates, it is such a model of each stratum, given those before.
///
/// Only a chase that ran to its end gives one. Threads can share it, and their queries never wait for one another.
/// To add or remove facts, turn it back into a [`Chase`](crate::Chase) with `into()`.
pub struct Model {
    pub(crate) chase: MaintainedChase,
    pub(crate) input: Input,
    /// The warnings, which are collected when they are first asked for.
    warnings: OnceLock<Vec<Diagnostic>>,
    /// The predicate positions that nulls can reach, cached on first use. A query that, say, compares or counts the
    /// terms there is checked for such nulls.
    affected: OnceLock<Arc<AffectedPositions>>,
}

/// The rule application that made a null.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Origin {
    rule: usize,
    variable: String,
    frontier: Vec<(String, Value)>,
}

impl Origin {
    /// The index in the program of the rule that made the null.
    pub fn rule(&self) -> usize {
        self.rule
    }

    /// The existential variable that the null stands for, without its `!`.
    pub fn variable(&self) -> &str {
        &self.variable
    }

    /// The name and the value of each variable that the rule's body and head share. An expression in the head, such as
    /// `?n + 1`, counts as a variable whose name is that expression in parentheses.
    pub fn frontier(&self) -> impl ExactSizeIterator<Item = (&str, &Value)> {
        self.frontier.iter().map(|(name, value)| (name.as_str(), value))
    }
}

impl Model {
    pub(crate) fn new(chase: chasekit_engine::Chase, program: &Program) -> Self {
        let (chase, input) = (chase.into(), Input::new(program));
        Self { chase, input, warnings: OnceLock::new(), affected: OnceLock::new() }
    }

    /// All facts of the model, those with nulls included.
    pub fn facts(&self) -> Facts<'_> {
        let Self { chase, input, .. } = self;
        // A label in a table that is yet to be read can change how a null prints.
        let null_free = !input.has_tables();
        let nulls = if null_free { Some(0) } else { chase.nulls_held() };
        Facts { database: chase.database(), program: &input.program, null_free, nulls }
    }

    /// The facts that were added and removed since the previous successful run of the chase, derived facts included. It
    /// takes about as long as listing them.
    ///
    /// ```
    /// let program = "mortal(?x) :- human(?x) .  human(socrates) .".parse()?;
    /// let mut chase = chasekit::Chase::from(chasekit::chase(&program)?);
    /// chase.add_fact("human(plato)".parse()?)?;
    /// let added: Vec<String> = chase.run()?.changes().added().map(|fact| fact.to_string()).collect();
    /// assert_eq!(added, ["mortal(plato)", "human(plato)"]);
    /// # Ok::<(), chasekit::Error>(())
    /// ```
    pub fn changes(&self) -> Changes<'_> {
        Changes::of(self.chase.engine())
    }

    /// The certain answers to `query`: those that hold in every model, and so have no nulls. If equality rules have
    /// merged IRIs, an answer is listed once with each of them.
    ///
    /// # Errors
    /// If the query uses a predicate with the wrong arity, an unknown function, or an unknown predicate where the
    /// program is [strict](Program::set_strict) about those. Also if a match has no right result: it looks at a null
    /// that a rule has made, without [`Query::allow_order`], or an expression overflows or never gets the right type.
    pub fn answers(&self, query: &Query) -> Result<Answers, Error> {
        self.answers_with(query, &Options::new())
    }

    /// The certain [answers](Self::answers) to `query`, under the timeout, memory limit and cancel token of `options`.
    ///
    /// # Errors
    /// If the query uses a predicate with the wrong arity or an unknown function, or a limit is reached.
    pub fn answers_with(&self, query: &Query, options: &Options) -> Result<Answers, Error> {
        self.solve(query, Nulls::Dropped, options)
    }

    /// The answers to `query` in this model, those with nulls included. A null stands for some value that must exist.
    /// Answers with nulls are not certain, and another universal model may have fewer or more of them.
    ///
    /// # Errors
    /// If the query uses a predicate with the wrong arity, an unknown function, or an unknown predicate where the
    /// program is [strict](Program::set_strict) about those.
    pub fn matches(&self, query: &Query) -> Result<Answers, Error> {
        self.solve(query, Nulls::Kept, &Options::new())
    }

    fn solve(&self, query: &Query, nulls: Nulls, options: &Options) -> Result<Answers, Error> {
        let engine = self.chase.engine();
        let query = self.fit(query)?;
        if !self.chase.is_ready_for(&query, self.input.is_loaded()) {
            return Ok(Answers::new(Solution::empty(engine)));
        }
        let functions = document(&self.input.program).functions();
        let is_final = self.chase.has_all_matches_of(&query, self.input.is_loaded());
        let solution = self.under(options, |meter| {
            self.check_nulls(&query, meter)?;
            engine.solve(&query, nulls, is_final, functions, meter)
        })?;
        let mut answers = Answers::new(solution);
        if !query.is_plain() {
            answers.prepend_warnings(dropped_variables((&query).into()).as_slice());
        }
        Ok(answers)
    }

    /// Fails if `query` looks at a null that a rule has made, and does not allow that.
    pub(crate) fn check_nulls(&self, query: &Query, meter: &mut Meter<'_>) -> Result<(), Stop> {
        if query.is_plain() {
            return Ok(());
        }
        let set = rule_set(&self.input.program);
        let nullable = self.affected.get_or_init(|| Arc::new(AffectedPositions::of(set))).nullable_in_query(query, set);
        self.chase.engine().check_nulls(query, &nullable, set.functions(), meter)
    }

    /// Calls `read` with a meter that enforces the limits of `options`, and turns a stop into an error.
    pub(crate) fn under<T, E: Into<Halt>>(
        &self,
        options: &Options,
        read: impl FnOnce(&mut Meter<'_>) -> Result<T, E>,
    ) -> Result<T, Error> {
        let guard = Guard::new(Limits::of(options));
        let guarded = || -> Result<T, Halt> {
            guard.check()?;
            guard.measured_rest(self.chase.nulls_made(), self.chase.database().name_bytes())?;
            read(&mut guard.meter()).map_err(Into::into)
        };
        guarded().map_err(|halt| halt.in_chase(&self.chase))
    }

    /// Resolves the predicates and constants of `query` against the program, and returns the query to evaluate. Fails
    /// if it does not fit the program, or if IRIs have merged and it calls a function such as `STR`, whose result would
    /// depend on which of the merged IRIs it gets.
    pub(crate) fn fit(&self, query: &Query) -> Result<Query, InputError> {
        let engine = self.chase.engine();
        let query = answers::fit(query, &self.input.program, |name| engine.arity(name))?;
        engine.check_names_unseen(&query, document(&self.input.program).functions())?;
        Ok(query)
    }

    /// Whether `query` has a certain answer, which for a Boolean query is whether it is entailed.
    /// It stops at the first answer.
    ///
    /// # Errors
    /// If the query uses a predicate with the wrong arity, or an unknown function.
    pub fn holds(&self, query: &Query) -> Result<bool, Error> {
        let engine = self.chase.engine();
        let query = self.fit(query)?;
        self.under(&Options::new(), |meter| {
            self.check_nulls(&query, meter)?;
            engine.holds(&query, document(&self.input.program).functions(), meter)
        })
    }

    /// Returns the rule that made `null`, with the values of its frontier variables. It is `None` for a constant or a
    /// null of the input.
    ///
    /// A null keeps its origin when it merges with another term. The values of the frontier reflect all merges, as
    /// [`present_name`](Self::present_name) gives them.
    pub fn origin(&self, null: &Value) -> Option<Origin> {
        let chasekit_engine::Origin { rule, variable, frontier } =
            self.chase.origin(self.chase.database().find(null)?)?;
        let values = frontier.iter().map(|&id| self.chase.engine().present_name(id));
        let frontier = rule.clause.names.iter().map(ToString::to_string).zip(values).collect();
        Some(Origin { rule: rule.rule, variable: rule.clause.names[variable].to_string(), frontier })
    }

    /// Returns the term that stands for `term` in the facts, after the merges that equality rules have made.
    ///
    /// For a null that has merged, that is the constant that it is equal to, or else the oldest of the nulls that are
    /// equal to it. Of IRIs that have merged, one stands for all. So two terms are equal exactly if this gives the same
    /// for both.
    ///
    /// ```
    /// let program = "?a = ?b :- boss(?x, ?a), boss(?x, ?b) .  boss(lee, _:b) .  boss(lee, kim) .".parse()?;
    /// assert_eq!(chasekit::chase(&program)?.present_name(&"_:b".parse()?), chasekit::Value::iri("kim"));
    /// # Ok::<(), chasekit::Error>(())
    /// ```
    pub fn present_name(&self, term: &Value) -> Value {
        let term = constant_in(self.input.program.dialect(), term);
        let id = self.chase.database().find(&term).filter(|_| self.input.has_tables());
        id.map_or(term, |id| self.chase.engine().present_name(id))
    }

    /// The warnings about this model: what had to be guessed or left out when the tables were read, and which
    /// matches were dropped because an expression had no value, as on a division by zero.
    pub fn warnings(&self) -> &[Diagnostic] {
        self.warnings.get_or_init(|| {
            let misspelt = document(&self.input.program).warn_of_misspelt_filters();
            [misspelt, self.input.warnings.clone(), self.chase.warnings()].concat()
        })
    }

    /// Drops the cached warnings, as the facts have changed. If `rules_have_changed` is true, also drops the cached
    /// analysis of which predicate positions can hold nulls.
    pub(crate) fn forget_warnings(&mut self, rules_have_changed: bool) {
        self.warnings.take();
        if rules_have_changed {
            self.affected.take();
        }
    }
}

impl Clone for Model {
    fn clone(&self) -> Self {
        let Self { chase, input, warnings, affected } = self;
        Self { chase: chase.clone(), input: input.clone(), warnings: warnings.clone(), affected: affected.clone() }
    }
}

impl std::fmt::Debug for Model {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Model").field("facts", &self.facts()).finish_non_exhaustive()
    }
}
