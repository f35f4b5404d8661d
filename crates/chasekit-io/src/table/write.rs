//! Writes the rows of a table: as terms without a header, or as plain values with one.

use std::borrow::Cow;
use std::io::{self, ErrorKind, Write};

use chasekit_engine::Id;
use chasekit_syntax::Export;
use chasekit_value as value;
use chasekit_value::null::MISSING;
use chasekit_value::{Column, Encoding, Tag, Value, cell, literal};

use super::preamble::may_be_heading;
use super::row_writer::{RowWriter, is_altered_unquoted};
use super::split::USUAL_DELIMITERS;
use crate::column::{PlainColumn, is_formula, is_total, spells_number};
use crate::export::RowStream;
use crate::terms::Terms;

/// Writes `rows` of values as CSV without a header.
pub fn write_values(rows: impl Iterator<Item = Vec<Value>>, writer: impl Write) -> io::Result<()> {
    let mut writer = RowWriter::new(writer, b',');
    for row in rows {
        for (tag, text) in row.iter().map(value::encode) {
            writer.cell(&cell::write(tag, text), false);
        }
        writer.end_row()?;
    }
    writer.finish()
}

/// Writes `rows` as a table without a header. `types` has the type of each column, and columns past its end have the
/// type `any`. A value in an `any` column is written so that it reads back as itself.
///
/// A value that its column cannot hold is an error of the kind [`ErrorKind::InvalidData`].
pub fn write_table<'a>(
    rows: impl Iterator<Item = Cow<'a, [Id]>>,
    terms: &Terms<'_>,
    types: &[Column],
    delimiter: u8,
    writer: impl Write,
) -> io::Result<()> {
    let mut writer = RowWriter::new(writer, delimiter);
    let type_of = |index: usize| types.get(index).copied().unwrap_or(Column::Any);
    let texts_of = |row: &[Id]| -> io::Result<Vec<String>> {
        let kept = row.iter().enumerate().filter(|&(index, _)| type_of(index) != Column::Skip);
        let text = |(index, &id)| {
            terms
                .with(id, |it| it.with_text(|tag, text| cell_of(tag, text, type_of(index), index).map(Cow::into_owned)))
        };
        kept.map(text).collect()
    };
    let mut rows = rows.enumerate().peekable();
    while let Some((number, row)) = rows.next() {
        // A reader doubts a first row that is like a header or has other delimiters, and a last one that is like totals.
        let (mut is_marked, mut quotes_first) = (false, false);
        if number == 0 {
            let (first, second) = (texts_of(&row)?, rows.peek().map(|(_, next)| texts_of(next)).transpose()?);
            is_marked = terms.are_stored() && second.is_some_and(|second| may_be_heading(&first, &second));
            quotes_first = (first.len() == 1 || terms.are_stored() && delimiter == b',')
                && first.iter().any(|text| text.bytes().any(|byte| USUAL_DELIMITERS.contains(&byte)));
        } else if rows.peek().is_none_or(|(_, next)| may_be_note(next, terms)) {
            is_marked = terms.are_stored() && texts_of(&row)?.iter().any(|text| is_total(text));
        }
        for (index, &id) in row.iter().enumerate().filter(|&(index, _)| type_of(index) != Column::Skip) {
            let is_term = matches!(type_of(index), Column::Any | Column::Term);
            terms.with(id, |value| -> io::Result<()> {
                match value {
                    _ if value == MISSING => writer.cell("", is_term && std::mem::take(&mut quotes_first)),
                    Encoding::Scalar(scalar) if is_term && !quotes_first => writer.scalar(scalar),
                    _ => value.with_text(|tag, text| {
                        let needs_mark = is_term && (is_marked || terms.are_stored() && is_doubtful(tag, text));
                        let cell = if needs_mark {
                            Ok(cell::write_marked(tag, text))
                        } else {
                            cell_of(tag, text, type_of(index), index)
                        };
                        cell.map(|cell| {
                            writer.cell(
                                &cell,
                                std::mem::take(&mut quotes_first) || !is_term && is_altered_unquoted(&cell),
                            )
                        })
                    })?,
                }
                Ok(())
            })?;
        }
        writer.end_row()?;
    }
    writer.finish()
}

