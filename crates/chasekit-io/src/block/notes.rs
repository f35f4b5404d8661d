//! What is worth a warning in a file, gathered block by block.

use chasekit_syntax::diagnostic::Draft;
use chasekit_syntax::{Diagnostic, InputError};

use crate::bytes::Cutter;
use crate::bytes::encoding::Evidence;

/// What was noticed in a part of a file.
#[derive(Default)]
pub(crate) struct Notes {
    pub evidence: Evidence,
    /// The first remark of each kind.
    remarks: Vec<(&'static str, Diagnostic)>,
    skipped: Option<Skipped>,
}

/// The rows that `skip_bad_rows` has left out.
struct Skipped {
    first: InputError,
    rows: usize,
    lines: usize,
}

impl Notes {
    /// What `cutter` has seen of the encoding.
    pub fn of(cutter: &Cutter<'_>) -> Self {
        let remarks = cutter.warning.iter().map(|warning| ("encoding", warning.clone())).collect();
        Self { evidence: cutter.evidence, remarks, skipped: None }
    }

    /// Makes a remark, unless there is one of its kind.
    pub fn remark(&mut self, kind: &'static str, remark: impl FnOnce() -> Draft) {
        if self.find(kind).is_none() {
            self.remarks.push((kind, remark().done()));
        }
    }

    pub fn find(&self, kind: &str) -> Option<&Diagnostic> {
        self.remarks.iter().find(|&&(known, _)| known == kind).map(|(_, remark)| remark)
    }

    /// Counts a bad row that has so many lines.
    pub fn skip(&mut self, lines: usize, fault: impl FnOnce() -> InputError) {
        let skipped = self.skipped.get_or_insert_with(|| Skipped { first: fault(), rows: 0, lines: 0 });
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
        for (kind, remark) in later.remarks {
            if self.find(kind).is_none() {
                self.remarks.push((kind, remark));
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

    pub fn into_warnings(self, file: &str) -> impl Iterator<Item = Diagnostic> + use<> {
        let skipped = self.skipped.map(|Skipped { first, rows, lines }| {
            let first = &first.diagnostics()[0];
            let count = chasekit_syntax::print::count(rows, "bad row is", "bad rows are");
            let lines = if lines > rows { format!(", in {lines} lines") } else { String::new() };
            let message = format!("{file}: {count} skipped{lines}; the first: {}", first.message());
            Draft::warning(message).at(first.span(), "").done()
        });
        let remarks = self.remarks.into_iter().map(|(_, remark)| remark);
        self.evidence.warning(file).into_iter().chain(remarks).chain(skipped)
    }
}
