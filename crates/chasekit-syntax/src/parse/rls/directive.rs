//! The directives of `.rls`: `@prefix`, `@base`, `@parameter`, `@import`, `@source`, `@export` and `@output`.

use chasekit_diagnostic::DiagnosticBuilder;
use chasekit_value::Parsed;
use chasekit_value::text::rls;

use super::Rls;
use super::option::{Direction, Table};
use crate::{Document, Export, Import};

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
            "output" => loop {
                let export = Export::new(self.table_predicate()?);
                document.signature.exports.push(Export { span: Some(self.scanner.span_from(start)), ..export });
                if !self.scanner.eat(",") {
                    break;
                }
            },
            name => {
                let hint = "the directives are @prefix, @base, @parameter, @import, @source, @export and @output";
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
            document
                .warnings
                .all
                .push(warning.hint("a cell is quoted only where it would not read back the same").done());
        }
        let Import { predicate, format, delimiter, columns, limit, span, .. } = options;
        let resource = resource.filter(|resource| !resource.is_empty());
        let gzip = gzip.unwrap_or(resource.as_ref().is_some_and(|file| file.to_lowercase().ends_with(".gz")));
        document.signature.exports.push(Export { predicate, resource, format, delimiter, columns, gzip, limit, span });
        Ok(())
    }

    /// Reads the IRI of `prefix`, or of the base if that is `None`, and declares it here and in `document`.
    fn namespace(&mut self, prefix: Option<String>, document: &mut Document) -> Parsed<()> {
        let hint = "an IRI looks like `<http://example.org/>`";
        let iri = rls::iri(&mut self.scanner)?.ok_or_else(|| self.scanner.expected("an IRI", hint))?;
        document.settings.names.declare(prefix.as_deref(), &iri);
        self.context.names.declare(prefix.as_deref(), &iri);
        self.namespaces.push((prefix, iri));
        Ok(())
    }
}
