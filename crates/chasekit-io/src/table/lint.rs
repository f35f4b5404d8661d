//! Lints for cells and rows that are well-formed, but were likely meant otherwise.

use chasekit_diagnostic::DiagnosticBuilder;
use chasekit_value::{Column, cell};

use super::split::{Cell, Row};
use crate::bytes::lines::{self, Excerpt};
use crate::source::Warnings;

/// The key for the warning that a TSV cell such as `"7"` is ambiguous: it has one value if the quotes enclose the cell,
/// and another if they are part of its text.
pub(super) const OTHER_VALUE: &str = "other value";
/// The key for the warning about a TSV cell whose quotes almost surely enclose it, as it starts with three quotes or
/// spans several lines. The user only sees a warning there if the file is read without quoting nonetheless.
pub(super) const CLEARLY_QUOTED: &str = "clearly quoted";
pub(super) const EXPLICIT: &str =
    "import with `quoting = false` if quotes are text in this file, and with `quoting = true` if not";

/// Warns if `cell` was read as text but was probably meant otherwise: as a number, like `1,5`, or as a typed literal,
/// like `"x"^^<…#int>`. It is called for cells in columns of type `any` that became an IRI or a string.
#[inline]
pub(super) fn check_cell(excerpt: Excerpt<'_>, cell: &Cell<'_>, warnings: &mut Warnings) {
    let warning = |message: &str| DiagnosticBuilder::warning(message).at(&excerpt.span(cell.written.clone()), "");
    match cell.text.as_bytes() {
        [b'"', .., b'>'] => {
            let Some(cause) = cell::broken_literal(&cell.text) else { return };
            warnings.warn_once("broken literal", || warning(&format!("this cell is read as plain text, as {cause}")));
        }
        [b'0'..=b'9' | b'-' | b'+', .., b'0'..=b'9'] if is_like_number(&cell.text) => {
            let message = "this cell looks like a number, but is read as text";
            let hint = "write numbers as in `1200.5`, or give the column a `format`: `double` takes exponents, and `string` any text";
            warnings.warn_once("like a number", || warning(message).hint(hint));
        }
        _ => {}
    }
}

/// Whether `text` is a number as a spreadsheet shows it: `1,5`, `1,200.50`, `1.200,5` or `1.2E+03`.
fn is_like_number(text: &str) -> bool {
    let is_digits = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
    let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
    // Without a point or a sign, `12e45` may as well be a code.
    if unsigned.contains(['e', 'E']) {
        return unsigned.contains(['.', '+', '-']) && text.parse::<f64>().is_ok();
    }
    let groups = unsigned.split([',', '.', '\u{a0}', '\u{202f}']);
    let mut inner_groups = groups.clone().skip(1).zip(groups.clone().skip(2)).map(|(group, _)| group);
    // With points alone, it may be a version or an address.
    unsigned.contains(|c: char| c == ',' || !c.is_ascii())
        && groups.clone().all(is_digits)
        && inner_groups.all(|group| group.len() == 3)
}

/// Whether `row` starts with a label such as "Total", as the row of sums in a spreadsheet does.
pub(super) fn is_total(row: &Row<'_>) -> bool {
    let is_label =
        |text: &str| ["total", "totals", "grand total", "sum"].iter().any(|it| it.eq_ignore_ascii_case(text));
    matches!(&row.cells[..], [first, _, ..] if is_label(first.text.trim_end_matches(':')))
}

/// Warns if the quoted `cell` would have another value if its quotes were read as ordinary text, as they are in plain
/// TSV. `column` is the type that it is read as.
pub(super) fn check_quoted_value(excerpt: Excerpt<'_>, cell: &Cell<'_>, column: Column, warnings: &mut Warnings) {
    let written = excerpt.text[cell.written.clone()].trim();
    // No one means three quotes in a row as text. They are how a literal is written inside a quoted cell.
    let is_clear = written.starts_with("\"\"\"") || lines::count(written.as_bytes()) > 0;
    let kind = if is_clear { CLEARLY_QUOTED } else { OTHER_VALUE };
    if warnings.find(kind).is_none() && cell::read(written, column) != cell::read(&cell.text, column) {
        let message = "these quotes are taken to enclose the cell, but in plain TSV they would be part of it";
        warnings.warn_once(kind, || DiagnosticBuilder::warning(message).at(&excerpt.span(cell.written.clone()), ""));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_told_from_codes_dates_and_lists() {
        for text in ["1,5", "-1,200", "1,200.50", "1.200.300,5", "1\u{a0}234", "1.2E+03", "1e-5"] {
            assert!(is_like_number(text), "{text}");
        }
        for text in ["12e45", "1.2.3", "192.168.100.1", "2024-01-31", "1,2,3", "1,,2", "1a,5", "1-e-5"] {
            assert!(!is_like_number(text), "{text}");
        }
    }
}
