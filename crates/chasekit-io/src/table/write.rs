//! Writes the rows of a table.
//!
//! The `csv` crate does not serve here, as it cannot be told to quote one cell that it would leave bare.

use std::borrow::Cow;
use std::io::{self, BufWriter, ErrorKind, Write};

use chasekit_engine::{Dictionary, Id};
use chasekit_value as value;
use chasekit_value::{Column, Encoding, Scalar, Tag, Value, XSD, cell, literal};

use super::layout::EMPTY_TUPLE;
use super::split::USUAL_DELIMITERS;
use crate::bytes::encoding::BomIfAmbiguous;
use crate::bytes::lines::BOM;

/// Writes `rows` of values as CSV without a header.
pub fn write_values(rows: impl Iterator<Item = Vec<Value>>, writer: impl Write) -> io::Result<()> {
    let mut writer = RowWriter::new(writer, b',');
    for row in rows {
        for (tag, text) in row.iter().map(value::encode) {
            writer.cell(&cell::write(tag, text), false)?;
        }
        writer.end_row()?;
    }
    writer.out.flush()
}

/// Writes `rows` as a table without a header. `columns` has the type of each column, and columns past its end have the
/// type `any`. A value in an `any` column is written so that it reads back as itself.
///
/// A value that its column cannot hold is an error of the kind [`ErrorKind::InvalidData`].
pub fn write_table<'a>(
    rows: impl Iterator<Item = Cow<'a, [Id]>>,
    dictionary: &Dictionary,
    columns: &[Column],
    delimiter: u8,
    writer: impl Write,
) -> io::Result<()> {
    let mut writer = RowWriter::new(writer, delimiter);
    let skipped = columns.len() - Column::kept(columns);
    for (number, row) in rows.enumerate() {
        // Without quotes, `a;b` in each row of one column would read back as two.
        let may_mislead = number == 0 && row.len() - skipped == 1;
        for (index, &id) in row.iter().enumerate() {
            let column = columns.get(index).copied().unwrap_or(Column::Any);
            if let (Column::Any, Some(scalar)) = (column, dictionary.texts().scalar(id)) {
                writer.scalar(scalar)?;
                continue;
            }
            dictionary.texts().with_text(id, |tag, text| {
                let Some(cell) = cell_of(tag, text, column, index)? else { return Ok(()) };
                let misleads = may_mislead && cell.bytes().any(|byte| USUAL_DELIMITERS.contains(&byte));
                writer.cell(&cell, misleads || column != Column::Any && is_altered_unquoted(&cell))
            })?;
        }
        writer.end_row()?;
    }
    writer.out.flush()
}

/// The text of the cell for the value with this `tag` and `text`, in a column of the type `column`. Returns `None` if
/// that type is `skip`, and fails if it cannot hold the value. `index` is the index of the column, for the error
/// message.
fn cell_of(tag: Tag, text: &str, column: Column, index: usize) -> io::Result<Option<Cow<'_, str>>> {
    let (_, lexical) = tag.split(text);
    Ok(Some(match (column, tag) {
        (Column::Skip, _) => return Ok(None),
        (Column::Any, _) | (Column::String | Column::Text, Tag::Label | Tag::Null) => cell::write(tag, text),
        (Column::String | Column::Text, _) => escape_formula(lexical),
        (Column::Decimal | Column::Double, Tag::Integer | Tag::Decimal) => text.into(),
        _ if cell::read(lexical, column).is_ok_and(|read| read.borrowed() == Encoding::new(tag, text)) => {
            lexical.into()
        }
        _ => {
            let value = value::decode(tag, text);
            let message = format!("column {} is of the type `{}`, and has `{value}`", index + 1, column.name());
            return Err(io::Error::new(ErrorKind::InvalidData, message));
        }
    }))
}

/// `text`, with an apostrophe before it if a spreadsheet would take it for a formula.
fn escape_formula(text: &str) -> Cow<'_, str> {
    let is_negative_number = text.starts_with('-') && literal::double(text).is_some();
    let is_formula = text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']);
    if is_formula && !is_negative_number { format!("'{text}").into() } else { text.into() }
}

/// Whether `text` would be trimmed, dropped or taken for something else if it were read from a cell without quotes.
fn is_altered_unquoted(text: &str) -> bool {
    text.is_empty()
        || text.trim().len() < text.len()
        || text.starts_with(BOM)
        || text.starts_with("sep=")
        || text == EMPTY_TUPLE
}

/// Writes cells and rows, with the delimiters and the quotes that they need.
struct RowWriter<W: Write> {
    out: BufWriter<BomIfAmbiguous<W>>,
    delimiter: u8,
    /// Whether the current row has a cell yet.
    has_cells: bool,
}

impl<W: Write> RowWriter<W> {
    fn new(writer: W, delimiter: u8) -> Self {
        let out = BufWriter::with_capacity(1 << 16, BomIfAmbiguous { writer, has_begun: false });
        Self { out, delimiter, has_cells: false }
    }

    #[inline]
    fn cell(&mut self, text: &str, needs_quotes: bool) -> io::Result<()> {
        if std::mem::replace(&mut self.has_cells, true) {
            self.out.write_all(&[self.delimiter])?;
        }
        // A fold has no early exit, so the compiler checks many bytes at a time.
        let is_special = |byte: u8| (byte == self.delimiter) | matches!(byte, b'"' | b'\n' | b'\r');
        if text.bytes().fold(needs_quotes, |found, byte| found | is_special(byte)) {
            return write!(self.out, "\"{}\"", text.replace('"', "\"\""));
        }
        self.out.write_all(text.as_bytes())
    }

    /// Writes the cell of a column of the type `any` for `scalar`. It is that of [`cell::write`], without its allocations.
    #[inline]
    fn scalar(&mut self, scalar: Scalar) -> io::Result<()> {
        if matches!(scalar, Scalar::Integer(_) | Scalar::Decimal(_)) {
            return self.cell(&scalar.lexical(), false);
        }
        self.cell("", false)?;
        let parts = ["\"\"\"", &scalar.lexical(), "\"\"^^<", XSD, scalar.datatype(), ">\""];
        parts.iter().try_for_each(|part| self.out.write_all(part.as_bytes()))
    }

    fn end_row(&mut self) -> io::Result<()> {
        if !self.has_cells {
            self.cell(EMPTY_TUPLE, false)?;
        }
        self.has_cells = false;
        self.out.write_all(b"\n")
    }
}
