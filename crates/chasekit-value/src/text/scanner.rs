//! A cursor in a source text, the tokens that the dialects share, and errors that point at the cursor.

use std::ops::Range;
use std::sync::Arc;

use chasekit_diagnostic::{
    DiagnosticBuilder, InputError, InputErrorKind, Source, Span, invalid, too_large, unsupported,
};

use crate::is_word_char;
use crate::limits::MAX_TOKEN_BYTES;

/// A syntax for programs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Dialect {
    /// The rule language of Nemo.
    Rls,
    /// DLGP 2, the language of Graal.
    Dlgp,
    /// The dependency, query and schema files of ChaseBench.
    ChaseBench,
}

/// The result of parsing a part of a text.
pub type Parsed<T> = Result<T, InputError>;

/// The advice that a syntax error gives when more text follows where a rule or a fact should have ended.
pub const END_HINT: &str = "put a comma between atoms, and a dot after each statement";

/// A cursor in a source text, which reads the tokens that all dialects share and skips whitespace and comments.
#[derive(Clone, Debug)]
pub struct Scanner<'a> {
    source: &'a Arc<Source>,
    text: &'a str,
    /// The dialect whose comments and numbers the scanner reads.
    pub dialect: Dialect,
    /// The byte offset of the cursor.
    at: usize,
    /// The offset at which the last consumed token ends.
    token_end: usize,
    /// The offset of a `/*` that has no `*/` after it, if the scanner has met one. [`finish`](Self::finish) reports it
    /// as an error.
    open_comment: Option<usize>,
}

impl<'a> Scanner<'a> {
    /// A scanner at the start of `source`. `dialect` decides which forms of comments and numbers it accepts.
    pub fn new(source: &'a Arc<Source>, dialect: Dialect) -> Self {
        Self { source, text: source.text(), dialect, at: 0, token_end: 0, open_comment: None }
    }

