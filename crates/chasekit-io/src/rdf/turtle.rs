//! Finds where the statements of Turtle and TriG end, so that a file can be cut between any two.
//!
//! This knows just enough of the grammar to tell a dot from one in a string, an IRI, a name or a number. What a
//! statement needs of those before it is its [`Scope`], which can be written out again as text for the real parser:
//!
//! ```text
//! @prefix e: <http://e/> .  e:g {  e:a e:p 1 .  e:a e:p 2 }
//!                                               ^ a cut here gives `@prefix e: <http://e/> . e:g { e:a e:p 2 }`
//! ```

use std::collections::BTreeMap;
use std::ops::Range;

use memchr::{memchr2, memchr3, memmem};

use super::term::{has_scheme, resolved};
use crate::bytes::lines::{self, BOM};

/// A top-level part of a Turtle or TriG document: a statement, a directive or a brace.
pub(super) struct Segment {
    pub range: Range<usize>,
    pub kind: SegmentKind,
    /// What is wrong with the segment, such as a missing dot or an unclosed string. Only faults that the Turtle parser,
    /// which runs in its lenient mode, would miss or misread are noted here.
    pub error: Option<&'static str>,
}

pub(super) enum SegmentKind {
    Triples,
    /// A prefix or base directive. `prefix` includes its colon and is empty for a base, and `iri` excludes its
    /// brackets.
    Directive {
        prefix: Range<usize>,
        iri: Range<usize>,
    },
    /// The start of a graph: its name, if it has one, and `{`.
    Open,
    Close,
}

/// Splits the Turtle or TriG `text` into its statements, directives and braces. `is_end` says whether the text is
/// complete. If it is not, the last of them is left out, as it may be cut off.
pub(super) fn segments(text: &str, is_end: bool) -> impl Iterator<Item = Segment> {
    let (bytes, mut at) = (text.as_bytes(), 0);
    std::iter::from_fn(move || {
        let start = Some(skip_blanks(bytes, at)).filter(|&start| start < bytes.len())?;
        let segment = directive(bytes, start).unwrap_or_else(|| triples(bytes, start));
        at = segment.range.end;
        // Only what follows a segment shows that it has ended.
        (is_end || skip_blanks(bytes, at) < bytes.len()).then_some(segment)
    })
}

/// The first offset from `at` on that is not in white space, a comment or a byte-order mark.
fn skip_blanks(bytes: &[u8], mut at: usize) -> usize {
    loop {
        at = match &bytes[at..] {
            [b' ' | b'\t' | b'\n' | b'\r', ..] => at + 1,
            [b'#', ..] => lines::end(bytes, at),
            rest if rest.starts_with(BOM.as_bytes()) => at + BOM.len(),
            _ => return at,
        };
    }
}

fn is_name_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || !byte.is_ascii() || matches!(byte, b'_' | b'-' | b':' | b'%' | b'\\' | b'.')
}

/// The prefix or base directive at the offset `start`, in the style of Turtle or of SPARQL, if one is there.
fn directive(bytes: &[u8], start: usize) -> Option<Segment> {
    let name_end = |at: usize| at + bytes[at..].iter().take_while(|&&byte| is_name_byte(byte)).count();
    let needs_dot = bytes[start] == b'@';
    let word_start = start + usize::from(needs_dot);
    let letters = bytes[word_start..].iter().take_while(|byte| byte.is_ascii_alphabetic()).count();
    let word = &bytes[word_start..if needs_dot { word_start + letters } else { name_end(word_start) }];
    let is_prefix = word.eq_ignore_ascii_case(b"prefix");
    if !is_prefix && !word.eq_ignore_ascii_case(b"base") {
        return None;
    }
    let after_word = skip_blanks(bytes, word_start + word.len());
    let prefix = Some(after_word..name_end(after_word)).filter(|prefix| prefix.is_empty() != is_prefix)?;
    let open = Some(skip_blanks(bytes, prefix.end)).filter(|&open| bytes.get(open) == Some(&b'<'))?;
    let close = iri_end(bytes, open).ok()?;
    let dot = Some(skip_blanks(bytes, close)).filter(|&dot| needs_dot && bytes.get(dot) == Some(&b'.'));
    let kind = SegmentKind::Directive { prefix, iri: open + 1..close - 1 };
    let error = (needs_dot && dot.is_none()).then_some("this directive does not end with a dot");
    Some(Segment { range: start..dot.map_or(close, |dot| dot + 1), kind, error })
}

