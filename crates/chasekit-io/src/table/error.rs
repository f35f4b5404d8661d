//! What can be wrong with a row, and how to say it.

use std::ops::Range;

use chasekit_syntax::diagnostic::Draft;
use chasekit_syntax::{InputError, InputErrorKind};

use super::delimiter;
use super::layout::Layout;
use super::split::BadQuote;
use crate::bytes::lines::Excerpt;

/// Why a row of a table is bad. It is put into words only if it ends the run, or is the first to be skipped.
pub(super) enum RowError {
    Quote(BadQuote),
    /// The row has the wrong number of cells, which is given.
    Width(usize),
    /// The cell at the given offset is longer than the limit.
    LongCell(usize),
    /// The cell in the column with the index `number`, at the bytes `range`, is no value of that column's type.
    Cell {
        number: usize,
        range: Range<usize>,
        cause: String,
    },
}

impl RowError {
    /// The error message for the bad row that has the bytes `row` of `excerpt`.
    #[cold]
    pub fn into_error(self, layout: &Layout, excerpt: Excerpt<'_>, row: Range<usize>) -> InputError {
        let is_first = layout.header.is_none() && excerpt.line_of(row.start) == layout.first_line;
        let invalid = |message: String| Draft::error(InputErrorKind::Invalid, message);
        let (error, range, hint) = match self {
            Self::Quote(BadQuote { offset, is_closed }) => {
                let message =
                    if is_closed { "text follows the end of this quoted cell" } else { "this quote is never closed" };
                let hint = "quote the whole cell and double each quote in it, or import with `quoting = false`";
                (invalid(message.to_owned()), offset..offset + 1, hint.to_owned())
            }
            Self::Width(found) => {
                let cells = chasekit_syntax::print::count(found, "cell", "cells");
                let wanted = layout.columns.len();
                let message = format!("the row has {cells}, but `{}` takes {wanted}", layout.import.predicate);
                let next_fits =
                    delimiter::widths(layout.syntax, &excerpt.text[row.end..], wanted).next() == Some(wanted);
                (invalid(message), row, width_hint(layout, found, is_first && next_fits))
            }
            Self::LongCell(start) => {
                let error = Draft::error(InputErrorKind::TooLarge, "a cell is longer than 1 MiB");
                (error, start..start + 1, "look for a stray quote".to_owned())
            }
            Self::Cell { number, range, cause } => {
                let hint = match is_first {
                    true => "if this is a header, import with `ignore_headers = true`",
                    false => "correct the cell or the column's `format`, or import with `skip_bad_rows = true`",
                };
                let written = &excerpt.text[range.clone()];
                let start = range.end - written.trim_start_matches(' ').len();
                (invalid(format!("{cause}, in column {}", number + 1)), start..range.end, hint.to_owned())
            }
        };
        error.at(&excerpt.span(range), "").hint(hint).fail()
    }
}

fn width_hint(layout: &Layout, found: usize, may_be_title: bool) -> String {
    let delimiters = delimiter::name(layout.syntax.delimiter);
    if may_be_title {
        "if this is a title or a header, remove it or import with `ignore_headers = true`".to_owned()
    } else if found < layout.columns.len() {
        format!("add the missing cells, or import with `skip_bad_rows = true`; cells are split at {delimiters}")
    } else {
        format!("quote cells that contain {delimiters}, or `skip` columns in the import's `format`")
    }
}
