//! Opens a table, works out its layout, and cuts it into batches.

use std::sync::Arc;

use chasekit_syntax::{Column, Import, InputError};

use super::batch::TableBatch;
use super::layout::{EMPTY_TUPLE, Layout};
use super::split::Syntax;
use super::{delimiter, header, quoting};
use crate::bytes::lines::{self, BOM, Excerpt};
use crate::bytes::{Chunker, encoding};
use crate::source::{FactSource, RowBatch, Warnings};

/// A CSV, TSV or other delimited file as a source of facts. It only cuts the file between rows, and all threads parse
/// those.
pub(crate) struct TableSource<'a> {
    chunker: Chunker<'a>,
    warnings: Warnings,
    /// The layout of the table. An empty file has none.
    layout: Option<Arc<Layout>>,
    /// Whether the file has tabs, and its [quoting] is yet to be chosen.
    may_be_plain: bool,
}

impl<'a> TableSource<'a> {
    /// Opens the table of `import`, which `chunker` reads. `arity` is that of the predicate, if the program fixes it.
    pub fn open(import: &Import, arity: Option<usize>, chunker: Chunker<'a>) -> Result<Self, InputError> {
        let mut source = Self { warnings: Warnings::of(&chunker), chunker, layout: None, may_be_plain: false };
        source.layout = source.sniff_layout(import.clone(), arity)?.map(Arc::new);
        Ok(source)
    }

    /// Works out the layout of a table from its first chunk, unless the table is empty. `arity` is that of the predicate,
    /// if the program fixes it.
    fn sniff_layout(&mut self, mut import: Import, arity: Option<usize>) -> Result<Option<Layout>, InputError> {
        let Self { chunker, warnings, .. } = self;
        if let Some(named) = take_named_delimiter(chunker)? {
            import.delimiter = named;
            import.delimiter_is_explicit = true;
        }
        let declared = Syntax { delimiter: import.delimiter, quoting: import.quoting.unwrap_or(true) };
        while !import.keep_spaces && is_blank(chunker.peek(lines::whole)?) && chunker.next(lines::whole)?.is_some() {}
        let file = chunker.file.clone();
        let first_line = chunker.line;
        let (text, _) = encoding::decode(chunker.peek(|bytes| declared.whole_rows(bytes))?, first_line);
        if text.is_empty() {
            return Ok(None);
        }
        let sample = Excerpt { file: &file, text: &text, first_line };

        let wanted = import.columns.as_ref().map(Vec::len).or(arity).or((text.trim() == EMPTY_TUPLE).then_some(0));
        let shape = delimiter::choose(&import, wanted, &file, &text, warnings)?;
        if wanted.is_none() {
            header::check_empty_last_column(shape, sample, warnings);
        }
        if !import.ignore_headers {
            header::check_title(shape, sample, warnings);
        }
        let header = if import.ignore_headers { header::find(shape, sample, warnings) } else { None };
        let syntax = Syntax { quoting: declared.quoting, ..shape.syntax };
        self.may_be_plain = import.quoting.is_none() && syntax.delimiter == b'\t';
        let columns = import.columns.clone().unwrap_or_else(|| vec![import.default_column; shape.width]);
        let layout = Layout { file: file.clone(), import, syntax, columns, first_line, header };
        header::check_words_above_numbers(&layout, sample, warnings);
        Ok(Some(layout))
    }

    /// Chooses the [quoting] of a TSV file, if the next chunk is the first with a cell that starts with a quote.
    fn settle_quoting(&mut self) -> Result<(), InputError> {
        let Some(layout) = &mut self.layout else { return Ok(()) };
        if !self.may_be_plain || layout.syntax.opening_quote(self.chunker.peek(lines::whole)?, 0).is_none() {
            return Ok(());
        }
        let reopen = || {
            let mut chunker = self.chunker.reopen()?;
            take_named_delimiter(&mut chunker).map(|_| chunker)
        };
        Arc::make_mut(layout).syntax = quoting::choose(layout, reopen, &mut self.warnings)?;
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

/// Takes Excel's line `sep=;` off the start of the file, if it is there, and returns the delimiter that it names.
fn take_named_delimiter(chunker: &mut Chunker<'_>) -> Result<Option<u8>, InputError> {
    let start = chunker.peek(lines::whole)?;
    let [b's', b'e', b'p', b'=', named @ (b',' | b';' | b'\t' | b'|'), b'\r' | b'\n', ..] = *start else {
        return Ok(None);
    };
    let length = lines::next(start, 0);
    chunker.cut(length);
    Ok(Some(named))
}

fn is_blank(bytes: &[u8]) -> bool {
    str::from_utf8(bytes).is_ok_and(|text| text.chars().all(|c| c.is_ascii_whitespace() || BOM.starts_with(c)))
}
