//! What a quote means in a file with tabs. In plain TSV it is text, and in a spreadsheet's it encloses a cell.
//!
//! The two readings agree until a cell starts with a quote. Only then is the file tried in both, from end to end, as
//! the one row that tells them apart may be the last. Where both fit, the spreadsheet's is taken: it is how we write.

use std::cmp::Reverse;
use std::sync::Arc;

use chasekit_engine::Dictionary;
use chasekit_syntax::InputError;
use chasekit_syntax::diagnostic::Draft;

use super::batch::TableBatch;
use super::layout::Layout;
use super::lint::{CLEARLY_QUOTED, EXPLICIT, OTHER_VALUE};
use super::split::Syntax;
use crate::bytes::Chunker;
use crate::source::{RowBatch, Warnings};

/// How badly a syntax fits a file: the number of lines that have to be skipped, and how early an error ends the
/// parsing. Less is better.
type Cost = (usize, Option<Reverse<usize>>);

/// Chooses between the syntax of `layout`, which has quoting, and plain TSV, by which fits the imported rows better.
/// `reopen` opens the file again at its first row.
pub(super) fn choose<'a>(
    layout: &Layout,
    reopen: impl Fn() -> Result<Chunker<'a>, InputError>,
    warnings: &mut Warnings,
) -> Result<Syntax, InputError> {
    let (quoted, quoted_notes) = trial_parse(layout.clone(), reopen()?)?;
    let other_value = quoted_notes.find(OTHER_VALUE);
    if quoted == Cost::default() && other_value.is_none() {
        return Ok(layout.syntax);
    }
    let (plain, _) = trial_parse(Layout { syntax: layout.syntax.plain(), ..layout.clone() }, reopen()?)?;
    if plain < quoted {
        // It may as well be a spreadsheet's file with one row that is damaged.
        if let Some(found) = other_value.or(quoted_notes.find(CLEARLY_QUOTED)) {
            let message = "these quotes are read as text, as in plain TSV, since some row does not fit otherwise";
            warnings.warn_once(OTHER_VALUE, || Draft::warning(message).at(found.span(), "").hint(EXPLICIT));
        }
        return Ok(layout.syntax.plain());
    }
    if plain == quoted
        && let Some(found) = other_value
    {
        warnings.warn_once(OTHER_VALUE, || Draft::warning(found.message()).at(found.span(), "").hint(EXPLICIT));
    }
    Ok(layout.syntax)
}

/// Parses the imported rows from `chunker` under `layout`, and discards them. Returns how badly they fit, and their
/// warnings.
fn trial_parse(layout: Layout, mut chunker: Chunker<'_>) -> Result<(Cost, Warnings), InputError> {
    let mut most_rows = layout.import.limit.unwrap_or(usize::MAX);
    let layout = Arc::new(layout);
    let dictionary = Dictionary::default();
    let mut warnings = Warnings::default();
    while most_rows > 0
        && let Some(chunk) = chunker.next(|bytes| layout.syntax.whole_rows(bytes))?
    {
        let batch = TableBatch { layout: Arc::clone(&layout), chunk, most_rows, compares_readings: true };
        let encoded = Box::new(batch).encode(&dictionary);
        most_rows -= encoded.rows.len();
        warnings.add(encoded.warnings, &layout.file)?;
        if let Some(error) = encoded.error {
            let line = error.diagnostics()[0].span().map_or(0, |span| span.line());
            return Ok(((0, Some(Reverse(line))), warnings));
        }
    }
    Ok(((warnings.skipped_lines(), None), warnings))
}
