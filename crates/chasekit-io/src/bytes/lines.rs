//! Lines, which end in any mix of LF, CRLF and CR.

use std::ops::Range;

use chasekit_diagnostic::{Source, Span};
use memchr::{memchr_iter, memchr2, memrchr2};

/// The byte-order mark. Files that were concatenated have it at the start of a later line too.
pub(crate) const BOM: &str = "\u{feff}";

/// The number of line ends in `text`.
pub(crate) fn count(text: &str) -> usize {
    let bytes = text.as_bytes();
    let lone_returns = memchr_iter(b'\r', bytes).filter(|&at| bytes.get(at + 1) != Some(&b'\n')).count();
    memchr_iter(b'\n', bytes).count() + lone_returns
}

/// The offset of the line break that ends the line which the offset `at` is in, or else the length of `bytes`.
pub(crate) fn end(bytes: &[u8], at: usize) -> usize {
    memchr2(b'\n', b'\r', &bytes[at..]).map_or(bytes.len(), |found| at + found)
}

/// The offset in `bytes` just past the line break at the offset `end`.
#[inline]
pub(crate) fn after(bytes: &[u8], end: usize) -> usize {
    if bytes.get(end..end + 2) == Some(b"\r\n") { end + 2 } else { bytes.len().min(end + 1) }
}

/// The offset in `bytes` of the line after the one that the offset `at` is in.
pub(crate) fn next(bytes: &[u8], at: usize) -> usize {
    after(bytes, end(bytes, at))
}

/// The length of the complete lines at the start of `text`. A CR at the very end does not complete a line, as it may be
/// half of a CRLF.
pub(crate) fn whole(text: &str) -> usize {
    memrchr2(b'\n', b'\r', &text.as_bytes()[..whole_characters(text)]).map_or(0, |at| at + 1)
}

/// The length of `text` without a CR at its very end, which may be half of a CRLF.
pub(crate) fn whole_characters(text: &str) -> usize {
    text.strip_suffix('\r').unwrap_or(text).len()
}

/// The range of each line of `text`, without its line break.
pub(crate) fn split(text: &[u8]) -> impl Iterator<Item = Range<usize>> {
    let starts = std::iter::successors(Some(0), |&start| Some(next(text, start)));
    starts.take_while(|&start| start < text.len()).map(|start| start..end(text, start))
}

/// The start of `text`, without control characters, so that it fits into one line of a message.
pub(crate) fn shown(text: &str) -> String {
    const MOST_CHARACTERS: usize = 200;
    text.chars().take(MOST_CHARACTERS).map(|c| if c.is_control() { ' ' } else { c }).collect()
}

/// A chunk of a file, with what a message needs to quote it.
#[derive(Clone, Copy)]
pub(crate) struct Excerpt<'a> {
    pub file: &'a str,
    pub text: &'a str,
    pub first_line: usize,
}

impl Excerpt<'_> {
    /// The number in the file of the line that the offset `at` of the excerpt is in.
    pub fn line_of(self, at: usize) -> usize {
        self.first_line + count(&self.text[..at])
    }

    /// The span for the bytes `range` of the excerpt, cut off at the end of their first line.
    pub fn span(self, range: Range<usize>) -> Span {
        let bytes = self.text.as_bytes();
        let start = memrchr2(b'\n', b'\r', &bytes[..range.start]).map_or(0, |at| at + 1);
        let line = Source::excerpt(self.file, &self.text[start..end(bytes, start)], self.line_of(start));
        chasekit_diagnostic::span(&line, range.start - start..range.end - start)
    }
}
