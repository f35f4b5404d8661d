//! The result of a chase that ran to its end.

use std::sync::OnceLock;

use chasekit_engine::{Guard, Limit, Limits, Options, Solution};
use chasekit_plan::NullPositions;
use chasekit_syntax::{Diagnostic, InputError, Program, Query, Value, parse, program};

use crate::error::Halt;
use crate::input::Input;
use crate::{Answers, Error, Facts, answers};

/// A universal model: facts that satisfy every rule and violate no constraint, with no more than what follows.
/// With negation or aggregates, it is such a model of each stratum, given those before.
///
/// Only a chase that ran to its end gives one. Threads can share it, and their queries never wait for one another.
/// To add facts, turn it back into a [`Chase`](crate::Chase) with `into()`.
pub struct Model {
    pub(crate) chase: chasekit_engine::Chase,
    pub(crate) input: Input,
    /// These two are worked out when they are first asked for.
    warnings: OnceLock<Vec<Diagnostic>>,
    null_positions: OnceLock<NullPositions>,
}

/// The rule application that made a null.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Origin {
    rule: usize,
    variable: String,
    frontier: Vec<(String, Value)>,
}

impl Origin {
    /// The index of the rule in the program.
    pub fn rule(&self) -> usize {
        self.rule
    }

    /// The existential variable, without its `!`.
    pub fn variable(&self) -> &str {
        &self.variable
    }

    /// The name and the value of each variable that the body and the head share. An expression in the head counts as
    /// a variable whose name is that expression in brackets.
    pub fn frontier(&self) -> impl ExactSizeIterator<Item = (&str, &Value)> {
        self.frontier.iter().map(|(name, value)| (name.as_str(), value))
    }
}

impl Model {
    pub(crate) fn new(chase: chasekit_engine::Chase, program: &Program) -> Self {
        Self { chase, input: Input::new(program), warnings: OnceLock::new(), null_positions: OnceLock::new() }
    }

    /// The facts, with their nulls.
    pub fn facts(&self) -> Facts<'_> {
        Facts {
            database: &self.chase.database,
            program: &self.input.program,
            null_free: false,
            nulls: self.chase.nulls_held(),
        }
    }

    /// The certain answers to `query`: those that hold in every model, and so have no nulls. Where names have merged,
    /// an answer is there under each of them.
    ///
    /// # Errors
    /// If the query uses a predicate at another arity, or an unknown function.
    pub fn answers(&self, query: &Query) -> Result<Answers, Error> {
        self.answers_with(query, &Options::new())
    }

    /// As [`answers`](Self::answers), under the timeout, memory limit and cancel token of `options`.
    ///
    /// # Errors
    /// If the query uses a predicate at another arity or an unknown function, or a limit comes first.
    pub fn answers_with(&self, query: &Query, options: &Options) -> Result<Answers, Error> {
        let (engine, guard) = (&self.chase.database.engine, Guard::new(Limits::of(options)));
        let query = self.fit(query)?;
        if !self.chase.is_ready_for(&query, self.input.is_loaded()) {
            return Ok(Answers::new(Solution::empty(engine)));
        }
        let solve = || -> Result<Solution, Limit> {
            guard.check()?;
            guard.measured_rest(self.chase.nulls_made(), self.chase.database.name_bytes())?;
            engine.solve(&query, program::functions(&self.input.program), &mut guard.meter())
        };
        let mut answers = Answers::new(solve().map_err(|limit| self.error(limit.into()))?);
        if !query.is_plain() {
            let positions = self.null_positions.get_or_init(|| NullPositions::of(&self.input.program));
            answers.prepend_warnings(&positions.warnings((&query).into()));
        }
        Ok(answers)
    }

    /// `query` as it reads beside these rules, unless it cannot be asked of these facts.
    fn fit(&self, query: &Query) -> Result<Query, InputError> {
        let engine = &self.chase.database.engine;
        let query = answers::fit(query, &self.input.program, |name| engine.arity(name))?;
        engine.check_names_unseen(&query)?;
        Ok(query)
    }

    /// Whether `query` has a certain answer, which for a Boolean query is whether it is entailed.
    /// It stops at the first answer.
    ///
    /// # Errors
    /// If the query uses a predicate at another arity, or an unknown function.
    pub fn holds(&self, query: &Query) -> Result<bool, Error> {
        let engine = &self.chase.database.engine;
        let query = self.fit(query)?;
        let (functions, guard) = (program::functions(&self.input.program), Guard::new(Limits::default()));
        engine.holds(&query, functions, &mut guard.meter()).map_err(|limit| self.error(limit.into()))
    }

    /// Which rule and frontier made a null of this model. Constants and nulls of the input have no origin.
    ///
    /// A null keeps its origin when it merges with another term. The frontier is given under its present names.
    pub fn origin(&self, null: &Value) -> Option<Origin> {
        let chasekit_engine::Origin { rule, variable, frontier } =
            self.chase.origin(self.chase.database.find(null)?)?;
        let values = frontier.iter().map(|&id| self.chase.database.engine.present_name(id));
        let frontier = rule.clause.names.iter().map(ToString::to_string).zip(values).collect();
        Some(Origin { rule: rule.rule, variable: rule.clause.names[variable].to_string(), frontier })
    }

    /// What a term is called in the facts, after the merges of equality rules.
    ///
    /// A null that has merged goes by the name of the constant that it is equal to, or else by that of the oldest such
    /// null. Of IRIs that have merged, one stands for all. So two terms are equal exactly if this gives the same for
    /// both.
    ///
    /// ```
    /// let program = "?a = ?b :- boss(?x, ?a), boss(?x, ?b) .  boss(lee, _:b) .  boss(lee, kim) .".parse()?;
    /// assert_eq!(chasekit::chase(&program)?.present_name(&"_:b".parse()?), chasekit::Value::iri("kim"));
    /// # Ok::<(), chasekit::Error>(())
    /// ```
    pub fn present_name(&self, term: &Value) -> Value {
        let term = parse::constant_in(self.input.program.dialect(), term);
        self.chase.database.find(&term).map_or(term, |id| self.chase.database.engine.present_name(id))
    }

    /// What had to be guessed or left out when the tables were read, where the result may depend on the order of
    /// triggers, and which matches were dropped because an expression had no value.
    pub fn warnings(&self) -> &[Diagnostic] {
        self.warnings.get_or_init(|| {
            [self.input.warnings.clone(), NullPositions::warnings_for(&self.input.program), self.chase.warnings()]
                .concat()
        })
    }

    /// Call it when the facts have changed, or also the rules.
    pub(crate) fn forget_warnings(&mut self, rules_have_changed: bool) {
        self.warnings.take();
        if rules_have_changed {
            self.null_positions.take();
        }
    }

    pub(crate) fn error(&self, halt: Halt) -> Error {
        halt.in_chase(&self.chase)
    }
}

impl std::fmt::Debug for Model {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Model").field("facts", &self.facts()).finish_non_exhaustive()
    }
}
