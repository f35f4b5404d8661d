//! Tells the delimiter of a table from the number of columns that the rules expect.

use chasekit_syntax::diagnostic::Draft;
use chasekit_syntax::{Diagnostic, Import, InputError, InputErrorKind};

use super::split::Syntax;

const SAMPLE_ROWS: usize = 200;
const EXPLICIT: &str = "say which with `dsv { delimiter = \"…\", … }`";

pub(super) fn name(delimiter: u8) -> String {
    match delimiter {
        b',' => "commas".to_owned(),
        b';' => "semicolons".to_owned(),
        b'\t' => "tabs".to_owned(),
        other => format!("`{}`", char::from(other)),
    }
}

/// The number of cells in each of the first rows, without empty ones at the end past `wanted`. A row with a bad
/// quote has none, and is the last.
pub(super) fn widths(syntax: Syntax, text: &str, wanted: usize) -> Vec<usize> {
    let (mut widths, mut cells, mut at) = (Vec::new(), Vec::new(), 0);
    while at < text.len() && widths.len() < SAMPLE_ROWS {
        let Ok(next) = syntax.row(text, at, &mut cells) else { return [widths, vec![0]].concat() };
        widths
            .extend(cells.iter().rposition(|cell| !cell.is_empty()).map(|last| cells.len().min(wanted).max(last + 1)));
        at = next;
    }
    widths
}

/// Whether the first row has text in its first cell alone while the next rows are full, as a spreadsheet saves a title.
pub(super) fn starts_with_title(syntax: Syntax, text: &str) -> bool {
    let (mut cells, mut at) = (Vec::new(), 0);
    let rows = std::iter::from_fn(|| {
        at = syntax.row(text, at, &mut cells).ok().filter(|&next| next > at)?;
        Some(cells.iter().map(|cell| cell.is_empty()).collect::<Vec<bool>>())
    });
    let rows: Vec<Vec<bool>> = rows.filter(|empty| empty.contains(&false)).take(SAMPLE_ROWS).collect();
    matches!(&rows[..], [first, _, ..] if first.len() > 1 && !first[1..].contains(&false))
        && rows[1..].iter().all(|empty| empty.iter().skip(1).any(|&is_empty| !is_empty))
}

/// The delimiter that gives the rows of `sample` this width, and a warning if that was a guess.
///
/// If none fits every row, the one that fits most is taken, so that the error is about the row that is at fault.
pub(super) fn choose(
    import: &Import,
    width: usize,
    (file, sample): (&str, &str),
) -> Result<(u8, Option<Diagnostic>), InputError> {
    let declared = import.delimiter;
    if import.delimiter_is_explicit || width < 2 {
        return Ok((declared, None));
    }
    let score = |delimiter: u8| {
        let widths = widths(Syntax { delimiter, quoting: import.quoting }, sample, width);
        let rows = widths.iter().skip(import.ignore_headers.into());
        let fitting = rows.clone().filter(|&&cells| cells == width).count();
        (delimiter, fitting, fitting == rows.count() && fitting > 0)
    };
    let others =
        [b',', b';', b'\t'].into_iter().filter(|&other| other != declared && sample.contains(char::from(other)));
    let scores: Vec<(u8, usize, bool)> = std::iter::once(declared).chain(others).map(score).collect();
    let fitting: Vec<u8> = scores.iter().filter(|(_, _, fits)| *fits).map(|&(delimiter, _, _)| delimiter).collect();
    let warn = |message: String| Some(Draft::warning(message).at(import.span.as_ref(), "").hint(EXPLICIT).done());
    match fitting[..] {
        [] => Ok((scores.iter().rev().max_by_key(|(_, fitting, _)| fitting).map_or(declared, |best| best.0), None)),
        [only] if only == declared => Ok((only, None)),
        [only] => Ok((only, warn(format!("{file}: split at {}, which gives the {width} columns", name(only))))),
        [first, second, ..] => {
            let both = format!("both {} and {} give {width} columns", name(first), name(second));
            if first == declared {
                return Ok((first, warn(format!("{file}: {both}; it was split at {}", name(first)))));
            }
            let error = Draft::error(InputErrorKind::Invalid, format!("{file}:1: the table is ambiguous: {both}"));
            Err(error.at(import.span.as_ref(), "").hint(EXPLICIT).fail())
        }
    }
}
