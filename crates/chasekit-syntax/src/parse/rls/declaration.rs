//! Parameters, and the other declarations that hold for a whole file wherever they stand.
//!
//! To *skim* a text is to parse it only for those, and no further than the last place where one could be. Once a skim
//! has found each `@parameter $p = E .`, `$p` is read as its value.

use chasekit_diagnostic::{ErrorCollector, Source, Span};
use chasekit_value::{Dialect, Namespaces, Parsed, Scanner, Value};
use indexmap::IndexMap;

use super::lint::VariableLint;
use super::{Context, ParameterMode, Rls};
use crate::parse::grammar::Grammar;
use crate::parse::recovery::recover;
use crate::parse::watch::Watch;
use crate::{Document, Term};

impl Rls<'_> {
    /// Makes a first pass over the text for its `@prefix`, `@base` and `@parameter` directives, so that they can be
    /// used before the line that declares them. A prefix or base that gets several IRIs is left out. The scanner does
    /// not move.
    pub(super) fn skim(&mut self, errors: &mut ErrorCollector) {
        // Names come first, as the value of a parameter may use them.
        let mut meanings: IndexMap<Option<String>, Vec<String>> = IndexMap::new();
        for (prefix, iri) in self.skimmed_for(&["@prefix", "@base"]).namespaces {
            meanings.entry(prefix).or_default().push(iri);
        }
        // A prefix or base with one meaning has it in the whole file. Any other has each from its declaration on.
        for (prefix, mut iris) in meanings {
            iris.dedup();
            if let [iri] = &iris[..] {
                self.context.names.declare(prefix.as_deref(), iri);
            }
        }
        for (name, default, span) in self.skimmed_for(&["@parameter"]).declarations {
            errors.keep(self.context.parameters.declare(&name, default, span));
        }
    }

    /// Makes a first pass over the text, only to collect its `@prefix`, `@base` and `@parameter` directives. A copy of
    /// this parser reads up to the last occurrence of one of `directives`, such as `"@prefix"`, and is returned with
    /// what it has collected. Other statements and all errors are discarded.
    fn skimmed_for(&self, directives: &[&str]) -> Self {
        let mut skimmer = Self::new(self.scanner.clone(), self.context.clone());
        (skimmer.watch, skimmer.parameter_mode) = (self.watch, ParameterMode::Skimmed);
        let text = self.scanner.raw();
        let is_wanted = |&at: &usize| directives.iter().any(|directive| text[at..].starts_with(directive));
        let Some(last) = memchr::memrchr_iter(b'@', text.as_bytes()).find(is_wanted) else { return skimmer };
        let held = self.watch.map_or(0, Watch::held);
        while skimmer.scanner.position() <= self.scanner.offset() + last && !self.watch.is_some_and(Watch::has_stopped)
        {
            let start = skimmer.scanner.position();
            if skimmer.statement(&mut Document::new()).is_err() {
                recover(&mut skimmer.scanner, start);
            }
            skimmer.lint = VariableLint::default();
            if let Some(watch) = self.watch {
                watch.set_held(held);
            }
        }
        skimmer
    }

    /// Evaluates each declared parameter that nothing has used, to report the errors in its definition.
    pub(super) fn evaluate_unused_parameters(&mut self) -> Parsed<()> {
        for (name, span) in self.context.parameters.unevaluated() {
            self.value_of(&name, &span)?;
        }
        Ok(())
    }

    /// Reads the rest of an `@parameter` directive that began at the offset `start`.
    pub(super) fn declaration(&mut self, start: usize) -> Parsed<()> {
        if !self.scanner.rest().starts_with('$') {
            return Err(self.scanner.expected("`$`", "a parameter looks like `@parameter $limit = 10 .`"));
        }
        let name = self.parameter_name()?;
        let default = self.scanner.eat("=").then(|| self.definition()).transpose()?;
        if self.parameter_mode == ParameterMode::Skimmed {
            self.declarations.push((name, default, self.scanner.span_from(start)));
        }
        Ok(())
    }

    /// Reads the expression that defines a parameter, such as `$p + 1` in `@parameter $q = $p + 1 .` The user may write
    /// no variables in it. In the returned term, a variable `?p` stands for the parameter `$p`, which is evaluated
    /// later.
    fn definition(&mut self) -> Parsed<Term> {
        let outer = std::mem::replace(&mut self.parameter_mode, ParameterMode::Name);
        let term = self.expression();
        self.parameter_mode = outer;
        term
    }

    pub(super) fn parameter(&mut self) -> Parsed<Term> {
        let start = self.scanner.position();
        let name = self.parameter_name()?;
        match self.parameter_mode {
            ParameterMode::Value => self.value_of(&name, &self.scanner.span_from(start)).map(Term::Constant),
            ParameterMode::Name => Ok(Term::variable(name)),
            ParameterMode::Skimmed => Ok(Value::integer(0).into()),
        }
    }

    fn parameter_name(&mut self) -> Parsed<String> {
        self.scanner.advance(1);
        self.scanner.expect_word("the name of a parameter", "a parameter looks like `$limit`").map(str::to_owned)
    }

    fn value_of(&mut self, name: &str, span: &Span) -> Parsed<Value> {
        let Context { names, parameters, functions } = &mut self.context;
        parameters.value(name, span, functions, &|name, text| setting(name, text, names))
    }
}

/// Parses `text`, the expression that the caller has set the parameter `name` to. `names` has the prefixes and the base
/// that it may use.
fn setting(name: &str, text: &str, names: &Namespaces) -> Parsed<Term> {
    let source = Source::new(format!("<parameter {name}>"), text);
    let mut rls = Rls::new(Scanner::new(&source, Dialect::Rls), Context { names: names.clone(), ..Context::default() });
    let term = rls.definition()?;
    if !rls.scanner.at_end() {
        return Err(rls.scanner.expected("the end", &format!("put text in double quotes: '{name}=\"{text}\"'")));
    }
    Ok(term)
}
