//! What the texts of a document have declared and its caller has set, apart from statements and predicates.
//!
//! A parameter `$name` is evaluated when it is first needed, and then keeps its value.

use std::collections::{HashMap, HashSet};
use std::hash::BuildHasher;

use chasekit_diagnostic::{Diagnostic, DiagnosticBuilder, InputError, Span, did_you_mean, invalid, nearest, within};
use chasekit_value::{Dialect, Namespaces, Parsed, Value, is_word};
use foldhash::quality::FixedState;
use indexmap::IndexMap;

use super::functions::Functions;
use super::typo::is_typo;
use super::unique_names::UniqueNames;
use crate::Term;
use crate::expression::variables;

/// The state that carries over from one text of a document to the next.
#[derive(Clone, Debug, Default)]
pub(crate) struct Settings {
    pub names: Namespaces,
    pub parameters: Parameters,
    /// The dialect (such as DLGP) of the texts that have been parsed into the document. It is [`Dialect::Rls`] if they
    /// are in different dialects, and `None` before the first text.
    pub dialect: Option<Dialect>,
    /// How many nulls have been made for variables in DLGP facts, such as the existential `X` in `p(X).` The count
    /// gives each a label of its own.
    anonymous_nulls: usize,
    pub unique_names: UniqueNames,
    /// Whether some text is in ChaseBench, which has no strings, and some in another dialect.
    pub mixes_chasebench: bool,
    /// A hash of each text that has been parsed into the document.
    texts: Vec<u64>,
}

impl Settings {
    /// Records that `text`, which is in `dialect`, is parsed into the document.
    pub fn begin_text(&mut self, text: &str, dialect: Dialect) {
        let before = self.dialect.unwrap_or(dialect);
        self.dialect = Some(if before == dialect { dialect } else { Dialect::Rls });
        self.mixes_chasebench |= (before == Dialect::ChaseBench) != (dialect == Dialect::ChaseBench);
        self.texts.push(FixedState::default().hash_one(text));
    }

    /// A label for the null that the variable `name` of a DLGP fact stands for. It has the hash of the text, so that it
    /// differs from the labels of another program that was printed and is read beside this one.
    pub fn fresh_label(&mut self, name: &str) -> String {
        self.anonymous_nulls += 1;
        format!("dlgp_{:x}_{}_{name}", self.texts.last().unwrap_or(&0), self.anonymous_nulls)
    }

    /// Whether `text` has been parsed into the document.
    pub fn has_text(&self, text: &str) -> bool {
        self.texts.contains(&FixedState::default().hash_one(text))
    }
}

/// Parses the expression that the caller has set a parameter to, given the parameter's name and that text.
type ParseSetting<'a> = &'a dyn Fn(&str, &str) -> Parsed<Term>;

/// The definition that the caller has given a parameter. It overrides the default in the `@parameter` directive.
#[derive(Clone, Debug)]
pub(super) enum Setting {
    Value(Value),
    /// The unparsed `.rls` text of an expression for the parameter's value. It may use the prefixes and the other
    /// parameters of the program.
    Text(String),
}

/// A directive `@parameter $q = $p + 1 .`, whose default expression is optional. In the stored expression, a variable
/// `?p` stands for the parameter `$p`.
#[derive(Clone, Debug)]
struct Declaration {
    default: Option<Term>,
    span: Span,
}

/// The `$name` parameters of a document: what the caller has set them to, their `@parameter` directives, and the values
/// of those that have been evaluated.
#[derive(Clone, Debug, Default)]
pub(crate) struct Parameters {
    settings: IndexMap<String, Setting>,
    declarations: IndexMap<String, Declaration>,
    values: HashMap<String, Value>,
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

    /// The name and the span of each `@parameter` directive whose parameter has not been evaluated, as nothing has used
    /// it yet.
    pub fn unevaluated(&self) -> Vec<(String, Span)> {
        let unevaluated = self.declarations.iter().filter(|(name, _)| !self.values.contains_key(*name));
        unevaluated.map(|(name, declaration)| (name.clone(), declaration.span.clone())).collect()
    }

    /// Returns the value of the parameter `name`, which is used at `span`. On first use its definition is evaluated
    /// with `functions`, and the value is kept. `parse` parses a definition that the caller gave as text.
    pub fn value(&mut self, name: &str, span: &Span, functions: &Functions, parse: ParseSetting<'_>) -> Parsed<Value> {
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
                    return Err(invalid(message).fail_at(&span, "give one parameter of the cycle a constant"));
                }
                stack.push((needed.to_owned(), span));
                continue;
            }
            // A definition by the caller has its own text.
            let place = if let Term::Call(call) = &definition { call.span() } else { Some(&span) };
            let value = functions.require_value(&definition, &|needed| self.values.get(needed).cloned(), place);
            self.values.insert(current.clone(), value.map_err(|it| within(it, format_args!("`${current}`")))?);
            stack.pop();
        }
        Ok(self.values[name].clone())
    }

    /// Returns the term that defines the parameter `name`: what the caller has set it to, or else the default in its
    /// `@parameter` directive. If there is neither, the error points at `span`.
    fn definition(&self, name: &str, span: &Span, parse: ParseSetting<'_>) -> Parsed<Term> {
        let how = format!("write `@parameter ${name} = … .`, or pass `--param {name}=…`");
        match (self.settings.get(name), self.declarations.get(name)) {
            (Some(Setting::Value(value)), _) => Ok(value.clone().into()),
            (Some(Setting::Text(text)), _) => parse(name, text),
            (None, Some(Declaration { default: Some(term), .. })) => Ok(term.clone()),
            (None, Some(_)) => Err(invalid(format!("the parameter `${name}` has no value")).fail_at(span, how)),
            (None, None) => {
                let known = self.declarations.keys().chain(self.settings.keys()).map(String::as_str);
                let hint = nearest(name, known).map_or(how, |near| format!("did you mean `${near}`?"));
                Err(invalid(format!("the parameter `${name}` is not declared")).fail_at(span, hint))
            }
        }
    }

    /// A warning for each parameter that the caller has set, and that no text has used. Fails if one is a misspelling
    /// of a parameter that is not set, as the rules would run with the default of that.
    pub fn unused(&self) -> Result<Vec<Diagnostic>, InputError> {
        let mut warnings = Vec::new();
        for name in self.settings.keys().filter(|name| !self.values.contains_key(*name)) {
            let message = format!("no rule file uses the parameter `${name}`");
            let mut unset = self.declarations.iter().filter(|(other, _)| !self.settings.contains_key(*other));
            if let Some((meant, declaration)) = unset.find(|(other, _)| is_typo(name, other)) {
                let hint = format!("did you mean `{meant}`? If not, declare it with `@parameter ${name} .`");
                return Err(invalid(message).fail_at(&declaration.span, hint));
            }
            let declared = self.declarations.keys().map(String::as_str);
            let hint = did_you_mean(name, declared).unwrap_or("check its spelling".to_owned());
            warnings.push(DiagnosticBuilder::warning(message).hint(hint).done());
        }
        Ok(warnings)
    }

    /// Sets the value of the parameter `$name` for all later uses. It replaces any definition, and any value that
    /// earlier text has used.
    pub fn overrule(&mut self, name: &str, value: Value) {
        self.values.insert(name.to_owned(), value);
    }

    /// Records the caller's definition of the parameter `name`. Fails if the name is not made of letters, digits and
    /// underscores, or a text has used the parameter already.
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
