//! A position in a source text, the tokens that the dialects share, and errors about what stands there.

use std::sync::Arc;

use super::{Dialect, Parsed, Watch, recovery};
use crate::diagnostic::Draft;
use crate::limits::MAX_TOKEN_BYTES;
use crate::value::literal::is_word_char;
use crate::{InputError, InputErrorKind, Source, Span, source};

#[derive(Clone)]
pub(super) struct Scanner<'a> {
    source: &'a Arc<Source>,
    text: &'a str,
    dialect: Dialect,
    watch: Option<&'a Watch<'a>>,
    at: usize,
    /// The end of the last token.
    token_end: usize,
    /// The start of a block comment that never closes.
    open_comment: Option<usize>,
}

impl<'a> Scanner<'a> {
    pub fn new(source: &'a Arc<Source>, dialect: Dialect) -> Self {
        Self { source, text: source.text(), dialect, watch: None, at: 0, token_end: 0, open_comment: None }
    }

    pub fn watched_by(self, watch: Option<&'a Watch<'a>>) -> Self {
        Self { watch, ..self }
    }

    pub fn watch(&self) -> Option<&'a Watch<'a>> {
        self.watch
    }

    /// Counts memory that the parser has taken, and fails if it has to stop.
    #[inline]
    pub fn hold(&self, bytes: usize) -> Parsed<()> {
        self.watch.map_or(Ok(()), |watch| watch.hold(bytes))
    }

