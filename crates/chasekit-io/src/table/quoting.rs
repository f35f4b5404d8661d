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

/// How badly a reading fits: the lines that it has to skip, and how early a fault ends it.
type Misfit = (usize, Option<Reverse<usize>>);

/// The syntax that fits the first `most_rows` rows better. `reopen` gives the file from its first row on.
pub(super) fn choose<'a>(
    layout: &Layout,
    most_rows: usize,
    reopen: impl Fn() -> Result<Chunker<'a>, InputError>,
    warnings: &mut Warnings,
) -> Result<Syntax, InputError> {
    let (quoted, quoted_notes) = try_reading(layout.clone(), most_rows, reopen()?)?;
    let other_value = quoted_notes.find(OTHER_VALUE);
    if quoted == Misfit::default() && other_value.is_none() {
        return Ok(layout.syntax);
    }
    let (plain, _) = try_reading(Layout { syntax: layout.syntax.plain(), ..layout.clone() }, most_rows, reopen()?)?;
    if plain < quoted {
        // It may as well be a spreadsheet's file with one row that is damaged.
        if let Some(found) = other_value.or(quoted_notes.find(CLEARLY_QUOTED)) {
            let message = "these quotes are read as text, as in plain TSV, since some row does not fit otherwise";
            warnings.warn_once(OTHER_VALUE, || Draft::warning(message).at(found.span(), "").hint(EXPLICIT));
        }
        return Ok(layout.syntax.plain());
    }
    if let Some(found) = other_value.filter(|_| plain == quoted) {
        warnings.warn_once(OTHER_VALUE, || Draft::warning(found.message()).at(found.span(), "").hint(EXPLICIT));
    }
    Ok(layout.syntax)
}

fn try_reading(
    layout: Layout,
    mut most_rows: usize,
    mut chunker: Chunker<'_>,
) -> Result<(Misfit, Warnings), InputError> {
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
