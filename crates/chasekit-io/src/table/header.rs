//! Finds the header of a table, and warns where its first rows may not be what they are taken for.

use chasekit_syntax::Column;
use chasekit_syntax::diagnostic::Draft;
use chasekit_syntax::value::literal;

use super::delimiter::{SAMPLE_ROWS, Shape};
use super::layout::{Header, Layout};
use super::split::{Cell, Row, Syntax};
use crate::bytes::lines::Excerpt;
use crate::source::Warnings;

/// Whether a row has text in its first cell alone, as a spreadsheet saves a title.
fn is_title(row: &Row<'_>) -> bool {
    row.has_text() && row.cells[1..].iter().all(|cell| cell.text.is_empty())
}

/// The rows of `sample` that have some text, each with its offset.
fn filled_rows(syntax: Syntax, sample: Excerpt<'_>) -> impl Iterator<Item = (usize, Row<'_>)> {
    syntax.rows(sample.text).filter_map(|(start, row)| Some((start, row.filter(Row::has_text)?)))
}

/// Finds the row that `ignore_headers` skips: the first of `sample`, even if its cells are empty. A blank line is no
/// row, except in a table of one column, where nothing else could be an empty header.
pub(super) fn find(shape: Shape, sample: Excerpt<'_>, warnings: &mut Warnings) -> Option<Header> {
    let is_row = |row: &Option<Row<'_>>| shape.width == 1 || row.as_ref().is_none_or(|row| !row.cells.is_empty());
    let (start, row) = shape.syntax.rows(sample.text).find(|(_, row)| is_row(row))?;
    let line = sample.line_of(start);
    let oddity = match &row {
        Some(row) if !row.has_text() => Some("is empty"),
        Some(row) if shape.width > 1 && (is_title(row) || row.cells.len() < shape.width) => Some("looks like a title"),
        _ => None,
    };
    if let Some(oddity) = oddity {
        let message = format!("{}:{line}: the row that is skipped as the header {oddity}", sample.file);
        let hint = "the next row is read as a fact; if that one is the header, remove what stands above it";
        warnings.warn_once("title", || Draft::warning(message).hint(hint));
    }
    let cells = row.into_iter().flat_map(|row| row.cells).map(|cell| cell.text.into_owned()).take(shape.width);
    Some(Header { line, cells: cells.collect() })
}

/// Warns if the first row of a table without a header looks like a title, and none of the next rows does.
pub(super) fn check_title(shape: Shape, sample: Excerpt<'_>, warnings: &mut Warnings) {
    let rows: Vec<(usize, Row<'_>)> = filled_rows(shape.syntax, sample).take(SAMPLE_ROWS).collect();
    if let [(start, first), rest @ ..] = &rows[..]
        && first.cells.len() > 1
        && is_title(first)
        && !rest.is_empty()
        && !rest.iter().any(|(_, row)| is_title(row))
    {
        let line = sample.line_of(*start);
        let message = format!("{}:{line}: the first row looks like a title, but is read as a fact", sample.file);
        let hint = "if it is one, remove it or import with `ignore_headers = true`";
        warnings.warn_once("title", || Draft::warning(message).hint(hint));
    }
}

/// Warns if the first fact of a table has a word in a column in which all the next sampled rows have a number, as a
/// header or a row of units does.
pub(super) fn check_words_above_numbers(layout: &Layout, sample: Excerpt<'_>, warnings: &mut Warnings) {
    /// The fewest numbers below a word that earn a warning. With fewer, the column may as well be a mixed one.
    const LEAST_NUMBERS: usize = 3;
    let rows = filled_rows(layout.syntax, sample);
    let is_header =
        |(start, _): &(usize, Row<'_>)| layout.header.as_ref().is_some_and(|it| sample.line_of(*start) <= it.line);
    let mut rows = rows.skip_while(is_header).map(|(_, row)| row.cells).take(SAMPLE_ROWS);
    let Some(first) = rows.next() else { return };
    let is_word = |cell: &Cell<'_>| {
        !cell.text.is_empty() && !cell.text.starts_with(|c: char| c.is_ascii_digit() || "_\"".contains(c))
    };
    let is_number = |cell: &Cell<'_>| literal::number(&cell.text).is_some();
    let words = first.iter().zip(&layout.columns).enumerate();
    let words = words.filter(|&(_, (cell, &column))| column == Column::Any && is_word(cell) && !is_number(cell));
    let mut columns: Vec<usize> = words.map(|(column, _)| column).collect();
    let mut numbers = 0;
    while !columns.is_empty()
        && let Some(cells) = rows.next()
    {
        columns.retain(|&column| cells.get(column).is_some_and(is_number));
        numbers += 1;
    }
    if let Some(&column) = columns.first()
        && numbers >= LEAST_NUMBERS
    {
        let hint = match layout.header {
            None => "if this row is a header, import with `ignore_headers = true`",
            Some(_) => "`ignore_headers` skips one row; if this one belongs to the header too, remove it",
        };
        let warning = Draft::warning("the first row is read as a fact, though it has a word above a column of numbers");
        warnings.warn_once("title", || warning.at(&sample.span(first[column].written.clone()), "").hint(hint));
    }
}

/// Warns if all sampled rows end in a delimiter. It is for tables whose width is taken from their rows, as those then
/// get an empty last column.
pub(super) fn check_empty_last_column(shape: Shape, sample: Excerpt<'_>, warnings: &mut Warnings) {
    let mut rows = filled_rows(shape.syntax, sample).map(|(_, row)| row).take(SAMPLE_ROWS).peekable();
    let ends_empty = |row: Row<'_>| row.cells.last().is_some_and(|cell| cell.text.is_empty() && !cell.is_quoted);
    if rows.peek().is_some() && rows.all(ends_empty) {
        let message = format!("{}: the rows end in a delimiter, so their last column is the empty string", sample.file);
        let hint = "give the import a `format`, to say which columns there are";
        warnings.warn_once("empty column", || Draft::warning(message).hint(hint));
    }
}
