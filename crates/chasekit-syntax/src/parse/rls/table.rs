//! The syntax that `@import` and `@export` share: `p :- csv { resource = ?file }, ?file = "p.csv"`.

use std::collections::HashMap;

use chasekit_diagnostic::{Span, invalid};
use chasekit_value::{Parsed, Value, ValueKind, is_word_char};

use super::Rls;
use super::options::{Direction, LIST_KEYS, Table};
use crate::Term;
use crate::expression::variables;
use crate::limits::{MAX_ARITY, MAX_ATOMS};
use crate::parse::grammar::Grammar;

const TABLE_HINT: &str = "a table looks like `@import p :- csv { resource = \"p.csv\" } .`";
const LIST_HINT: &str = "a list looks like `columns = (name, \"Unit price\")` or `format = (string, decimal)`";

/// The most members of a list. A `format` can have more than a predicate has arguments, as it can skip columns.
const MAX_LIST: usize = 16 * MAX_ARITY;

/// An unevaluated expression in an `@import` or `@export`. It has to wait until the whole directive is read, as it may
/// use a variable that is assigned later, like `?f` in `csv { resource = ?f }, ?f = "p.csv"`.
struct Deferred {
    term: Term,
    span: Span,
}

/// An option of an `@import` or `@export` before it is evaluated: its key, and its value or the members of its list.
type Setting<'a> = (&'a str, Vec<Deferred>);

type Variables = HashMap<String, Value>;

impl<'a> Rls<'a> {
    pub(super) fn table_predicate(&mut self) -> Parsed<String> {
        let predicate = self.predicate()?.ok_or_else(|| self.scanner.expected("a predicate", TABLE_HINT))?;
        if self.scanner.rest().starts_with('(') {
            let hint = "name the predicate alone, and filter in a rule";
            return Err(self.scanner.unsupported("a filter on a table", hint));
        }
        Ok(predicate)
    }

    pub(super) fn table(&mut self, start: usize, direction: Direction) -> Parsed<Table> {
        let at = self.scanner.position();
        let predicate = self.table_predicate()?;
        if let Direction::Import = direction {
            self.check_takes_facts(&self.scanner.span_from(at))?;
        }
        self.scanner.expect(":-", TABLE_HINT)?;
        let at = self.scanner.position();
        let name = self.scanner.expect_word("a format", TABLE_HINT)?;
        let mut table = Table::new(predicate, name, &self.scanner.span_from(at), direction)?;
        self.scanner.expect("{", TABLE_HINT)?;
        let settings = self.options(&table)?;
        let variables = self.variables_of_table()?;
        for (key, values) in settings {
            for deferred in values {
                let mut value = self.ground(&deferred, &variables)?;
                // A bare word that has been read as a name has had the base put before it.
                if key != "base" && key != "resource" && value.kind() == ValueKind::Iri {
                    value = value.text().strip_prefix(&self.context.names.base).map_or(value.clone(), Value::iri);
                }
                table.set(key, &value, &deferred.span)?;
            }
        }
        table.finish(self.scanner.span_from(start))
    }

    /// Reads the options of `table` up to the closing brace.
    fn options(&mut self, table: &Table) -> Parsed<Vec<Setting<'a>>> {
        let mut settings: Vec<Setting<'a>> = Vec::new();
        while !self.scanner.eat("}") {
            let at = self.scanner.position();
            let key = self.scanner.word()?;
            let written = self.scanner.span_from(at);
            if settings.iter().any(|&(known, _)| known == key) {
                return Err(self.scanner.invalid(at, format!("the option `{key}` is given twice"), "remove one"));
            }
            self.scanner.expect("=", TABLE_HINT)?;
            table.check_key(key, &written)?;
            let values = match LIST_KEYS.contains(&key) {
                true => self.option_list()?,
                false => vec![Deferred { term: self.expression()?, span: self.scanner.span_from(at) }],
            };
            settings.push((key, values));
            if !self.scanner.eat(",") && !self.scanner.rest().starts_with('}') {
                return Err(self.scanner.expected("`,` or `}`", TABLE_HINT));
            }
        }
        Ok(settings)
    }

    /// Reads the value of an option such as `format`: one member, or several in brackets.
    fn option_list(&mut self) -> Parsed<Vec<Deferred>> {
        let start = self.scanner.position();
        let bracketed = self.scanner.eat("(");
        let mut members = vec![self.list_member()?];
        if bracketed {
            while self.scanner.eat(",") && !self.scanner.rest().starts_with(')') {
                members.push(self.list_member()?);
                if members.len() > MAX_LIST {
                    let message = format!("this list has more than {MAX_LIST} members");
                    return Err(self.scanner.invalid(start, message, "choose columns by name, with `columns`"));
                }
            }
            self.scanner.expect(")", LIST_HINT)?;
        }
        Ok(members)
    }

    /// Reads one member of a list such as `(int, string)`. A bare word is its own text, even one such as `007` or `true`.
    /// Anything else, such as `$type`, is read as an expression.
    fn list_member(&mut self) -> Parsed<Deferred> {
        let at = self.scanner.position();
        if self.scanner.rest().starts_with([',', ')', '}']) {
            return Err(self.scanner.expected("a name or a type", LIST_HINT));
        }
        let word = self.scanner.take_while(|c| is_word_char(c) || c == '-')?;
        let term = if word.is_empty() || self.scanner.raw().starts_with(['(', '"']) {
            self.scanner.rewind(at);
            self.expression()?
        } else {
            Value::string(word).into()
        };
        Ok(Deferred { term, span: self.scanner.span_from(at) })
    }

    /// Reads the assignments after the options of an `@import` or `@export`, such as `, ?f = "p.csv"` after `csv {
    /// resource = ?f }`, and returns the value of each variable. They may use one another's variables, in any order.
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

    /// Reads an assignment such as `?f = "p.csv"` after the options of an `@import` or `@export`. The variable may be
    /// on either side. Returns its name and the unevaluated expression.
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
        if let Some(name) = variables(term).find(|name| !values.contains_key(*name)) {
            let hint = "give it one after the options, as in `, ?x = \"text\"`";
            return Err(invalid(format!("`?{name}` has no value")).fail_at(span, hint));
        }
        self.context.functions.require_value(term, &|name| values.get(name).cloned(), Some(span))
    }
}
