//! Cuts text into rows and cells.
//!
//! `csv-core` is as fast, but does not serve here. It does not tell whether a cell had quotes, it takes a quote after a
//! space for text, and it reads past a quote that is never closed without a word, which would swallow rows.
//!
//! A row with a bad quote ends with the line of that quote. [`Syntax::whole_rows`] and [`Syntax::row`] agree on that,
//! so the rows after it are the same wherever the chunks are cut.

use std::borrow::Cow;
use std::ops::Range;

use chasekit_syntax::Import;
use chasekit_value::limits::MAX_TOKEN_BYTES;
use memchr::{memchr2, memchr3};

use super::cell_ends::CellEnds;
use crate::bytes::lines::{self, BOM};
use crate::column::{Cell, Form};

/// The most bytes that are searched for a closing quote, after which the opening quote counts as never closed. It is
/// more than any legal cell needs, even one in which every character is a doubled quote.
const MAX_QUOTED_BYTES: usize = 4 * MAX_TOKEN_BYTES;

/// The usual delimiters, which are tried on a table unless its import names one explicitly.
pub(super) const USUAL_DELIMITERS: [u8; 4] = [b',', b';', b'\t', b'|'];

/// The CSV dialect of a table: its delimiter, whether double quotes enclose cells, and whether backslashes escape.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Syntax {
    pub delimiter: u8,
    pub quoting: bool,
    pub escapes: bool,
}

/// A quoted cell that is malformed.
#[derive(Clone, Copy, Debug)]
pub(super) struct BadQuote {
    /// The offset of the opening quote.
    pub offset: usize,
    /// Whether the quote is closed, and the fault is that text follows the closing quote.
    pub is_closed: bool,
}

/// The cells of one row. A blank line has none.
#[derive(Default)]
pub(super) struct Row<'a> {
    pub cells: Vec<Cell<'a>>,
    /// Where the row is in its text, with the line break that ends it.
    pub range: Range<usize>,
    /// The number of line breaks inside the row's cells.
    pub breaks: usize,
    /// What is known of the text after the row, so a `Row` serves one text and one syntax.
    ends: CellEnds,
}

impl Row<'_> {
    pub fn has_text(&self) -> bool {
        self.cells.iter().any(|cell| !cell.text.is_empty())
    }

    /// The number of cells in the row. Empty cells at its end do not count if they come after the first `wanted` cells.
    /// So `a,b,,` has the width 3 if `wanted` is 3, and 2 if it is 1.
    pub fn width(&self, wanted: usize) -> usize {
        let filled = self.cells.iter().rposition(|cell| !cell.text.is_empty()).map_or(0, |last| last + 1);
        self.cells.len().min(wanted).max(filled)
    }

    /// Resolves the backslashes in the last cell as MySQL and PostgreSQL do, and any doubled quotes if it is quoted.
    fn unescape_last(&mut self) {
        let Some(cell) = self.cells.last_mut() else { return };
        self.breaks += lines::count(&cell.text);
        if cell.form == Form::Bare && cell.text == "\\N" {
            (cell.text, cell.form) = (Cow::Borrowed(""), Form::Null);
        } else if cell.text.contains(['\\', '"']) {
            let (mut text, mut rest) = (String::new(), cell.text.chars());
            while let Some(c) = rest.next() {
                let is_escape = c == '\\' || c == '"' && cell.is_quoted();
                text.push(match is_escape.then(|| rest.next()).flatten() {
                    Some('n') => '\n',
                    Some('r') => '\r',
                    Some('t') => '\t',
                    Some('0') => '\0',
                    escaped => escaped.unwrap_or(c),
                });
            }
            cell.text = text.into();
        }
    }
}

impl Syntax {
    /// The syntax that `import` declares.
    pub fn of(import: &Import) -> Self {
        Self { delimiter: import.delimiter, quoting: import.quoting.unwrap_or(true), escapes: import.backslash_escapes }
    }

    /// The syntax that `import` declares, and then those with the other usual delimiters, unless it names its own.
    pub fn candidates(import: &Import) -> impl Iterator<Item = Self> {
        let declared = Self::of(import);
        let others =
            USUAL_DELIMITERS.into_iter().filter(move |&it| !import.delimiter_is_explicit && it != import.delimiter);
        std::iter::once(declared).chain(others.map(move |delimiter| Self { delimiter, ..declared }))
    }

    /// Returns the same delimiter with quoting turned off, so that `"` is an ordinary character.
    pub fn plain(self) -> Self {
        Self { quoting: false, ..self }
    }

    /// The delimiter as a message names it, such as "commas" or "tabs".
    pub fn delimiter_name(self) -> String {
        match self.delimiter {
            b',' => "commas".to_owned(),
            b';' => "semicolons".to_owned(),
            b'\t' => "tabs".to_owned(),
            other => format!("`{}`", char::from(other)),
        }
    }

