//! Error recovery: finds the end of a faulty statement by rough tokens, so that a dot inside a string is not taken for
//! it.

use chasekit_value::{Dialect, Scanner, is_word_char};

/// Moves `scanner` past the dot that ends the faulty statement at `start`.
pub(super) fn recover(scanner: &mut Scanner<'_>, start: usize) {
    let reached = scanner.token_end();
    scanner.rewind(start);
    while !scanner.at_end() {
        let token = scanner.advance(token_length(scanner.raw(), scanner.dialect));
        let at = scanner.offset();
        // A dot before `reached` was parsed as part of a token, and one with a word right after it may be in a name.
        if token == "." && (at == reached || at > reached && !scanner.raw().starts_with(is_word_char)) {
            return;
        }
    }
}

/// The byte length of the token that `text` starts with: a string, an `<iri>`, a DLGP `[label]`, a word, or else one
/// character. Skipping whole tokens keeps a dot inside one from being taken for the end of a faulty statement.
fn token_length(text: &str, dialect: Dialect) -> usize {
    let first = text.chars().next().map_or(0, char::len_utf8);
    let length = match (text.as_bytes(), dialect) {
        ([b'e', b'"', ..], Dialect::Rls) => string_length(&text[1..], Inside::Escapes).map(|length| 1 + length),
        ([b'f', b'"', ..], Dialect::Rls) => string_length(&text[1..], Inside::Braces).map(|length| 1 + length),
        ([b'"' | b'\'', ..], Dialect::Dlgp) => string_length(text, Inside::Escapes),
        ([b'"', ..], _) | ([b'\'', ..], Dialect::ChaseBench) => string_length(text, Inside::Plain),
        ([b'<', ..], Dialect::Rls | Dialect::Dlgp) => enclosed_length(text, '>', char::is_whitespace),
        ([b'[', ..], Dialect::Dlgp) => enclosed_length(text, ']', |c| c == '\n'),
        ([b'?' | b'!' | b'$', ..], _) => Some(1 + text[1..].find(|c| !is_word_char(c)).unwrap_or(text.len() - 1)),
        // A `%` inside a name starts no comment.
        _ => text.find(|c| !is_word_char(c) && c != '%'),
    };
    length.unwrap_or(first).max(first)
}

/// How a quote can occur inside a string literal without closing it: not at all, after a backslash, or between the
/// braces of a format string.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Inside {
    Plain,
    Escapes,
    /// In a format string, a quote between braces does not close the string, as in `f"a{CONCAT(?x, "b")}"`.
    Braces,
}

/// The byte length of the string literal that `text` starts with, or of all of `text` if it is never closed. Returns
/// `None` if the opening quote seems to be a mistake: the string would span lines, and be followed by something that
/// cannot follow a term.
fn string_length(text: &str, inside: Inside) -> Option<usize> {
    let bytes = text.as_bytes();
    let quote = if bytes.starts_with(&[bytes[0]; 3]) { &bytes[..3] } else { &bytes[..1] };
    let mut at = quote.len();
    let mut is_in_braces = false;
    loop {
        at += match (inside, bytes.get(at..).unwrap_or_default()) {
            (_, []) => return Some(text.len()),
            (_, rest) if !is_in_braces && rest.starts_with(quote) => break,
            (Inside::Escapes, [b'\\', ..]) | (Inside::Braces, [b'{', b'{', ..]) => 2,
            (Inside::Braces, [brace @ (b'{' | b'}'), ..]) => {
                is_in_braces = *brace == b'{';
                1
            }
            _ => 1,
        };
    }
    let end = at + quote.len();
    // A stray quote seems to be closed where the next string starts, and no term can end there.
    let ends_term = text[end..].trim_start_matches(' ').starts_with([',', ')', '}', '.', '@', '^', '\n', '\r']);
    (quote.len() == 3 || !text[..end].contains('\n') || ends_term).then_some(end)
}

fn enclosed_length(text: &str, close: char, breaks: fn(char) -> bool) -> Option<usize> {
    let end = text[1..].find(|c| c == close || breaks(c) || text.starts_with(c))? + 1;
    text[end..].starts_with(close).then_some(end + 1)
}
