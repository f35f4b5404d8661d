//! Rows of plain values: as an aligned table for people, and as JSON.

use std::io::{self, Write};

use chasekit::{Value, ValueKind};
use unicode_width::UnicodeWidthStr;

use crate::console::legible;

/// The number of rows that decide the widths of the columns. Later ones are printed as they come.
const MEASURED_ROWS: usize = 10_000;
/// The most that one long cell widens its column to.
const WIDEST: usize = 80;

/// One cell of an aligned table.
struct Cell {
    text: String,
    is_number: bool,
}

impl Cell {
    fn new(text: &str, is_number: bool) -> Self {
        Self { text: legible(text).replace('\n', "\u{21b5}"), is_number }
    }

    /// The cell for `value`, which is empty for a missing one.
    fn of(value: Option<Value>) -> Self {
        match value {
            None => Self::new("", false),
            Some(value) if value.is_null() || value.text().is_empty() => Self::new(&value.to_string(), false),
            Some(value) => match value.language() {
                Some(language) => Self::new(&format!("{}@{language}", value.text()), false),
                None => Self::new(value.text(), is_number(&value)),
            },
        }
    }
}

fn is_number(value: &Value) -> bool {
    matches!(value.kind(), ValueKind::Integer | ValueKind::Decimal | ValueKind::Double)
}

/// Writes `rows` in aligned columns, under `header` if that has any names. `None` is a missing value.
pub fn write_aligned(
    header: &[String],
    rows: impl Iterator<Item = Vec<Option<Value>>>,
    out: &mut dyn Write,
) -> io::Result<()> {
    let mut rows = rows.map(|row| row.into_iter().map(Cell::of).collect::<Vec<_>>());
    let measured: Vec<Vec<Cell>> = rows.by_ref().take(MEASURED_ROWS).collect();
    let has_numbers = |column: usize| measured.iter().any(|row| row[column].is_number);
    let header: Vec<Cell> =
        header.iter().enumerate().map(|(column, name)| Cell::new(name, has_numbers(column))).collect();
    let mut widths = vec![0; measured.first().unwrap_or(&header).len()];
    for row in measured.iter().chain([&header]) {
        for (width, cell) in widths.iter_mut().zip(row) {
            *width = cell.text.width().clamp(*width, WIDEST);
        }
    }
    let rule = widths.iter().map(|&width| Cell::new(&"-".repeat(width), false)).collect();
    let heading = if header.is_empty() { Vec::new() } else { vec![header, rule] };
    for row in heading.into_iter().chain(measured).chain(rows) {
        let aligned = |(cell, &width): (&Cell, &usize)| {
            let padding = " ".repeat(width.saturating_sub(cell.text.width()));
            if cell.is_number { padding + &cell.text } else { cell.text.clone() + &padding }
        };
        let cells: Vec<String> = row.iter().zip(&widths).map(aligned).collect();
        let line = if cells.is_empty() { "()".to_owned() } else { cells.join("  ") };
        writeln!(out, "{}", line.trim_end())?;
    }
    Ok(())
}

/// Writes `row` as an array of JSON. A finite number keeps all its digits, and what JSON has no type for is its text.
pub fn write_json(row: &[Value], out: &mut dyn Write) -> io::Result<()> {
    out.write_all(b"[")?;
    for (index, value) in row.iter().enumerate() {
        out.write_all(if index > 0 { b", " } else { b"" })?;
        let is_finite = is_number(value) && !value.text().contains('N');
        if is_finite || [true, false].map(Value::from).contains(value) {
            out.write_all(value.text().as_bytes())?;
        } else {
            serde_json::to_writer(&mut *out, value.text())?;
        }
    }
    out.write_all(b"]")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn aligned(header: &[&str], rows: &[&[&str]]) -> String {
        let header: Vec<String> = header.iter().map(ToString::to_string).collect();
        let rows = rows.iter().map(|row| row.iter().map(|text| text.parse().ok()).collect());
        let mut out = Vec::new();
        write_aligned(&header, rows, &mut out).unwrap();
        String::from_utf8(out).unwrap()
    }

    #[test]
    fn values_are_plain_and_numbers_stand_at_the_right() {
        let day = "\"2031-03-01\"^^<http://www.w3.org/2001/XMLSchema#date>";
        let table =
            aligned(&["who", "pay", "day"], &[&["\"東京\"", "1200.7e0", day], &["_:0", "5", ""], &["a", "", "\"\""]]);
        assert_eq!(
            table,
            "who      pay  day\n----  ------  ----------\n東京  1200.7  2031-03-01\n_:0        5\na             \"\"\n"
        );
        assert_eq!(aligned(&["who"], &[]), "who\n---\n");
    }

    #[test]
    fn a_text_cannot_steer_the_terminal_or_break_its_row() {
        assert_eq!(aligned(&[], &[&["e\"\\u001B[2Ja\\u000Ab\"", "1"]]), "\u{fffd}[2Ja\u{21b5}b  1\n");
    }
}
