//! The functions that a program can call: the built-in ones, and the custom ones that its embedder supplies.

use std::sync::Arc;

use chasekit_diagnostic::{InputError, Span, invalid, nearest, too_large};
use chasekit_value::Value;
use chasekit_value::function::{Datum, Failure, Function, OnNull, Outcome};
use indexmap::IndexMap;

use crate::atom::check_function_name;
use crate::expression::{calls, variables};
use crate::rule::Statement;
use crate::rule::body::Body;
use crate::{Atom, Call, Literal, Term};

/// The hint for an expression that has no value.
pub const NO_VALUE_HINT: &str = "look for a null, an argument of the wrong type, or a division by zero";

/// The functions that a program can call, by name: the built-in ones, and the custom ones that were added to it.
#[derive(Clone, Debug, Default)]
pub struct Functions {
    custom: IndexMap<Arc<str>, Function>,
}

impl Functions {
    /// The custom function called `name`, or else the built-in one.
    pub fn get(&self, name: &str) -> Option<Function> {
        self.custom.get(name).cloned().or_else(|| Function::built_in(name))
    }

    /// Adds the custom `function`. Fails if its name is taken, or is not a letter followed by letters, digits and
    /// underscores.
    ///
    /// A built-in that is no test and has no value for a null takes only its own spelling. So `year` is free beside `YEAR`.
    pub(super) fn add(&mut self, function: Function) -> Result<(), InputError> {
        let name = function.name();
        check_function_name(name, None)?;
        let leaves_it_free = |other: &Function| {
            other.name() != name && !other.is_test() && !function.is_test() && other.on_null() == OnNull::NoValue
        };
        if let Some(other) = self.get(name).filter(|other| !leaves_it_free(other)) {
            let error = invalid(format!("there is a function `{}` already", other.name()));
            return Err(error.hint("choose another name").fail());
        }
        self.custom.insert(name.into(), function);
        Ok(())
    }

    fn names(&self) -> impl Iterator<Item = &str> {
        self.custom.keys().map(|name| &**name).chain(Function::built_in_names().map(|name| name as &str))
    }

    /// Whether `name` is that of a built-in or custom test, spelt just as the manual or the embedder spells it.
    pub(crate) fn is_test(&self, name: &str) -> bool {
        self.get(name).is_some_and(|function| function.is_test() && function.name() == name)
    }

    /// Whether `name` is that of a function that can give `true`: a built-in test in any spelling, a custom
    /// function, `IF`, `COALESCE` or `BOOLEAN`.
    pub(crate) fn may_mean_test(&self, name: &str) -> bool {
        ["IF", "COALESCE", "BOOLEAN"].contains(&name)
            || self.get(name).is_some_and(|function| function.is_test() || self.custom.contains_key(name))
    }

    /// Whether `name` is that of a test that the embedder has added.
    pub(super) fn is_custom_test(&self, name: &str) -> bool {
        self.custom.get(name).is_some_and(Function::is_test)
    }

    /// Turns `literal` into a test if it has the form of an atom, and its name is spelt as that of a test. `~f(…)`
    /// becomes `NOT(f(…))`. Any other literal is returned as it is.
    pub(crate) fn resolve(&self, literal: Literal) -> Result<Literal, InputError> {
        let Some(atom) = literal.atom() else { return Ok(literal) };
        let Some(name) = atom.bare_name().filter(|name| self.is_test(name)) else { return Ok(literal) };
        let mut call = Call::at(name, atom.terms().to_vec(), atom.span())?;
        if let Literal::Negative(_) = literal {
            call = Call::at("NOT", vec![call.into()], atom.span())?;
        }
        Ok(Literal::Test(call))
    }

    /// Returns the body of `statement` with its custom tests [resolved](Self::resolve), or `None` if none is left to
    /// resolve. A statement that was parsed apart from its program has them as atoms.
    pub(super) fn with_custom_tests(&self, statement: Statement<'_>) -> Result<Option<Body>, InputError> {
        if !statement.read_atoms().filter_map(Atom::bare_name).any(|name| self.is_custom_test(name)) {
            return Ok(None);
        }
        let literals = statement.literals().into_owned().into_iter().map(|literal| self.resolve(literal));
        statement.other_body(literals.collect::<Result<_, _>>()?).map(Some)
    }

