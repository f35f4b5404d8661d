//! The warnings of a source, gathered batch by batch.

use chasekit_diagnostic::{Diagnostic, DiagnosticBuilder, InputError};

/// The warnings for a source of facts, or for one of its batches. Each sort of problem, such as a repeated JSON key, is
/// reported only for its first occurrence.
#[derive(Default)]
pub(crate) struct Warnings {
    /// The first warning about each sort of problem, with the key that identifies the sort, such as `"repeated key"`.
    by_kind: Vec<(&'static str, Diagnostic)>,
    /// The error of the first row that was left out because the import has the option `skip_bad_rows`.
    first_skipped: Option<InputError>,
    skipped_rows: usize,
    /// The number of lines in the skipped rows.
    pub skipped_lines: usize,
}

impl Warnings {
    /// Adds the warning that the closure `warning` builds, unless one was added under the same key `kind` before.
    pub fn warn_once(&mut self, kind: &'static str, warning: impl FnOnce() -> DiagnosticBuilder) {
        if self.find(kind).is_none() {
            self.by_kind.push((kind, warning().done()));
        }
    }

    fn find(&self, kind: &str) -> Option<&Diagnostic> {
        self.by_kind.iter().find(|&&(known, _)| known == kind).map(|(_, warning)| warning)
    }

    /// Records that `rows` malformed rows, which span `lines` lines in all, were skipped. `error` builds their error
    /// message, and is called only if no row was skipped before.
    pub fn skip(&mut self, rows: usize, lines: usize, error: impl FnOnce() -> InputError) {
        self.first_skipped.get_or_insert_with(error);
        self.skipped_rows += rows;
        self.skipped_lines += lines;
    }

    /// Merges in `later`, the warnings for a later part of the file.
    pub fn add(&mut self, later: Self) {
        for (kind, warning) in later.by_kind {
            if self.find(kind).is_none() {
                self.by_kind.push((kind, warning));
            }
        }
        if let Some(first) = later.first_skipped {
            self.skip(later.skipped_rows, later.skipped_lines, || first);
        }
    }

    /// Converts the warnings to messages about the file named `file`. The one that counts its skipped rows comes last.
    pub fn into_diagnostics(self, file: &str) -> Vec<Diagnostic> {
        let mut warnings: Vec<Diagnostic> = self.by_kind.into_iter().map(|(_, warning)| warning).collect();
        if let Some(first) = self.first_skipped.as_ref().map(|error| &error.diagnostics()[0]) {
            let (rows, lines) = (self.skipped_rows, self.skipped_lines);
            let count = chasekit_diagnostic::count(rows, "bad row is", "bad rows are");
            let lines = if lines > rows { format!(", in {lines} lines") } else { String::new() };
            let message = format!("{file}: {count} skipped{lines}; the first: {}", first.message());
            warnings.push(DiagnosticBuilder::warning(message).at(first.span(), "").done());
        }
        warnings
    }
}
