//! Chooses the delimiter and the width of a table that is read by position.

use chasekit_diagnostic::{DiagnosticBuilder, InputError, invalid};
use chasekit_syntax::Import;

use super::layout::{EMPTY_TUPLE, SAMPLE_ROWS};
use super::split::{Row, Syntax};
use crate::bytes::lines::Excerpt;
use crate::column::Form;
use crate::source::Warnings;

/// The result of splitting a table's first rows in one way: how many columns that gives, and how many rows agree.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub syntax: Syntax,
    /// The number of columns. It comes from the import's `format` or the predicate's arity, or else from the rows.
    pub width: usize,
    /// The number of sampled rows that have `width` cells.
    fitting: usize,
    /// Whether there are sampled rows, and all have `width` cells.
    is_regular: bool,
}

impl Shape {
    /// Splits the rows of `sample`, the start of a table, under `syntax`, and counts how many have the expected number
    /// of cells. `wanted` is that number, if the program fixes it. Otherwise it is taken from the rows.
    fn of(syntax: Syntax, import: &Import, wanted: Option<usize>, sample: &str) -> Self {
        let has_header = import.ignore_headers == Some(true);
        let first_row = syntax.rows(sample).flat_map(|(_, row)| row).find(|row| !row.cells.is_empty());
        let mut rows: Vec<usize> = syntax.widths(sample, wanted.unwrap_or(usize::MAX)).take(SAMPLE_ROWS).collect();
        let first_width = rows.first().copied().or(first_row.as_ref().map(|row| row.cells.len()));
        if has_header && rows.len() > 1 && first_row.is_none_or(|row| row.has_text()) {
            rows.remove(0);
        }
        let count = |width: usize| rows.iter().filter(|&&found| found == width).count();
        let commonest = || rows.iter().copied().rev().max_by_key(|&width| count(width));
        // A header tells the width, unless it is a title of one cell.
        let own = match first_width {
            _ if import.fill_short_rows => rows.iter().copied().chain(first_width).max(),
            _ if import.skip_bad_rows => commonest(),
            Some(1) if has_header => rows.first().copied(),
            first => first,
        };
        let width = wanted.unwrap_or(own.unwrap_or(1).max(1));
        Self { syntax, width, fitting: count(width), is_regular: count(width) == rows.len() && !rows.is_empty() }
    }

    /// As [`of`](Self::of). If the delimiter is a tab, some rows do not fit and the import has no `quoting` option, it may
    /// also try quotes as ordinary characters, and returns the better fit.
    fn best(syntax: Syntax, import: &Import, wanted: Option<usize>, sample: &str) -> Self {
        let shape = Self::of(syntax, import, wanted, sample);
        // Tabs inside the quoted cells of a CSV are no sign of another delimiter, unless the arity speaks for it too.
        let has_tabs = syntax.delimiter == b'\t' && (import.delimiter == b'\t' || wanted.is_some());
        let may_be_plain = has_tabs && import.quoting.is_none() && !shape.is_regular;
        let plain = may_be_plain.then(|| Self::of(syntax.plain(), import, wanted, sample));
        plain.filter(|plain| (plain.fitting, plain.width) > (shape.fitting, shape.width)).unwrap_or(shape)
    }
}

