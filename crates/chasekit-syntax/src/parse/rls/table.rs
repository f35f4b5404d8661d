//! The part that `@import` and `@export` share: `p :- csv { resource = ?file }, ?file = "p.csv"`.

use std::collections::HashMap;

use chasekit_diagnostic::{Span, invalid};
use chasekit_value::{Column, Parsed, Value, ValueKind};

use super::Rls;
use super::option::{Direction, Table};
use crate::Term;
use crate::document::NO_VALUE_HINT;
use crate::expression::variables;
use crate::limits::MAX_ATOMS;
use crate::parse::grammar::Grammar;

const TABLE_HINT: &str = "a table looks like `@import p :- csv { resource = \"p.csv\" } .`";
const FORMAT_HINT: &str = "a format looks like `(any, string, int, double, skip)`";

/// An expression in a directive. It is evaluated at the end, as it may use variables that come later.
struct Deferred {
    term: Term,
    span: Span,
}

/// The options between the braces of an `@import` or `@export`, before they are evaluated.
#[derive(Default)]
struct Options {
    /// The type of each column, if the `format` option is given.
    format: Option<Vec<Deferred>>,
    others: Vec<(String, Deferred)>,
}

type Variables = HashMap<String, Value>;

impl Rls<'_> {
    pub(super) fn table_predicate(&mut self) -> Parsed<String> {
        let predicate = self.predicate()?.ok_or_else(|| self.scanner.expected("a predicate", TABLE_HINT))?;
        if self.scanner.rest().starts_with('(') {
            let hint = "name the predicate alone, and filter in a rule";
            return Err(self.scanner.unsupported("a filter on a table", hint));
        }
        Ok(predicate)
    }

    pub(super) fn table(&mut self, start: usize, direction: Direction) -> Parsed<Table> {
        let predicate = self.table_predicate()?;
        self.scanner.expect(":-", TABLE_HINT)?;
        let at = self.scanner.position();
        let name = self.scanner.expect_word("a format", TABLE_HINT)?;
        let mut table = Table::new(predicate, name, &self.scanner.span_from(at), direction)?;
        self.scanner.expect("{", TABLE_HINT)?;
        let Options { format, others } = self.options()?;
        let variables = self.variables_of_table()?;
        for (key, deferred) in others {
            table.set(&key, &self.ground(&deferred, &variables)?, &deferred.span)?;
        }
        let columns = format.map(|types| types.iter().map(|it| self.column(it, &variables)).collect());
        table.options.columns = columns.transpose()?;
        table.finish(self.scanner.span_from(start))
    }

    /// Reads the options up to the closing brace.
    fn options(&mut self) -> Parsed<Options> {
        let mut options = Options::default();
        while !self.scanner.eat("}") {
            let at = self.scanner.position();
            let key = self.scanner.word()?;
            if options.others.iter().any(|(known, _)| known == key) || key == "format" && options.format.is_some() {
                return Err(self.scanner.invalid(at, format!("the option `{key}` is given twice"), "remove one"));
            }
            self.scanner.expect("=", TABLE_HINT)?;
            if key == "format" {
                options.format = Some(self.format()?);
            } else {
                let term = self.expression()?;
                options.others.push((key.to_owned(), Deferred { term, span: self.scanner.span_from(at) }));
            }
            if !self.scanner.eat(",") && !self.scanner.rest().starts_with('}') {
                return Err(self.scanner.expected("`,` or `}`", TABLE_HINT));
            }
        }
        Ok(options)
    }

    /// Reads the value of the `format` option: one column type, or several in brackets.
    fn format(&mut self) -> Parsed<Vec<Deferred>> {
        let bracketed = self.scanner.eat("(");
        let mut types = vec![self.column_type()?];
        if bracketed {
            while self.scanner.eat(",") && !self.scanner.rest().starts_with(')') {
                types.push(self.column_type()?);
            }
            self.scanner.expect(")", FORMAT_HINT)?;
        }
        Ok(types)
    }

    /// Reads one column type of a `format`: a word, which no base IRI applies to, or else an expression.
    fn column_type(&mut self) -> Parsed<Deferred> {
        let at = self.scanner.position();
        if self.scanner.rest().starts_with([',', ')', '}']) {
            return Err(self.scanner.expected("a column type", FORMAT_HINT));
        }
        let word = self.scanner.word()?;
        let term = if word.is_empty() || self.scanner.raw().starts_with(['(', '"']) {
            self.scanner.rewind(at);
            self.expression()?
        } else {
            Value::string(word).into()
        };
        Ok(Deferred { term, span: self.scanner.span_from(at) })
    }

    /// Reads `, ?x = E` after the options, any number of times. They may use one another in any order.
    fn variables_of_table(&mut self) -> Parsed<Variables> {
        let mut pending: Vec<(String, Deferred)> = Vec::new();
        while self.scanner.eat(",") {
            let at = self.scanner.position();
            let (name, deferred) = self.assignment()?;
            if pending.len() == MAX_ATOMS {
                let message = format!("`?{name}` is past the limit of {MAX_ATOMS} variables");
                return Err(self.scanner.invalid(at, message, "use parameters"));
            }
            if pending.iter().any(|(known, _)| *known == name) {
                return Err(self.scanner.invalid(at, format!("`?{name}` is given twice"), "remove one"));
            }
            pending.push((name, deferred));
        }
        let mut values = Variables::new();
        while !pending.is_empty() {
            let is_ready = |(_, it): &(String, Deferred)| variables(&it.term).all(|name| values.contains_key(name));
            // If none is ready, the first is evaluated all the same, to get the error that names its unbound variable.
            let (name, deferred) = pending.remove(pending.iter().position(is_ready).unwrap_or(0));
            let value = self.ground(&deferred, &values)?;
            values.insert(name, value);
        }
        Ok(values)
    }

    /// Reads `?x = E` or `E = ?x`.
    fn assignment(&mut self) -> Parsed<(String, Deferred)> {
        let hint = "after the options, `, ?x = \"text\"` gives a variable its value";
        let at = self.scanner.position();
        let left = self.expression()?;
        self.scanner.expect("=", hint)?;
        let sides = [left, self.expression()?];
        self.refuse_anonymous(at, &sides)?;
        match sides {
            [Term::Variable(name), term] | [term, Term::Variable(name)] => {
                Ok((name.to_string(), Deferred { term, span: self.scanner.span_from(at) }))
            }
            _ => Err(self.scanner.invalid(at, "neither side of this is a variable", hint)),
        }
    }

    fn ground(&self, Deferred { term, span }: &Deferred, values: &Variables) -> Parsed<Value> {
        self.context.functions.evaluate(term, &|name| values.get(name).cloned())?.ok_or_else(|| {
            let (term, hint) = match variables(term).find(|name| !values.contains_key(*name)) {
                Some(name) => (&Term::variable(name), "give it one after the options, as in `, ?x = \"text\"`"),
                None => (term, NO_VALUE_HINT),
            };
            invalid(format!("`{term}` has no value")).fail_at(span, hint)
        })
    }

    fn column(&self, deferred: &Deferred, values: &Variables) -> Parsed<Column> {
        let value = self.ground(deferred, values)?;
        // A name that comes by way of a variable or a parameter has had the base put before it.
        let base = if value.kind() == ValueKind::Iri { &self.context.names.base } else { "" };
        column_named(value.text().strip_prefix(base).unwrap_or(value.text()), &deferred.span)
    }
}

pub(super) fn column_named(name: &str, span: &Span) -> Parsed<Column> {
    let column = Column::ALL.into_iter().find(|column| column.name() == name);
    column.ok_or_else(|| invalid(format!("`{name}` is not a column type")).fail_at(span, FORMAT_HINT))
}