/// Whether the value with `tag` and `text` is a string of several lines, which could be taken for rows.
#[inline]
fn has_lines(tag: Tag, text: &str) -> bool {
    tag == Tag::String && memchr::memchr2(b'\n', b'\r', text.as_bytes()).is_some()
}

/// The text of the cell for the value with this `tag` and `text`, in a column of the type `column`. Fails if that cannot
/// hold the value. `index` is the index of the column, for the error message.
fn cell_of(tag: Tag, text: &str, column: Column, index: usize) -> io::Result<Cow<'_, str>> {
    let (_, lexical) = tag.split(text);
    let is_negative_number = || lexical.starts_with('-') && literal::double(lexical).is_some();
    Ok(match (column, tag) {
        (_, Tag::Label) if text.is_empty() => "".into(),
        (Column::Any | Column::Term, _) | (Column::String | Column::Text, Tag::Label) => cell::write(tag, text),
        (Column::String | Column::Text, _) if is_formula(lexical) && !is_negative_number() => {
            format!("'{lexical}").into()
        }
        (Column::String | Column::Text, _) | (Column::Decimal | Column::Double, Tag::Integer | Tag::Decimal) => {
            lexical.into()
        }
        _ if cell::read(lexical, column).is_some_and(|read| read.borrowed() == Encoding::new(tag, text)) => {
            lexical.into()
        }
        _ => {
            let value = value::decode(tag, text);
            let message = format!("column {} is of the type `{}`, and has `{value}`", index + 1, column.name());
            return Err(io::Error::new(ErrorKind::InvalidData, message));
        }
    })
}

/// Writes `rows` as a table of plain values, under a header with the `columns` of `export`. A value that its column
/// cannot hold is an error of the kind [`ErrorKind::InvalidData`].
pub(crate) fn write_by_name(
    rows: RowStream<'_, '_>,
    terms: &Terms<'_>,
    export: &Export,
    writer: impl Write,
) -> io::Result<()> {
    let columns = PlainColumn::all(rows(), terms, export)?;
    let mut writer = RowWriter::new(writer, export.delimiter);
    let header: Vec<Cow<'_, str>> = columns.iter().map(PlainColumn::heading).collect();
    // A quote in the header tells a reader that the quotes below enclose cells.
    let quotes_header = columns.iter().any(|column| column.has_lines);
    // In one column, another delimiter could be taken for that of the table.
    let is_misleading = |cell: &str| columns.len() == 1 && cell.bytes().any(|byte| USUAL_DELIMITERS.contains(&byte));
    for name in &header {
        writer.cell(name, quotes_header || is_altered_unquoted(name) || is_misleading(name));
    }
    writer.end_row()?;
    let (mut rows, mut cells) = (rows().peekable(), vec![String::new(); columns.len()]);
    while let Some(row) = rows.next() {
        for (cell, column) in cells.iter_mut().zip(&columns) {
            cell.clear();
            terms.with(row[column.argument], |value| column.write(value, export.delimiter, cell));
        }
        let may_be_last = rows.peek().is_none_or(|next| may_be_note(next, terms));
        let first_filled = cells.iter().position(|cell| !cell.is_empty());
        if let Some(at) = first_filled.filter(|&at| may_be_last && is_total(&cells[at])) {
            cells[at] = columns[at].marked(&cells[at]);
        }
        // A row is only taken for the header again if it also has the same quotes.
        let is_like_header = cells == header;
        for cell in &cells {
            let needs_quotes = !cell.is_empty() && is_altered_unquoted(cell) || is_misleading(cell);
            writer.cell(cell, needs_quotes || is_like_header && !quotes_header);
        }
        writer.end_row()?;
    }
    writer.finish()
}

/// Whether `row` has a missing value, and so could be taken for a note below a row of totals.
#[inline]
fn may_be_note(row: &[Id], terms: &Terms<'_>) -> bool {
    row.iter().any(|&id| id.is_null() && terms.with(id, |value| value == MISSING))
}

/// Whether a reader could doubt the bare cell of a value, as it is like several rows or like a number.
#[inline]
fn is_doubtful(tag: Tag, text: &str) -> bool {
    has_lines(tag, text) || matches!(tag, Tag::Iri | Tag::String) && spells_number(text)
}
