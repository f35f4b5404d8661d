//! Splits one chunk of a table into rows, and checks that each is a fact.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use chasekit_diagnostic::{DiagnosticBuilder, InputError, invalid};
use chasekit_value::Column;

use super::layout::{EMPTY_TUPLE, Layout};
use super::preamble::is_value;
use super::quoting;
use super::row_error::RowError;
use super::split::Row;
use crate::bytes::lines::{self, BOM, Excerpt};
use crate::bytes::{Chunk, TAIL_BYTES};
use crate::column::{Cell, Form, RecordBatch, Visit, is_total};
use crate::source::Warnings;

/// A chunk of a table that holds whole rows, not yet parsed.
pub(super) struct TableBatch {
    pub layout: Arc<Layout>,
    pub chunk: Chunk,
}

impl RecordBatch for TableBatch {
    fn excerpt(&self) -> Excerpt<'_> {
        self.chunk.excerpt(&self.layout.file)
    }

    #[inline]
    fn each<'a>(&'a self, most: usize, warnings: &mut Warnings, mut visit: impl Visit<'a>) -> Result<(), InputError> {
        let (text, syntax) = (&*self.chunk.text, self.layout.syntax);
        let tail = if self.chunk.is_last { text.len().saturating_sub(TAIL_BYTES) } else { usize::MAX };
        let (mut row, mut line, mut taken) = (Row::default(), self.chunk.first_line, 0);
        while row.range.end < text.len() && taken < most {
            let outcome = syntax.row(text, row.range.end, &mut row).map_err(RowError::Quote);
            let has_totals = row.range.end >= tail && outcome.is_ok() && self.has_totals(&row, line);
            match outcome.and_then(|()| self.check(&mut row, has_totals, warnings)) {
                Ok(false) if has_totals => return Ok(()),
                Ok(false) => {}
                Ok(true) => match visit(&row.cells, line) {
                    Ok(()) => taken += 1,
                    Err(cell) => self.reject(RowError::Cell(cell), &row, warnings)?,
                },
                Err(error) => self.reject(error, &row, warnings)?,
            }
            line += 1 + row.breaks;
        }
        if self.chunk.is_last && taken < most && self.layout.import.ignore_totals == Some(true) {
            let message =
                format!("{} does not end in a row with a label such as `Total` and a number", self.layout.file);
            let hint = "remove `ignore_totals`, and any row of totals that has another label";
            return Err(invalid(message).fail_at(self.layout.import.span.as_ref(), hint));
        }
        Ok(())
    }
}

