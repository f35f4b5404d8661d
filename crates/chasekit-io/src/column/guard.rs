//! The apostrophe with which a spreadsheet marks a cell as text, as in `'=1+1` and `'007`.
//!
//! It is a guard only where the rest of the cell could need one. So `'tis` keeps its apostrophe.

use chasekit_value::null::is_result_label;

use super::spelling::{Notation, Traits};

/// Whether a spreadsheet could take a cell with this `text` for a formula.
pub(crate) fn is_formula(text: &str) -> bool {
    text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@'])
}

/// Whether `text` is the label of a row of totals.
pub(crate) fn is_total(text: &str) -> bool {
    const LABELS: [&str; 9] =
        ["total", "totals", "grand total", "subtotal", "sum", "summe", "gesamt", "gesamtergebnis", "insgesamt"];
    let words = text.split(['(', ':']).next().unwrap_or_default().trim_end();
    LABELS.iter().any(|label| label.eq_ignore_ascii_case(words))
}

/// The label of the null that `text` is, if it is one of a result.
#[inline]
pub(crate) fn null_label(text: &str) -> Option<&str> {
    text.strip_prefix("_:").filter(|label| is_result_label(label))
}

/// Whether `text` needs a guard in any column.
pub(super) fn always_needs_guard(text: &str) -> bool {
    is_formula(text) || text.trim().is_empty() || null_label(text).is_some() || unguarded(text).is_some()
}

/// Whether `text` would be read as a value of another type in a column of its like.
pub(super) fn looks_typed(text: &str) -> bool {
    Notation::default().traits(text.trim()).0 != Traits::TEXT
}

/// The text after the guard of `cell`, if it has one.
#[inline]
pub(super) fn unguarded(cell: &str) -> Option<&str> {
    cell.strip_prefix('\'').filter(|rest| {
        let core = rest.trim_start_matches('\'');
        always_needs_guard(core) || looks_typed(core) || is_total(core)
    })
}
