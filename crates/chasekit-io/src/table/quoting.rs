//! What a quote means in a file with tabs. In plain TSV it is text, and in a spreadsheet's it encloses a cell.
//!
//! The two readings agree until a cell starts with a quote. Only then is the file tried in both, from end to end, as
//! the one row that tells them apart may be the last. Where both fit, the spreadsheet's is taken: it is how we write.

use std::cmp::Reverse;
use std::ops::Range;
use std::sync::Arc;

use chasekit_engine::Dictionary;
use chasekit_syntax::diagnostic::Draft;
use chasekit_syntax::{Column, InputError, cell};

use super::block::TableBlock;
use super::split::{Cell, Row, Syntax};
use super::{Layout, delimiter};
use crate::block::{Block, Notes};
use crate::bytes::Cutter;
use crate::bytes::lines::{self, Excerpt};

const OTHER_VALUE: &str = "other value";
const CLEARLY_QUOTED: &str = "clearly quoted";
const EXPLICIT: &str =
    "import with `quoting = false` if quotes are text in this file, and with `quoting = true` if not";

/// How badly a reading fits: the lines that it has to skip, and how early a fault ends it.
type Misfit = (usize, Option<Reverse<usize>>);

/// The syntax that fits the first `most_rows` rows better. `reopen` gives the file from its first row on.
pub(super) fn choose<'a>(
    layout: &Layout,
    most_rows: usize,
    reopen: impl Fn() -> Result<Cutter<'a>, InputError>,
    notes: &mut Notes,
) -> Result<Syntax, InputError> {
    let (quoted, quoted_notes) = try_reading(layout.clone(), most_rows, reopen()?)?;
    let other_value = quoted_notes.find(OTHER_VALUE);
    if quoted == Misfit::default() && other_value.is_none() {
        return Ok(layout.syntax);
    }
    let (plain, _) = try_reading(Layout { syntax: layout.syntax.plain(), ..layout.clone() }, most_rows, reopen()?)?;
    if plain < quoted {
        // It may as well be a spreadsheet's file with one row that is damaged.
        if let Some(remark) = other_value.or(quoted_notes.find(CLEARLY_QUOTED)) {
            let message = "these quotes are read as text, as in plain TSV, since some row does not fit otherwise";
            notes.remark(OTHER_VALUE, || Draft::warning(message).at(remark.span(), "").hint(EXPLICIT));
        }
        return Ok(layout.syntax.plain());
    }
    if let Some(remark) = other_value.filter(|_| plain == quoted) {
        notes.remark(OTHER_VALUE, || Draft::warning(remark.message()).at(remark.span(), "").hint(EXPLICIT));
    }
    Ok(layout.syntax)
}

fn try_reading(layout: Layout, mut most_rows: usize, mut cutter: Cutter<'_>) -> Result<(Misfit, Notes), InputError> {
    let layout = Arc::new(layout);
    let dictionary = Dictionary::default();
    let mut notes = Notes::default();
    while most_rows > 0
        && let Some(chunk) = cutter.next(|bytes| layout.syntax.whole_rows(bytes))?
    {
        let block = TableBlock { layout: Arc::clone(&layout), chunk, most_rows, compares_readings: true };
        let parsed = Box::new(block).parse(&dictionary);
        most_rows -= parsed.rows.len();
        notes.add(parsed.notes, &layout.file)?;
        if let Some(fault) = parsed.fault {
            let line = fault.diagnostics()[0].span().map_or(0, |span| span.line());
            return Ok(((0, Some(Reverse(line))), notes));
        }
    }
    Ok(((notes.skipped_lines(), None), notes))
}

/// Notes a quoted cell that has another value if its quotes are text.
pub(super) fn note_other_value(excerpt: Excerpt<'_>, cell: &Cell<'_>, column: Column, notes: &mut Notes) {
    let written = excerpt.text[cell.written.clone()].trim();
    // No one means three quotes in a row as text. They are how a literal is written inside a quoted cell.
    let is_clear = written.starts_with("\"\"\"") || lines::count(written.as_bytes()) > 0;
    let kind = if is_clear { CLEARLY_QUOTED } else { OTHER_VALUE };
    if notes.find(kind).is_none() && cell::read(written, column) != cell::read(&cell.text, column) {
        let message = "these quotes are taken to enclose the cell, but in plain TSV they would be part of it";
        notes.remark(kind, || Draft::warning(message).at(&excerpt.span(cell.written.clone()), ""));
    }
}

/// Notes a row of several lines, at `place`, whose first and last line could each be a row.
pub(super) fn note_swallowed_rows(
    layout: &Layout,
    excerpt: Excerpt<'_>,
    place: Range<usize>,
    row: &Row<'_>,
    notes: &mut Notes,
) {
    let text = &excerpt.text[place];
    let width = layout.columns.len();
    let fits = |line: Option<Range<usize>>| {
        line.is_some_and(|line| delimiter::widths(layout.syntax.plain(), &text[line], width).next() == Some(width))
    };
    // With one column any line fits, which says nothing in a format that has quoting for sure.
    let is_telling = width > 1 || layout.syntax.delimiter == b'\t';
    let is_suspect =
        is_telling && fits(lines::split(text.as_bytes()).next()) && fits(lines::split(text.as_bytes()).last());
    if let Some(cell) = row.cells.iter().find(|cell| is_suspect && cell.text.contains(['\n', '\r'])) {
        notes.remark("swallowed rows", || {
            let message = format!("this quote makes one row of {} lines, which look like rows", row.breaks + 1);
            Draft::warning(message).at(&excerpt.span(cell.written.clone()), "").hint(EXPLICIT)
        });
    }
}
