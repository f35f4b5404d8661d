//! The part that `@import` and `@export` share, `p :- csv { resource = ?file }, ?file = "p.csv"`: the formats, the
//! options that each takes, and the variables in those.

use std::collections::HashMap;

use chasekit_diagnostic::{Span, did_you_mean, find_word, invalid, list, unsupported};
use chasekit_value::{Column, Parsed, Value, ValueKind};

use super::Rls;
use crate::expression::variables;
use crate::limits::MAX_ATOMS;
use crate::parse::grammar::Grammar;
use crate::{Format, Import, RdfSyntax, Term};

const TABLE_HINT: &str = "a table looks like `@import p :- csv { resource = \"p.csv\" } .`";
const FORMAT_HINT: &str = "a format looks like `(any, string, int, decimal, double, date, datetime, skip)`";
const FORMATS: &str =
    "the formats are csv, tsv, dsv, rdf, ntriples, nquads, turtle, trig and rdfxml, and json to import";

/// Whether a directive reads its file or writes it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Direction {
    Import,
    Export,
}

/// An `@import` or `@export` whose options are being read.
pub(super) struct Table {
    pub options: Import,
    pub resource: Option<String>,
    pub gzip: Option<bool>,
    /// The name of the format, in lower case.
    name: String,
    direction: Direction,
}

impl Table {
    /// Starts an `@import` or `@export` of `predicate`, with default options. `name` is the name of the file format,
    /// such as `csv`, and `format` is the span where that is written. Fails if the format is not supported.
    pub fn new(predicate: String, name: &str, format: &Span, direction: Direction) -> Parsed<Self> {
        let name = name.to_ascii_lowercase();
        let mut options = Import::new(predicate, "");
        let syntax = RdfSyntax::ALL.into_iter().find(|syntax| syntax.name() == name);
        match (name.as_str(), syntax) {
            ("csv" | "dsv", _) => {}
            ("tsv", _) => options.delimiter = b'\t',
            ("json", _) if direction == Direction::Import => options.format = Format::Json,
            // For `rdf`, the name of the file is going to tell the syntax.
            ("rdf", _) | (_, Some(_)) => options.format = Format::Rdf(syntax.unwrap_or(RdfSyntax::NTriples)),
            _ => {
                let context = if name == "json" { " in an export" } else { "" };
                let message = format!("the format `{name}` is not supported{context}");
                let hint = if name == "sparql" { "imports never reach the network" } else { FORMATS };
                return Err(unsupported(message).fail_at(format, hint));
            }
        }
        Ok(Self { options, resource: None, gzip: None, name, direction })
    }