/// Finds the end of the segment that starts at the offset `start` and is no directive. It is a statement of triples up
/// to its dot, the opening of a graph (`name {`), or a closing `}`.
fn triples(bytes: &[u8], start: usize) -> Segment {
    let mut at = start;
    let mut error = None;
    let (end, kind) = loop {
        let is_special = |byte: &u8| matches!(byte, b'.' | b'<' | b'"' | b'\'' | b'#' | b'\\' | b'{' | b'}' | b'\n');
        let Some(found) = bytes.get(at..).and_then(|rest| rest.iter().position(is_special)) else {
            break (bytes.len(), SegmentKind::Triples);
        };
        at += found;
        let token_end = match bytes[at] {
            b'{' => break (at + 1, SegmentKind::Open),
            b'}' if at == start => break (at + 1, SegmentKind::Close),
            b'}' => break (at, SegmentKind::Triples),
            b'.' if !is_inside_token(bytes, at) => break (at + 1, SegmentKind::Triples),
            // A directive at the start of a line shows a missing dot. It must not be lost with the statement.
            b'\n' if at + 1 < bytes.len() && directive(bytes, at + 1).is_some() => {
                error = Some("this statement does not end with a dot");
                break (at, SegmentKind::Triples);
            }
            b'.' | b'\n' => Ok(at + 1),
            b'\\' => Ok(at + 2),
            b'#' => Ok(lines::end(bytes, at)),
            b'<' => iri_end(bytes, at),
            _ => string_end(bytes, at),
        };
        // What is left open is taken to end with its line. If that has a dot at its end, so does the statement.
        at = token_end.unwrap_or_else(|line_end| {
            error = Some("a string or an IRI in this statement is not closed");
            let line = bytes[at..line_end].trim_ascii_end();
            if line.ends_with(b".") && line_end < bytes.len() { at + line.len() - 1 } else { line_end }
        });
    };
    Segment { range: start..end, kind, error }
}

/// Whether the dot at the offset `at` is part of a name or a number, and so ends no statement.
fn is_inside_token(bytes: &[u8], at: usize) -> bool {
    let follows_name = at > 0 && is_name_byte(bytes[at - 1]);
    bytes.get(at + 1).is_some_and(|&next| next.is_ascii_digit() || follows_name && is_name_byte(next))
}

/// The offset just past the IRI that starts at `open`. If it is not closed, the error is the offset of the end of its
/// line.
fn iri_end(bytes: &[u8], open: usize) -> Result<usize, usize> {
    let end = memchr3(b'>', b'\n', b'\r', &bytes[open..]).map_or(bytes.len(), |found| open + found);
    if bytes.get(end) == Some(&b'>') { Ok(end + 1) } else { Err(end) }
}

/// The offset just past the string that starts at `open`. If it is not closed, the error is the offset of the end of
/// its line, or of `bytes` for a long string.
fn string_end(bytes: &[u8], open: usize) -> Result<usize, usize> {
    let triple = [bytes[open]; 3];
    let quote = if bytes[open..].starts_with(&triple) { &triple[..] } else { &triple[..1] };
    let mut at = open + quote.len();
    loop {
        let found = bytes.get(at..).and_then(|rest| memchr2(quote[0], b'\\', rest)).map_or(bytes.len(), |it| at + it);
        let line_end = lines::end(&bytes[..found], at.min(found));
        if found == bytes.len() || quote.len() == 1 && line_end < found {
            return Err(if quote.len() == 1 { line_end } else { found });
        }
        if bytes[found..].starts_with(quote) {
            return Ok(found + quote.len());
        }
        at = found + if bytes[found] == b'\\' { 2 } else { 1 };
    }
}

