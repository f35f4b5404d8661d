//! What stands above the facts of a table that is read by position: comments, a title, a header.
//!
//! Nothing there is read as a fact in silence. A first row that is plainly no fact is an error, unless the import has
//! `ignore_headers = false`.

use chasekit_diagnostic::{DiagnosticBuilder, InputError, invalid};
use chasekit_syntax::Import;
use chasekit_value::Column;
use chasekit_value::plain::{self, DateOrder};

use super::layout::{Header, SAMPLE_ROWS, Start};
use super::shape::Shape;
use super::split::Row;
use crate::bytes::lines::{self, Excerpt};
use crate::column::{Cell, folded};
use crate::source::Warnings;

/// Names that headers often have, and that seldom make up a fact.
const USUAL_NAMES: &str = "id name firstname lastname title label type kind category value key description code status \
date time year age city country price amount count source target from to parent child subject predicate object \
email phone address street zip state region department role gender user username customer employee product item author";
/// Words that often stand for a missing value.
const USUAL_GAPS: [&str; 8] = ["NA", "N/A", "#N/A", "NULL", "NaN", "None", "-", "?"];

/// Finds where the facts start in `sample`, the start of the table of `import`, which has this `shape`.
pub(super) fn find(
    shape: Shape,
    import: &Import,
    sample: Excerpt<'_>,
    warnings: &mut Warnings,
) -> Result<Start, InputError> {
    let Shape { syntax, width, .. } = shape;
    let (comments, mut offset) = comments(shape, sample.text);
    let refuse =
        |row: &Row<'_>, message: &str, hint| Err(invalid(message).fail_at(&sample.span(row.range.clone()), hint));
    let rows_from = |offset: usize| -> Vec<Row<'_>> {
        let rows = syntax.rows_from(sample.text, offset).filter_map(|(_, row)| row.filter(Row::has_text));
        rows.take(SAMPLE_ROWS).collect()
    };
    let mut header = None;
    match (import.ignore_headers, &rows_from(offset)[..]) {
        (None, rows @ [first, ..]) if is_heading(rows) || is_title(rows) => {
            let hint = "import with `ignore_headers = true` to skip it, or choose `columns` by name; if it is a fact, as in \
                        a table that chasekit has written, import with `ignore_headers = false`";
            return refuse(first, "the first row looks like a header or a title, and not like a fact", hint);
        }
        (Some(true), rows @ [first, ..]) if comments == 1 && !is_heading(rows) => {
            let hint = "without `ignore_headers`, the comment is skipped all the same; with a header, choose `columns` by name";
            return refuse(first, "the header to skip may be this row, or the comment above it", hint);
        }
        (Some(true), _) => {
            // A blank line is a row only in a table of one column.
            let is_row = |row: &Option<Row<'_>>| width == 1 || row.as_ref().is_none_or(|row| !row.cells.is_empty());
            let (start, row) =
                syntax.rows_from(sample.text, offset).find(|(_, row)| is_row(row)).unwrap_or((offset, None));
            offset = row.as_ref().map_or(lines::next(sample.text.as_bytes(), start), |row| row.range.end);
            let below = rows_from(offset);
            let was_title = width > 1 && row.as_ref().is_some_and(|row| row.width(0) == 1);
            if let Some(next) = below.first().filter(|next| has_only_words(next) && (was_title || is_heading(&below))) {
                let message =
                    "this row looks like a header too, but `ignore_headers` skips only the header or title above it";
                let hint = "choose `columns` by name, or remove the row above; name a word that stands for no value with `missing`";
                if !next.cells.iter().any(|cell| import.missing.iter().any(|marker| *marker == cell.text)) {
                    return refuse(next, message, hint);
                }
            }
            if row.as_ref().is_some_and(|row| !row.has_text()) {
                let message = format!(
                    "{}:{}: the row that is skipped as the header is empty",
                    sample.file,
                    sample.line_of(start)
                );
                warnings
                    .warn_once("header", || DiagnosticBuilder::warning(message).hint("the next row is read as a fact"));
            }
            header = row.filter(Row::has_text).as_ref().map(Header::of);
        }
        _ => {}
    }
    let is_kept = |&position: &usize| import.types.as_ref().is_none_or(|types| types[position] != Column::Skip);
    Ok(Start { syntax, width, positions: (0..width).filter(is_kept).collect(), header, offset })
}