    /// The text from the cursor on, with any leading whitespace and comments.
    #[inline]
    pub fn raw(&self) -> &'a str {
        &self.text[self.at..]
    }

    /// Skips whitespace and comments, and returns the text from the next token on.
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

    /// Skips whitespace and comments, and returns the offset of the next token.
    #[inline]
    pub fn position(&mut self) -> usize {
        self.rest();
        self.at
    }

    /// The offset of the cursor, without skipping whitespace or comments.
    pub fn offset(&self) -> usize {
        self.at
    }

    /// The offset at which the last consumed token ends.
    pub fn token_end(&self) -> usize {
        self.token_end
    }

    /// Moves the cursor back to the offset `start`, where an earlier token begins, so that the parser can try another
    /// reading of the text from there.
    pub fn rewind(&mut self, start: usize) {
        self.at = start;
        self.token_end = start;
    }

    /// Whether only whitespace and comments are left.
    #[inline]
    pub fn at_end(&mut self) -> bool {
        self.rest().is_empty()
    }

    /// Fails if the text ended inside a comment, which may have swallowed statements.
    pub fn finish(&self) -> Parsed<()> {
        self.open_comment
            .map_or(Ok(()), |at| Err(self.syntax(at..at + 2, "this comment never ends", "close it with `*/`")))
    }

    /// Consumes the next `bytes` bytes, and returns them.
    #[inline]
    pub fn advance(&mut self, bytes: usize) -> &'a str {
        self.at += bytes;
        self.token_end = self.at;
        &self.text[self.at - bytes..self.at]
    }

    /// Consumes `token` if it stands right at the cursor, and says whether it did.
    #[inline]
    pub fn eat_raw(&mut self, token: &str) -> bool {
        self.raw().starts_with(token) && !self.advance(token.len()).is_empty()
    }

    /// Consumes `token` if it comes next after whitespace and comments, and says whether it did.
    #[inline]
    pub fn eat(&mut self, token: &str) -> bool {
        self.rest();
        self.eat_raw(token)
    }

    /// Consumes `token` if it comes next. Otherwise fails with the syntax error "expected `token`", with `hint` as its
    /// advice to the user.
    pub fn expect(&mut self, token: &str, hint: &str) -> Parsed<()> {
        if self.eat(token) { Ok(()) } else { Err(self.expected(&format!("`{token}`"), hint)) }
    }

    /// Consumes the next `bytes` bytes as one token, or fails if they are more than [`MAX_TOKEN_BYTES`].
    #[inline]
    pub fn take(&mut self, bytes: usize) -> Parsed<&'a str> {
        self.check_token_size(bytes)?;
        Ok(self.advance(bytes))
    }

    /// Fails if a token of `bytes` bytes is past [`MAX_TOKEN_BYTES`].
    #[inline]
    pub fn check_token_size(&self, bytes: usize) -> Parsed<()> {
        if bytes > MAX_TOKEN_BYTES {
            let message = format!("this token has {bytes} bytes, and the limit is {MAX_TOKEN_BYTES}");
            let error = too_large(message);
            return Err(error.fail_at(&self.span(self.at..self.at + 1), "shorten it, or close the quote before it"));
        }
        Ok(())
    }

    /// Consumes the characters at the cursor for as long as `pass` accepts them, as one token.
    pub fn take_while(&mut self, pass: impl Fn(char) -> bool) -> Parsed<&'a str> {
        let rest = self.raw();
        self.take(rest.find(|c| !pass(c)).unwrap_or(rest.len()))
    }

    /// Consumes the letters, digits and underscores at the cursor. There may be none.
    pub fn word(&mut self) -> Parsed<&'a str> {
        self.take_while(is_word_char)
    }

    /// Consumes the word at the cursor, or fails with the syntax error "expected `what`" and `hint` if there is none.
    pub fn expect_word(&mut self, what: &str, hint: &str) -> Parsed<&'a str> {
        let word = self.word()?;
        if word.is_empty() { Err(self.expected(what, hint)) } else { Ok(word) }
    }

    /// Consumes `[+-]digits[.digits][e[+-]digits]`, if a number comes next. DLGP also has Turtle's `1.e3`.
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

    /// Consumes `open`, which must be at the cursor, and the text up to `close`. Returns the text between them, with
    /// its backslash escapes resolved if `escapes` is set.
    pub fn enclosed(&mut self, open: &str, close: &str, escapes: bool) -> Parsed<String> {
        let start = self.at;
        let inside = &self.raw()[open.len()..];
        let is_iri = close == ">";
        let mut escaped = false;
        let closer = close.as_bytes()[0];
        // Most IRIs have no byte to look at twice before their end.
        let ordinary = inside.bytes().take_while(|&byte| byte > b' ' && byte != closer && byte != b'\\').count();
        let end = inside.bytes().enumerate().skip(ordinary).find(|&(at, byte)| {
            let closes = !escaped && byte == closer && inside[at..].starts_with(close);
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

    /// The span of the bytes in `range` of the source.
    pub fn span(&self, range: Range<usize>) -> Span {
        chasekit_diagnostic::span(self.source, range)
    }

    /// The span from the offset `start` to the end of the last consumed token.
    pub fn span_from(&self, start: usize) -> Span {
        self.span(start..self.token_end)
    }

    /// A syntax error that points at the bytes in `range`.
    pub fn syntax(&self, range: Range<usize>, message: &str, hint: &str) -> InputError {
        DiagnosticBuilder::error(InputErrorKind::Syntax, message).fail_at(&self.span(range), hint)
    }

    /// An error of kind [`InputErrorKind::Invalid`] that points at the tokens consumed from the offset `start` on.
    pub fn invalid(&self, start: usize, message: impl Into<String>, hint: &str) -> InputError {
        invalid(message).fail_at(&self.span_from(start), hint)
    }

    /// Returns the next word, or else the next character, without consuming it. It is for error messages.
    fn next_token(&mut self) -> &'a str {
        let rest = self.rest();
        let word = rest.char_indices().take(40).take_while(|&(_, c)| is_word_char(c)).last();
        word.or(rest.char_indices().next()).map_or("", |(at, c)| &rest[..at + c.len_utf8()])
    }

    /// The syntax error "expected `what`", which names the next token and points at it.
    pub fn expected(&mut self, what: &str, hint: &str) -> InputError {
        let found = self.next_token();
        if found.is_empty() {
            return self.syntax(self.token_end..self.token_end, &format!("expected {what}, found the end"), hint);
        }
        // Quotes and backslashes are legible as they are, so they lose the backslash that `escape_debug` gives them.
        let escape = |c: char| c.escape_debug().skip(usize::from(matches!(c, '\'' | '"' | '\\')));
        let escaped: String = found.chars().flat_map(escape).collect();
        self.syntax(self.at..self.at + found.len(), &format!("expected {what}, found `{escaped}`"), hint)
    }

    /// The error "`feature` is not supported", which points at the next token.
    pub fn unsupported(&mut self, feature: &str, hint: &str) -> InputError {
        let length = self.next_token().len();
        self.unsupported_at(self.at..self.at + length, feature, hint)
    }

    /// The error "`feature` is not supported", which points at the bytes in `range`.
    pub fn unsupported_at(&self, range: Range<usize>, feature: &str, hint: &str) -> InputError {
        unsupported(format!("{feature} is not supported")).fail_at(&self.span(range), hint)
    }
}

/// `text` with its backslash escapes resolved, or `None` if one is unknown.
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