/// Chooses the delimiter and the width of the table of `import` that starts with `sample`. `arity` is that of the
/// predicate, if the program fixes it. Fails if the table has two readings.
///
/// If no delimiter fits every row, the one that fits most is taken, so that the error is about the row that is at fault.
pub(super) fn choose(
    import: &Import,
    arity: Option<usize>,
    sample: Excerpt<'_>,
    warnings: &mut Warnings,
) -> Result<Shape, InputError> {
    let mut rows = Syntax::of(import).rows(sample.text).map(|(start, _)| &sample.text[start..]);
    let text =
        rows.find(|rest| !rest.starts_with(['#', '\n', '\r'])).filter(|_| sample.text.trim_start().starts_with('#'));
    let text = text.unwrap_or(sample.text);
    let wanted = import.types.as_ref().map(Vec::len).or(arity).or((text.trim() == EMPTY_TUPLE).then_some(0));
    let declared = Shape::best(Syntax::of(import), import, wanted, text);
    let has_only_facts = import.ignore_headers == Some(false);
    let is_settled = import.delimiter == b'\t' && declared.width > 1 || has_only_facts && may_be_written(text);
    if wanted.is_some_and(|width| width < 2) || declared.is_regular && is_settled {
        return Ok(declared);
    }
    let others = Syntax::candidates(import).skip(1).filter(|other| text.contains(char::from(other.delimiter)));
    let shapes: Vec<Shape> =
        [declared].into_iter().chain(others.map(|it| Shape::best(it, import, wanted, text))).collect();
    let mut fitting: Vec<Shape> = shapes.iter().copied().filter(|shape| shape.is_regular && shape.width > 1).collect();
    // Without a header or an arity, it may also be a table of one column that chasekit has written.
    if declared.is_regular && declared.width == 1 && import.ignore_headers != Some(true) {
        fitting.insert(0, declared);
    }
    let chosen = match fitting[..] {
        [] if wanted.is_none() => declared,
        [] => shapes.iter().rev().max_by_key(|shape| shape.fitting).copied().unwrap_or(declared),
        [only] => only,
        [first, second, ..] => {
            let [first, second] = [first, second].map(|it| {
                format!(
                    "{} give {}",
                    it.syntax.delimiter_name(),
                    chasekit_diagnostic::count(it.width, "column", "columns")
                )
            });
            let message =
                format!("{}:{}: the delimiter is ambiguous: {first}, and {second}", sample.file, sample.first_line);
            let hint = "say which, as with `delimiter = \";\"`; a table that chasekit has written takes `ignore_headers = false`";
            return Err(invalid(message).fail_at(import.span.as_ref(), hint));
        }
    };
    if chosen.syntax.delimiter != import.delimiter {
        let message = format!(
            "{}: split at {}, which gives {} columns",
            sample.file,
            chosen.syntax.delimiter_name(),
            chosen.width
        );
        let warning = DiagnosticBuilder::warning(message).at(import.span.as_ref(), "");
        warnings.warn_once("delimiter", || warning.hint("say so with `dsv { delimiter = \"…\", … }`"));
    }
    if wanted.is_some() || has_only_facts { Ok(chosen) } else { without_empty_end(chosen, import, sample, text) }
}

/// Returns `shape` without the last columns that are empty in all rows of `text` and have no name. Without a header,
/// that is an error, as they may also be missing values.
fn without_empty_end(shape: Shape, import: &Import, sample: Excerpt<'_>, text: &str) -> Result<Shape, InputError> {
    let filled = |row: Row<'_>| row.cells.iter().rposition(|it| !it.text.is_empty() || it.form != Form::Bare);
    let rows = shape.syntax.rows(text).take(SAMPLE_ROWS).flat_map(|(_, row)| row);
    match rows.filter_map(filled).max().map(|last| last + 1) {
        Some(width) if width < shape.width && import.ignore_headers.is_some() => Ok(Shape { width, ..shape }),
        Some(width) if width < shape.width => {
            let message = format!("{}: the rows end in a delimiter, which may or may not start a column", sample.file);
            let hint = "give the import a `format`, or import with `ignore_headers = false` if it is a column of missing values";
            Err(invalid(message).fail_at(import.span.as_ref(), hint))
        }
        _ => Ok(shape),
    }
}

/// Whether `text` is like a table that chasekit writes, and not one whose commas are those of prose or of decimals.
fn may_be_written(text: &str) -> bool {
    let mut commas = text.as_bytes().windows(3).filter(|around| around[1] == b',').peekable();
    commas.peek().is_none() || commas.any(|it| it[2] != b' ' && !(it[0].is_ascii_digit() && it[2].is_ascii_digit()))
}
