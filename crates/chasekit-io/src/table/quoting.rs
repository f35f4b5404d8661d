//! Decides whether a `"` at the start of a cell in a TSV file quotes the cell or is an ordinary character.
//!
//! A quote is text in plain TSV, and encloses a cell in a spreadsheet's. The two readings agree until a cell starts with
//! a quote. Only then is the file tried in both, from end to end, as the one row that tells them apart may be the last.

use std::cmp::Reverse;
use std::sync::Arc;

use chasekit_diagnostic::{DiagnosticBuilder, InputError, Span, invalid};
use chasekit_value::cell;

use super::batch::TableBatch;
use super::layout::Layout;
use super::row_writer::is_altered_unquoted;
use super::split::{Syntax, USUAL_DELIMITERS};
use crate::bytes::Chunker;
use crate::column::{BadCell, Cell, RecordBatch};
use crate::source::Warnings;

pub(super) const HINT: &str = "import with `quoting = true` if quotes enclose cells, or `quoting = false` if they are text; a \
table that chasekit has written takes `ignore_headers = false`";

/// The result of reading a table in one way, only to see how well that fits.
#[derive(Default)]
struct Trial {
    /// How badly it fits, where less is better: the malformed lines that were skipped, or the line of the first error.
    cost: (Option<Reverse<usize>>, usize),
    /// The first quoted cell.
    quoted: Option<Span>,
    /// The first quoted cell that needs no quotes and would be another value with them, or whose lines may be rows.
    in_doubt: Option<Span>,
}

/// Returns the syntax that fits the table better, or fails if both fit and give other values. The rows start at the
/// `offset` of the file that `chunker` reads, which does not advance.
pub(super) fn choose(
    layout: &Layout,
    chunker: &Chunker<'_>,
    offset: usize,
    warnings: &mut Warnings,
) -> Result<Syntax, InputError> {
    let attempt = |syntax| {
        let mut layout = Layout { syntax, ..layout.clone() };
        layout.import.quoting = Some(syntax.quoting);
        Trial::of(Arc::new(layout), chunker.reopen(offset)?)
    };
    let quoted = attempt(layout.syntax)?;
    if quoted.cost == Default::default() && quoted.in_doubt.is_none() {
        return Ok(layout.syntax);
    }
    let plain = attempt(layout.syntax.plain())?;
    if plain.cost < quoted.cost {
        // It may as well be a spreadsheet's file with one row that is damaged.
        if let Some(cell) = &quoted.quoted {
            let message = "these quotes are read as text, as in plain TSV, since some row does not fit otherwise";
            warnings.warn_once("quoting", || DiagnosticBuilder::warning(message).at(cell, "").hint(HINT));
        }
        return Ok(layout.syntax.plain());
    }
    match quoted.in_doubt.filter(|_| plain.cost == quoted.cost && plain.cost.0.is_none() && !layout.has_only_facts()) {
        Some(cell) => {
            Err(invalid("these quotes may enclose the cell, or be a part of it, as in plain TSV").fail_at(&cell, HINT))
        }
        None => Ok(layout.syntax),
    }
}

impl Trial {
    /// Reads the rows of `chunker` by `layout`, up to the import's `limit`.
    fn of(layout: Arc<Layout>, mut chunker: Chunker<'_>) -> Result<Self, InputError> {
        let (mut trial, mut warnings) = (Self::default(), Warnings::default());
        let mut left = layout.import.limit.unwrap_or(usize::MAX);
        let is_by_position = layout.import.columns.is_none();
        let types: Vec<_> = (0..layout.positions.len()).map(|index| layout.import.type_of(index)).collect();
        while left > 0
            && let Some(chunk) = chunker.next(|text| layout.syntax.whole_rows(text))?
        {
            let batch = TableBatch { layout: Arc::clone(&layout), chunk };
            let excerpt = batch.excerpt();
            let outcome = batch.each(left, &mut warnings, |cells: &[Cell<'_>], _| {
                for (&position, &column) in layout.positions.iter().zip(&types) {
                    let cell = &cells[position];
                    let written = excerpt.text[cell.written.clone()].trim();
                    if is_by_position
                        && written.starts_with('"')
                        && !cell.text.is_empty()
                        && cell::read(&cell.text, column).is_none()
                    {
                        return Err(BadCell { position, column });
                    }
                    if cell.is_quoted() {
                        trial.quoted.get_or_insert_with(|| excerpt.span(cell.written.clone()));
                        let differs = || cell::read(written, column) != cell::read(&cell.text, column);
                        if trial.in_doubt.is_none()
                            && (may_have_swallowed_rows(cell)
                                || is_by_position && !needs_quotes(&cell.text) && differs())
                        {
                            trial.in_doubt = Some(excerpt.span(cell.written.clone()));
                        }
                    }
                }
                left -= 1;
                Ok(())
            });
            if let Err(error) = outcome {
                trial.cost.0 = Some(Reverse(error.diagnostics()[0].span().map_or(0, Span::line)));
                return Ok(trial);
            }
        }
        trial.cost.1 = warnings.skipped_lines;
        Ok(trial)
    }
}

/// Whether a spreadsheet or chasekit has a reason to put `text` in quotes.
fn needs_quotes(text: &str) -> bool {
    text.bytes().any(|byte| USUAL_DELIMITERS.contains(&byte) || b"\"\n\r".contains(&byte)) || is_altered_unquoted(text)
}

/// Whether `cell` has several lines, and a quote that may be a stray one. No stray quote is followed by two more: those
/// start a string that chasekit has written.
pub(super) fn may_have_swallowed_rows(cell: &Cell<'_>) -> bool {
    cell.is_quoted() && cell.text.contains(['\n', '\r']) && !cell.text.starts_with('"')
}
