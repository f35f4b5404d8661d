//! A block of values that are in their canonical form already.

use std::ops::Range;

use chasekit_engine::Dictionary;
use chasekit_syntax::value::Tag;
use chasekit_syntax::{Column, Import, InputError};

use super::{Block, Builder, Notes, Parsed};

/// About as much text as a block of a table has.
const FULL_BYTES: usize = 128 << 10;

/// Rows of RDF or JSON. The texts are in one buffer, as the thread that reads them need not be the one that made them.
pub(crate) struct Terms {
    text: String,
    terms: Vec<(Tag, Range<usize>)>,
    /// For each value of a row, whether the import keeps it.
    kept: Vec<bool>,
    rows: usize,
    most_rows: usize,
    pub notes: Notes,
    pub fault: Option<InputError>,
}

impl Terms {
    pub fn new(import: &Import, most_rows: usize) -> Self {
        let kept = match &import.columns {
            Some(columns) => columns.iter().map(|&column| column != Column::Skip).collect(),
            None => vec![true; import.format.width().unwrap_or_default()],
        };
        Self { text: String::new(), terms: Vec::new(), kept, rows: 0, most_rows, notes: Notes::default(), fault: None }
    }

    #[cfg(feature = "rdf")]
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// Whether more rows may be added, and no fault has ended the file.
    pub fn takes_rows(&self) -> bool {
        self.rows < self.most_rows && self.fault.is_none()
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
            self.terms.push((tag, self.text.len()..self.text.len() + text.len()));
            self.text.push_str(text);
        }
        self.rows += 1;
    }
}

impl Block for Terms {
    fn parse(self: Box<Self>, dictionary: &Dictionary) -> Parsed {
        let arity = self.kept.iter().filter(|&&is_kept| is_kept).count();
        let mut builder = Builder::new(dictionary, arity, self.text.len());
        for row in 0..self.rows {
            for (tag, range) in &self.terms[row * arity..][..arity] {
                builder.push_term(*tag, &self.text[range.clone()]);
            }
            builder.end_row();
        }
        Parsed { notes: self.notes, fault: self.fault, ..builder.finish() }
    }
}
