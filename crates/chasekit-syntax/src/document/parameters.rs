//! The parameters of a program, `$name`. Each is evaluated when it is first needed, and then keeps its value.

use std::collections::{HashMap, HashSet};

use chasekit_diagnostic::{Diagnostic, DiagnosticBuilder, InputError, Span, invalid, nearest};
use chasekit_value::{Value, is_word};
use indexmap::IndexMap;

use super::functions::{Functions, NO_VALUE_HINT};
use crate::Term;
use crate::expression::variables;

/// The definition that the caller has given a parameter, which overrides its `@parameter`.
#[derive(Clone, Debug)]
pub(super) enum Setting {
    Value(Value),
    /// An expression, which may use the prefixes and the other parameters of the program.
    Text(String),
}

/// An `@parameter`. In its default, another parameter is a variable of that name.
#[derive(Clone, Debug)]
struct Declaration {
    default: Option<Term>,
    span: Span,
}

/// The parameters of a document: their settings, their declarations, and the values of those that have been used.
#[derive(Clone, Debug, Default)]
pub(crate) struct Parameters {
    settings: IndexMap<String, Setting>,
    declarations: IndexMap<String, Declaration>,
    values: HashMap<String, Value>,
}

fn error_at(message: String, span: &Span, hint: impl Into<String>) -> InputError {
    invalid(message).at(span, "").hint(hint).fail()
}

impl Parameters {
    pub fn declare(&mut self, name: &str, default: Option<Term>, span: Span) -> Result<(), InputError> {
        if let Some(first) = self.declarations.get(name) {
            let error = invalid(format!("the parameter `${name}` is declared twice"));
            return Err(error.at(&span, "").at(&first.span, "first here").hint("remove one").fail());
        }
        self.declarations.insert(name.to_owned(), Declaration { default, span });
        Ok(())
    }

    /// The name and the span of each declared parameter that has no value yet.
    pub fn unevaluated(&self) -> Vec<(String, Span)> {
        let unevaluated = self.declarations.iter().filter(|(name, _)| !self.values.contains_key(*name));
        unevaluated.map(|(name, declaration)| (name.clone(), declaration.span.clone())).collect()
    }

    /// The value of the parameter `name`, which is used at `span`. It is evaluated with `functions` if it has none yet.
    /// `parse` turns the name and the text of a setting into a term.
    pub fn value(
        &mut self,
        name: &str,
        span: &Span,
        functions: &Functions,
        parse: &dyn Fn(&str, &str) -> Result<Term, InputError>,
    ) -> Result<Value, InputError> {
        // Each parameter on the stack waits for the one above it.
        let mut stack = vec![(name.to_owned(), span.clone())];
        let mut on_stack = HashSet::from([name.to_owned()]);
        while !self.values.contains_key(name) {
            let (current, used_at) = stack.last().expect("`name` stays on the stack until it has a value");
            let span = self.declarations.get(current).map_or(used_at, |it| &it.span).clone();
            let definition = self.definition(current, &span, parse)?;
            if let Some(needed) = variables(&definition).find(|needed| !self.values.contains_key(*needed)) {
                if !on_stack.insert(needed.to_owned()) {
                    let message = format!("the parameter `${needed}` is defined by way of itself");
                    return Err(error_at(message, &span, "give one parameter of the cycle a constant"));
                }
                stack.push((needed.to_owned(), span));
                continue;
            }
            let value = functions.evaluate(&definition, &|needed| self.values.get(needed).cloned())?;
            let no_value = || error_at(format!("the expression for `${current}` has no value"), &span, NO_VALUE_HINT);
            self.values.insert(current.clone(), value.ok_or_else(no_value)?);
            stack.pop();
        }
        Ok(self.values[name].clone())
    }

    fn definition(
        &self,
        name: &str,
        span: &Span,
        parse: &dyn Fn(&str, &str) -> Result<Term, InputError>,
    ) -> Result<Term, InputError> {
        let how = format!("write `@parameter ${name} = … .`, or pass `--param {name}=…`");
        match (self.settings.get(name), self.declarations.get(name)) {
            (Some(Setting::Value(value)), _) => Ok(value.clone().into()),
            (Some(Setting::Text(text)), _) => parse(name, text),
            (None, Some(Declaration { default: Some(term), .. })) => Ok(term.clone()),
            (None, Some(_)) => Err(error_at(format!("the parameter `${name}` has no value"), span, how)),
            (None, None) => {
                let known = self.declarations.keys().chain(self.settings.keys()).map(String::as_str);
                let hint = nearest(name, known).map_or(how, |near| format!("did you mean `${near}`?"));
                Err(error_at(format!("the parameter `${name}` is not declared"), span, hint))
            }
        }
    }

    /// A warning for each parameter that the caller has set, and that no text has used.
    pub fn unused(&self) -> Vec<Diagnostic> {
        let warn = |name: &String| {
            let hint = nearest(name, self.declarations.keys().map(String::as_str))
                .map_or("check its spelling".to_owned(), |near| format!("did you mean `{near}`?"));
            DiagnosticBuilder::warning(format!("no rule file uses the parameter `${name}`")).hint(hint).done()
        };
        self.settings.keys().filter(|name| !self.values.contains_key(*name)).map(warn).collect()
    }

    /// Gives the parameter `name` the `value` from now on, even if it has been used with another.
    pub fn overrule(&mut self, name: &str, value: Value) {
        self.values.insert(name.to_owned(), value);
    }

    /// Sets the parameter `name`, unless that is no plain name or a text has used the parameter already.
    pub(super) fn set(&mut self, name: &str, setting: Setting) -> Result<(), InputError> {
        let name = name.strip_prefix('$').unwrap_or(name);
        let (message, hint) = if !is_word(name) {
            (format!("`{name}` is not a name for a parameter"), "use letters, digits and underscores")
        } else if self.values.contains_key(name) {
            (format!("the parameter `${name}` is in use already"), "set it before the text that uses it is added")
        } else {
            self.settings.insert(name.to_owned(), setting);
            return Ok(());
        };
        Err(invalid(message).hint(hint).fail())
    }
}
