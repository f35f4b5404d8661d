//! The functions that a program can call: the built-in ones, and the custom ones that its embedder supplies.

use std::sync::Arc;

use chasekit_diagnostic::{Diagnostic, DiagnosticBuilder, InputError, invalid, nearest, too_large};
use chasekit_value::Value;
use chasekit_value::function::{Datum, Failure, Function, OnNull};
use indexmap::IndexMap;

use crate::atom::check_function_name;
use crate::expression::calls;
use crate::rule::{Statement, check_test_atom};
use crate::{Atom, Call, Literal, Term};

/// The hint for an expression that has no value.
pub const NO_VALUE_HINT: &str = "look for an argument of the wrong type, a division by zero, or an overflow";

/// The functions that a program can call, by name: the built-in ones, and the custom ones that were added to it.
#[derive(Clone, Debug, Default)]
pub struct Functions {
    custom: IndexMap<Arc<str>, Function>,
}

impl Functions {
    /// The built-in or custom function called `name`.
    pub fn get(&self, name: &str) -> Option<Function> {
        Function::built_in(name).or_else(|| self.custom.get(name).cloned())
    }

    /// Adds the custom `function`. Fails if its name is taken, or is not a letter followed by letters, digits and
    /// underscores.
    pub(super) fn add(&mut self, function: Function) -> Result<(), InputError> {
        let name = function.name();
        check_function_name(name, None)?;
        if let Some(other) = self.get(name) {
            let error = invalid(format!("there is a function `{}` already", other.name()));
            return Err(error.hint("choose another name").fail());
        }
        self.custom.insert(name.into(), function);
        Ok(())
    }

    /// What the function of `call` does when an argument is a null.
    pub fn on_null(&self, call: &Call) -> OnNull {
        self.get(call.name()).map_or(OnNull::Inspects, |function| function.on_null())
    }

    fn names(&self) -> impl Iterator<Item = &str> {
        self.custom.keys().map(|name| &**name).chain(Function::built_in_names().map(|name| name as &str))
    }

    fn can_be_true(&self, function: &Function) -> bool {
        function.is_test() || self.custom.contains_key(function.name())
    }

    /// Whether the body atom `atom` could be a function call instead: its name and arity are those of a Boolean
    /// built-in or of a custom function, and it was written without a prefix or angle brackets.
    pub fn has_test_for(&self, atom: &Atom) -> bool {
        let function = atom.bare_name().and_then(|name| self.get(name));
        function.is_some_and(|function| self.can_be_true(&function) && function.takes(atom.terms().len()))
    }

    /// Returns a hint for the body atom `atom`, whose predicate gets no facts, in case it was meant as a function call.
    /// If a function has its name, the hint says why it is no call, such as a wrong arity. Otherwise it suggests a
    /// similarly named function that can return `true`, if there is one.
    pub(super) fn why_no_test(&self, atom: &Atom) -> Option<String> {
        let written = atom.bare_name()?;
        let Some(function) = self.get(written) else {
            let tests = self.names().filter(|name| self.get(name).is_some_and(|it| self.can_be_true(&it)));
            // Short names are near to too many others.
            let near = nearest(written, tests).filter(|near| near.len() > 4)?;
            return Some(format!("did you mean the function `{near}`?"));
        };
        let name = function.name();
        Some(if !function.takes(atom.terms().len()) {
            format!("the function `{name}` takes {}", function.arity_in_words())
        } else if self.can_be_true(&function) {
            format!("to call the function `{name}`, bind its variables in the rest of the body")
        } else {
            format!("the function `{name}` is no test; compare its result")
        })
    }

    /// Checks the body literals of `statement`, such as `contains(?x, ?y)`, that were parsed as atoms and now count as
    /// function calls. Fails if one is an invalid call. This cannot be checked when the rule is added, as the literal
    /// turns back into an atom if later input gives its predicate facts.
    pub(crate) fn check_tests(&self, statement: Statement<'_>) -> Result<(), InputError> {
        for atom in statement.test_atoms() {
            check_test_atom(atom)?;
            Call::at(atom.bare_name().unwrap_or_default(), atom.terms().to_vec(), atom.span())?;
        }
        Ok(())
    }

    /// Fails unless each call in `statement` names a built-in or custom function, and has arguments that the function
    /// accepts.
    pub(crate) fn check(&self, statement: Statement<'_>) -> Result<(), InputError> {
        if statement.is_plain() {
            return Ok(());
        }
        statement.terms().try_for_each(|term| self.check_term(term))?;
        statement.tests().try_for_each(|call| self.check_call(call))
    }

    /// Returns a warning for each `REGEX` call whose pattern is a constant and no valid regular expression. It looks at
    /// the body literals of `statement` other than its positive atoms.
    pub(super) fn bad_patterns(&self, statement: Statement<'_>) -> Vec<Diagnostic> {
        let is_bad = |call: &&Call| match (call.arguments(), self.get(call.name())) {
            ([_, Term::Constant(pattern)], Some(function)) => function.is_bad_pattern(pattern),
            _ => false,
        };
        let warn = |call: &Call| {
            let warning = DiagnosticBuilder::warning("this pattern is malformed, and so matches nothing");
            let hint = "look for an open bracket, and put a backslash before a sign that is meant as text";
            warning.at(call.span(), "").hint(hint).done()
        };
        let nested = statement.conditions().flat_map(Literal::terms).flat_map(calls);
        statement.tests().chain(nested).filter(is_bad).map(warn).collect()
    }

    pub(crate) fn check_term(&self, term: &Term) -> Result<(), InputError> {
        calls(term).try_for_each(|call| self.check_call(call))
    }

    fn check_call(&self, call: &Call) -> Result<(), InputError> {
        match self.custom.get(call.name()) {
            Some(function) => call.check_against(function),
            // A built-in is checked when its call is made.
            None if Function::built_in(call.name()).is_some() => Ok(()),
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

    /// The value of `term`, if it has one. `variable` gives the value of a variable by its name.
    ///
    /// # Errors
    /// If a function is unknown, or a result is past the limit on size.
    pub fn evaluate(&self, term: &Term, variable: &dyn Fn(&str) -> Option<Value>) -> Result<Option<Value>, InputError> {
        let call = match term {
            Term::Constant(value) => return Ok(Some(value.clone())),
            Term::Variable(name) => return Ok(variable(name)),
            Term::Existential(_) | Term::Aggregate(_) => return Ok(None),
            Term::Call(call) => call,
        };
        self.check_call(call)?;
        let datum = |term: &Term| Ok(self.evaluate(term, variable)?.as_ref().map(Datum::from));
        let arguments: Vec<Option<Datum>> = call.arguments().iter().map(datum).collect::<Result<_, InputError>>()?;
        let arguments: Option<Vec<Datum>> = arguments.into_iter().collect();
        match self.get(call.name()).zip(arguments).map(|(function, arguments)| function.call(&arguments)) {
            Some(Ok(datum)) => Ok(Some(datum.to_value())),
            None | Some(Err(Failure::NoValue)) => Ok(None),
            Some(Err(Failure::TooLarge)) => {
                Err(too_large("this is past the limit on the size of a text").fail_at(call.span(), "use shorter texts"))
            }
        }
    }
}
