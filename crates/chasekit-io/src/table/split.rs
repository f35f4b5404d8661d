//! Cuts text into rows and cells.
//!
//! The `csv` crate does not serve here: it takes a quote after a space for text, and reads past a quote that is never
//! closed without a word, which would swallow rows.
//!
//! A row with a bad quote ends with the line of that quote. [`Syntax::whole_rows`] and [`Syntax::row`] agree on that,
//! so the rows after it are the same wherever the chunks are cut.

use std::borrow::Cow;
use std::ops::Range;

use chasekit_value::limits::MAX_TOKEN_BYTES;
use memchr::{memchr, memchr3};

use crate::bytes::lines::{self, BOM};

/// The most bytes that are searched for a closing quote, after which the opening quote counts as never closed. It is
/// more than any legal cell needs, even one in which every character is a doubled quote.
const MAX_QUOTED_BYTES: usize = 4 * MAX_TOKEN_BYTES;

/// The usual delimiters, which are tried on a table unless its import names one explicitly.
pub(super) const USUAL_DELIMITERS: [u8; 3] = [b',', b';', b'\t'];

/// The CSV dialect of a table: its delimiter, and whether double quotes enclose cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Syntax {
    pub delimiter: u8,
    pub quoting: bool,
}

/// A quoted cell that is malformed.
#[derive(Clone, Copy, Debug)]
pub(super) struct BadQuote {
    /// The offset of the opening quote.
    pub offset: usize,
    /// Whether the quote is closed, and the fault is that text follows the closing quote.
    pub is_closed: bool,
}

/// One cell of a row.
pub(super) struct Cell<'a> {
    /// The content of the cell, without its quotes and the padding around it.
    pub text: Cow<'a, str>,
    /// The range of all bytes between the cell's delimiters, quotes and padding included.
    pub written: Range<usize>,
    pub is_quoted: bool,
}

/// The cells of one row. A blank line has none.
#[derive(Default)]
pub(super) struct Row<'a> {
    pub cells: Vec<Cell<'a>>,
    /// The number of line breaks inside the row's quoted cells.
    pub breaks: usize,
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
}

impl Syntax {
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

