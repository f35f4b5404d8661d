//! Finds the header of a table, and warns where the first row may be something else than it is taken for.

use chasekit_syntax::diagnostic::Draft;

use super::Header;
use super::delimiter::{SAMPLE_ROWS, Shape};
use super::split::Row;
use crate::block::Notes;
use crate::bytes::lines::Excerpt;

/// Whether a row has text in its first cell alone, as a spreadsheet saves a title.
fn is_title(row: &Row<'_>) -> bool {
    row.has_text() && row.cells[1..].iter().all(|cell| cell.text.is_empty())
}

/// The row that `ignore_headers` skips: the first, even if its cells are empty. A blank line is no row, except in a
/// table of one column, where nothing else could be an empty header.
pub(super) fn find(shape: Shape, sample: Excerpt<'_>, notes: &mut Notes) -> Option<Header> {
    let is_row = |row: &Option<Row<'_>>| shape.width == 1 || row.as_ref().is_none_or(|row| !row.cells.is_empty());
    let (start, row) = shape.syntax.rows(sample.text).find(|(_, row)| is_row(row))?;
    let line = sample.line_of(start);
    let doubt = match &row {
        Some(row) if !row.has_text() => Some("is empty"),
        Some(row) if shape.width > 1 && (is_title(row) || row.cells.len() < shape.width) => Some("looks like a title"),
        _ => None,
    };
    if let Some(doubt) = doubt {
        let message = format!("{}:{line}: the row that is skipped as the header {doubt}", sample.file);
        let hint = "the next row is read as a fact; if that one is the header, remove what stands above it";
        notes.remark("title", || Draft::warning(message).hint(hint));
    }
    let cells = row.into_iter().flat_map(|row| row.cells).map(|cell| cell.text.into_owned()).take(shape.width);
    Some(Header { line, cells: cells.collect() })
}

/// Warns of a first row that is like a title while the next ones are fuller, in a table without a header.
pub(super) fn note_title(shape: Shape, sample: Excerpt<'_>, notes: &mut Notes) {
    let rows = shape.syntax.rows(sample.text).filter_map(|(start, row)| Some((start, row.filter(Row::has_text)?)));
    let rows: Vec<(usize, Row<'_>)> = rows.take(SAMPLE_ROWS).collect();
    if let [(start, first), rest @ ..] = &rows[..]
        && first.cells.len() > 1
        && is_title(first)
        && !rest.is_empty()
        && !rest.iter().any(|(_, row)| is_title(row))
    {
        let line = sample.line_of(*start);
        let message = format!("{}:{line}: the first row looks like a title, but is read as a fact", sample.file);
        let hint = "if it is one, remove it or import with `ignore_headers = true`";
        notes.remark("title", || Draft::warning(message).hint(hint));
    }
}
