//! Tells the delimiter and the width of a table from its first rows, and from what the program expects of it.

use chasekit_syntax::diagnostic::Draft;
use chasekit_syntax::{Import, InputError, InputErrorKind};

use super::split::{Row, Syntax};
use crate::source::Warnings;

/// The usual delimiters, which are tried on a table unless its import names one explicitly.
pub(super) const USUAL: [u8; 3] = [b',', b';', b'\t'];
/// The most rows from which the layout of a table is guessed.
pub(super) const SAMPLE_ROWS: usize = 200;
const EXPLICIT: &str = "say which with `dsv { delimiter = \"…\", … }`";

/// The name of `delimiter` in a message, in the plural.
pub(super) fn name(delimiter: u8) -> String {
    match delimiter {
        b',' => "commas".to_owned(),
        b';' => "semicolons".to_owned(),
        b'\t' => "tabs".to_owned(),
        other => format!("`{}`", char::from(other)),
    }
}

/// The [width](Row::width) of each row of `text` that is not empty, where `wanted` columns are expected. A row with a
/// bad quote has the width 0.
pub(super) fn widths(syntax: Syntax, text: &str, wanted: usize) -> impl Iterator<Item = usize> {
    let is_filled = |row: &Row<'_>| row.has_text() || row.cells.iter().any(|cell| cell.is_quoted);
    let rows = syntax.rows(text).map(|(_, row)| row).filter(move |row| row.as_ref().is_none_or(is_filled));
    rows.map(move |row| row.map_or(0, |row| row.width(wanted)))
}

/// How well the first rows of a table fit one syntax.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub syntax: Syntax,
    /// The number of columns: that which the program expects, or else that which the rows suggest.
    pub width: usize,
    /// The number of sampled rows that have `width` cells.
    fitting: usize,
    /// Whether there are sampled rows, and all have `width` cells.
    is_regular: bool,
}

impl Shape {
    /// The shape of `sample` under `syntax`. `wanted` is the number of columns, if the program fixes it.
    fn of(syntax: Syntax, import: &Import, wanted: Option<usize>, sample: &str) -> Self {
        let first_row = syntax.rows(sample).flat_map(|(_, row)| row).find(|row| !row.cells.is_empty());
        let mut rows: Vec<usize> = widths(syntax, sample, wanted.unwrap_or(usize::MAX)).take(SAMPLE_ROWS).collect();
        let first_width = rows.first().copied().or(first_row.as_ref().map(|row| row.cells.len()));
        if import.ignore_headers && rows.len() > 1 && first_row.is_none_or(|row| row.has_text()) {
            rows.remove(0);
        }
        let count = |width: usize| rows.iter().filter(|&&found| found == width).count();
        let commonest = || rows.iter().copied().rev().max_by_key(|&width| count(width));
        // A header tells the width, unless it is a title of one cell.
        let own = match first_width {
            _ if import.skip_bad_rows => commonest(),
            Some(1) if import.ignore_headers => rows.first().copied(),
            first => first,
        };
        let width = wanted.unwrap_or(own.unwrap_or(1).max(1));
        Self { syntax, width, fitting: count(width), is_regular: count(width) == rows.len() && !rows.is_empty() }
    }

    /// The shape of `sample` when split at `delimiter`. For tabs, it is the better of the shapes with and without
    /// quoting.
    fn with(delimiter: u8, import: &Import, wanted: Option<usize>, sample: &str) -> Self {
        let syntax = Syntax { delimiter, quoting: import.quoting.unwrap_or(true) };
        let shape = Self::of(syntax, import, wanted, sample);
        // Tabs inside the quoted cells of a CSV are no sign of another delimiter, unless the arity speaks for it too.
        let has_tabs = delimiter == b'\t' && (import.delimiter == delimiter || wanted.is_some());
        let may_be_plain = has_tabs && import.quoting.is_none() && !shape.is_regular;
        let plain = may_be_plain.then(|| Self::of(syntax.plain(), import, wanted, sample));
        plain.filter(|plain| (plain.fitting, plain.width) > (shape.fitting, shape.width)).unwrap_or(shape)
    }
}

/// Chooses the delimiter and the width of a table that starts with `sample`. `wanted` is the number of columns, if the
/// program fixes it.
///
/// If no delimiter fits every row, the one that fits most is taken, so that the error is about the row that is at
/// fault.
pub(super) fn choose(
    import: &Import,
    wanted: Option<usize>,
    file: &str,
    sample: &str,
    warnings: &mut Warnings,
) -> Result<Shape, InputError> {
    let declared = Shape::with(import.delimiter, import, wanted, sample);
    if import.delimiter_is_explicit || wanted.is_some_and(|width| width < 2) {
        return Ok(declared);
    }
    let others = USUAL.into_iter().filter(|&other| other != import.delimiter && sample.contains(char::from(other)));
    let shapes: Vec<Shape> =
        std::iter::once(declared).chain(others.map(|other| Shape::with(other, import, wanted, sample))).collect();
    let fitting: Vec<&Shape> = shapes.iter().filter(|shape| shape.is_regular && shape.width > 1).collect();
    let mut warn = |message: String| {
        warnings.warn_once("delimiter", || Draft::warning(message).at(import.span.as_ref(), "").hint(EXPLICIT));
    };
    let chosen = match fitting[..] {
        [] if wanted.is_none() => declared,
        [] => shapes.iter().rev().max_by_key(|shape| shape.fitting).copied().unwrap_or(declared),
        [only] => *only,
        [first, second, ..] => {
            let columns = wanted.map_or("rows of one width".to_owned(), |width| format!("{width} columns"));
            let both =
                format!("both {} and {} give {columns}", name(first.syntax.delimiter), name(second.syntax.delimiter));
            if !declared.is_regular {
                let error = Draft::error(InputErrorKind::Invalid, format!("{file}:1: the table is ambiguous: {both}"));
                return Err(error.at(import.span.as_ref(), "").hint(EXPLICIT).fail());
            }
            warn(format!("{file}: {both}; it was split at {}", name(import.delimiter)));
            declared
        }
    };
    if chosen.syntax.delimiter != import.delimiter {
        warn(format!("{file}: split at {}, which gives {} columns", name(chosen.syntax.delimiter), chosen.width));
    }
    Ok(chosen)
}
