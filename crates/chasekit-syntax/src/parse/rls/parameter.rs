//! `@parameter $p = E .` and `$p`.
//!
//! The declarations are found by a [skim](super::skim). From then on, `$p` is read as its value.

use chasekit_diagnostic::{Source, Span};
use chasekit_value::{Dialect, Namespaces, Parsed, Scanner, Value};

use super::{Context, ParameterMode, Rls};
use crate::Term;

impl Rls<'_> {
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

    /// Reads an expression without variables, in which a parameter is the variable of its name.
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
        match self.scanner.word()? {
            "" => Err(self.scanner.expected("the name of a parameter", "a parameter looks like `$limit`")),
            name => Ok(name.to_owned()),
        }
    }

    fn value_of(&mut self, name: &str, span: &Span) -> Parsed<Value> {
        let Context { names, parameters, functions } = &mut self.context;
        parameters.value(name, span, functions, &|name, text| setting(name, text, names))
    }
}

/// Parses `text`, the expression that the caller has set the parameter `name` to. Its names expand by `names`.
fn setting(name: &str, text: &str, names: &Namespaces) -> Parsed<Term> {
    let source = Source::new(format!("<parameter {name}>"), text);
    let mut rls = Rls::new(Scanner::new(&source, Dialect::Rls), Context { names: names.clone(), ..Context::default() });
    let term = rls.definition()?;
    if !rls.scanner.at_end() {
        return Err(rls.scanner.expected("the end", &format!("put text in double quotes: '{name}=\"{text}\"'")));
    }
    Ok(term)
}