impl TableBatch {
    /// Gives `row`, which may be one that `has_totals`, the width of the table. Returns whether it is a fact.
    #[inline(always)]
    fn check<'a>(&'a self, row: &mut Row<'a>, has_totals: bool, warnings: &mut Warnings) -> Result<bool, RowError> {
        let layout = &*self.layout;
        if layout.import.keep_spaces {
            self.restore_spaces(row);
        }
        if !row.has_text() && !self.is_fact_without_text(row) {
            return Ok(false);
        }
        if row.breaks > 0 && !layout.is_quoting_known() && !layout.has_only_facts() {
            self.check_swallowed_rows(row, warnings)?;
        }
        if layout.header.as_ref().is_some_and(|header| header.is_repeated_by(row)) {
            return Err(RowError::RepeatedHeader);
        }
        if has_totals {
            match layout.import.ignore_totals {
                None if !layout.has_only_facts() => return Err(RowError::Totals),
                Some(true) => return Ok(false),
                _ => {}
            }
        }
        if row.cells.len() == layout.width { Ok(true) } else { self.fit(row).map(|()| true) }
    }

    /// Whether `row`, which is in `line` of the last chunk, is like the sums of a spreadsheet: it has a label such as
    /// "Total" and then a number, and below it there are only notes.
    #[cold]
    fn has_totals(&self, row: &Row<'_>, line: usize) -> bool {
        let mut filled = row.cells.iter().map(|cell| &*cell.text).filter(|text| !text.is_empty());
        let mut below = self.layout.syntax.widths(&self.chunk.text[row.range.end..], 1);
        line > self.layout.first_line
            && filled.next().is_some_and(is_total)
            && filled.any(is_value)
            && below.all(|it| it == 1)
    }

    /// Whether `row`, whose cells are all empty, is a fact and no gap in the table. Quotes mark it as one, unless it has
    /// them only because every cell of the file has.
    fn is_fact_without_text(&self, row: &Row<'_>) -> bool {
        let import = &self.layout.import;
        let has_strings = import.columns.is_none()
            && (0..row.cells.len()).any(|index| matches!(import.type_of(index), Column::String | Column::Text));
        let marked = row.cells.iter().filter(|cell| cell.form != Form::Bare).count();
        let has_nulls = row.cells.iter().any(|cell| cell.form == Form::Null);
        row.cells.len() == self.layout.width && (marked == 1 || marked > 1 && (has_strings || has_nulls))
    }

    /// Drops the empty cells that `row` has past the last column, or fills it up where that is allowed.
    #[cold]
    fn fit(&self, row: &mut Row<'_>) -> Result<(), RowError> {
        let Layout { width, import, header, .. } = &*self.layout;
        // A row need not have the columns without a name at the end of the header.
        let names = header.as_ref().filter(|_| import.columns.is_some()).map(|header| &header.names);
        let least = names.and_then(|names| names.iter().rposition(|name| !name.is_empty())).map_or(*width, |at| at + 1);
        let fits = match &row.cells[..] {
            [only] if *width == 0 => only.text == EMPTY_TUPLE,
            cells if cells.len() > *width => row.width(0) <= *width,
            cells => cells.len() >= least || import.fill_short_rows,
        };
        let end = row.range.end;
        fits.then(|| row.cells.resize_with(*width, || Cell::null(end))).ok_or(RowError::Width)
    }

    /// Puts the surrounding spaces back into the unquoted cells of `row` that are in `string` columns, for the import
    /// option `keep_spaces`.
    fn restore_spaces<'a>(&'a self, row: &mut Row<'a>) {
        let (text, start) = (&*self.chunk.text, row.range.start);
        if row.cells.is_empty() && self.layout.width == 1 {
            let end = lines::end(text.as_bytes(), start);
            let written = end - text[start..end].trim_start_matches(BOM).len()..end;
            row.cells.push(Cell { text: Cow::Borrowed(""), written, form: Form::Bare });
        }
        for (index, &position) in self.layout.positions.iter().enumerate() {
            if let Some(cell) = row.cells.get_mut(position).filter(|cell| cell.form == Form::Bare)
                && self.layout.import.type_of(index) == Column::String
            {
                let written = &text[cell.written.clone()];
                let (before, after) = (written.len() - written.trim_start().len(), written.trim_end().len());
                cell.text = [&written[..before], &cell.text, &written[after.max(before)..]].concat().into();
            }
        }
    }

    /// Fails if stray quotes may have joined several rows into `row`: each of its lines has the width of the table. In TSV,
    /// the [whole file](quoting) decides that.
    #[cold]
    fn check_swallowed_rows(&self, row: &Row<'_>, warnings: &mut Warnings) -> Result<(), RowError> {
        let Layout { syntax, width, .. } = *self.layout;
        let text = &self.chunk.text[row.range.clone()];
        let fits = |line: Range<usize>| syntax.plain().widths(&text[line], width).all(|found| found == width);
        // With one column any line fits, which says nothing in a format that has quoting for sure.
        let is_suspect = width > 1 && syntax.delimiter != b'\t' && lines::split(text.as_bytes()).all(fits);
        match row.cells.iter().position(quoting::may_have_swallowed_rows).filter(|_| is_suspect) {
            Some(position) if row.breaks > 1 => return Err(RowError::SwallowedRows(position)),
            // That is as likely an address of two lines, and CSV says that it is one cell.
            Some(position) => warnings.warn_once("swallowed rows", || {
                let span = self.excerpt().span(row.cells[position].written.clone());
                let warning = DiagnosticBuilder::warning("this quote makes one row of 2 lines, which look like rows");
                warning.at(&span, "").hint(quoting::HINT)
            }),
            None => {}
        }
        Ok(())
    }

    /// Fails with `error` about `row`, or with `skip_bad_rows` counts it in `warnings`.
    #[cold]
    fn reject(&self, error: RowError, row: &Row<'_>, warnings: &mut Warnings) -> Result<(), InputError> {
        if !self.layout.import.skip_bad_rows || matches!(error, RowError::SwallowedRows(_)) {
            return Err(error.into_error(self, row));
        }
        warnings.skip(1, 1 + row.breaks, || error.into_error(self, row));
        Ok(())
    }
}
