//! The parameters of a program, `$name`. Each is evaluated when it is first needed, and then keeps its value.

use std::collections::{HashMap, HashSet};

use chasekit_diagnostic::{Diagnostic, DiagnosticBuilder, InputError, Span, invalid, nearest};
use indexmap::IndexMap;

use super::Functions;
use crate::expression::variables;
use crate::value::{Value, is_word};
use crate::{Document, Term};

/// What the caller has said that a parameter is.
#[derive(Clone, Debug)]
enum Setting {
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

#[derive(Clone, Debug, Default)]
pub(crate) struct Parameters {
    settings: IndexMap<String, Setting>,
    declarations: IndexMap<String, Declaration>,
    values: HashMap<String, Value>,
}

fn fault(message: String, span: &Span, hint: impl Into<String>) -> InputError {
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

    /// The declared parameters that have no value yet, each with its place.
    pub fn waiting(&self) -> Vec<(String, Span)> {
        let waiting = self.declarations.iter().filter(|(name, _)| !self.values.contains_key(*name));
        waiting.map(|(name, declaration)| (name.clone(), declaration.span.clone())).collect()
    }

    /// The value of the parameter that is used at `span`. `parse` reads the name and text of a setting.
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
        while let Some((current, used_at)) = stack.last().filter(|_| !self.values.contains_key(name)) {
            let place = self.declarations.get(current).map_or(used_at, |it| &it.span).clone();
            let definition = self.definition(current, &place, parse)?;
            if let Some(needed) = variables(&definition).find(|needed| !self.values.contains_key(*needed)) {
                if !on_stack.insert(needed.to_owned()) {
                    let message = format!("the parameter `${needed}` is defined by way of itself");
                    return Err(fault(message, &place, "give one parameter of the cycle a constant"));
                }
                stack.push((needed.to_owned(), place));
                continue;
            }
            let value = functions.evaluate(&definition, &|needed| self.values.get(needed).cloned())?;
            let no_value = || fault(format!("the expression for `${current}` has no value"), &place, NO_VALUE_HINT);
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
            (None, Some(_)) => Err(fault(format!("the parameter `${name}` has no value"), span, how)),
            (None, None) => {
                let known = self.declarations.keys().chain(self.settings.keys()).map(String::as_str);
                let hint = nearest(name, known).map_or(how, |near| format!("did you mean `${near}`?"));
                Err(fault(format!("the parameter `${name}` is not declared"), span, hint))
            }
        }
    }

    /// A warning for each setting that no text has asked for.
    pub fn unused(&self) -> Vec<Diagnostic> {
        let warn = |name: &String| {
            let hint = nearest(name, self.declarations.keys().map(String::as_str))
                .map_or("check its spelling".to_owned(), |near| format!("did you mean `{near}`?"));
            DiagnosticBuilder::warning(format!("no rule file uses the parameter `${name}`")).hint(hint).done()
        };
        self.settings.keys().filter(|name| !self.values.contains_key(*name)).map(warn).collect()
    }

    /// Gives a parameter this value from now on, whatever it has had.
    pub fn overrule(&mut self, name: &str, value: Value) {
        self.values.insert(name.to_owned(), value);
    }

    fn set(&mut self, name: &str, setting: Setting) -> Result<(), InputError> {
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

/// What to look for where an expression has no value.
pub const NO_VALUE_HINT: &str = "look for an argument of the wrong type, a division by zero, or an overflow";

impl Document {
    /// Gives `$name` a value in the text that is added from now on, in place of that of its `@parameter`.
    pub fn set_parameter(&mut self, name: &str, value: Value) -> Result<(), InputError> {
        self.parameters.set(name, Setting::Value(value))
    }

    /// As [`set_parameter`](Self::set_parameter), with an expression in `.rls` syntax. It is read where the parameter
    /// is first needed, so it may use prefixes and other parameters.
    pub fn set_parameter_text(&mut self, name: &str, expression: &str) -> Result<(), InputError> {
        self.parameters.set(name, Setting::Text(expression.to_owned()))
    }
}
