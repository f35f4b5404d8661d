//! Parses the rows of one chunk of a table, and encodes their cells.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use chasekit_diagnostic::{DiagnosticBuilder, InputError, invalid, too_large};
use chasekit_engine::Dictionary;
use chasekit_value::Column;
use chasekit_value::limits::MAX_TOKEN_BYTES;

use super::layout::{EMPTY_TUPLE, Layout};
use super::lint;
use super::split::{BadQuote, Cell, Row};
use crate::bytes::lines::{self, BOM, Excerpt};
use crate::bytes::{Chunk, encoding};
use crate::source::{EncodedBatch, Encoder, RowBatch, Warnings};

/// A row counts as the last of its chunk if at most this many bytes follow it, which allows for blank lines at the end.
/// Only such a row is checked for being a spreadsheet's "Total" row.
const LAST_ROW_SLACK: usize = 4;

/// A chunk of a table that holds whole rows, not yet parsed.
pub(super) struct TableBatch {
    pub layout: Arc<Layout>,
    pub chunk: Chunk,
    pub most_rows: usize,
    /// Whether to warn of a cell such as `"7"`, which is the integer 7 if quotes enclose cells, and a string if they
    /// are ordinary text. It is set only in the trial runs that decide whether a TSV file uses quoting.
    pub compares_readings: bool,
}

/// The state of the parsing of one [`TableBatch`].
struct Parser<'a> {
    batch: &'a TableBatch,
    layout: &'a Layout,
    excerpt: Excerpt<'a>,
    /// The number of the line that the current row starts in.
    line: usize,
    encoder: Encoder<'a>,
    warnings: Warnings,
}

/// Why a row of a table is malformed. It is cheaper than an error message, which matters when `skip_bad_rows` skips
/// many rows and only reports the first.
enum RowError {
    Quote(BadQuote),
    /// The row has the wrong number of cells. The field is the number that it has.
    Width(usize),
    /// The cell at this offset of the chunk is longer than [`MAX_TOKEN_BYTES`].
    LongCell(usize),
    /// A cell does not fit the type of its column, as `abc` in an `int` column. `number` is the index of the column,
    /// `range` is where the cell is in the chunk, and `cause` is the message.
    Cell {
        number: usize,
        range: Range<usize>,
        cause: String,
    },
}

impl RowBatch for TableBatch {
    fn encode(self: Box<Self>, dictionary: &Dictionary) -> EncodedBatch {
        let Chunk { first_line, bytes } = &self.chunk;
        let (text, evidence) = encoding::decode(bytes, *first_line);
        let layout = &*self.layout;
        let excerpt = Excerpt { file: &layout.file, text: &text, first_line: *first_line };
        let encoder = Encoder::new(dictionary, Column::kept(&layout.columns), text.len());
        let warnings = Warnings::of(evidence);
        let mut parser = Parser { batch: &self, layout, excerpt, line: *first_line, encoder, warnings };
        let error = parser.rows().err();
        EncodedBatch { warnings: parser.warnings, error, ..parser.encoder.finish() }
    }
}

impl<'a> Parser<'a> {
    /// Parses the rows of the chunk and converts them to ids, until it has as many as the import's `limit` allows.
    /// Fails at the first malformed row, unless the import has `skip_bad_rows`, in which case such rows are counted and
    /// left out.
    fn rows(&mut self) -> Result<(), InputError> {
        let text = self.excerpt.text;
        let header_line = self.layout.header.as_ref().map_or(0, |header| header.line);
        let mut row = Row::default();
        let mut start = 0;
        while start < text.len() && self.encoder.rows < self.batch.most_rows {
            let (end, outcome) = match self.layout.syntax.row(text, start, &mut row) {
                Ok(end) => {
                    if row.breaks > 0 && self.layout.import.quoting.is_none() {
                        self.check_swallowed_rows(&row, &text[start..end]);
                    }
                    (end, if self.line <= header_line { Ok(()) } else { self.row(&mut row, start..end) })
                }
                // The chunker also ends such a row with the line of its quote, so the next row does not depend on the
                // cut.
                Err(quote) => (lines::next(text.as_bytes(), quote.offset), Err(RowError::Quote(quote))),
            };
            if let Err(error) = outcome {
                self.encoder.abandon_row();
                let error = || error.into_error(self.layout, self.excerpt, start..end);
                if !self.layout.import.skip_bad_rows {
                    return Err(error());
                }
                self.warnings.skip(1, 1 + row.breaks, error);
            }
            self.line += 1 + row.breaks;
            start = end;
        }
        Ok(())
    }

