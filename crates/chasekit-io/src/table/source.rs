//! Opens a table, and cuts it into batches.

use std::sync::Arc;

use chasekit_diagnostic::InputError;
use chasekit_syntax::Import;

use super::batch::TableBatch;
use super::layout::Layout;
use super::quoting;
use crate::bytes::{Chunker, lines};
use crate::column::{RecordSource, Records, Selected};
use crate::source::{FactSource, NoFacts, Warnings};

/// Opens the table of `import`, which `chunker` reads. `arity` is the arity of the imported predicate, if the program
/// fixes it.
pub(crate) fn open<'a>(
    import: &'a Import,
    arity: Option<usize>,
    mut chunker: Chunker<'a>,
) -> Result<Box<dyn FactSource + 'a>, InputError> {
    let mut warnings = Warnings::default();
    let Some(layout) = Layout::of(import.clone(), arity, &mut chunker, &mut warnings)?.map(Arc::new) else {
        return Ok(Box::new(NoFacts));
    };
    let selected = Selected {
        positions: layout.positions.clone(),
        header: layout.header.as_ref().filter(|_| import.columns.is_none()).map(|header| header.names.clone()),
        suggests_commas: layout.syntax.delimiter == b';',
    };
    let may_be_plain = layout.syntax.delimiter == b'\t' && !layout.is_quoting_known();
    let rows = Rows { start: chunker.offset, chunker, warnings, layout: Arc::clone(&layout), may_be_plain };
    Ok(Box::new(RecordSource::open(import, &layout.file, rows, selected)?))
}

/// The rows of a delimited file. This only cuts the file between them, and all threads parse those.
struct Rows<'a> {
    chunker: Chunker<'a>,
    /// The offset in the file of the first row that is a fact.
    start: usize,
    warnings: Warnings,
    layout: Arc<Layout>,
    /// Whether the file is tab-separated, and it is still undecided whether its quotes enclose cells or are ordinary
    /// text. That is [decided](quoting) at the first cell that starts with a quote.
    may_be_plain: bool,
}

impl Records for Rows<'_> {
    type Batch = TableBatch;

    fn next_batch(&mut self) -> Result<Option<TableBatch>, InputError> {
        if self.may_be_plain
            && self.layout.syntax.opening_quote(self.chunker.peek(lines::whole)?.as_bytes(), 0).is_some()
        {
            let syntax = quoting::choose(&self.layout, &self.chunker, self.start, &mut self.warnings)?;
            self.layout = Arc::new(Layout { syntax, ..Layout::clone(&self.layout) });
            self.may_be_plain = false;
        }
        // While the quoting is open, this chunk has no quoted cell, and must end before a later one.
        let syntax = if self.may_be_plain { self.layout.syntax.plain() } else { self.layout.syntax };
        let chunk = self.chunker.next(|text| syntax.whole_rows(text))?;
        Ok(chunk.map(|chunk| TableBatch { layout: Arc::clone(&self.layout), chunk }))
    }

    fn is_done(&self) -> bool {
        self.chunker.is_done()
    }

    fn rewind(&mut self) -> Result<(), InputError> {
        self.chunker = self.chunker.reopen(self.start)?;
        Ok(())
    }

    fn take_warnings(&mut self) -> Warnings {
        std::mem::take(&mut self.warnings)
    }
}
