//! The formats of `@import` and `@export`, and which options each takes.

use chasekit_diagnostic::{Span, did_you_mean, find_word, invalid, list, unsupported};
use chasekit_value::{Column, Parsed, Value};

use crate::{Format, Import, RdfSyntax};

const FORMATS: &str =
    "the formats are csv, tsv, dsv, rdf, ntriples, nquads, turtle, trig and rdfxml, and json to import";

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
    /// A table for `predicate` without options, in the format called `name`. That name is written at the span `format`.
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

    /// Sets the option `key`, which is written at `span`, to `value`. The option `format` is not set here.
    pub fn set(&mut self, key: &str, value: &Value, span: &Span) -> Parsed<()> {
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

    /// Checks that the options of the directive at `span` go together.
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