    fn is_padding(self, byte: u8) -> bool {
        matches!(byte, b' ' | b'\t') && byte != self.delimiter
    }

    fn ends_cell(self, byte: u8) -> bool {
        byte == self.delimiter || matches!(byte, b'\n' | b'\r')
    }

    #[inline]
    fn skip_padding(self, bytes: &[u8], at: usize) -> usize {
        at + bytes[at..].iter().take_while(|&&byte| self.is_padding(byte)).count()
    }

    /// The offset of the first quote, from `at` on, that starts a cell. Spaces, tabs and byte-order marks may come
    /// before it in the cell.
    pub fn opening_quote(self, bytes: &[u8], at: usize) -> Option<usize> {
        memchr::memchr_iter(b'"', &bytes[at..]).map(|found| at + found).find(|&quote| {
            let padding = bytes[..quote].iter().rev().take_while(|&&byte| self.is_padding(byte)).count();
            let mut before = &bytes[..quote - padding];
            let is_after_delimiter = before.last() == Some(&self.delimiter);
            while let Some(shorter) = before.strip_suffix(BOM.as_bytes()) {
                before = shorter;
            }
            is_after_delimiter || matches!(before.last(), None | Some(b'\n' | b'\r'))
        })
    }

    /// The length of the complete rows at the start of `text`. It jumps from quote to quote, and splits no cells.
    pub fn whole_rows(self, text: &str) -> usize {
        if self.escapes {
            return self.whole_escaped_rows(text);
        }
        let (bytes, mut at, mut whole) = (text.as_bytes(), 0, 0);
        loop {
            let quote = if self.quoting { self.opening_quote(bytes, at) } else { None };
            // Every line break before the next quoted cell ends a row. The slice includes the quote, so that a CR right
            // before it is not taken for half of a CRLF.
            if let length @ 1.. = lines::whole(&text[at..quote.map_or(bytes.len(), |quote| quote + 1)]) {
                whole = at + length;
            }
            let Some(quote) = quote else { return whole };
            at = match self.closing_quote(bytes, quote + 1).map(|close| self.skip_padding(bytes, close + 1)) {
                // The next chunk may double the closing quote, or go on with the row.
                Some(end) if end == bytes.len() => return whole,
                Some(end) if self.ends_cell(bytes[end]) => end,
                None if bytes.len() - quote <= MAX_QUOTED_BYTES => return whole,
                // A bad quote ends its row with its line, as in `row`.
                _ => lines::end(bytes, quote),
            };
        }
    }

    /// As [`whole_rows`](Self::whole_rows), where a backslash can escape any quote or line break.
    fn whole_escaped_rows(self, text: &str) -> usize {
        let mut row = Row::default();
        loop {
            let outcome = self.row(text, row.range.end, &mut row);
            let may_go_on = |quote: BadQuote| !quote.is_closed && text.len() - quote.offset <= MAX_QUOTED_BYTES;
            if row.range.end == text.len() || outcome.is_err_and(may_go_on) {
                return row.range.start;
            }
        }
    }

