//! Rulewerk's way to import: `@source p[2] : load-csv("p.csv") .`

use chasekit_value::text::rls;
use chasekit_value::{Column, Parsed, is_word_char};

use super::Rls;
use super::option::{Direction, Table};
use super::table::column_named;
use crate::limits::MAX_ARITY;
use crate::parse::grammar::Grammar;
use crate::{Format, Import};

const HINT: &str = "a source looks like `@source p[2] : load-csv(\"p.csv\") .`";

impl Rls<'_> {
    /// Reads the rest of a `@source` directive that began at the offset `start`.
    pub(super) fn source(&mut self, start: usize) -> Parsed<Import> {
        let predicate = self.predicate()?.ok_or_else(|| self.scanner.expected("a predicate", HINT))?;
        let columns = self.source_columns()?;
        self.scanner.expect(":", HINT)?;
        let at = self.scanner.position();
        let loader = self.scanner.take_while(|c| is_word_char(c) || c == '-')?.to_ascii_lowercase();
        if loader.is_empty() {
            return Err(self.scanner.expected("`load-csv` or `load-rdf`", HINT));
        }
        let format = loader.strip_prefix("load-").unwrap_or(&loader);
        let mut table = Table::new(predicate, format, &self.scanner.span_from(at), Direction::Import)?;
        self.scanner.expect("(", HINT)?;
        table.resource =
            Some(rls::string(&mut self.scanner)?.ok_or_else(|| self.scanner.expected("the name of a file", HINT))?);
        self.scanner.expect(")", HINT)?;
        // The terms of RDF have their own types.
        let is_table = table.options.format == Format::Table;
        table.options.columns = Some(if is_table { columns } else { vec![Column::Any; columns.len()] });
        Ok(table.finish(self.scanner.span_from(start))?.into_import())
    }

    /// Reads `[2]`, the older `(2)`, or `[any, integer]` as early releases of Nemo had it.
    fn source_columns(&mut self) -> Parsed<Vec<Column>> {
        let close = if self.scanner.eat("(") { ")" } else { self.scanner.expect("[", HINT).map(|()| "]")? };
        let at = self.scanner.position();
        let columns = match self.scanner.number()? {
            None => self.list_of(Self::source_column)?,
            Some(digits) => {
                let arity = digits.parse().ok().filter(|arity| (1..=MAX_ARITY).contains(arity));
                let message = format!("the arity has to be from 1 to {MAX_ARITY}");
                vec![Column::Any; arity.ok_or_else(|| self.scanner.invalid(at, message, HINT))?]
            }
        };
        self.scanner.expect(close, HINT).map(|()| columns)
    }

    fn source_column(&mut self) -> Parsed<Column> {
        let at = self.scanner.position();
        match self.scanner.word()? {
            "" => Err(self.scanner.expected("the arity", HINT)),
            "integer" => Ok(Column::Integer),
            "float64" => Ok(Column::Double),
            name => column_named(name, &self.scanner.span_from(at)),
        }
    }
}
