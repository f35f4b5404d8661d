//! A block of values that are in their canonical form already.

use std::ops::Range;

use chasekit_engine::Dictionary;
use chasekit_syntax::value::Tag;
use chasekit_syntax::{Column, Import, InputError};

use super::{EncodedBatch, Encoder, RowBatch, Warnings};

/// About as much text as a block of a table has.
const FULL_BYTES: usize = 128 << 10;

/// Rows of RDF or JSON. The texts are in one buffer, as the thread that reads them need not be the one that made them.
pub(crate) struct ValueBatch {
    text: String,
    values: Vec<(Tag, Range<usize>)>,
    /// For each value of a row, whether the import keeps it.
    kept: Vec<bool>,
    rows: usize,
    most_rows: usize,
    pub warnings: Warnings,
    pub error: Option<InputError>,
}

impl ValueBatch {
    pub fn new(import: &Import, width: usize, most_rows: usize) -> Self {
        let kept = match &import.columns {
            Some(columns) => columns.iter().map(|&column| column != Column::Skip).collect(),
            None => vec![true; width],
        };
        Self {
            text: String::new(),
            values: Vec::new(),
            kept,
            rows: 0,
            most_rows,
            warnings: Warnings::default(),
            error: None,
        }
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    /// Whether more rows may be added, and no error has ended the file.
    pub fn takes_rows(&self) -> bool {
        self.rows < self.most_rows && self.error.is_none()
    }

    /// Whether it is time for the next block.
    pub fn is_full(&self) -> bool {
        !self.takes_rows() || self.text.len() + self.rows >= FULL_BYTES
    }

    /// Adds a row, if it [takes](Self::takes_rows) one.
    #[inline]
    pub fn push(&mut self, row: &[(Tag, &str)]) {
        if !self.takes_rows() {
            return;
        }
        for (&(tag, text), _) in row.iter().zip(&self.kept).filter(|&(_, &is_kept)| is_kept) {
            self.values.push((tag, self.text.len()..self.text.len() + text.len()));
            self.text.push_str(text);
        }
        self.rows += 1;
    }
}

impl RowBatch for ValueBatch {
    fn encode(self: Box<Self>, dictionary: &Dictionary) -> EncodedBatch {
        let arity = self.kept.iter().filter(|&&is_kept| is_kept).count();
        let mut encoder = Encoder::new(dictionary, arity, self.text.len());
        for row in 0..self.rows {
            for (tag, range) in &self.values[row * arity..][..arity] {
                encoder.push_value(*tag, &self.text[range.clone()]);
            }
            encoder.end_row();
        }
        EncodedBatch { warnings: self.warnings, error: self.error, ..encoder.finish() }
    }
}
