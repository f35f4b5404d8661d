//! The layout of a table, which is worked out from its first rows and holds for all its batches: the delimiter, the
//! columns and the header. There is a warning where those rows may not be what they are taken for.

use chasekit_diagnostic::{DiagnosticBuilder, InputError, invalid};
use chasekit_syntax::Import;
use chasekit_value::{Column, literal};

use super::split::{Cell, Row, Syntax, USUAL_DELIMITERS};
use crate::bytes::lines::{self, BOM, Excerpt};
use crate::bytes::{Chunker, encoding};
use crate::source::Warnings;

/// The text of the row that stands for the one fact of a nullary predicate.
pub(super) const EMPTY_TUPLE: &str = "()";
/// The most rows from which the layout of a table is guessed.
const SAMPLE_ROWS: usize = 200;
const EXPLICIT: &str = "say which with `dsv { delimiter = \"…\", … }`";

/// How to read the rows of one table.
#[derive(Clone, Debug)]
pub(super) struct Layout {
    /// The name of the file in messages.
    pub file: String,
    pub import: Import,
    pub syntax: Syntax,
    /// The type of each column of the file, skipped columns included.
    pub columns: Vec<Column>,
    /// The number of the line at which the table starts, after any white space that was skipped and Excel's `sep=;`
    /// line. An error in that line gets the hint that it may be a header.
    pub first_line: usize,
    pub header: Option<Header>,
}

/// The header row of a table, which is skipped because the import has the option `ignore_headers`.
#[derive(Clone, Debug)]
pub(super) struct Header {
    pub line: usize,
    pub cells: Vec<String>,
}

impl Layout {
    /// Guesses the delimiter, the columns and the header of a table from the first chunk of `chunker`. Returns `None`
    /// if the table is empty. `arity` is the arity of the imported predicate, if the program fixes it.
    pub fn sniff(
        mut import: Import,
        arity: Option<usize>,
        chunker: &mut Chunker<'_>,
        warnings: &mut Warnings,
    ) -> Result<Option<Self>, InputError> {
        if let Some(named) = take_named_delimiter(chunker)? {
            import.delimiter = named;
            import.delimiter_is_explicit = true;
        }
        let declared = Syntax { delimiter: import.delimiter, quoting: import.quoting.unwrap_or(true) };
        while !import.keep_spaces && is_blank(chunker.peek(lines::whole)?) && chunker.next(lines::whole)?.is_some() {}
        let file = chunker.file.clone();
        let first_line = chunker.line;
        let (text, _) = encoding::decode(chunker.peek(|bytes| declared.whole_rows(bytes))?, first_line);
        if text.is_empty() {
            return Ok(None);
        }
        let sample = Excerpt { file: &file, text: &text, first_line };

        let wanted = import.columns.as_ref().map(Vec::len).or(arity).or((text.trim() == EMPTY_TUPLE).then_some(0));
        let shape = choose_shape(&import, wanted, sample, warnings)?;
        if wanted.is_none() {
            check_empty_last_column(shape, sample, warnings);
        }
        if !import.ignore_headers {
            check_title(shape, sample, warnings);
        }
        let header = if import.ignore_headers { find_header(shape, sample, warnings) } else { None };
        let syntax = Syntax { quoting: declared.quoting, ..shape.syntax };
        let columns = import.columns.clone().unwrap_or_else(|| vec![import.default_column; shape.width]);
        let layout = Self { file: file.clone(), import, syntax, columns, first_line, header };
        check_words_above_numbers(&layout, sample, warnings);
        Ok(Some(layout))
    }
}

/// Takes Excel's line `sep=;` off the start of the file, if it is there, and returns the delimiter that it names.
pub(super) fn take_named_delimiter(chunker: &mut Chunker<'_>) -> Result<Option<u8>, InputError> {
    let start = chunker.peek(lines::whole)?;
    let [b's', b'e', b'p', b'=', named @ (b',' | b';' | b'\t' | b'|'), b'\r' | b'\n', ..] = *start else {
        return Ok(None);
    };
    let length = lines::next(start, 0);
    chunker.cut(length);
    Ok(Some(named))
}

fn is_blank(bytes: &[u8]) -> bool {
    str::from_utf8(bytes).is_ok_and(|text| text.chars().all(|c| c.is_ascii_whitespace() || BOM.starts_with(c)))
}

/// The result of splitting a table's first rows with one candidate delimiter and quoting: how many columns that gives,
/// and how many rows agree. The best one decides how the table is read.
#[derive(Clone, Copy)]
struct Shape {
    syntax: Syntax,
    /// The number of columns. It comes from the import's `format` or the predicate's arity, or else is guessed from the
    /// first rows.
    width: usize,
    /// The number of sampled rows that have `width` cells.
    fitting: usize,
    /// Whether there are sampled rows, and all have `width` cells.
    is_regular: bool,
}

