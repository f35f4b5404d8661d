//! The directives of `.rls`: `@prefix`, `@base`, `@parameter`, `@import`, `@export` and `@output`.

use super::Parsed;
use super::rls::Rls;
use super::rls_table::Table;
use crate::diagnostic::Draft;
use crate::program::add_import;
use crate::{Column, Export, Import, Program};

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
}
