//! `@parameter $p = E .` and `$p`.
//!
//! The declarations are found by a [skim](super::skim). From then on, `$p` is read as its value.

use chasekit_diagnostic::{Source, Span};

use super::{Context, Reading, Rls};
use crate::Term;
use crate::value::text::{Namespaces, Parsed, Scanner};
use crate::value::{Dialect, Value};

impl Rls<'_> {
    /// Gives a value to each declared parameter that nothing has used, to show its errors.
    pub(super) fn evaluate_unused_parameters(&mut self) -> Parsed<()> {
        self.context.parameters.waiting().iter().try_for_each(|(name, span)| self.value_of(name, span).map(drop))
    }

    /// Reads what follows `@parameter`.
    pub(super) fn declaration(&mut self, start: usize) -> Parsed<()> {
        if !self.scanner.rest().starts_with('$') {
            return Err(self.scanner.expected("`$`", "a parameter looks like `@parameter $limit = 10 .`"));
        }
        let name = self.parameter_name()?;
        let default = self.scanner.eat("=").then(|| self.definition()).transpose()?;
        if self.parameters_as == Reading::Skimmed {
            self.declarations.push((name, default, self.scanner.span_from(start)));
        }
        Ok(())
    }

    /// Reads an expression without variables, in which a parameter is the variable of its name.
    fn definition(&mut self) -> Parsed<Term> {
        let reading = std::mem::replace(&mut self.parameters_as, Reading::Name);
        let term = self.expression();
        self.parameters_as = reading;
        term
    }

    pub(super) fn parameter(&mut self) -> Parsed<Term> {
        let start = self.scanner.position();
        let name = self.parameter_name()?;
        match self.parameters_as {
            Reading::Value => self.value_of(&name, &self.scanner.span_from(start)).map(Term::Constant),
            Reading::Name => Ok(Term::variable(name)),
            Reading::Skimmed => Ok(Value::integer(0).into()),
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

/// Parses the expression that the caller has set a parameter to.
fn setting(name: &str, text: &str, names: &Namespaces) -> Parsed<Term> {
    let source = Source::new(format!("<parameter {name}>"), text);
    let mut rls = Rls::new(Scanner::new(&source, Dialect::Rls), Context { names: names.clone(), ..Context::default() });
    let term = rls.definition()?;
    if !rls.scanner.at_end() {
        return Err(rls.scanner.expected("the end", &format!("put text in double quotes: '{name}=\"{text}\"'")));
    }
    Ok(term)
}