    fn keys(&self) -> Vec<&'static str> {
        let own: &[&str] = match (self.options.format, self.direction) {
            (Format::Table, Direction::Import) => {
                &["format", "delimiter", "ignore_headers", "quoting", "skip_bad_rows", "keep_spaces"]
            }
            (Format::Table, Direction::Export) => &["format", "delimiter", "ignore_headers", "quoting"],
            (Format::Rdf(_), Direction::Import) => &["format", "base", "skip_bad_rows"],
            (Format::Rdf(_), Direction::Export) | (Format::Json, _) => &["format"],
        };
        [&["resource", "limit", "compression"], own].concat()
    }

    /// Sets the option `key` of this `@import` or `@export` to `value`, as in `limit = 10`. Fails at `span` if the key
    /// is unknown or the value does not suit it. The caller handles `format`, whose value is a list of column types.
    fn set(&mut self, key: &str, value: &Value, span: &Span) -> Parsed<()> {
        let wrong =
            |wanted: &str| invalid(format!("`{key}` cannot be `{value}`")).fail_at(span, format!("give {wanted}"));
        let truth = || value.text().parse::<bool>().map_err(|_| wrong("`true` or `false`"));
        let keys = self.keys();
        let options = &mut self.options;
        match if keys.contains(&key) { key } else { "" } {
            "resource" => self.resource = Some(value.text().to_owned()),
            "ignore_headers" => options.ignore_headers = truth()?,
            "quoting" => options.quoting = Some(truth()?),
            "skip_bad_rows" => options.skip_bad_rows = truth()?,
            "keep_spaces" => options.keep_spaces = truth()?,
            "base" => {
                let base = oxiri::Iri::parse(value.text()).map_err(|_| wrong("an absolute IRI"))?;
                options.base = Some(base.as_str().to_owned());
            }
            "limit" => {
                let limit = value.text().parse::<u64>().map_err(|_| wrong("a number of rows"))?;
                let limit = usize::try_from(limit).unwrap_or(usize::MAX);
                // As in Nemo, 0 is no limit on a table, but no rows of RDF.
                options.limit = (limit > 0 || matches!(options.format, Format::Rdf(_))).then_some(limit);
            }
            "compression" => {
                self.gzip = Some(match value.text() {
                    "gzip" => true,
                    "none" => false,
                    _ => return Err(wrong("\"gzip\" or \"none\"")),
                });
            }
            "delimiter" => {
                options.delimiter_is_explicit = true;
                options.delimiter = match value.text().as_bytes() {
                    b"\\t" => b'\t',
                    &[byte] if !matches!(byte, b'"' | b'\n' | b'\r') => byte,
                    _ => return Err(wrong("one ASCII character that is not a quote or a line break")),
                };
            }
            _ => {
                let hint = did_you_mean(key, keys.iter().copied());
                let hint = hint.unwrap_or_else(|| format!("the options here are {}", list(&keys)));
                let error = unsupported(format!("the option `{key}` is not supported"));
                return Err(error.fail_at(&find_word(span, key), hint));
            }
        }
        Ok(())
    }

    /// Completes this `@import` or `@export`, written at `span`, once all its options are set. Fails if they conflict
    /// or one is missing. If its format is just `rdf`, the file's extension selects the syntax, such as Turtle for
    /// `.ttl`.
    pub fn finish(mut self, span: Span) -> Parsed<Self> {
        let error_at = |word, message: &str, hint| invalid(message).fail_at(&find_word(&span, word), hint);
        if self.name == "dsv" && !self.options.delimiter_is_explicit {
            return Err(error_at("dsv", "`dsv` needs a delimiter", "add `delimiter = \";\"`"));
        }
        if self.name == "rdf" {
            let hint = "name a file that ends in .nt, .nq, .ttl, .trig or .rdf, or write the syntax in place of `rdf`";
            let syntax = self.resource.as_deref().and_then(RdfSyntax::of_file);
            let unknown = || invalid("the name of the file tells no syntax of RDF").fail_at(&span, hint);
            self.options.format = Format::Rdf(syntax.ok_or_else(unknown)?);
        }
        let columns = self.options.columns.as_deref().unwrap_or_default();
        if self.options.keep_spaces && !columns.contains(&Column::String) {
            let hint = "say which they are, as in `format = (any, string)`";
            return Err(error_at("keep_spaces", "`keep_spaces` is for `string` columns", hint));
        }
        if let Some(width) = self.options.format.width()
            && !columns.is_empty()
        {
            let found = if self.direction == Direction::Import { columns.len() } else { Column::kept(columns) };
            if found != width || columns.iter().any(|column| ![Column::Any, Column::Skip].contains(column)) {
                let message = format!("this file has {width} columns, and their `format` can only be `any` or `skip`");
                return Err(error_at("format", &message, "convert values in a rule"));
            }
        }
        self.options.span = Some(span);
        Ok(self)
    }

    /// The finished import. If it names no file, its file is named after its predicate.
    pub fn into_import(self) -> Import {
        let Self { options, resource, gzip, name, .. } = self;
        let extension = if options.format == Format::Table { &name } else { options.format.extension(b',') };
        let resource = match resource {
            None => format!("{}.{extension}{}", options.predicate, if gzip == Some(true) { ".gz" } else { "" }),
            // That is how Nemo names standard input.
            Some(resource) if resource.is_empty() => "-".to_owned(),
            Some(resource) => resource,
        };
        Import { resource: resource.into(), ..options }
    }
}

/// An unevaluated expression in an `@import` or `@export`. It has to wait until the whole directive is read, as it may
/// use a variable that is assigned later, like `?f` in `csv { resource = ?f }, ?f = "p.csv"`.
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

    /// Reads one column type of an option such as `format = (int, string)`. A bare word is returned as a string
    /// constant, because as a name it would get the `@base` IRI in front. Anything else, such as `$type`, is read as an
    /// expression.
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
