//! Why a row of a table is no fact, and how to say it.

use chasekit_diagnostic::{InputError, count, invalid, too_large};
use chasekit_value::limits::MAX_TOKEN_BYTES;

use super::batch::TableBatch;
use super::quoting;
use super::split::{BadQuote, Row};
use crate::column::{BadCell, RecordBatch};

/// Why a row of a table is no fact. It is cheaper than an error message, which matters when `skip_bad_rows` skips many
/// rows and only reports the first.
pub(super) enum RowError {
    Quote(BadQuote),
    Width,
    Cell(BadCell),
    RepeatedHeader,
    Totals,
    /// A quote, in the cell with this index, has made one row of lines that each look like a row.
    SwallowedRows(usize),
}

impl RowError {
    /// The error about `row` of `batch`.
    pub fn into_error(self, batch: &TableBatch, row: &Row<'_>) -> InputError {
        let (layout, excerpt) = (&*batch.layout, batch.excerpt());
        let written = &excerpt.text[row.range.clone()];
        let is_first = layout.header.is_none()
            && excerpt.text[..row.range.start].trim().is_empty()
            && excerpt.first_line == layout.first_line;
        let escapes = |c: u8| !layout.syntax.escapes && written.as_bytes().windows(2).any(|pair| pair == [b'\\', c]);
        let (error, hint, range) = match self {
            Self::Quote(BadQuote { offset, is_closed }) => {
                let message =
                    if is_closed { "text follows the end of this quoted cell" } else { "this quote is never closed" };
                let hint = match escapes(b'"') {
                    true => "if `\\\"` stands for a quote, import with `backslash_escapes = true`",
                    false => "quote the whole cell and double each quote in it, or import with `quoting = false`",
                };
                (invalid(message), hint.to_owned(), offset..offset + 1)
            }
            Self::Width => {
                let (width, found, delimiters) = (layout.width, row.cells.len(), layout.syntax.delimiter_name());
                let hint = if escapes(layout.syntax.delimiter) || escapes(b'"') || escapes(b'\n') {
                    "if a backslash escapes what follows it, import with `backslash_escapes = true`".to_owned()
                } else if is_first && layout.syntax.widths(&excerpt.text[row.range.end..], width).next() == Some(width)
                {
                    "if this is a title or a header, remove it, or import with `ignore_headers = true` or with `columns`".to_owned()
                } else if found < width {
                    format!(
                        "add the missing cells, or import with `fill_short_rows = true` or `skip_bad_rows = true`; cells are split at {delimiters}"
                    )
                } else if layout.import.columns.is_some() {
                    format!("quote cells that contain {delimiters}, or import with `skip_bad_rows = true`")
                } else {
                    format!(
                        "quote cells that contain {delimiters}, or choose `columns` by name, or `skip` some in `format`"
                    )
                };
                let whose = if layout.import.columns.is_some() {
                    "the header has".to_owned()
                } else {
                    format!("`{}` takes", layout.import.predicate)
                };
                (
                    invalid(format!("the row has {}, but {whose} {width}", count(found, "cell", "cells"))),
                    hint,
                    row.range.clone(),
                )
            }
            Self::Cell(bad) => {
                let cell = &row.cells[bad.position];
                let message = bad.message(cell, &layout.label(bad.position));
                let start = cell.written.end - excerpt.text[cell.written.clone()].trim_start_matches(' ').len();
                let (error, hint) = match cell.text.len() > MAX_TOKEN_BYTES {
                    true => (too_large(message), "look for a stray quote"),
                    false if is_first => (invalid(message), "if this is a header, import with `ignore_headers = true`"),
                    false => (
                        invalid(message),
                        "correct the cell or the column's `format`, name it with `missing`, or import with `columns` or `skip_bad_rows = true`",
                    ),
                };
                (error, hint.to_owned(), start..cell.written.end)
            }
            Self::RepeatedHeader => {
                let hint = "remove it, or import with `skip_bad_rows = true`";
                (
                    invalid("this row repeats the header, as if files had been joined here"),
                    hint.to_owned(),
                    row.range.clone(),
                )
            }
            Self::Totals => {
                let hint = "import with `ignore_totals = true` to leave it out, or `ignore_totals = false` if it is a fact; a \
                            table that chasekit has written takes `ignore_headers = false`";
                (invalid("the last row looks like a row of totals"), hint.to_owned(), row.range.clone())
            }
            Self::SwallowedRows(position) => {
                let message = format!("this quote makes one row of {} lines, which look like rows", row.breaks + 1);
                (invalid(message), quoting::HINT.to_owned(), row.cells[position].written.clone())
            }
        };
        error.fail_at(&excerpt.span(range), hint)
    }
}