impl Shape {
    /// Splits the rows of `sample`, the start of a table, under `syntax`, and counts how many have the expected number
    /// of cells. `wanted` is that number, if the program fixes it. Otherwise it is guessed from the rows.
    fn of(syntax: Syntax, import: &Import, wanted: Option<usize>, sample: &str) -> Self {
        let first_row = syntax.rows(sample).flat_map(|(_, row)| row).find(|row| !row.cells.is_empty());
        let mut rows: Vec<usize> = syntax.widths(sample, wanted.unwrap_or(usize::MAX)).take(SAMPLE_ROWS).collect();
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

    /// Splits the rows of `sample`, the start of a table, at `delimiter`, and counts how many have the expected number
    /// of cells. If the delimiter is a tab, some rows do not fit and the import has no `quoting` option, it may also
    /// try quotes as ordinary characters, and returns the better fit.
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
fn choose_shape(
    import: &Import,
    wanted: Option<usize>,
    Excerpt { file, text: sample, .. }: Excerpt<'_>,
    warnings: &mut Warnings,
) -> Result<Shape, InputError> {
    let declared = Shape::with(import.delimiter, import, wanted, sample);
    if import.delimiter_is_explicit || wanted.is_some_and(|width| width < 2) {
        return Ok(declared);
    }
    let is_other = |&other: &u8| other != import.delimiter && sample.contains(char::from(other));
    let others = USUAL_DELIMITERS.into_iter().filter(is_other).map(|other| Shape::with(other, import, wanted, sample));
    let shapes: Vec<Shape> = std::iter::once(declared).chain(others).collect();
    let fitting: Vec<&Shape> = shapes.iter().filter(|shape| shape.is_regular && shape.width > 1).collect();
    let at_import = |builder: DiagnosticBuilder| builder.at(import.span.as_ref(), "").hint(EXPLICIT);
    let mut warn = |message: String| warnings.warn_once("delimiter", || at_import(DiagnosticBuilder::warning(message)));
    let chosen = match fitting[..] {
        [] if wanted.is_none() => declared,
        [] => shapes.iter().rev().max_by_key(|shape| shape.fitting).copied().unwrap_or(declared),
        [only] => *only,
        [first, second, ..] => {
            let columns = wanted.map_or("rows of one width".to_owned(), |width| format!("{width} columns"));
            let (first, second) = (first.syntax.delimiter_name(), second.syntax.delimiter_name());
            let both = format!("both {first} and {second} give {columns}");
            if !declared.is_regular {
                return Err(at_import(invalid(format!("{file}:1: the table is ambiguous: {both}"))).fail());
            }
            warn(format!("{file}: {both}; it was split at {}", declared.syntax.delimiter_name()));
            declared
        }
    };
    if chosen.syntax.delimiter != import.delimiter {
        warn(format!("{file}: split at {}, which gives {} columns", chosen.syntax.delimiter_name(), chosen.width));
    }
    Ok(chosen)
}

/// Whether the first cell of `row` has text and all others are empty, as in `Sales 2024,,,`. That is how a spreadsheet
/// saves a title above a table.
fn is_title(row: &Row<'_>) -> bool {
    row.has_text() && row.cells[1..].iter().all(|cell| cell.text.is_empty())
}

/// The rows of `sample` that have some text, each with its offset.
fn filled_rows(syntax: Syntax, sample: Excerpt<'_>) -> impl Iterator<Item = (usize, Row<'_>)> {
    syntax.rows(sample.text).filter_map(|(start, row)| Some((start, row.filter(Row::has_text)?)))
}

/// Finds the row that the import option `ignore_headers` skips: the first row of `sample`, even one such as `,,`. Blank
/// lines are passed over, unless the table has one column. Warns if the row is empty or looks like a title, as the real
/// header may then be read as a fact.
fn find_header(shape: Shape, sample: Excerpt<'_>, warnings: &mut Warnings) -> Option<Header> {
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
        warnings.warn_once("title", || DiagnosticBuilder::warning(message).hint(hint));
    }
    let cells = row.into_iter().flat_map(|row| row.cells).map(|cell| cell.text.into_owned()).take(shape.width);
    Some(Header { line, cells: cells.collect() })
}

/// Warns if the first row of a table without a header looks like a title, and none of the next rows does.
fn check_title(shape: Shape, sample: Excerpt<'_>, warnings: &mut Warnings) {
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
        warnings.warn_once("title", || DiagnosticBuilder::warning(message).hint(hint));
    }
}

/// Warns if the first row that is read as a fact looks like a header: in some column it has a word, such as `age`, and
/// the rows below it all have numbers.
fn check_words_above_numbers(layout: &Layout, sample: Excerpt<'_>, warnings: &mut Warnings) {
    /// The fewest numbers that must follow a word in its column for the word to be suspected of being a header. With
    /// fewer, the column may just mix words and numbers.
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
        let warning = DiagnosticBuilder::warning(
            "the first row is read as a fact, though it has a word above a column of numbers",
        );
        warnings.warn_once("title", || warning.at(&sample.span(first[column].written.clone()), "").hint(hint));
    }
}

/// Warns if the first rows of a table all end in a delimiter, as in `a,b,`. It is called when the number of columns is
/// guessed from the rows, as each fact then gets the empty string as an extra argument.
fn check_empty_last_column(shape: Shape, sample: Excerpt<'_>, warnings: &mut Warnings) {
    let mut rows = filled_rows(shape.syntax, sample).map(|(_, row)| row).take(SAMPLE_ROWS).peekable();
    let ends_empty = |row: Row<'_>| row.cells.last().is_some_and(|cell| cell.text.is_empty() && !cell.is_quoted);
    if rows.peek().is_some() && rows.all(ends_empty) {
        let message = format!("{}: the rows end in a delimiter, so their last column is the empty string", sample.file);
        let hint = "give the import a `format`, to say which columns there are";
        warnings.warn_once("empty column", || DiagnosticBuilder::warning(message).hint(hint));
    }
}