    /// The offset of the first delimiter or line break from `at` on, or else the length of `bytes`.
    #[inline]
    fn cell_end(self, bytes: &[u8], at: usize) -> usize {
        const ONES: u64 = u64::from_le_bytes([1; 8]);
        // Most cells are over before a call of `memchr3` has begun, so the first eight bytes are tested as one word.
        if let Some(first) = bytes[at..].first_chunk() {
            let zeros = |byte: u8| {
                let word = u64::from_le_bytes(*first) ^ (ONES * u64::from(byte));
                word.wrapping_sub(ONES) & !word & (ONES << 7)
            };
            if let found @ 1.. = zeros(self.delimiter) | zeros(b'\n') | zeros(b'\r') {
                return at + found.trailing_zeros() as usize / 8;
            }
        }
        memchr3(self.delimiter, b'\n', b'\r', &bytes[at..]).map_or(bytes.len(), |found| at + found)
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

    /// The length of the complete rows at the start of `bytes`. It jumps from quote to quote, and splits no cells.
    pub fn whole_rows(self, bytes: &[u8]) -> usize {
        let mut at = 0;
        let mut whole = 0;
        loop {
            let quote = if self.quoting { self.opening_quote(bytes, at) } else { None };
            // Every line break before the next quoted cell ends a row. The slice includes the quote, so that a CR right
            // before it is not taken for half of a CRLF.
            if let length @ 1.. = lines::whole(&bytes[at..quote.map_or(bytes.len(), |quote| quote + 1)]) {
                whole = at + length;
            }
            let Some(quote) = quote else { return whole };
            at = match closing_quote(bytes, quote + 1).map(|close| self.skip_padding(bytes, close + 1)) {
                // The next chunk may double the closing quote, or go on with the row.
                Some(end) if end == bytes.len() => return whole,
                Some(end) if self.ends_cell(bytes[end]) => end,
                None if bytes.len() - quote <= MAX_QUOTED_BYTES => return whole,
                // A bad quote ends its row with its line, as in `row`.
                _ => lines::end(bytes, quote),
            };
        }
    }

    /// Splits the row at the offset `start` of `text` into the cells of `row`, and returns the offset of the next row.
    #[inline]
    pub fn row<'a>(self, text: &'a str, start: usize, row: &mut Row<'a>) -> Result<usize, BadQuote> {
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
                let close = closing_quote(bytes, at + 1).ok_or(BadQuote { offset: at, is_closed: false })?;
                let end = self.skip_padding(bytes, close + 1);
                if bytes.get(end).is_some_and(|&byte| !self.ends_cell(byte)) {
                    return Err(BadQuote { offset: at, is_closed: true });
                }
                let mut inner = Cow::Borrowed(&text[at + 1..close]);
                if memchr3(b'"', b'\n', b'\r', inner.as_bytes()).is_some() {
                    row.breaks += lines::count(inner.as_bytes());
                    inner = inner.replace("\"\"", "\"").into();
                }
                row.cells.push(Cell { text: inner, written: from..end, is_quoted: true });
                end
            } else {
                let end = self.cell_end(bytes, at);
                let padding = bytes[at..end].iter().rev().take_while(|&&byte| self.is_padding(byte)).count();
                // A blank line has no cells, not one empty cell.
                if end > at || !row.cells.is_empty() || bytes.get(end) == Some(&self.delimiter) {
                    row.cells.push(Cell { text: text[at..end - padding].into(), written: from..end, is_quoted: false });
                }
                end
            };
            if bytes.get(end) != Some(&self.delimiter) {
                return Ok(lines::after(bytes, end));
            }
            from = end + 1;
        }
    }

    /// Each row of `text` with the offset that it starts at. A row with a bad quote is `None`.
    pub fn rows(self, text: &str) -> impl Iterator<Item = (usize, Option<Row<'_>>)> {
        let mut at = 0;
        std::iter::from_fn(move || {
            let start = (at < text.len()).then_some(at)?;
            let mut row = Row::default();
            let next = self.row(text, start, &mut row);
            at = next.unwrap_or_else(|quote| lines::next(text.as_bytes(), quote.offset));
            Some((start, next.ok().map(|_| row)))
        })
    }

    /// The number of cells in each non-blank row of `text`. Empty cells at the end of a row do not count if they come
    /// after the first `wanted` cells. A row with a malformed quoted cell gives 0.
    pub fn widths(self, text: &str, wanted: usize) -> impl Iterator<Item = usize> {
        let is_filled = |row: &Row<'_>| row.has_text() || row.cells.iter().any(|cell| cell.is_quoted);
        let rows = self.rows(text).map(|(_, row)| row).filter(move |row| row.as_ref().is_none_or(is_filled));
        rows.map(move |row| row.map_or(0, |row| row.width(wanted)))
    }
}

/// The offset of the first quote from `from` on that is not doubled, unless that is more than [`MAX_QUOTED_BYTES`]
/// away.
fn closing_quote(bytes: &[u8], from: usize) -> Option<usize> {
    let mut at = from;
    loop {
        at += memchr(b'"', bytes.get(at..bytes.len().min(from + MAX_QUOTED_BYTES))?)?;
        if bytes.get(at + 1) != Some(&b'"') {
            return Some(at);
        }
        at += 2;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn whole_rows_end_where_a_row_of_the_whole_text_ends() {
        const PIECES: [&str; 9] = ["a", ",", "\"", "\"", "\n", "\r", "\r\n", " ", BOM];
        let mut rng = fastrand::Rng::with_seed(1);
        let mut cuts = 0;
        for _ in 0..20_000 {
            let text: String = (0..12).map(|_| PIECES[rng.usize(..PIECES.len())]).collect();
            let syntax = Syntax { delimiter: b',', quoting: rng.u8(..8) > 0 };
            let starts: Vec<usize> = syntax.rows(&text).map(|(start, _)| start).chain([text.len()]).collect();
            let whole = syntax.whole_rows(&text.as_bytes()[..rng.usize(..=text.len())]);
            assert!(starts.contains(&whole), "{text:?} is cut at {whole}");
            cuts += usize::from(whole > 0);
        }
        assert!(cuts > 10_000);
    }
}