    /// Encodes `row` as a fact, unless it is blank. `range` is where the row is in the text of the chunk.
    #[inline]
    fn row(&mut self, row: &mut Row<'a>, range: Range<usize>) -> Result<(), RowError> {
        let columns = &self.layout.columns;
        if self.layout.import.keep_spaces {
            self.restore_spaces(row, range.start);
        }
        // Empty cells are a fact only if there is one for each column, and one of them is quoted.
        if !row.has_text() && (row.cells.len() != columns.len() || !row.cells.iter().any(|cell| cell.is_quoted)) {
            if row.cells.len() > 1 {
                let hint = "write `\"\"` for a cell that is the empty string";
                self.warn_once("rows whose cells are all empty are left out", hint);
            }
            return Ok(());
        }
        if row.cells.len() != columns.len() {
            self.fit(row)?;
        }
        if self.excerpt.text.len() - range.end <= LAST_ROW_SLACK && lint::is_total(row) {
            self.warn_once("this row looks like a total, and is read as a fact", "remove it if it is one");
        }
        if self.layout.header.as_ref().is_some_and(|header| row.cells.iter().map(|it| &*it.text).eq(&header.cells)) {
            self.warn_once("this row repeats the header, and is read as a fact", "remove it if files were joined here");
        }
        for (number, (cell, &column)) in row.cells.iter().zip(columns).enumerate() {
            if column != Column::Skip {
                self.cell(cell, number, column)?;
            }
        }
        self.encoder.end_row();
        Ok(())
    }

    /// Encodes `cell`. `number` is the index of its column, and `column` is the type of that column.
    #[inline]
    fn cell(&mut self, cell: &Cell<'a>, number: usize, column: Column) -> Result<(), RowError> {
        if cell.text.len() > MAX_TOKEN_BYTES {
            return Err(RowError::LongCell(cell.written.start));
        }
        if self.batch.compares_readings && cell.is_quoted {
            lint::check_quoted_value(self.excerpt, cell, column, &mut self.warnings);
        }
        let error = |cause: String| RowError::Cell { number, range: cell.written.clone(), cause };
        let is_new_text = self.encoder.push_cell(&cell.text, column, self.line).map_err(error)?;
        if is_new_text && column == Column::Any {
            lint::check_cell(self.excerpt, cell, &mut self.warnings);
        }
        Ok(())
    }

    /// Drops the empty cells that `row` has past the last column. Any other wrong number of cells is an error.
    #[cold]
    fn fit(&mut self, row: &mut Row<'a>) -> Result<(), RowError> {
        let wanted = self.layout.columns.len();
        match &row.cells[..] {
            [only] if wanted == 0 && only.text == EMPTY_TUPLE => {}
            _ if wanted > 0 && row.width(wanted) == wanted => {
                let hint = "remove the delimiters at the end of the rows";
                self.warn_once("empty cells past the last column are ignored", hint);
            }
            cells => return Err(RowError::Width(cells.len())),
        }
        row.cells.truncate(wanted);
        Ok(())
    }

    /// Puts the surrounding spaces back into the unquoted cells of `row` that are in `string` columns, for the import
    /// option `keep_spaces`. `start` is the offset of the row in the chunk.
    fn restore_spaces(&self, row: &mut Row<'a>, start: usize) {
        let text = self.excerpt.text;
        if row.cells.is_empty() && self.layout.columns.len() == 1 {
            let end = lines::end(text.as_bytes(), start);
            let written = end - text[start..end].trim_start_matches(BOM).len()..end;
            row.cells.push(Cell { text: Cow::Borrowed(""), written, is_quoted: false });
        }
        for (cell, &column) in row.cells.iter_mut().zip(&self.layout.columns) {
            if column == Column::String && !cell.is_quoted {
                cell.text = text[cell.written.clone()].into();
            }
        }
    }

