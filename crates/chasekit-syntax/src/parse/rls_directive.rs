//! The directives of `.rls`: `@prefix`, `@base`, `@parameter`, `@import`, `@export` and `@output`.

use std::collections::HashMap;

use super::Parsed;
use super::grammar::Grammar;
use super::rls::Rls;
use crate::diagnostic::Draft;
use crate::expression::variables;
use crate::limits::MAX_ATOMS;
use crate::program::{NO_VALUE_HINT, add_import};
use crate::source::find_word;
use crate::{Column, Export, Import, InputErrorKind, Program, Span, Term, Value};

const TABLE_HINT: &str = "a table looks like `@import p :- csv { resource = \"p.csv\" } .`";
const OPTIONS: &str = "the options are resource, format, delimiter, ignore_headers, limit, compression and quoting";

/// What `@import` and `@export` have in common.
struct Table {
    options: Import,
    resource: Option<String>,
    gzip: Option<bool>,
    extension: &'static str,
}

/// An option or a variable of a table, before it is evaluated.
struct Setting {
    key: String,
    term: Term,
    span: Span,
}

impl Rls<'_> {
    pub(super) fn directive(&mut self, program: &mut Program) -> Parsed<()> {
        let start = self.scanner.position();
        self.scanner.advance(1);
        match self.scanner.word()? {
            "base" => {
                self.context.names.base = self.directive_iri()?;
                program.names.base.clone_from(&self.context.names.base);
            }
            "prefix" => {
                self.scanner.rest();
                let prefix = self.name()?.to_owned();
                self.scanner.expect(":", "a prefix looks like `@prefix ex: <http://example.org/> .`")?;
                let iri = self.directive_iri()?;
                program.names.prefixes.insert(prefix.clone(), iri.clone());
                self.context.names.prefixes.insert(prefix, iri);
            }
            "import" => {
                let Table { options, resource, gzip, extension } = self.table(start)?;
                let suffix = if gzip == Some(true) { ".gz" } else { "" };
                let resource = resource.unwrap_or_else(|| format!("{}.{extension}{suffix}", options.predicate));
                add_import(program, Import { resource: resource.into(), ..options })?;
            }
            "parameter" => self.declaration(start)?,
            "export" => self.export(start, program)?,
            "output" => loop {
                let export = Export::new(self.table_predicate()?);
                program.exports.push(Export { span: Some(self.scanner.span_from(start)), ..export });
                if !self.scanner.eat(",") {
                    break;
                }
            },
            name => {
                let hint = "the directives are @prefix, @base, @parameter, @import, @export and @output";
                let feature = format!("the directive `@{name}`");
                return Err(self.scanner.unsupported_at(start..start + 1 + name.len(), &feature, hint));
            }
        }
        self.scanner.expect(".", "a directive ends with a dot")
    }

    fn export(&mut self, start: usize, program: &mut Program) -> Parsed<()> {
        let Table { options, resource, gzip, .. } = self.table(start)?;
        let has_format = options.columns.iter().flatten().any(|&column| column != Column::Any);
        if has_format || !options.quoting {
            let warning = Draft::warning("an export ignores `format` and `quoting`").at(options.span.as_ref(), "");
            program.warnings.push(warning.hint("every column is written so that it reads back the same").done());
        }
        let Import { predicate, delimiter, limit, span, .. } = options;
        let resource = resource.filter(|resource| !resource.is_empty());
        let gzip = gzip.unwrap_or(resource.as_ref().is_some_and(|file| file.to_lowercase().ends_with(".gz")));
        program.exports.push(Export { predicate, resource, delimiter, gzip, limit, span });
        Ok(())
    }

    fn directive_iri(&mut self) -> Parsed<String> {
        self.iri()?.ok_or_else(|| self.scanner.expected("an IRI", "an IRI looks like `<http://example.org/>`"))
    }

    fn table_predicate(&mut self) -> Parsed<String> {
        let predicate = self.predicate()?.ok_or_else(|| self.scanner.expected("a predicate", TABLE_HINT))?;
        if self.scanner.rest().starts_with('(') {
            return Err(self
                .scanner
                .unsupported("a filter on a table", "name the predicate alone, and filter in a rule"));
        }
        Ok(predicate)
    }

    fn table(&mut self, start: usize) -> Parsed<Table> {
        let mut options = Import::new(self.table_predicate()?, "");
        self.scanner.expect(":-", TABLE_HINT)?;
        let at = self.scanner.position();
        let extension = match self.scanner.word()?.to_ascii_lowercase().as_str() {
            "csv" => "csv",
            "tsv" => "tsv",
            "dsv" => "dsv",
            "" => return Err(self.scanner.expected("a format", TABLE_HINT)),
            other => {
                let feature = format!("the format `{other}`");
                return Err(self.scanner.unsupported_at(at..at + other.len(), &feature, "use csv, tsv or dsv"));
            }
        };
        options.delimiter = if extension == "tsv" { b'\t' } else { b',' };
        let mut table = Table { options, resource: None, gzip: None, extension };
        self.scanner.expect("{", TABLE_HINT)?;
        let options = self.options(&mut table)?;
        let variables = self.variables_of_table()?;
        for Setting { key, term, span } in options {
            set_option(&mut table, &key, &self.ground(&term, &span, &variables)?, &span)?;
        }
        if extension == "dsv" && !table.options.delimiter_is_explicit {
            return Err(self.scanner.invalid(at, "`dsv` needs a delimiter", "add `delimiter = \";\"`"));
        }
        table.options.span = Some(self.scanner.span_from(start));
        Ok(table)
    }

    /// Reads the options up to the closing brace. It sets the columns, and returns the others.
    fn options(&mut self, table: &mut Table) -> Parsed<Vec<Setting>> {
        let mut options: Vec<Setting> = Vec::new();
        while !self.scanner.eat("}") {
            let at = self.scanner.position();
            let key = self.scanner.word()?;
            if options.iter().any(|it| it.key == key) || key == "format" && table.options.columns.is_some() {
                return Err(self.scanner.invalid(at, format!("the option `{key}` is given twice"), "remove one"));
            }
            self.scanner.expect("=", TABLE_HINT)?;
            if key == "format" {
                table.options.columns = Some(self.columns()?);
            } else {
                options.push(Setting {
                    key: key.to_owned(),
                    term: self.expression()?,
                    span: self.scanner.span_from(at),
                });
            }
            if !self.scanner.eat(",") && !self.scanner.rest().starts_with('}') {
                return Err(self.scanner.expected("`,` or `}`", TABLE_HINT));
            }
        }
        Ok(options)
    }

    /// Reads `, ?x = E` after the options, any number of times. They may use one another in any order.
    fn variables_of_table(&mut self) -> Parsed<HashMap<String, Value>> {
        let hint = "after the options, `, ?x = \"text\"` gives a variable its value";
        let mut waiting: Vec<Setting> = Vec::new();
        while self.scanner.eat(",") {
            let at = self.scanner.position();
            self.scanner.expect("?", hint)?;
            let key = self.scanner.word()?.to_owned();
            if waiting.len() == MAX_ATOMS {
                let message = format!("`?{key}` is past the limit of {MAX_ATOMS} variables");
                return Err(self.scanner.invalid(at, message, "use parameters"));
            }
            if waiting.iter().any(|it| it.key == key) {
                return Err(self.scanner.invalid(at, format!("`?{key}` is given twice"), "remove one"));
            }
            self.scanner.expect("=", hint)?;
            waiting.push(Setting { key, term: self.expression()?, span: self.scanner.span_from(at) });
        }
        let mut values = HashMap::new();
        while !waiting.is_empty() {
            let is_ready = |it: &Setting| variables(&it.term).all(|name| values.contains_key(name));
            let Setting { key, term, span } = waiting.remove(waiting.iter().position(is_ready).unwrap_or(0));
            let value = self.ground(&term, &span, &values)?;
            values.insert(key, value);
        }
        Ok(values)
    }

    fn ground(&self, term: &Term, span: &Span, values: &HashMap<String, Value>) -> Parsed<Value> {
        self.context.functions.evaluate(term, &|name| values.get(name).cloned())?.ok_or_else(|| {
            let (term, hint) = match variables(term).find(|name| !values.contains_key(*name)) {
                Some(name) => (&Term::variable(name), "give it one after the options, as in `, ?x = \"text\"`"),
                None => (term, NO_VALUE_HINT),
            };
            Draft::error(InputErrorKind::Invalid, format!("`{term}` has no value")).at(span, "").hint(hint).fail()
        })
    }

    fn columns(&mut self) -> Parsed<Vec<Column>> {
        let hint = "a format looks like `(any, string, int, double, skip)`";
        let bracketed = self.scanner.eat("(");
        let mut columns: Vec<Column> = Vec::new();
        loop {
            let at = self.scanner.position();
            let name = match self.string()? {
                Some(name) => name,
                None if self.scanner.rest().starts_with('$') => {
                    let term = self.parameter()?;
                    self.ground(&term, &self.scanner.span_from(at), &HashMap::new())?.text().to_owned()
                }
                None => self.scanner.word()?.to_owned(),
            };
            columns.push(match name.as_str() {
                "any" => Column::Any,
                "string" => Column::String,
                "int" => Column::Integer,
                "double" => Column::Double,
                "skip" => Column::Skip,
                "text" => Column::Text,
                "" => return Err(self.scanner.expected("a column type", hint)),
                _ => return Err(self.scanner.invalid(at, format!("`{name}` is not a column type"), hint)),
            });
            if !bracketed {
                return Ok(columns);
            }
            if !self.scanner.eat(",") || self.scanner.rest().starts_with(')') {
                return self.scanner.expect(")", hint).map(|()| columns);
            }
        }
    }
}

fn set_option(table: &mut Table, key: &str, value: &Value, span: &Span) -> Parsed<()> {
    let wrong = |wanted: &str| {
        let error = Draft::error(InputErrorKind::Invalid, format!("`{key}` cannot be `{value}`"));
        error.at(span, "").hint(format!("give {wanted}")).fail()
    };
    let truth = || value.text().parse::<bool>().map_err(|_| wrong("`true` or `false`"));
    let options = &mut table.options;
    match key {
        "resource" => table.resource = Some(value.text().to_owned()),
        "ignore_headers" => options.ignore_headers = truth()?,
        "quoting" => options.quoting = truth()?,
        "limit" => {
            let limit = value.text().parse::<u64>().map_err(|_| wrong("a number of rows"))?;
            options.limit = (limit > 0).then_some(limit);
        }
        "compression" => {
            table.gzip = Some(match value.text() {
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
            let error = Draft::error(InputErrorKind::Unsupported, format!("the option `{key}` is not supported"));
            return Err(error.at(&find_word(span, key), "").hint(OPTIONS).fail());
        }
    }
    Ok(())
}
