//! The warnings of a source, gathered batch by batch.

use chasekit_syntax::diagnostic::Draft;
use chasekit_syntax::{Diagnostic, InputError};

use crate::bytes::Chunker;
use crate::bytes::encoding::Evidence;

/// The warnings for a source or for one of its batches. Only the first of each kind is kept.
#[derive(Default)]
pub(crate) struct Warnings {
    /// What the bytes show of their encoding, if the source is a text file.
    pub evidence: Evidence,
    /// The first warning of each kind, with the name of that kind.
    by_kind: Vec<(&'static str, Diagnostic)>,
    skipped: Option<Skipped>,
}

/// The rows that `skip_bad_rows` has left out: the error of the first, their number, and the number of their lines.
struct Skipped {
    first: InputError,
    rows: usize,
    lines: usize,
}

impl Warnings {
    /// The warnings on the encoding of the file that `chunker` reads, as far as it has seen.
    pub fn of(chunker: &Chunker<'_>) -> Self {
        let by_kind = chunker.warning.iter().map(|warning| ("encoding", warning.clone())).collect();
        Self { evidence: chunker.evidence, by_kind, skipped: None }
    }

    /// Adds the warning that `warning` builds, unless there is one of this `kind` already.
    pub fn warn_once(&mut self, kind: &'static str, warning: impl FnOnce() -> Draft) {
        if self.find(kind).is_none() {
            self.by_kind.push((kind, warning().done()));
        }
    }

    pub fn find(&self, kind: &str) -> Option<&Diagnostic> {
        self.by_kind.iter().find(|&&(known, _)| known == kind).map(|(_, warning)| warning)
    }

    /// Counts `rows` bad rows of `lines` lines as skipped. `error` is called only if they are the first.
    pub fn skip(&mut self, rows: usize, lines: usize, error: impl FnOnce() -> InputError) {
        let skipped = self.skipped.get_or_insert_with(|| Skipped { first: error(), rows: 0, lines: 0 });
        skipped.rows += rows;
        skipped.lines += lines;
    }

    pub fn skipped_lines(&self) -> usize {
        self.skipped.as_ref().map_or(0, |skipped| skipped.lines)
    }

    /// Adds the warnings of a `later` part of `file`.
    ///
    /// # Errors
    /// If the two parts are in different encodings.
    pub fn add(&mut self, later: Self, file: &str) -> Result<(), InputError> {
        for (kind, warning) in later.by_kind {
            if self.find(kind).is_none() {
                self.by_kind.push((kind, warning));
            }
        }
        if let Some(Skipped { first, rows, lines }) = later.skipped {
            self.skip(rows, lines, || first);
        }
        self.evidence.add(later.evidence, file)
    }

    /// The warnings as messages on `file`: that on its encoding first, and that on skipped rows last.
    pub fn into_diagnostics(self, file: &str) -> impl Iterator<Item = Diagnostic> + use<> {
        let skipped = self.skipped.map(|Skipped { first, rows, lines }| {
            let first = &first.diagnostics()[0];
            let count = chasekit_syntax::print::count(rows, "bad row is", "bad rows are");
            let lines = if lines > rows { format!(", in {lines} lines") } else { String::new() };
            let message = format!("{file}: {count} skipped{lines}; the first: {}", first.message());
            Draft::warning(message).at(first.span(), "").done()
        });
        let by_kind = self.by_kind.into_iter().map(|(_, warning)| warning);
        self.evidence.warning(file).into_iter().chain(by_kind).chain(skipped)
    }
}
