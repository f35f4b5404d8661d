//! Finds the header of a table that is read by name, and with it the delimiter.

use std::cmp::Reverse;

use chasekit_diagnostic::{InputError, did_you_mean, invalid, some_of};
use chasekit_syntax::Import;

use super::layout::{Header, SAMPLE_ROWS, Start};
use super::split::{Row, Syntax};
use crate::bytes::lines::{Excerpt, shown};
use crate::column::{folded, positions_of};

/// A row that may be the header.
struct Candidate<'a> {
    syntax: Syntax,
    row: Row<'a>,
    /// For each name that is wanted, the indices of the cells that have it.
    matches: Vec<Vec<usize>>,
}

impl<'a> Candidate<'a> {
    fn new(syntax: Syntax, row: Row<'a>, names: &[String]) -> Self {
        let cells: Vec<&str> = row.cells.iter().map(|cell| &*cell.text).collect();
        let folded_cells: Vec<String> = cells.iter().map(|cell| folded(cell)).collect();
        let matches = names.iter().map(|name| positions_of(name, &cells, &folded_cells)).collect();
        Self { syntax, row, matches }
    }

    fn found(&self) -> usize {
        self.matches.iter().filter(|cells| !cells.is_empty()).count()
    }

    fn is_complete(&self) -> bool {
        self.found() == self.matches.len()
    }

    fn filled(&self) -> usize {
        self.row.cells.iter().filter(|cell| !cell.text.is_empty()).count()
    }

    /// How many of the rows of `text` below this one do not have its width.
    fn misfits(&self, text: &str) -> usize {
        let width = self.row.width(0);
        self.syntax.widths(&text[self.row.range.end..], width).take(SAMPLE_ROWS).filter(|&it| it != width).count()
    }
}

/// Finds the first row of `sample`, the start of the table of `import`, that has all `names`.
pub(super) fn find(names: &[String], import: &Import, sample: Excerpt<'_>) -> Result<Start, InputError> {
    let candidates = Syntax::candidates(import).filter_map(|syntax| best_row(syntax, names, sample.text));
    // A header of one name is found with any delimiter, so the rows below have to tell.
    let rank = |it: &Candidate<'_>| {
        (Reverse(it.found()), Reverse(it.filled().min(2)), it.row.range.start, it.misfits(sample.text))
    };
    let Some(best) = candidates.min_by_key(rank) else {
        return Err(invalid(format!("{} has no header", sample.file)).fail_at(import.span.as_ref(), "check the file"));
    };
    let Candidate { syntax, row, matches } = best;
    let place = format!("{}:{}", sample.file, sample.line_of(row.range.start));
    let cells = || row.cells.iter().map(|cell| &*cell.text);
    let mut positions = Vec::new();
    for (name, found) in names.iter().zip(matches) {
        let (message, hint) = match found[..] {
            [only] if !positions.contains(&only) => {
                positions.push(only);
                continue;
            }
            [] => {
                let has = format!("{place} has {}", some_of(cells().map(|it| format!("`{}`", shown(it))), 30));
                let hint = did_you_mean(name, cells()).map_or(has.clone(), |near| format!("{near} {has}"));
                (
                    format!("{} has no header with the column `{name}` in its first {SAMPLE_ROWS} rows", sample.file),
                    hint,
                )
            }
            [_] => (format!("{place}: the column `{name}` is chosen twice"), "name each column once".to_owned()),
            _ => (format!("{place}: the header has the column `{name}` twice"), "rename one of them".to_owned()),
        };
        return Err(invalid(message).fail_at(import.span.as_ref(), hint));
    }
    let header = Some(Header::of(&row));
    Ok(Start { syntax, width: row.cells.len(), positions, header, offset: row.range.end })
}

/// The first row of `text` that has all `names` when it is split by `syntax`, or else the row that has most.
fn best_row<'a>(syntax: Syntax, names: &[String], text: &'a str) -> Option<Candidate<'a>> {
    let mut rows = syntax.filled_rows(text).take(SAMPLE_ROWS).map(|row| Candidate::new(syntax, row, names));
    let mut best = rows.next()?;
    for next in rows {
        // A title may be the name of a column, and a comment may list them all.
        let is_preamble = best.filled() == 1 && next.filled() > 1 || best.row.cells[0].text.starts_with('#');
        if is_preamble && next.found() == best.found() || next.found() > best.found() {
            best = next;
        } else if best.is_complete() {
            break;
        }
    }
    Some(best)
}

impl Header {
    pub fn of(row: &Row<'_>) -> Self {
        let (names, are_quoted) = row.cells.iter().map(|cell| (cell.text.to_string(), cell.is_quoted())).unzip();
        Self { names, are_quoted }
    }

    /// Whether `row` is this header again, as it is where files have been joined.
    #[inline]
    pub fn is_repeated_by(&self, row: &Row<'_>) -> bool {
        let own = self.names.iter().map(String::as_str).zip(self.are_quoted.iter().copied());
        self.names.len() > 1 && row.cells.iter().map(|cell| (&*cell.text, cell.is_quoted())).eq(own)
    }
}