    /// The text from here on, blanks included.
    pub fn raw(&self) -> &'a str {
        &self.text[self.at..]
    }

    /// The text from the next token on.
    #[inline]
    pub fn rest(&mut self) -> &'a str {
        // Parsers look at a token several times before they take it.
        match self.text.as_bytes().get(self.at) {
            Some(byte) if byte.is_ascii_graphic() && !b"%/".contains(byte) => self.raw(),
            _ => self.skip_blanks(),
        }
    }

    fn skip_blanks(&mut self) -> &'a str {
        loop {
            // Files that were joined have a byte-order mark between them.
            let rest = self.raw().trim_start_matches(|c: char| c.is_whitespace() || c == '\u{feff}');
            self.at = self.text.len() - rest.len();
            if rest.starts_with('%') {
                self.at += memchr::memchr2(b'\n', b'\r', rest.as_bytes()).unwrap_or(rest.len());
            } else if self.dialect == Dialect::Rls && rest.starts_with("/*") {
                let length = rest[2..].find("*/");
                self.open_comment = length.is_none().then_some(self.at);
                self.at += length.map_or(rest.len(), |length| length + 4);
            } else {
                return rest;
            }
        }
    }

    /// The start of the next token.
    pub fn position(&mut self) -> usize {
        self.rest();
        self.at
    }

    /// The position, before any blank.
    pub fn offset(&self) -> usize {
        self.at
    }

    /// Goes back to the start of a token, to read it in another way.
    pub fn rewind(&mut self, start: usize) {
        self.at = start;
        self.token_end = start;
    }

    pub fn at_end(&mut self) -> bool {
        self.rest().is_empty()
    }

    /// Fails if the text ended inside a comment, which may have swallowed statements.
    pub fn finish(&self) -> Parsed<()> {
        self.open_comment
            .map_or(Ok(()), |at| Err(self.syntax(at..at + 2, "this comment never ends", "close it with `*/`")))
    }

    pub fn advance(&mut self, bytes: usize) -> &'a str {
        self.at += bytes;
        self.token_end = self.at;
        &self.text[self.at - bytes..self.at]
    }

    /// Takes `token` if it comes next, with no blank before it.
    pub fn eat_raw(&mut self, token: &str) -> bool {
        self.raw().starts_with(token) && !self.advance(token.len()).is_empty()
    }

    pub fn eat(&mut self, token: &str) -> bool {
        self.rest();
        self.eat_raw(token)
    }

    pub fn expect(&mut self, token: &str, hint: &str) -> Parsed<()> {
        if self.eat(token) { Ok(()) } else { Err(self.expected(&format!("`{token}`"), hint)) }
    }

    pub fn take(&mut self, bytes: usize) -> Parsed<&'a str> {
        self.check_token_size(bytes)?;
        Ok(self.advance(bytes))
    }

    pub fn check_token_size(&self, bytes: usize) -> Parsed<()> {
        if bytes > MAX_TOKEN_BYTES {
            let message = format!("this token has {bytes} bytes, and the limit is {MAX_TOKEN_BYTES}");
            let error = Draft::error(InputErrorKind::TooLarge, message).at(&self.span(self.at..self.at + 1), "");
            return Err(error.hint("shorten it, or close the quote before it").fail());
        }
        Ok(())
    }

    /// Takes characters for as long as they pass.
    pub fn take_while(&mut self, pass: impl Fn(char) -> bool) -> Parsed<&'a str> {
        let rest = self.raw();
        self.take(rest.find(|c| !pass(c)).unwrap_or(rest.len()))
    }

    pub fn word(&mut self) -> Parsed<&'a str> {
        self.take_while(is_word_char)
    }

    /// Takes `[+-]digits[.digits][e[+-]digits]`, if a number comes next. DLGP also has Turtle's `1.e3`.
    pub fn number(&mut self) -> Parsed<Option<&'a str>> {
        let bytes = self.rest().as_bytes();
        let digits = |from: usize| bytes.iter().skip(from).take_while(|byte| byte.is_ascii_digit()).count();
        let sign = |at: usize| usize::from(matches!(bytes.get(at), Some(b'+' | b'-')));
        let is_exponent = |at: usize| matches!(bytes.get(at), Some(b'e' | b'E')) && digits(at + 1 + sign(at + 1)) > 0;
        let mut end = sign(0) + digits(sign(0));
        let may_lack_fraction = self.dialect == Dialect::Dlgp && end > sign(0);
        if bytes.get(end) == Some(&b'.') && (digits(end + 1) > 0 || may_lack_fraction && is_exponent(end + 1)) {
            end += 1 + digits(end + 1);
        }
        if end == sign(0) {
            return Ok(None);
        }
        if is_exponent(end) {
            end += 1 + sign(end + 1);
            end += digits(end);
        }
        self.take(end).map(Some)
    }

    /// Takes the text between `open`, which comes next, and `close`.
    pub fn enclosed(&mut self, open: &str, close: &str, escapes: bool) -> Parsed<String> {
        let start = self.at;
        let inside = &self.raw()[open.len()..];
        let is_iri = close == ">";
        let mut escaped = false;
        let end = inside.bytes().enumerate().find(|&(at, byte)| {
            let closes = !escaped && byte == close.as_bytes()[0] && inside[at..].starts_with(close);
            escaped = escapes && !escaped && byte == b'\\';
            closes || (is_iri && matches!(byte, b' ' | b'\n' | b'\r'))
        });
        let Some((length, _)) = end.filter(|&(at, _)| inside[at..].starts_with(close)) else {
            let (what, rule) = if is_iri { ("IRI", "; an IRI has no spaces") } else { ("text", "") };
            let hint = format!("close it with `{close}`{rule}");
            return Err(self.syntax(start..start + open.len(), &format!("this {what} never ends"), &hint));
        };
        self.advance(open.len());
        let text = self.take(length)?;
        self.advance(close.len());
        // A line break in a string is the same whichever system saved the file.
        let text = if text.contains('\r') { text.replace("\r\n", "\n") } else { text.to_owned() };
        if !escapes || !text.contains('\\') {
            return Ok(text);
        }
        unescape(&text).ok_or_else(|| self.syntax(start..self.at, "unknown escape", "write a backslash as `\\\\`"))
    }

    pub fn span(&self, range: std::ops::Range<usize>) -> Span {
        source::span(self.source, range)
    }

    /// From `start` to the end of the last token.
    pub fn span_from(&self, start: usize) -> Span {
        self.span(start..self.token_end)
    }

    pub fn syntax(&self, range: std::ops::Range<usize>, message: &str, hint: &str) -> InputError {
        Draft::error(InputErrorKind::Syntax, message).at(&self.span(range), "").hint(hint).fail()
    }

    /// An error about the tokens from `start` on.
    pub fn invalid(&self, start: usize, message: impl Into<String>, hint: &str) -> InputError {
        Draft::error(InputErrorKind::Invalid, message).at(&self.span_from(start), "").hint(hint).fail()
    }

    /// The next word or character.
    fn next_token(&mut self) -> &'a str {
        let rest = self.rest();
        let word = rest.char_indices().take(40).take_while(|&(_, c)| is_word_char(c)).last();
        word.or(rest.char_indices().next()).map_or("", |(at, c)| &rest[..at + c.len_utf8()])
    }

    pub fn expected(&mut self, what: &str, hint: &str) -> InputError {
        match self.next_token() {
            "" => self.syntax(self.token_end..self.token_end, &format!("expected {what}, found the end"), hint),
            found => {
                let message = format!(
                    "expected {what}, found `{}`",
                    found
                        .chars()
                        .flat_map(|c| c.escape_debug().skip(usize::from(matches!(c, '\'' | '"' | '\\'))))
                        .collect::<String>()
                );
                self.syntax(self.at..self.at + found.len(), &message, hint)
            }
        }
    }

    /// Refuses `feature` by name, at the next token.
    pub fn unsupported(&mut self, feature: &str, hint: &str) -> InputError {
        let length = self.next_token().len();
        self.unsupported_at(self.at..self.at + length, feature, hint)
    }

    pub fn unsupported_at(&self, range: std::ops::Range<usize>, feature: &str, hint: &str) -> InputError {
        let error = Draft::error(InputErrorKind::Unsupported, format!("{feature} is not supported"));
        error.at(&self.span(range), "").hint(hint).fail()
    }

    /// Moves past the dot that ends the faulty statement at `start`.
    pub fn recover(&mut self, start: usize) {
        let reached = self.token_end;
        self.at = start;
        while !self.at_end() {
            let token = self.advance(recovery::token_length(self.raw(), self.dialect));
            // A dot with a word right after it may be inside a name.
            if token == "." && (self.at == reached || self.at > reached && !self.raw().starts_with(is_word_char)) {
                return;
            }
        }
    }
}

fn unescape(text: &str) -> Option<String> {
    let mut result = String::with_capacity(text.len());
    let mut chars = text.chars();
    while let Some(c) = chars.next() {
        result.push(match (c, if c == '\\' { chars.next()? } else { c }) {
            ('\\', 'n') => '\n',
            ('\\', 't') => '\t',
            ('\\', 'r') => '\r',
            ('\\', 'b') => '\u{8}',
            ('\\', 'f') => '\u{c}',
            ('\\', width @ ('u' | 'U')) => {
                let digits = if width == 'u' { 4 } else { 8 };
                let code = (0..digits).try_fold(0, |code: u32, _| Some(code << 4 | chars.next()?.to_digit(16)?))?;
                char::from_u32(code)?
            }
            ('\\', other) if !other.is_ascii_punctuation() => return None,
            (_, plain) => plain,
        });
    }
    Some(result)
}
