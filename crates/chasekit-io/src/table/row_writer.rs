//! Writes cells and rows, with the delimiters and the quotes that they need.
//!
//! The `csv` crate does not serve here, as it cannot be told to quote one cell that it would leave bare.

use std::io::{self, Write};

use chasekit_value::{Scalar, XSD};

use super::layout::EMPTY_TUPLE;
use crate::bytes::lines::BOM;
use crate::bytes::text::{START_BYTES, is_full_of_zeros};

const BUFFER_BYTES: usize = 64 << 10;

/// Whether `text` would be trimmed, dropped or taken for something else if it were read from a cell without quotes.
pub(super) fn is_altered_unquoted(text: &str) -> bool {
    text.is_empty()
        || text.trim().len() < text.len()
        || text.starts_with(BOM)
        || text.starts_with("sep=")
        || text == EMPTY_TUPLE
}

/// Writes a table, cell by cell.
pub(super) struct RowWriter<W: Write> {
    writer: W,
    /// The rows that have not been passed on to `writer`.
    buffer: Vec<u8>,
    has_begun: bool,
    delimiter: u8,
    /// The offset in `buffer` of the current row, and the number of its cells so far.
    row_start: usize,
    cells: usize,
}

impl<W: Write> RowWriter<W> {
    pub fn new(writer: W, delimiter: u8) -> Self {
        Self { writer, buffer: Vec::new(), has_begun: false, delimiter, row_start: 0, cells: 0 }
    }

    #[inline]
    pub fn cell(&mut self, text: &str, needs_quotes: bool) {
        if self.cells > 0 {
            self.buffer.push(self.delimiter);
        }
        self.cells += 1;
        // A fold has no early exit, so the compiler checks many bytes at a time.
        let is_special = |byte: u8| (byte == self.delimiter) | matches!(byte, b'"' | b'\n' | b'\r');
        if text.bytes().fold(needs_quotes, |found, byte| found | is_special(byte)) {
            self.append(&["\"", &text.replace('"', "\"\""), "\""]);
        } else {
            self.append(&[text]);
        }
    }

    /// Writes the cell of a column of the type `any` for `scalar`. It is that of `cell::write`, without its allocations.
    #[inline]
    pub fn scalar(&mut self, scalar: Scalar) {
        if matches!(scalar, Scalar::Integer(_) | Scalar::Decimal(_)) {
            return self.cell(&scalar.lexical(), false);
        }
        self.cell("", false);
        self.append(&["\"\"\"", &scalar.lexical(), "\"\"^^<", XSD, scalar.datatype(), ">\""]);
    }

    #[inline]
    pub fn end_row(&mut self) -> io::Result<()> {
        match std::mem::take(&mut self.cells) {
            0 => self.append(&[EMPTY_TUPLE]),
            // Without quotes, a row of missing values would be a gap in the table.
            cells if self.buffer.len() - self.row_start == cells - 1 => self.append(&["\"\""]),
            _ => {}
        }
        self.buffer.push(b'\n');
        if self.buffer.len() >= BUFFER_BYTES {
            self.pass_on()?;
        }
        self.row_start = self.buffer.len();
        Ok(())
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.pass_on().and_then(|()| self.writer.flush())
    }

    #[inline]
    fn append(&mut self, parts: &[&str]) {
        for part in parts {
            self.buffer.extend_from_slice(part.as_bytes());
        }
    }

    fn pass_on(&mut self) -> io::Result<()> {
        // Without a byte-order mark, such a start would be refused as no text.
        if !std::mem::replace(&mut self.has_begun, true)
            && is_full_of_zeros(&self.buffer[..self.buffer.len().min(START_BYTES)])
        {
            self.writer.write_all(BOM.as_bytes())?;
        }
        self.writer.write_all(&self.buffer)?;
        self.buffer.clear();
        Ok(())
    }
}
