//! The warnings of a source, gathered batch by batch.

use chasekit_diagnostic::{Diagnostic, DiagnosticBuilder, InputError};

use crate::bytes::encoding::Evidence;

/// The warnings for a source or for one of its batches. Only the first of each kind is kept.
#[derive(Default)]
pub(crate) struct Warnings {
    /// The signs of the text encoding (UTF-8, UTF-16 or Windows-1252) seen so far, if the source is a text file.
    pub evidence: Evidence,
    /// The first warning of each kind, with the name of that kind.
    by_kind: Vec<(&'static str, Diagnostic)>,
    /// The error of the first row that was left out because the import has the option `skip_bad_rows`.
    first_skipped: Option<InputError>,
    skipped_rows: usize,
    /// The number of lines in the skipped rows.
    pub skipped_lines: usize,
}

impl Warnings {
    /// Starts with no warnings, and with `evidence`, the signs of a file's text encoding. That yields a warning later
    /// if the encoding had to be guessed or contradicts the file's declaration.
    pub fn of(evidence: Evidence) -> Self {
        Self { evidence, ..Self::default() }
    }

    /// Adds the warning that `warning` builds, unless there is one of this `kind` already.
    pub fn warn_once(&mut self, kind: &'static str, warning: impl FnOnce() -> DiagnosticBuilder) {
        if self.find(kind).is_none() {
            self.by_kind.push((kind, warning().done()));
        }
    }

    pub fn find(&self, kind: &str) -> Option<&Diagnostic> {
        self.by_kind.iter().find(|&&(known, _)| known == kind).map(|(_, warning)| warning)
    }

    /// Records that `rows` malformed rows, which span `lines` lines in all, were skipped. `error` builds their error
    /// message, and is called only if no row was skipped before.
    pub fn skip(&mut self, rows: usize, lines: usize, error: impl FnOnce() -> InputError) {
        self.first_skipped.get_or_insert_with(error);
        self.skipped_rows += rows;
        self.skipped_lines += lines;
    }

    /// Merges in `later`, the warnings for a later part of the file named `file`.
    ///
    /// # Errors
    /// If the two parts are in different encodings.
    pub fn add(&mut self, later: Self, file: &str) -> Result<(), InputError> {
        for (kind, warning) in later.by_kind {
            if self.find(kind).is_none() {
                self.by_kind.push((kind, warning));
            }
        }
        if let Some(first) = later.first_skipped {
            self.skip(later.skipped_rows, later.skipped_lines, || first);
        }
        self.evidence.add(later.evidence, file)
    }

    /// Converts the warnings to messages about the file named `file`. Those on its text encoding come first, and the
    /// one that counts its skipped rows comes last.
    pub fn into_diagnostics(self, file: &str) -> Vec<Diagnostic> {
        let mut warnings = self.evidence.warnings(file);
        warnings.extend(self.by_kind.into_iter().map(|(_, warning)| warning));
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