    /// Warns if a stray quote may have joined several rows into `row`. `text` is the row as written, which spans
    /// several lines. The sign is that its first and its last line each have as many cells as the table has columns.
    fn check_swallowed_rows(&mut self, row: &Row<'_>, text: &str) {
        let (syntax, width) = (self.layout.syntax.plain(), self.layout.columns.len());
        let fits = |line: Range<usize>| syntax.widths(&text[line], width).next() == Some(width);
        let lines = || lines::split(text.as_bytes());
        // With one column any line fits, which says nothing in a format that has quoting for sure.
        let is_telling = width > 1 || syntax.delimiter == b'\t';
        let is_suspect = is_telling && lines().next().is_some_and(fits) && lines().last().is_some_and(fits);
        if is_suspect && let Some(cell) = row.cells.iter().find(|cell| cell.text.contains(['\n', '\r'])) {
            self.warnings.warn_once("swallowed rows", || {
                let message = format!("this quote makes one row of {} lines, which look like rows", row.breaks + 1);
                let span = self.excerpt.span(cell.written.clone());
                DiagnosticBuilder::warning(message).at(&span, "").hint(lint::EXPLICIT)
            });
        }
    }

    /// Warns of the current row with the message `what`, unless an earlier row has had that warning.
    #[cold]
    fn warn_once(&mut self, what: &'static str, hint: &str) {
        let warning = || DiagnosticBuilder::warning(format!("{}:{}: {what}", self.layout.file, self.line)).hint(hint);
        self.warnings.warn_once(what, warning);
    }
}

impl RowError {
    /// Builds the error message for this malformed row. `row` is the range of its bytes in `excerpt`.
    #[cold]
    fn into_error(self, layout: &Layout, excerpt: Excerpt<'_>, row: Range<usize>) -> InputError {
        let is_first = layout.header.is_none() && excerpt.line_of(row.start) == layout.first_line;
        let (error, range) = match self {
            Self::Quote(BadQuote { offset, is_closed }) => {
                let message =
                    if is_closed { "text follows the end of this quoted cell" } else { "this quote is never closed" };
                let hint = "quote the whole cell and double each quote in it, or import with `quoting = false`";
                (invalid(message).hint(hint), offset..offset + 1)
            }
            Self::Width(found) => {
                let (wanted, delimiters) = (layout.columns.len(), layout.syntax.delimiter_name());
                let next_fits = layout.syntax.widths(&excerpt.text[row.end..], wanted).next() == Some(wanted);
                let hint = if is_first && next_fits {
                    "if this is a title or a header, remove it or import with `ignore_headers = true`".to_owned()
                } else if found < wanted {
                    format!(
                        "add the missing cells, or import with `skip_bad_rows = true`; cells are split at {delimiters}"
                    )
                } else {
                    format!("quote cells that contain {delimiters}, or `skip` columns in the import's `format`")
                };
                let cells = chasekit_diagnostic::count(found, "cell", "cells");
                let message = format!("the row has {cells}, but `{}` takes {wanted}", layout.import.predicate);
                (invalid(message).hint(hint), row)
            }
            Self::LongCell(at) => (too_large("a cell is longer than 1 MiB").hint("look for a stray quote"), at..at + 1),
            Self::Cell { number, range, cause } => {
                let hint = match is_first {
                    true => "if this is a header, import with `ignore_headers = true`",
                    false => "correct the cell or the column's `format`, or import with `skip_bad_rows = true`",
                };
                let start = range.end - excerpt.text[range.clone()].trim_start_matches(' ').len();
                (invalid(format!("{cause}, in column {}", number + 1)).hint(hint), start..range.end)
            }
        };
        error.at(&excerpt.span(range), "").fail()
    }
}
