//! The directives of `.rls`: `@prefix`, `@base`, `@parameter`, `@import`, `@export`, `@output`, `@source` and
//! `@unique-names`.

use chasekit_diagnostic::DiagnosticBuilder;
use chasekit_value::text::rls;
use chasekit_value::{Column, Parsed, is_word_char};

use super::Rls;
use super::options::{Direction, Table, column_named};
use crate::limits::MAX_ARITY;
use crate::parse::grammar::Grammar;
use crate::{Document, Export, Format, Import};

const SOURCE_HINT: &str = "a source looks like `@source p[2] : load-csv(\"p.csv\") .`";

impl Rls<'_> {
    pub(super) fn directive(&mut self, document: &mut Document) -> Parsed<()> {
        let start = self.scanner.position();
        self.scanner.advance(1);
        match self.scanner.word()? {
            "base" => self.namespace(None, document)?,
            "prefix" => {
                self.scanner.rest();
                let prefix = rls::name_or_prefix(&mut self.scanner)?.to_owned();
                self.scanner.expect(":", "a prefix looks like `@prefix ex: <http://example.org/> .`")?;
                self.namespace(Some(prefix), document)?;
            }
            "import" => document.add_import(self.table(start, Direction::Import)?.into_import())?,
            "source" => document.add_import(self.source(start)?)?,
            "parameter" => self.declaration(start)?,
            "export" => self.export(start, document)?,
            "unique" if self.scanner.eat_raw("-names") => {
                let are_unique = self.scanner.eat("yes");
                if !are_unique && !self.scanner.eat("no") {
                    return Err(self
                        .scanner
                        .expected("`yes` or `no`", "write `@unique-names no .` to let names merge"));
                }
                document.settings.unique_names.add_directive(are_unique, self.scanner.span_from(start));
            }
            "output" => loop {
                let export = Export::new(self.table_predicate()?);
                document.signature.exports.push(Export { span: Some(self.scanner.span_from(start)), ..export });
                if !self.scanner.eat(",") {
                    break;
                }
            },
            name => {
                let hint = "the directives are @prefix, @base, @parameter, @import, @source, @export, @output and @unique-names";
                let feature = format!("the directive `@{name}`");
                return Err(self.scanner.unsupported_at(start..start + 1 + name.len(), &feature, hint));
            }
        }
        self.scanner.expect(".", "a directive ends with a dot")
    }

    fn export(&mut self, start: usize, document: &mut Document) -> Parsed<()> {
        let Table { options, resource, gzip, .. } = self.table(start, Direction::Export)?;
        if options.quoting == Some(false) {
            let warning = DiagnosticBuilder::warning("an export ignores `quoting`").at(options.span.as_ref(), "");
            document.warn([warning.hint("a cell is quoted only where it would not read back the same").done()]);
        }
        let Import { predicate, format, delimiter, columns, types, limit, span, .. } = options;
        let resource = resource.filter(|resource| !resource.is_empty());
        let gzip = gzip.unwrap_or(resource.as_ref().is_some_and(|file| file.to_lowercase().ends_with(".gz")));
        document.signature.exports.push(Export {
            predicate,
            resource,
            format,
            delimiter,
            columns,
            types,
            gzip,
            limit,
            span,
        });
        Ok(())
    }

    /// Reads the IRI of an `@prefix` directive for `prefix`, or of an `@base` if `prefix` is `None`. Records it both in
    /// this parser, for the rest of the text, and in `document`, for later queries.
    fn namespace(&mut self, prefix: Option<String>, document: &mut Document) -> Parsed<()> {
        let hint = "an IRI looks like `<http://example.org/>`";
        let iri = rls::iri(&mut self.scanner)?.ok_or_else(|| self.scanner.expected("an IRI", hint))?;
        document.settings.names.declare(prefix.as_deref(), &iri);
        self.context.names.declare(prefix.as_deref(), &iri);
        self.namespaces.push((prefix, iri));
        Ok(())
    }

    /// Reads what follows the keyword in `@source p[2] : load-csv("p.csv")`, which is how the Rulewerk reasoner writes
    /// an import. `start` is the offset of the `@`.
    fn source(&mut self, start: usize) -> Parsed<Import> {
        let at = self.scanner.position();
        let predicate = self.predicate()?.ok_or_else(|| self.scanner.expected("a predicate", SOURCE_HINT))?;
        self.check_takes_facts(&self.scanner.span_from(at))?;
        let columns = self.source_columns()?;
        self.scanner.expect(":", SOURCE_HINT)?;
        let at = self.scanner.position();
        let loader = self.scanner.take_while(|c| is_word_char(c) || c == '-')?.to_ascii_lowercase();
        if loader.is_empty() {
            return Err(self.scanner.expected("`load-csv` or `load-rdf`", SOURCE_HINT));
        }
        let format = loader.strip_prefix("load-").unwrap_or(&loader);
        let mut table = Table::new(predicate, format, &self.scanner.span_from(at), Direction::Import)?;
        self.scanner.expect("(", SOURCE_HINT)?;
        let file = rls::string(&mut self.scanner)?;
        table.resource = Some(file.ok_or_else(|| self.scanner.expected("the name of a file", SOURCE_HINT))?);
        self.scanner.expect(")", SOURCE_HINT)?;
        // The terms of RDF have their own types.
        let is_table = table.options.format == Format::Table;
        table.options.types = Some(if is_table { columns } else { vec![Column::Any; columns.len()] });
        Ok(table.finish(self.scanner.span_from(start))?.into_import())
    }

    /// Reads the columns after the predicate of an `@source` directive. They are given as an arity, `[2]` or `(2)`,
    /// which makes each of type `any`, or as a list of types such as `[any, integer]`.
    fn source_columns(&mut self) -> Parsed<Vec<Column>> {
        let close = if self.scanner.eat("(") { ")" } else { self.scanner.expect("[", SOURCE_HINT).map(|()| "]")? };
        let at = self.scanner.position();
        let columns = match self.scanner.number()? {
            None => self.list_of(Self::source_column)?,
            Some(digits) => {
                let arity = digits.parse().ok().filter(|arity| (1..=MAX_ARITY).contains(arity));
                let message = format!("the arity has to be from 1 to {MAX_ARITY}");
                vec![Column::Any; arity.ok_or_else(|| self.scanner.invalid(at, message, SOURCE_HINT))?]
            }
        };
        self.scanner.expect(close, SOURCE_HINT).map(|()| columns)
    }

    fn source_column(&mut self) -> Parsed<Column> {
        let at = self.scanner.position();
        match self.scanner.expect_word("the arity", SOURCE_HINT)? {
            "integer" => Ok(Column::Integer),
            "float64" => Ok(Column::Double),
            name => column_named(name, &self.scanner.span_from(at)),
        }
    }
}
