//! Writes rows as JSON Lines.

use std::io::{self, BufWriter, ErrorKind, Write};

use chasekit_syntax::Export;
use chasekit_value::null::MISSING;
use chasekit_value::plain::{self, DateOrder};
use chasekit_value::{Column, Encoding, Tag, cell};
use json_event_parser::{JsonEvent, WriterJsonSerializer};

use crate::column::{PlainColumn, null_label};
use crate::export::RowStream;
use crate::terms::Terms;

/// Writes `rows` with one object in each line, whose keys are the `columns` of `export`. A value that its column cannot
/// hold is an error of the kind [`ErrorKind::InvalidData`].
pub(crate) fn write_lines(
    rows: RowStream<'_, '_>,
    terms: &Terms<'_>,
    export: &Export,
    writer: impl Write,
) -> io::Result<()> {
    let columns = PlainColumn::all(rows(), terms, export)?;
    let mut out = BufWriter::with_capacity(1 << 16, writer);
    for row in rows() {
        for (index, column) in columns.iter().enumerate() {
            out.write_all(if index == 0 { b"{" } else { b"," })?;
            string(column.name, &mut out)?;
            out.write_all(b":")?;
            terms.with(row[column.argument], |value| member(value, column, &mut out))?;
        }
        out.write_all(b"}\n")?;
    }
    out.flush()
}

fn member(value: Encoding<&str>, column: &PlainColumn<'_>, out: &mut impl Write) -> io::Result<()> {
    if value == MISSING {
        return out.write_all(b"null");
    }
    value.with_text(|tag, text| match (column.type_for(value), tag.split(text).1) {
        (Column::Term, _) => string(&cell::write(tag, text), out),
        (Column::Double, lexical) if plain::non_finite(lexical).is_some() => {
            Err(io::Error::new(ErrorKind::InvalidData, format!("JSON has no number `{lexical}`")))
        }
        (Column::Date | Column::DateTime, lexical) => string(lexical, out),
        (Column::String, lexical) if tag != Tag::Label && is_no_text(lexical) => {
            let (first, rest) = lexical.split_at(lexical.chars().next().map_or(0, char::len_utf8));
            let escape: String = first.encode_utf16().map(|unit| format!("\\u{unit:04x}")).collect();
            write!(out, "\"{escape}{}\"", rest.escape_debug())
        }
        (Column::String, lexical) => string(lexical, out),
        (other, lexical) => out.write_all(PlainColumn::spell(lexical, other).as_bytes()),
    })
}

/// Whether the string `text` would be read back as a date or a null, unless it has an escape.
fn is_no_text(text: &str) -> bool {
    null_label(text).is_some() || DateOrder::ALL.into_iter().any(|order| plain::date(text, order).is_some())
}

fn string(text: &str, out: &mut impl Write) -> io::Result<()> {
    WriterJsonSerializer::new(out).serialize_event(JsonEvent::String(text.into()))
}