/// The number of opening lines of `text` that start with `#` and do not have the table's width, and the offset after them.
fn comments(shape: Shape, text: &str) -> (usize, usize) {
    let (mut count, mut offset) = (0, 0);
    loop {
        let start = text.len() - text[offset..].trim_start_matches(['\n', '\r']).len();
        let fits = || shape.syntax.widths(&text[start..], shape.width).next() == Some(shape.width);
        if !text[start..].starts_with('#') || fits() {
            return (count, offset);
        }
        (count, offset) = (count + 1, lines::next(text.as_bytes(), start));
    }
}

/// Whether `text` is a number or a date in some spelling.
pub(super) fn is_value(text: &str) -> bool {
    plain::is_amount(text) || DateOrder::ALL.into_iter().any(|order| plain::date(text, order).is_some())
}

/// Whether `text` could be the name of a column. A term that is marked as one, such as `<a>`, could not.
fn is_word(text: &str) -> bool {
    !text.is_empty() && !text.starts_with(['<', '"']) && !text.starts_with("_:") && !is_value(text)
}

fn is_usual_name(text: &str) -> bool {
    let name = folded(text);
    is_word(text) && USUAL_NAMES.split(' ').any(|usual| usual == name)
}

/// Whether most of `cells`, and two or more, are usual names of columns.
fn are_usual_names<'t>(cells: impl ExactSizeIterator<Item = &'t str>) -> bool {
    (cells.len() / 2).max(1) < cells.filter(|cell| is_usual_name(cell)).count()
}

fn is_gap(text: &str) -> bool {
    text.is_empty() || USUAL_GAPS.iter().any(|gap| gap.eq_ignore_ascii_case(text))
}

fn has_only_words(row: &Row<'_>) -> bool {
    row.cells.iter().all(|cell| cell.text.is_empty() || is_word(&cell.text))
}

/// Whether the first of `rows` is plainly a header or a comment, by how it differs from the others.
fn is_heading(rows: &[Row<'_>]) -> bool {
    let [first, below @ ..] = rows else { return false };
    let has_usual_name = first.cells.iter().any(|cell| is_usual_name(&cell.text));
    // With fewer values below a word, the column may just mix the two.
    let least_values = if !has_only_words(first) {
        3
    } else if has_usual_name {
        1
    } else {
        2
    };
    let heads_values = |(position, cell): (usize, &Cell<'_>)| {
        let mut column = below.iter().filter_map(|row| row.cells.get(position)).filter(|it| !is_gap(&it.text));
        is_word(&cell.text) && column.clone().count() >= least_values && column.all(|it| is_value(&it.text))
    };
    let stands_out = |test: fn(&Row<'_>) -> bool| test(first) && !below.is_empty() && !below.iter().any(test);
    first.cells.iter().enumerate().any(heads_values)
        || stands_out(|row| has_only_words(row) && are_usual_names(row.cells.iter().map(|cell| &*cell.text)))
        || stands_out(|row| row.cells[0].text.starts_with('#'))
}

/// Whether the first of `rows` is plainly a title. It has only its first cell, and is set apart from the rest in some way
/// that a fact with missing values is not.
fn is_title(rows: &[Row<'_>]) -> bool {
    let [first, below @ ..] = rows else { return false };
    let has_one_cell = |row: &Row<'_>| row.cells.len() > 1 && row.width(0) == 1;
    let style = |row: &Row<'_>| {
        (
            row.cells[0].text.contains(' '),
            row.cells[0].text.starts_with(char::is_uppercase),
            is_word(&row.cells[0].text),
        )
    };
    let is_apart = |next: &Row<'_>| {
        next.range.start > first.range.end || is_heading(below) || below.iter().all(|row| style(row) != style(first))
    };
    has_one_cell(first)
        && is_word(&first.cells[0].text)
        && below.first().is_some_and(is_apart)
        && !below.iter().any(has_one_cell)
}

/// Whether a table that starts with the cells `first` and `second` could be refused for its first row, whatever follows.
pub(super) fn may_be_heading(first: &[String], second: &[String]) -> bool {
    let heads_value = |(above, below): (&String, &String)| is_word(above) && (is_gap(below) || is_value(below));
    first.iter().zip(second).any(heads_value)
        || are_usual_names(first.iter().map(String::as_str))
        || first.len() > 1 && first[1..].iter().all(String::is_empty)
        || first.first().is_some_and(|cell| cell.starts_with('#'))
}
