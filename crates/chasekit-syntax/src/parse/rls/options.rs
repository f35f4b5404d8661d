//! The formats of `@import` and `@export`, and the options that each takes.

use chasekit_diagnostic::{Span, did_you_mean, find_word, invalid, list, unsupported};
use chasekit_value::plain::{DecimalMark, check_date_format};
use chasekit_value::{Column, Parsed, Value};

use crate::{Format, Import, RdfSyntax};

const FORMAT_HINT: &str = "the types are any, string, int, decimal, double, date, datetime, bool, term, text and skip";
const FORMATS: &str = "the formats are csv, tsv, dsv, jsonl, rdf, ntriples, nquads, turtle, trig and rdfxml, and to \
import also json and jsonld";
/// The options whose value is a list.
pub(super) const LIST_KEYS: [&str; 3] = ["format", "columns", "missing"];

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
            ("json" | "jsonld", _) if direction == Direction::Export => {
                return Err(
                    unsupported(format!("the format `{name}` is not supported in an export")).fail_at(format, FORMATS)
                );
            }
            ("csv" | "dsv", _) => {}
            ("tsv", _) => options.delimiter = b'\t',
            ("json", _) => options.format = Format::Json,
            ("jsonl", _) => options.format = Format::JsonLines,
            ("rdf", _) | (_, Some(_)) => options.format = Format::Rdf(syntax),
            _ => {
                let hint = if name == "sparql" { "imports never reach the network" } else { FORMATS };
                return Err(unsupported(format!("the format `{name}` is not supported")).fail_at(format, hint));
            }
        }
        Ok(Self { options, resource: None, gzip: None, name, direction })
    }

    fn keys(&self) -> Vec<&'static str> {
        let own = match (self.options.format, self.direction) {
            (Format::Table, Direction::Import) => {
                "columns encoding delimiter quoting backslash_escapes ignore_headers ignore_totals fill_short_rows \
                 skip_bad_rows keep_spaces missing decimal_mark date_format"
            }
            (Format::Table, Direction::Export) => "columns delimiter ignore_headers quoting",
            (Format::JsonLines, Direction::Import) => "columns encoding skip_bad_rows missing decimal_mark date_format",
            (Format::JsonLines, Direction::Export) => "columns",
            (Format::Rdf(_), Direction::Import) => "encoding base skip_bad_rows",
            (Format::Json, _) => "encoding",
            (Format::Rdf(_), Direction::Export) => "",
        };
        ["resource", "limit", "compression", "format"].into_iter().chain(own.split_whitespace()).collect()
    }

    /// Fails if this format has no option `key`, which is written at `span`.
    pub fn check_key(&self, key: &str, span: &Span) -> Parsed<()> {
        let keys = self.keys();
        if keys.contains(&key) {
            return Ok(());
        }
        let hint = did_you_mean(key, keys.iter().copied());
        let hint = hint.unwrap_or_else(|| format!("the options here are {}", list(&keys)));
        Err(unsupported(format!("the option `{key}` is not supported")).fail_at(span, hint))
    }

    /// Sets the option `key` to `value`, as in `limit = 10`. If the option is a list, `value` is appended to it. Fails at
    /// `span` if the value does not suit the option.
    pub fn set(&mut self, key: &str, value: &Value, span: &Span) -> Parsed<()> {
        let wrong =
            |wanted: &str| invalid(format!("`{key}` cannot be `{value}`")).fail_at(span, format!("give {wanted}"));
        let text = value.text();
        let truth = || text.parse::<bool>().map_err(|_| wrong("`true` or `false`"));
        let options = &mut self.options;
        match key {
            "resource" => self.resource = Some(text.to_owned()),
            "format" => options.types.get_or_insert_default().push(column_named(text, span)?),
            "columns" if text.trim().is_empty() => return Err(wrong("the name of a column")),
            "columns" => options.columns.get_or_insert_default().push(text.to_owned()),
            "missing" => options.missing.push(text.to_owned()),
            "encoding" => options.encoding = Some(text.to_owned()),
            "ignore_headers" => options.ignore_headers = Some(truth()?),
            "ignore_totals" => options.ignore_totals = Some(truth()?),
            "quoting" => options.quoting = Some(truth()?),
            "backslash_escapes" => options.backslash_escapes = truth()?,
            "fill_short_rows" => options.fill_short_rows = truth()?,
            "skip_bad_rows" => options.skip_bad_rows = truth()?,
            "keep_spaces" => options.keep_spaces = truth()?,
            "decimal_mark" => {
                let mark = DecimalMark::ALL.into_iter().find(|mark| text.chars().eq([mark.sign()]));
                options.decimal_mark = Some(mark.ok_or_else(|| wrong("\".\" or \",\""))?);
            }
            "date_format" if !check_date_format(text) => {
                return Err(wrong("a day, a month and a year, as in \"%d/%m/%Y\"; a time after them needs no format"));
            }
            "date_format" => options.date_format = Some(text.to_owned()),
            "base" => {
                let base = oxiri::Iri::parse(text).map_err(|_| wrong("an absolute IRI"))?;
                options.base = Some(base.as_str().to_owned());
            }
            "limit" => {
                let limit = text.parse::<u64>().map_err(|_| wrong("a number of rows"))?;
                let limit = usize::try_from(limit).unwrap_or(usize::MAX);
                // As in Nemo, 0 is no limit on a table, but no rows of RDF.
                options.limit = (limit > 0 || matches!(options.format, Format::Rdf(_))).then_some(limit);
            }
            "compression" => {
                self.gzip = Some(match text {
                    "gzip" => true,
                    "none" => false,
                    _ => return Err(wrong("\"gzip\" or \"none\"")),
                });
            }
            "delimiter" => {
                options.delimiter_is_explicit = true;
                options.delimiter = match text.as_bytes() {
                    b"\\t" => b'\t',
                    &[byte] if !matches!(byte, b'"' | b'\n' | b'\r') => byte,
                    _ => return Err(wrong("one ASCII character that is not a quote or a line break")),
                };
            }
            _ => unreachable!("`check_key` has refused the option `{key}`"),
        }
        Ok(())
    }

    /// Completes this `@import` or `@export`, written at `span`, once all its options are set. Fails if they conflict
    /// or one is missing.
    pub fn finish(mut self, span: Span) -> Parsed<Self> {
        if self.name == "rdf" {
            self.options.format = Format::Rdf(self.resource.as_deref().and_then(RdfSyntax::of_file));
        }
        if let Some((word, message, hint)) = self.conflict() {
            return Err(invalid(message).fail_at(&find_word(&span, word), hint));
        }
        self.options.span = Some(span);
        Ok(self)
    }

    /// What is wrong with the options together, if anything: the word to point at, a message and a hint.
    fn conflict(&self) -> Option<(&'static str, String, &'static str)> {
        let Self { options, direction, .. } = self;
        let (types, names) = (options.types.as_deref(), options.columns.as_deref());
        let has_type = |test: fn(Column) -> bool| types.is_some_and(|types| types.iter().copied().any(test));
        let is_import = *direction == Direction::Import;
        // The number of columns that the file has, by its `format`.
        let width = types.map(|types| if is_import { types.len() } else { Column::kept(types) });
        let conflict = |word, message: &str, hint| Some((word, message.to_owned(), hint));
        if self.name == "dsv" && !options.delimiter_is_explicit {
            return conflict("dsv", "`dsv` needs a delimiter", "add `delimiter = \";\"`");
        }
        if options.keep_spaces && !has_type(|it| it == Column::String) {
            let hint = "say which they are, as in `format = (any, string)`";
            return conflict("keep_spaces", "`keep_spaces` is for `string` columns", hint);
        }
        if options.backslash_escapes && options.delimiter == b'\\' {
            return conflict(
                "backslash_escapes",
                "a backslash cannot be both an escape and the delimiter",
                "remove one",
            );
        }
        match (options.format, names) {
            (Format::Rdf(None), _) if is_import && self.resource.is_none() => {
                conflict("rdf", "`rdf` needs the name of a file", "add `resource = \"…\"`")
            }
            (Format::Rdf(None | Some(RdfSyntax::JsonLd)), _) if !is_import => {
                let hint =
                    "name a file that ends in .nt, .nq, .ttl, .trig or .rdf, or write the syntax in place of `rdf`";
                conflict("rdf", "the name of the file tells no syntax of RDF that can be written", hint)
            }
            (Format::Rdf(_) | Format::Json, _) => {
                let wanted = options.format.width().unwrap_or(width?.clamp(3, 4));
                let message = format!("this file has {wanted} columns, and their `format` can only be `any` or `skip`");
                let fits = width? == wanted && !has_type(|it| it != Column::Any && it != Column::Skip);
                if fits { None } else { conflict("format", &message, "convert values in a rule") }
            }
            (Format::JsonLines, None) => {
                conflict("jsonl", "`jsonl` needs the keys of its objects", "add `columns = (name, age)`")
            }
            (_, None) if types.is_none() && (options.decimal_mark.is_some() || options.date_format.is_some()) => {
                let word = if options.decimal_mark.is_some() { "decimal_mark" } else { "date_format" };
                conflict(word, &format!("`{word}` is for columns with a type"), "add `columns` or `format`")
            }
            (_, None) => None,
            (_, Some(names))
                if width.is_some_and(|it| it != names.len()) || is_import && has_type(|it| it == Column::Skip) =>
            {
                conflict("format", "`format` needs one type for each of `columns`", "`any` leaves a type to the cells")
            }
            (_, Some(_)) if is_import && options.ignore_headers == Some(false) => {
                conflict("ignore_headers", "a table with `columns` has a header", "remove one of the two options")
            }
            (_, Some(names)) => {
                let (_, twice) = names.iter().enumerate().find(|&(at, name)| names[..at].contains(name))?;
                conflict("columns", &format!("`columns` has `{twice}` twice"), "name each column once")
            }
        }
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

pub(super) fn column_named(name: &str, span: &Span) -> Parsed<Column> {
    let column = Column::ALL.into_iter().find(|column| column.name() == name);
    column.ok_or_else(|| invalid(format!("`{name}` is not a column type")).fail_at(span, FORMAT_HINT))
}
