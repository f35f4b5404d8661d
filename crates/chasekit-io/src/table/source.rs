//! Opens a table, works out its layout, and cuts it into batches.

use std::cmp::Reverse;
use std::sync::Arc;

use chasekit_diagnostic::{DiagnosticBuilder, InputError};
use chasekit_engine::Dictionary;
use chasekit_syntax::Import;
use chasekit_value::Column;

use super::batch::TableBatch;
use super::layout::{Layout, take_named_delimiter};
use super::lint::{CLEARLY_QUOTED, EXPLICIT, OTHER_VALUE};
use super::split::Syntax;
use crate::bytes::{Chunker, lines};
use crate::source::{FactSource, RowBatch, Warnings};

/// A CSV, TSV or other delimited file as a source of facts. It only cuts the file between rows, and all threads parse
/// those.
pub(crate) struct TableSource<'a> {
    chunker: Chunker<'a>,
    warnings: Warnings,
    /// The layout of the table. An empty file has none.
    layout: Option<Arc<Layout>>,
    /// Whether the file is tab-separated, and it is still undecided whether its quotes enclose cells or are ordinary
    /// text. [`choose_quoting`] decides that at the first cell that starts with a quote.
    may_be_plain: bool,
}

impl<'a> TableSource<'a> {
    /// Opens the table of `import`, which `chunker` reads. `arity` is the arity of the imported predicate, if the
    /// program fixes it.
    pub fn open(import: &Import, arity: Option<usize>, mut chunker: Chunker<'a>) -> Result<Self, InputError> {
        let mut warnings = Warnings::of(chunker.evidence);
        let layout = Layout::sniff(import.clone(), arity, &mut chunker, &mut warnings)?.map(Arc::new);
        let has_tabs = layout.as_ref().is_some_and(|layout| layout.syntax.delimiter == b'\t');
        Ok(Self { chunker, warnings, layout, may_be_plain: has_tabs && import.quoting.is_none() })
    }

    /// Decides whether the quotes of a TSV file enclose cells or are ordinary text, by [`choose_quoting`]. Does nothing
    /// if that is decided already, or if no cell in the next chunk starts with a quote.
    fn settle_quoting(&mut self) -> Result<(), InputError> {
        let Some(layout) = &mut self.layout else { return Ok(()) };
        if !self.may_be_plain || layout.syntax.opening_quote(self.chunker.peek(lines::whole)?, 0).is_none() {
            return Ok(());
        }
        Arc::make_mut(layout).syntax = choose_quoting(layout, &self.chunker, &mut self.warnings)?;
        self.may_be_plain = false;
        Ok(())
    }
}

impl FactSource for TableSource<'_> {
    fn arity(&self) -> Option<usize> {
        self.layout.as_ref().map(|layout| Column::kept(&layout.columns))
    }

    fn next_batch(&mut self, most_rows: usize) -> Result<Option<Box<dyn RowBatch>>, InputError> {
        self.settle_quoting()?;
        let Some(layout) = self.layout.clone() else { return Ok(None) };
        // While the quoting is open, this chunk has no quoted cell, and must end before a later one.
        let syntax = if self.may_be_plain { layout.syntax.plain() } else { layout.syntax };
        let Some(chunk) = self.chunker.next(|bytes| syntax.whole_rows(bytes))? else { return Ok(None) };
        Ok(Some(Box::new(TableBatch { layout, chunk, most_rows, compares_readings: false })))
    }

    fn is_done(&self) -> bool {
        self.layout.is_none() || self.chunker.is_done()
    }

    fn take_warnings(&mut self) -> Warnings {
        std::mem::take(&mut self.warnings)
    }
}

/// How badly one way of reading a table fits the file, where less is better. It is `(n, None)` if the file was read to
/// its end with `n` malformed lines skipped, and `(0, Some(line))` if an error stopped it, where a later line is
/// better.
type Cost = (usize, Option<Reverse<usize>>);

/// Decides whether a `"` at the start of a cell in a TSV file quotes the cell or is an ordinary character. Returns the
/// syntax under which fewer lines are malformed, or the first error comes later. The file is read anew, so `chunker`
/// does not advance.
///
/// A quote is text in plain TSV, and encloses a cell in a spreadsheet's. The two readings agree until a cell starts
/// with a quote. Only then is the file tried in both, from end to end, as the one row that tells them apart may be the
/// last. Where both fit equally well, quotes enclose cells, as they do in the tables that chasekit writes.
fn choose_quoting(layout: &Layout, chunker: &Chunker<'_>, warnings: &mut Warnings) -> Result<Syntax, InputError> {
    let (quoted, quoted_notes) = trial_parse(layout.clone(), chunker)?;
    let other_value = quoted_notes.find(OTHER_VALUE);
    if quoted == Cost::default() && other_value.is_none() {
        return Ok(layout.syntax);
    }
    let (plain, _) = trial_parse(Layout { syntax: layout.syntax.plain(), ..layout.clone() }, chunker)?;
    if plain < quoted {
        // It may as well be a spreadsheet's file with one row that is damaged.
        if let Some(found) = other_value.or(quoted_notes.find(CLEARLY_QUOTED)) {
            let message = "these quotes are read as text, as in plain TSV, since some row does not fit otherwise";
            warnings.warn_once(OTHER_VALUE, || DiagnosticBuilder::warning(message).at(found.span(), "").hint(EXPLICIT));
        }
        return Ok(layout.syntax.plain());
    }
    if plain == quoted
        && let Some(found) = other_value
    {
        let warning = DiagnosticBuilder::warning(found.message()).at(found.span(), "").hint(EXPLICIT);
        warnings.warn_once(OTHER_VALUE, || warning);
    }
    Ok(layout.syntax)
}

/// Parses the file of `chunker` from its start, only to see how well `layout` fits it, and discards the rows. It stops
/// at the import's `limit`. Returns the number of malformed lines or the line of the first error, and the warnings.
fn trial_parse(layout: Layout, chunker: &Chunker<'_>) -> Result<(Cost, Warnings), InputError> {
    let mut chunker = Chunker::open(chunker.origin.clone())?;
    take_named_delimiter(&mut chunker)?;
    let mut most_rows = layout.import.limit.unwrap_or(usize::MAX);
    let layout = Arc::new(layout);
    let dictionary = Dictionary::default();
    let mut warnings = Warnings::default();
    while most_rows > 0
        && let Some(chunk) = chunker.next(|bytes| layout.syntax.whole_rows(bytes))?
    {
        let batch = TableBatch { layout: Arc::clone(&layout), chunk, most_rows, compares_readings: true };
        let encoded = Box::new(batch).encode(&dictionary);
        most_rows -= encoded.rows.len();
        warnings.add(encoded.warnings, &layout.file)?;
        if let Some(error) = encoded.error {
            let line = error.diagnostics()[0].span().map_or(0, |span| span.line());
            return Ok(((0, Some(Reverse(line))), warnings));
        }
    }
    Ok(((warnings.skipped_lines, None), warnings))
}
