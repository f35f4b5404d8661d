//! From the cells of records to values, for delimited tables and JSON Lines alike.
//!
//! A column is read in one of two ways. By position, each cell is a *term*, whose spelling alone gives its kind. By name,
//! the cells are *plain values*, and the column has one type. The [`survey`] of all its cells finds that type and how
//! numbers and dates are spelt, and fails if the column leaves two readings.

mod guard;
mod reader;
mod records;
mod source;
mod spelling;
mod survey;
mod write;

#[cfg(feature = "json")]
pub(crate) use guard::null_label;
pub(crate) use guard::{is_formula, is_total};
pub(crate) use records::{BadCell, RecordBatch, Records, Selected, Visit};
pub(crate) use source::RecordSource;
pub(crate) use write::PlainColumn;

use std::borrow::Cow;
use std::ops::Range;

use chasekit_value::plain;
use unicode_normalization::UnicodeNormalization;

/// One cell of a record.
pub(crate) struct Cell<'a> {
    /// The content of the cell, without its quotes and the padding around it.
    pub text: Cow<'a, str>,
    /// Where the cell is in its chunk, with its quotes and padding.
    pub written: Range<usize>,
    pub form: Form,
}

/// What the syntax of a file says of a cell, beside its text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(not(feature = "json"), allow(dead_code, reason = "only JSON has types of its own"))]
pub(crate) enum Form {
    Bare,
    Quoted,
    /// A missing value, such as JSON's `null`.
    Null,
    /// A number or a Boolean of JSON.
    Literal,
    /// A string of JSON that may be a date, as JSON has no type for those.
    StringOrDate,
    /// A string of JSON that is text.
    String,
}

impl Cell<'_> {
    /// A missing value that has no text at the offset `at`.
    pub fn null(at: usize) -> Self {
        Self { text: Cow::Borrowed(""), written: at..at, form: Form::Null }
    }

    pub fn is_quoted(&self) -> bool {
        self.form == Form::Quoted
    }
}

/// What is left of the name of a column without its letter case and spacing, so that `Unit Price` is `unit_price`.
pub(crate) fn folded(name: &str) -> String {
    let name = guard::unguarded(name).unwrap_or(name);
    let name = name.strip_prefix('#').filter(|rest| !rest.is_empty()).unwrap_or(name);
    let is_spacing = |c: char| c.is_whitespace() || matches!(c, '_' | '-' | '\u{feff}');
    name.nfkc().filter(|&c| !is_spacing(c)).flat_map(char::to_lowercase).collect()
}

/// The indices of the `candidates` that are called `name`: those that are spelt just so, or if there are none, those
/// that differ in letter case and spacing. `folded_candidates` has each of them [`folded`].
pub(crate) fn positions_of(name: &str, candidates: &[impl AsRef<str>], folded_candidates: &[String]) -> Vec<usize> {
    let all = 0..candidates.len();
    let is_exact = |&at: &usize| guard::unguarded(candidates[at].as_ref()).unwrap_or(candidates[at].as_ref()) == name;
    let exact: Vec<usize> = all.clone().filter(is_exact).collect();
    let wanted = Some(folded(name)).filter(|wanted| exact.is_empty() && !wanted.is_empty());
    wanted.map_or(exact, |wanted| all.filter(|&at| folded_candidates[at] == wanted).collect())
}

/// Whether `text` is a number in some spelling, as `1,5`, `$12` and a number in full-width digits are.
#[inline]
pub(crate) fn spells_number(text: &str) -> bool {
    match text.chars().next() {
        Some(first) if first.is_alphabetic() => false,
        _ if text.is_ascii() => plain::is_amount(text),
        _ => plain::is_amount(&text.nfkc().collect::<String>()),
    }
}
