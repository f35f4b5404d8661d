//! Cells and rows that are read by the rules, but were likely meant otherwise.

use chasekit_syntax::cell;
use chasekit_syntax::diagnostic::Draft;

use super::split::{Cell, Row};
use crate::block::Notes;
use crate::bytes::lines::Excerpt;

/// Looks at a cell of type `any` that has become a name or a string.
#[inline]
pub(super) fn note_cell(excerpt: Excerpt<'_>, cell: &Cell<'_>, notes: &mut Notes) {
    let place = || excerpt.span(cell.written.clone());
    match cell.text.as_bytes() {
        [b'"', .., b'>'] => {
            let Some(cause) = cell::broken_literal(&cell.text) else { return };
            let warning = || Draft::warning(format!("this cell is read as plain text, as {cause}")).at(&place(), "");
            notes.remark("broken literal", warning);
        }
        [b'0'..=b'9' | b'-' | b'+', .., b'0'..=b'9'] if is_like_number(&cell.text) => notes.remark("like a number", || {
            let hint = "write numbers as in `1200.5`, or give the column a `format`: `double` takes exponents, and `string` any text";
            Draft::warning("this cell looks like a number, but is read as text").at(&place(), "").hint(hint)
        }),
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

/// Whether `row` is like the one that a spreadsheet has below its columns.
pub(super) fn is_total(row: &Row<'_>) -> bool {
    let is_label =
        |text: &str| ["total", "totals", "grand total", "sum"].iter().any(|it| it.eq_ignore_ascii_case(text));
    matches!(&row.cells[..], [first, _, ..] if is_label(first.text.trim_end_matches(':')))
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
