//! Cuts text into rows and cells.
//!
//! The `csv` crate does not serve here: it takes a quote after a space for text, and reads past a quote that is never
//! closed without a word, which would swallow rows.

use std::borrow::Cow;

use memchr::{memchr, memchr2, memrchr};

/// How a table is punctuated.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Syntax {
    pub delimiter: u8,
    pub quoting: bool,
}

/// A quote that breaks a row, with its offset.
#[derive(Clone, Copy, Debug)]
pub(crate) enum BadQuote {
    Unclosed(usize),
    TextAfter(usize),
}

impl Syntax {
    fn is_padding(self, byte: u8) -> bool {
        matches!(byte, b' ' | b'\t' | b'\r') && byte != self.delimiter
    }

    /// The length of the whole rows at the start of `bytes`.
    pub fn whole_rows(self, bytes: &[u8]) -> usize {
        let (mut at, mut whole) = (0, 0);
        loop {
            let quote = memchr(b'"', &bytes[at..]).filter(|_| self.quoting).map_or(bytes.len(), |found| at + found);
            whole = memrchr(b'\n', &bytes[at..quote]).map_or(whole, |found| at + found + 1);
            let before = bytes[..quote].iter().rfind(|&&byte| !self.is_padding(byte));
            let opens_cell = before.is_none_or(|&byte| byte == b'\n' || byte == self.delimiter);
            match if opens_cell { closing_quote(bytes, quote + 1) } else { Some(quote) } {
                Some(end) if end < bytes.len() => at = end + 1,
                _ => return whole,
            }
        }
    }

    /// Puts the cells of the row at `start` into `cells`, and returns where the next row starts. A blank line has none.
    #[inline]
    pub fn row<'a>(self, text: &'a str, start: usize, cells: &mut Vec<Cow<'a, str>>) -> Result<usize, BadQuote> {
        let bytes = text.as_bytes();
        let skip_padding = |at: usize| at + bytes[at..].iter().take_while(|&&byte| self.is_padding(byte)).count();
        cells.clear();
        let mut at = start;
        loop {
            at = skip_padding(at);
            let end = if self.quoting && bytes.get(at) == Some(&b'"') {
                let close = closing_quote(bytes, at + 1).ok_or(BadQuote::Unclosed(at))?;
                let inner = &text[at + 1..close];
                cells.push(if inner.contains('"') { inner.replace("\"\"", "\"").into() } else { inner.into() });
                let end = skip_padding(close + 1);
                if bytes.get(end).is_some_and(|&byte| byte != b'\n' && byte != self.delimiter) {
                    return Err(BadQuote::TextAfter(at));
                }
                end
            } else {
                let end = memchr2(self.delimiter, b'\n', &bytes[at..]).map_or(bytes.len(), |found| at + found);
                let padding = bytes[at..end].iter().rev().take_while(|&&byte| self.is_padding(byte)).count();
                if end > at || !cells.is_empty() || bytes.get(end) == Some(&self.delimiter) {
                    cells.push(text[at..end - padding].into());
                }
                end
            };
            if bytes.get(end) != Some(&self.delimiter) {
                return Ok(bytes.len().min(end + 1));
            }
            at = end + 1;
        }
    }
}

/// The first quote from `at` on that is not doubled.
fn closing_quote(bytes: &[u8], mut at: usize) -> Option<usize> {
    loop {
        at += memchr(b'"', bytes.get(at..)?)?;
        if bytes.get(at + 1) != Some(&b'"') {
            return Some(at);
        }
        at += 2;
    }
}
