//! The result of a chase that ran to its end.

use chasekit_engine::{Guard, Limits, Options};
use chasekit_syntax::{Diagnostic, Query, Value};

use crate::error::Halt;
use crate::input::Input;
use crate::{Answers, Error, Facts, answers};

/// A universal model: facts that satisfy every rule and violate no constraint, with no more than what follows.
///
/// Only a chase that ran to its end gives one. Threads can share it, and their queries never wait for one another.
/// To add facts, turn it back into a [`Chase`](crate::Chase) with `into()`.
pub struct Model {
    pub(crate) chase: chasekit_engine::Chase,
    pub(crate) input: Input,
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

    /// The name and the value of each variable that the body and the head share.
    pub fn frontier(&self) -> impl ExactSizeIterator<Item = (&str, &Value)> {
        self.frontier.iter().map(|(name, value)| (name.as_str(), value))
    }
}

impl Model {
    /// The facts, with their nulls.
    pub fn facts(&self) -> Facts<'_> {
        Facts { database: &self.chase.database, program: &self.input.program, null_free: false }
    }

    /// The certain answers to `query`: those that hold in every model, and so have no nulls.
    ///
    /// # Errors
    /// If the query uses a predicate at another arity.
    pub fn answers(&self, query: &Query) -> Result<Answers, Error> {
        self.answers_with(query, &Options::new())
    }

    /// As [`answers`](Self::answers), under the timeout, memory limit and cancel token of `options`.
    ///
    /// # Errors
    /// If the query uses a predicate at another arity, or a limit comes first.
    pub fn answers_with(&self, query: &Query, options: &Options) -> Result<Answers, Error> {
        let (engine, guard) = (&self.chase.database.engine, Guard::new(Limits::of(options)));
        let query = answers::fit(query, &self.input.program, |name| engine.arity(name))?;
        let started =
            guard.check().and_then(|()| guard.measured_rest(self.chase.nulls_made(), self.chase.database.name_bytes()));
        started
            .and_then(|()| Answers::evaluate(&query, engine, &mut guard.meter()))
            .map_err(|limit| self.error(limit.into()))
    }

    /// Whether `query` has a certain answer, which for a Boolean query is whether it is entailed.
    /// It stops at the first answer.
    ///
    /// # Errors
    /// If the query uses a predicate at another arity.
    pub fn holds(&self, query: &Query) -> Result<bool, Error> {
        let engine = &self.chase.database.engine;
        let query = answers::fit(query, &self.input.program, |name| engine.arity(name))?;
        let Some(clause) = engine.resolve_query(query.head().terms(), query.body()) else { return Ok(false) };
        let guard = Guard::new(Limits::default());
        engine.has_certain_answer(&clause, &mut guard.meter()).map_err(|limit| self.error(limit.into()))
    }

    /// Which rule and frontier made a null of this model. Constants and nulls of the input have no origin.
    pub fn origin(&self, null: &Value) -> Option<Origin> {
        let chasekit_engine::Origin { rule, variable, frontier } =
            self.chase.origin(self.chase.database.find(null)?)?;
        let values = frontier.iter().map(|&id| self.chase.database.engine.dictionary.value(id));
        let frontier = rule.clause.names.iter().map(ToString::to_string).zip(values).collect();
        Some(Origin { rule: rule.rule, variable: rule.clause.names[variable].to_string(), frontier })
    }

    /// What had to be guessed or left out when the tables were read.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.input.warnings
    }

    pub(crate) fn error(&self, halt: Halt) -> Error {
        halt.at(self.chase.database.engine.store.facts(), self.chase.nulls_made())
    }
}

impl std::fmt::Debug for Model {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Model").field("facts", &self.facts()).finish_non_exhaustive()
    }
}
