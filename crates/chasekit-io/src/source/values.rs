//! A ready-made batch for sources that have values in canonical form at hand.

use std::ops::Range;

use chasekit_diagnostic::InputError;
use chasekit_engine::Dictionary;
use chasekit_syntax::Import;
use chasekit_value::{Column, Encoding};

use super::{EncodedBatch, Encoder, RowBatch, Warnings};

/// The size in bytes at which [`ValueBatch::fill`] stops adding rows. It is about the size of a batch of a CSV file.
const FULL_BYTES: usize = 128 << 10;

/// A batch of parsed rows that have no ids yet. All texts share
/// one buffer, which saves an allocation for each value.
#[derive(Default)]
pub(crate) struct ValueBatch {
    text: String,
    /// The values, row by row. Any text is given by its place in `text`.
    values: Vec<Encoding<Range<usize>>>,
    /// For each column of the source, whether the import keeps it.
    kept: Vec<bool>,
    pub rows: usize,
    most_rows: usize,
    pub warnings: Warnings,
    /// The error at which parsing stopped, if any. The batch holds the rows before it, and no batch follows.
    pub error: Option<InputError>,
}

impl ValueBatch {
    /// An empty batch that takes up to `most_rows` rows of `width` values, and drops the columns that `import` skips.
    pub fn new(import: &Import, width: usize, most_rows: usize) -> Self {
        let kept = match &import.types {
            Some(columns) => columns.iter().map(|&column| column != Column::Skip).collect(),
            None => vec![true; width],
        };
        Self { kept, most_rows, ..Self::default() }
    }

    /// Whether the batch takes another row: it has fewer than its maximum, and no error.
    pub fn takes_rows(&self) -> bool {
        self.rows < self.most_rows && self.error.is_none()
    }

    /// Calls `step` until the batch is full, the input ends or an error occurs. This serves parsers that only one
    /// thread can run. Each call of `step` adds a few rows or none, and returns whether the input has ended.
    ///
    /// Returns true if the input has ended, or if there was an error, which is then stored in `self.error`.
    pub fn fill(&mut self, mut step: impl FnMut(&mut Self) -> Result<bool, InputError>) -> bool {
        while self.takes_rows() && self.text.len() + size_of::<u64>() * self.rows < FULL_BYTES {
            match step(self) {
                Ok(false) => {}
                Ok(true) => return true,
                Err(error) => self.error = Some(error),
            }
        }
        self.error.is_some()
    }

    /// Adds `row`, a value for each column, if the batch still [takes rows](Self::takes_rows).
    #[inline]
    pub fn push(&mut self, row: &[Encoding<&str>]) {
        if !self.takes_rows() {
            return;
        }
        for (value, _) in row.iter().zip(&self.kept).filter(|&(_, &is_kept)| is_kept) {
            self.values.push(value.map(|text| {
                self.text.push_str(text);
                self.text.len() - text.len()..self.text.len()
            }));
        }
        self.rows += 1;
    }
}

impl RowBatch for ValueBatch {
    fn encode(self: Box<Self>, dictionary: &Dictionary) -> EncodedBatch {
        let arity = self.kept.iter().filter(|&&is_kept| is_kept).count();
        let mut encoder = Encoder::new(dictionary, arity, self.text.len());
        for row in 0..self.rows {
            for value in &self.values[row * arity..][..arity] {
                encoder.push_value(value.map(|at| &self.text[at.clone()]));
            }
            encoder.end_row();
        }
        encoder.finish(self.warnings, self.error)
    }
}