/// What is in force at some offset of a Turtle or TriG document: the base IRI, the prefixes, and any graph whose `{` is
/// not yet closed. With it, the text from there on can be parsed alone.
#[derive(Clone, Default)]
pub(super) struct Scope {
    base: Option<String>,
    prefixes: BTreeMap<String, String>,
    /// The total length of the declared prefixes and their IRIs. It is counted so that it can be limited: each relative
    /// IRI is stored resolved, so many short declarations could each copy one very long base.
    prefix_bytes: usize,
    /// Inside a TriG graph such as `ex:g { … }`, the text before the `{`, which names the graph. It is `None` outside
    /// of braces.
    pub graph: Option<String>,
    unnamed_graphs: usize,
}

impl Scope {
    pub fn new(base: Option<String>) -> Self {
        Self { base, ..Self::default() }
    }

    pub fn is_too_large(&self) -> bool {
        self.prefix_bytes + self.base.as_ref().map_or(0, String::len) > 16 << 20
    }

    /// Updates the prefixes, the base and the current graph for `segment`, the next part of `text`. Returns false only
    /// if it opens an anonymous graph (`[] {`). That gets a made-up name which the text lacks, so the caller has to
    /// parse the chunk statement by statement.
    pub fn advance(&mut self, segment: &Segment, text: &str) -> bool {
        match &segment.kind {
            SegmentKind::Triples => {}
            SegmentKind::Close => self.graph = None,
            SegmentKind::Open => {
                let name = &text[segment.range.start..segment.range.end - 1];
                // Each time that `[]` is parsed, it is another blank node.
                let bare: String = name.split_whitespace().collect();
                let is_unnamed = bare == "[]" || bare.eq_ignore_ascii_case("graph[]");
                self.unnamed_graphs += usize::from(is_unnamed);
                let made_up = || format!("_:unnamed-graph\u{b7}{} ", self.unnamed_graphs);
                self.graph = Some(if is_unnamed { made_up() } else { name.to_owned() });
                return !is_unnamed;
            }
            SegmentKind::Directive { prefix, iri } => {
                let written = &text[iri.clone()];
                let iri = resolved(self.base.as_deref(), written).unwrap_or_else(|| written.to_owned());
                match &text[prefix.clone()] {
                    "" => self.base = Some(iri),
                    prefix => {
                        self.prefix_bytes += prefix.len() + iri.len();
                        let old = self.prefixes.insert(prefix.to_owned(), iri);
                        self.prefix_bytes -= old.map_or(0, |old| prefix.len() + old.len());
                    }
                }
            }
        }
        true
    }

    /// Wraps `text`, a part of a Turtle or TriG file, in the `@prefix`, `@base` and graph braces that it needs to parse
    /// alone. `self` is the scope at the start of `text`, and `after` that at its end. Returns the new document, and
    /// the offset of `text` in it.
    pub fn document_for(&self, text: &str, after: &Self) -> (String, usize) {
        let name = self.graph.as_deref().unwrap_or_default();
        let is_used =
            |prefix: &str| name.contains(prefix) || memmem::find(text.as_bytes(), prefix.as_bytes()).is_some();
        let used = self.prefixes.iter().filter(|(prefix, _)| is_used(prefix));
        let mut document: String = used.flat_map(|(prefix, iri)| ["@prefix ", prefix, " <", iri, "> . "]).collect();
        document.extend(self.base.iter().filter(|base| has_scheme(base)).flat_map(|base| ["@base <", base, "> . "]));
        document.extend(self.graph.iter().flat_map(|name| [name, "{ "]));
        let offset = document.len();
        // At the very end of its input, the parser takes the escaped dot of a name for that of the statement.
        document.extend([text, if after.graph.is_some() { "\n}" } else { "\n" }]);
        (document, offset)
    }
}
