//! Source texts, and spans of them.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

/// What messages call a text that has no name.
pub const UNNAMED: &str = "<text>";

/// A named text that diagnostics can quote.
#[derive(Debug)]
pub struct Source {
    name: String,
    text: String,
    first_line: usize,
}

impl Source {
    /// The source for a whole file, which messages call `name`.
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Arc<Self> {
        Self::excerpt(name, text, 1)
    }

    /// The source for a part of the file `name`, whose `text` begins at the start of line `first_line`.
    pub fn excerpt(name: impl Into<String>, text: impl Into<String>, first_line: usize) -> Arc<Self> {
        Arc::new(Self { name: name.into(), text: text.into(), first_line })
    }

    /// The whole text of the source.
    pub fn text(&self) -> &str {
        &self.text
    }
}

/// Returns the span for the byte offsets `range` in `source`. The range is widened to character boundaries, and cut off
/// at the end of the text.
pub fn span(source: &Arc<Source>, range: Range<usize>) -> Span {
    let text = &source.text;
    let start = floor_boundary(text, range.start);
    let end = (range.end.max(start)..text.len()).find(|&at| text.is_char_boundary(at)).unwrap_or(text.len());
    Span { source: Arc::clone(source), start, end }
}

/// Searches the text of the span `within` for `word` as a whole word. Returns the span of its first occurrence, or all
/// of `within` if there is none.
pub fn find_word(within: &Span, word: &str) -> Span {
    let text = within.text();
    let is_name = |c: char| c.is_alphanumeric() || c == '_';
    let alone = |at: usize| !text[..at].ends_with(is_name) && !text[at + word.len()..].starts_with(is_name);
    match text.match_indices(word).find(|&(at, _)| alone(at)) {
        Some((at, _)) => span(&within.source, within.start + at..within.start + at + word.len()),
        None => within.clone(),
    }
}

/// The last character boundary of `text` that is not after the offset `at`.
fn floor_boundary(text: &str, at: usize) -> usize {
    (0..=at.min(text.len())).rfind(|&at| text.is_char_boundary(at)).unwrap_or(0)
}

/// A range of a source text. It prints as `file:line:column`.
#[derive(Clone)]
pub struct Span {
    pub(crate) source: Arc<Source>,
    pub(crate) start: usize,
    pub(crate) end: usize,
}

impl Span {
    /// The name of the file, or a stand-in such as `<text>`.
    pub fn file(&self) -> &str {
        &self.source.name
    }

    /// The line where the span starts, counted from 1.
    pub fn line(&self) -> usize {
        self.source.first_line + memchr::memchr_iter(b'\n', &self.source.text.as_bytes()[..self.start]).count()
    }

    /// The column where the span starts, in characters, counted from 1.
    pub fn column(&self) -> usize {
        self.source.text[self.line_start()..self.start].chars().count() + 1
    }

    /// The text that the span covers.
    pub fn text(&self) -> &str {
        &self.source.text[self.start..self.end]
    }

    fn line_start(&self) -> usize {
        self.source.text[..self.start].rfind('\n').map_or(0, |at| at + 1)
    }

    /// Returns the whole lines that this span touches, as the byte offset in the source where they start, and their
    /// text. The text is cut off 2,000 bytes after the start of the span.
    pub(crate) fn lines(&self) -> (usize, &str) {
        const CONTEXT: usize = 2000;
        let text = &self.source.text;
        let line_end = text[self.end..].find('\n').map_or(text.len(), |at| self.end + at);
        let start = self.line_start();
        (start, &text[start..floor_boundary(text, line_end.min(self.start + CONTEXT))])
    }
}

impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", self.file(), self.line(), self.column())
    }
}

impl fmt::Debug for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
