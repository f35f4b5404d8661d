//! The names of DLGP, which are Turtle's: prefixed names, and IRIs that may be relative.

use chasekit_value::{Namespaces, Parsed, Scanner, is_word_char};
use oxiri::Iri;

/// Reads `<iri>`, if that comes next, and resolves it against the base of `names`.
pub(super) fn iri(scanner: &mut Scanner<'_>, names: &Namespaces) -> Parsed<Option<String>> {
    if !scanner.rest().starts_with('<') {
        return Ok(None);
    }
    Ok(Some(resolve(&names.base, scanner.enclosed("<", ">", true)?)))
}

/// Reads `prefix:`, if that comes next.
pub(super) fn prefix<'a>(scanner: &mut Scanner<'a>) -> Parsed<Option<&'a str>> {
    // The bound keeps the statements `a.a.a.…` from taking quadratic time.
    const LAST_DOT: usize = 256;
    let text = scanner.rest();
    let end = text.char_indices().find(|&(at, c)| !(is_name_char(c) || c == '.' && at < LAST_DOT));
    let (prefix, after) = text.split_at(end.map_or(text.len(), |(at, _)| at));
    if !after.starts_with(':') || after.starts_with(":-") || prefix.starts_with('.') || prefix.ends_with('.') {
        return Ok(None);
    }
    scanner.take(prefix.len() + 1).map(|_| Some(prefix))
}

/// Reads the part of a prefixed name after the colon, and drops the backslashes of its escapes.
pub(super) fn local_name(scanner: &mut Scanner<'_>) -> Parsed<String> {
    let mut chars = scanner.take(local_length(scanner.raw()))?.chars();
    Ok(std::iter::from_fn(|| chars.next().and_then(|c| if c == '\\' { chars.next() } else { Some(c) })).collect())
}

/// Reads a name of the form `p`, `ex:p` or `<iri>`, if one comes next, and expands it with the base and prefixes in
/// `names`.
pub(super) fn name(scanner: &mut Scanner<'_>, names: &Namespaces) -> Parsed<Option<String>> {
    let start = scanner.position();
    if let Some(iri) = iri(scanner, names)? {
        return Ok(Some(iri));
    }
    if let Some(prefix) = prefix(scanner)? {
        let local = local_name(scanner)?;
        return names.expand(prefix, &local, scanner, start).map(Some);
    }
    if !scanner.rest().starts_with(|c: char| c.is_alphabetic() && !c.is_uppercase()) {
        return Ok(None);
    }
    Ok(Some(format!("{}{}", names.base, scanner.word()?)))
}

/// Whether `c` is in `PN_CHARS` of Turtle, or is any other letter or digit.
fn is_name_char(c: char) -> bool {
    if c.is_ascii() {
        return is_word_char(c) || c == '-';
    }
    let is_listed = matches!(c,
        '\u{b7}' | '\u{c0}'..='\u{d6}' | '\u{d8}'..='\u{f6}' | '\u{f8}'..='\u{37d}' | '\u{37f}'..='\u{1fff}'
        | '\u{200c}' | '\u{200d}' | '\u{203f}' | '\u{2040}' | '\u{2070}'..='\u{218f}' | '\u{2c00}'..='\u{2fef}'
        | '\u{3001}'..='\u{d7ff}' | '\u{f900}'..='\u{fdcf}' | '\u{fdf0}'..='\u{fffd}' | '\u{10000}'..='\u{effff}');
    is_listed || c.is_alphanumeric()
}

/// The byte length of the local name that `text` starts with, which is the part after the colon in a name such as
/// `ex:a.b`. It may have dots inside, but does not end with one.
fn local_length(text: &str) -> usize {
    let mut at = 0;
    let mut length = 0;
    while let Some(c) = text[at..].chars().next() {
        let after = &text[at + c.len_utf8()..];
        at += match c {
            '.' if at > 0 => 1,
            ':' if !after.starts_with('-') => 1,
            // Otherwise it starts a comment.
            '%' if after.starts_with(|c: char| is_word_char(c) || "(),".contains(c)) => 1,
            '\\' if after.starts_with(|c: char| c.is_ascii_punctuation()) => 2,
            _ if is_name_char(c) => c.len_utf8(),
            _ => break,
        };
        length = if c == '.' { length } else { at };
    }
    length
}

/// Resolves the IRI `reference` against `base` by RFC 3986. If `base` has no scheme, it is simply prepended to a
/// relative reference.
fn resolve(base: &str, reference: String) -> String {
    if base.is_empty() || has_scheme(&reference) {
        reference
    } else if has_scheme(base) {
        Iri::parse_unchecked(base).resolve_unchecked(&reference).into_inner()
    } else {
        format!("{base}{reference}")
    }
}

fn has_scheme(iri: &str) -> bool {
    iri.find([':', '/', '?', '#']).is_some_and(|at| at > 0 && iri[at..].starts_with(':'))
}
