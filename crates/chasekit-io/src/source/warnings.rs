//! What is worth a warning in a file, gathered block by block.

use chasekit_syntax::diagnostic::Draft;
use chasekit_syntax::{Diagnostic, InputError};

use crate::bytes::Chunker;
use crate::bytes::encoding::Evidence;

/// What was noticed in a part of a file.
#[derive(Default)]
pub(crate) struct Warnings {
    pub evidence: Evidence,
    /// The first remark of each kind.
    by_kind: Vec<(&'static str, Diagnostic)>,
    skipped: Option<Skipped>,
}

/// The rows that `skip_bad_rows` has left out.
struct Skipped {
    first: InputError,
    rows: usize,
    lines: usize,
}

impl Warnings {
    /// What `chunker` has seen of the encoding.
    pub fn of(chunker: &Chunker<'_>) -> Self {
        let by_kind = chunker.warning.iter().map(|warning| ("encoding", warning.clone())).collect();
        Self { evidence: chunker.evidence, by_kind, skipped: None }
    }

    /// Makes a remark, unless there is one of its kind.
    pub fn warn_once(&mut self, kind: &'static str, warning: impl FnOnce() -> Draft) {
        if self.find(kind).is_none() {
            self.by_kind.push((kind, warning().done()));
        }
    }

    pub fn find(&self, kind: &str) -> Option<&Diagnostic> {
        self.by_kind.iter().find(|&&(known, _)| known == kind).map(|(_, warning)| warning)
    }

    /// Counts a bad row that has so many lines.
    pub fn skip(&mut self, lines: usize, error: impl FnOnce() -> InputError) {
        let skipped = self.skipped.get_or_insert_with(|| Skipped { first: error(), rows: 0, lines: 0 });
        skipped.rows += 1;
        skipped.lines += lines;
    }

    pub fn skipped_lines(&self) -> usize {
        self.skipped.as_ref().map_or(0, |skipped| skipped.lines)
    }

    /// Adds what a later part of `file` shows.
    ///
    /// # Errors
    /// If the two parts are in different encodings.
    pub fn add(&mut self, later: Self, file: &str) -> Result<(), InputError> {
        for (kind, warning) in later.by_kind {
            if self.find(kind).is_none() {
                self.by_kind.push((kind, warning));
            }
        }
        match (&mut self.skipped, later.skipped) {
            (Some(skipped), Some(more)) => {
                skipped.rows += more.rows;
                skipped.lines += more.lines;
            }
            (skipped @ None, more) => *skipped = more,
            (Some(_), None) => {}
        }
        self.evidence.add(later.evidence, file)
    }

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