    /// Returns a hint for the body atom `atom`, whose predicate gets no facts, in case it was meant as a function call:
    /// how to call the function of its name, or else the test with the nearest name.
    pub(super) fn how_to_call(&self, atom: &Atom) -> Option<String> {
        let written = atom.bare_name()?;
        let Some(function) = self.get(written) else {
            // Short names are near to too many others.
            let near =
                nearest(written, self.names().filter(|name| self.is_test(name))).filter(|near| near.len() > 4)?;
            return Some(format!("did you mean the function `{near}`?"));
        };
        let name = function.name();
        Some(if function.is_test() {
            format!("the test is spelt `{name}`; for a predicate that may be empty, write `<{}>`", atom.predicate())
        } else {
            format!("the function `{name}` is no test; compare its result")
        })
    }

    /// Fails unless each call in `statement` names a built-in or custom function, and has arguments that the function
    /// accepts.
    pub(crate) fn check(&self, statement: Statement<'_>) -> Result<(), InputError> {
        if statement.is_plain() {
            return Ok(());
        }
        statement.terms().try_for_each(|term| self.check_term(term))?;
        statement.tests().try_for_each(|call| self.check_call(call))?;
        statement.terms().flat_map(calls).chain(statement.tests()).try_for_each(|call| self.check_pattern(call))
    }

    /// Fails if `call` has a pattern that is computed from constants alone, and is malformed.
    fn check_pattern(&self, call: &Call) -> Result<(), InputError> {
        let Some(function) = self.get(call.name()).filter(Function::takes_pattern) else { return Ok(()) };
        let mut constants = vec![None];
        for argument in &call.arguments()[1..] {
            let is_ground = variables(argument).next().is_none();
            constants.push(if is_ground { self.evaluate(argument, &|_| None)? } else { None });
        }
        function.check_constants(&Vec::from_iter(constants.iter().map(Option::as_ref)), call.span())
    }

    pub(crate) fn check_term(&self, term: &Term) -> Result<(), InputError> {
        calls(term).try_for_each(|call| self.check_call(call))
    }

    fn check_call(&self, call: &Call) -> Result<(), InputError> {
        match self.get(call.name()) {
            // Such a call is checked when it is made.
            Some(_) if Function::built_in(call.name()).is_some_and(|it| it.name() == call.name()) => Ok(()),
            Some(function) => call.check_against(&function),
            None => {
                let hint = match nearest(call.name(), self.names()) {
                    _ if call.name().eq_ignore_ascii_case("count") => "did you mean `#count`?".to_owned(),
                    Some(near) => format!("did you mean `{near}`?"),
                    None => "an atom is no term; negate one with `~`, and write a new individual as `!name`".to_owned(),
                };
                Err(invalid(format!("there is no function `{}`", call.name())).fail_at(call.span(), hint))
            }
        }
    }

    /// The value of `term`, which has to have one, as in a fact. `variable` gives the value of a variable by its name.
    /// Fails with the cause otherwise, and points at `span`.
    pub(crate) fn require_value(
        &self,
        term: &Term,
        variable: &dyn Fn(&str) -> Option<Value>,
        span: Option<&Span>,
    ) -> Result<Value, InputError> {
        self.outcome(term, variable)?.map(|datum| datum.to_value()).map_err(|failure| {
            let message = format!("this expression has no value, as {failure}");
            match failure {
                Failure::TooLarge | Failure::Overflow => too_large(message).fail_at(span, failure.hint()),
                _ if failure.is_error() => invalid(message).fail_at(span, failure.hint()),
                _ => invalid(message).fail_at(span, "mend its arguments, or give it a default with `COALESCE`"),
            }
        })
    }

    /// The value of `term`, if it has one. `variable` gives the value of a variable by its name.
    ///
    /// # Errors
    /// If a function is unknown.
    pub fn evaluate(&self, term: &Term, variable: &dyn Fn(&str) -> Option<Value>) -> Result<Option<Value>, InputError> {
        Ok(self.outcome(term, variable)?.ok().as_ref().map(Datum::to_value))
    }

    /// The value of `term`, or why it has none. `variable` gives the value of a variable by its name.
    ///
    /// # Errors
    /// If a function is unknown.
    pub fn outcome(&self, term: &Term, variable: &dyn Fn(&str) -> Option<Value>) -> Result<Outcome, InputError> {
        let call = match term {
            Term::Constant(value) => return Ok(Ok(value.into())),
            Term::Variable(name) => return Ok(variable(name).as_ref().map(Datum::from).ok_or(Failure::WrongType)),
            Term::Existential(_) | Term::Aggregate(_) => return Ok(Err(Failure::WrongType)),
            Term::Call(call) => call,
        };
        self.check_call(call)?;
        let arguments = call.arguments().iter().map(|argument| self.outcome(argument, variable));
        let arguments: Vec<Outcome> = arguments.collect::<Result<_, _>>()?;
        Ok(self.get(call.name()).expect("the call is checked").call_on_outcomes(&arguments))
    }
}