    /// Splits the row at the offset `start` of `text` into `row`. After an error, `row` still has its range.
    #[inline(never)]
    pub fn row<'a>(self, text: &'a str, start: usize, row: &mut Row<'a>) -> Result<(), BadQuote> {
        let bytes = text.as_bytes();
        row.cells.clear();
        row.breaks = 0;
        let mut from = start;
        while bytes[from..].starts_with(BOM.as_bytes()) {
            from += BOM.len();
        }
        loop {
            let at = self.skip_padding(bytes, from);
            let end = if self.quoting && bytes.get(at) == Some(&b'"') {
                let end = self.quoted_cell(text, from, at, row);
                end.inspect_err(|_| row.range = start..lines::next(bytes, at))?
            } else {
                let end = if self.escapes {
                    self.escaped_cell_end(bytes, at)
                } else {
                    row.ends.next(bytes, at, self.delimiter)
                };
                let padding = bytes[at..end].iter().rev().take_while(|&&byte| self.is_padding(byte)).count();
                // A blank line has no cells, not one empty cell.
                if end > at || !row.cells.is_empty() || bytes.get(end) == Some(&self.delimiter) {
                    row.cells.push(Cell { text: text[at..end - padding].into(), written: from..end, form: Form::Bare });
                    if self.escapes {
                        row.unescape_last();
                    }
                }
                end
            };
            if bytes.get(end) != Some(&self.delimiter) {
                row.range = start..lines::after(bytes, end);
                return Ok(());
            }
            from = end + 1;
        }
    }

    /// Adds to `row` the cell of `text` that starts at `from` and has its opening quote at `open`. Returns its end.
    #[inline]
    fn quoted_cell<'a>(self, text: &'a str, from: usize, open: usize, row: &mut Row<'a>) -> Result<usize, BadQuote> {
        let bytes = text.as_bytes();
        // Mostly the first quote closes the cell, and then one search also shows that there is nothing to unescape.
        let first = memchr3(b'"', b'\n', b'\r', &bytes[open + 1..]).map(|found| open + 1 + found);
        let is_close =
            |&at: &usize| bytes[at] == b'"' && bytes.get(at + 1) != Some(&b'"') && at - open < MAX_QUOTED_BYTES;
        let simple = first.filter(is_close).filter(|_| !self.escapes);
        let close = simple
            .or_else(|| self.closing_quote(bytes, open + 1))
            .ok_or(BadQuote { offset: open, is_closed: false })?;
        let end = self.skip_padding(bytes, close + 1);
        if bytes.get(end).is_some_and(|&byte| !self.ends_cell(byte)) {
            return Err(BadQuote { offset: open, is_closed: true });
        }
        let mut inner = Cow::Borrowed(&text[open + 1..close]);
        if !self.escapes && simple.is_none() {
            row.breaks += lines::count(&inner);
            inner = inner.replace("\"\"", "\"").into();
        }
        row.cells.push(Cell { text: inner, written: from..end, form: Form::Quoted });
        if self.escapes {
            row.unescape_last();
        }
        Ok(end)
    }

    /// The offset of the first quote from `from` on that is not doubled or escaped, unless that is more than
    /// [`MAX_QUOTED_BYTES`] away.
    #[inline]
    fn closing_quote(self, bytes: &[u8], from: usize) -> Option<usize> {
        let (mut at, escape) = (from, if self.escapes { b'\\' } else { b'"' });
        loop {
            at += memchr2(b'"', escape, bytes.get(at..bytes.len().min(from + MAX_QUOTED_BYTES))?)?;
            if bytes[at] == b'"' && bytes.get(at + 1) != Some(&b'"') {
                return Some(at);
            }
            at += 2;
        }
    }

    /// The offset of the first delimiter or line break from `at` on that no backslash escapes.
    fn escaped_cell_end(self, bytes: &[u8], mut at: usize) -> usize {
        while at < bytes.len() && !self.ends_cell(bytes[at]) {
            at = if bytes[at] == b'\\' { lines::after(bytes, at + 1) } else { at + 1 };
        }
        at
    }

    /// Each row of `text` with the offset that it starts at. A row with a bad quote is `None`.
    pub fn rows(self, text: &str) -> impl Iterator<Item = (usize, Option<Row<'_>>)> {
        self.rows_from(text, 0)
    }

    /// The [rows](Self::rows) of `text` from the offset `at` on.
    pub fn rows_from(self, text: &str, mut at: usize) -> impl Iterator<Item = (usize, Option<Row<'_>>)> {
        std::iter::from_fn(move || {
            let start = (at < text.len()).then_some(at)?;
            let mut row = Row::default();
            let outcome = self.row(text, start, &mut row);
            at = row.range.end;
            Some((start, outcome.ok().map(|()| row)))
        })
    }

    /// The well-formed rows of `text` that have some text.
    pub fn filled_rows(self, text: &str) -> impl Iterator<Item = Row<'_>> {
        self.rows(text).filter_map(|(_, row)| row.filter(Row::has_text))
    }

    /// The number of cells in each non-blank row of `text`. Empty cells at the end of a row do not count if they come
    /// after the first `wanted` cells. A row with a malformed quoted cell gives 0.
    pub fn widths(self, text: &str, wanted: usize) -> impl Iterator<Item = usize> {
        let is_filled = |row: &Row<'_>| row.has_text() || row.cells.iter().any(|cell| cell.is_quoted());
        let rows = self.rows(text).map(|(_, row)| row).filter(move |row| row.as_ref().is_none_or(is_filled));
        rows.map(move |row| row.map_or(0, |row| row.width(wanted)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn whole_rows_end_where_a_row_of_the_whole_text_ends() {
        const PIECES: [&str; 10] = ["a", "\\", ",", "\"", "\"", "\n", "\r", "\r\n", " ", BOM];
        let mut rng = fastrand::Rng::with_seed(1);
        let mut cuts = 0;
        for _ in 0..20_000 {
            let text: String = (0..12).map(|_| PIECES[rng.usize(..PIECES.len())]).collect();
            let syntax = Syntax { delimiter: b',', quoting: rng.u8(..8) > 0, escapes: rng.u8(..3) == 0 };
            let starts: Vec<usize> = syntax.rows(&text).map(|(start, _)| start).chain([text.len()]).collect();
            let whole = syntax
                .whole_rows(&text[..(0..=rng.usize(..=text.len())).rfind(|&at| text.is_char_boundary(at)).unwrap()]);
            assert!(starts.contains(&whole), "{text:?} is cut at {whole}");
            cuts += usize::from(whole > 0);
        }
        assert!(cuts > 10_000);
    }
}
