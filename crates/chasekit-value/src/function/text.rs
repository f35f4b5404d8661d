//! The functions on strings, with or without a language tag.

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

use super::datum::{Datum, Outcome};
use super::failure::Failure::{self, OutOfDomain, TooLarge, WrongType};
use super::grapheme;
use crate::limits::{MAX_TEXT_WORK, MAX_TOKEN_BYTES};
use crate::{Tag, Value, ValueKind, decode};

/// The characters that `URIENCODE` escapes: all but the unreserved ones of RFC 3986.
const URI_ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'~');

/// A string argument of a function, with its language tag if it has one.
#[derive(Clone, Copy)]
pub(super) struct Text<'a> {
    pub(super) content: &'a str,
    pub(super) language: Option<&'a str>,
}

impl<'a> Text<'a> {
    /// `datum` as a string. Fails with [`WrongType`] if it is of another kind.
    pub(super) fn of(datum: &'a Datum) -> Result<Self, Failure> {
        let Datum::Other(value) = datum else { return Err(WrongType) };
        let is_text = matches!(value.kind(), ValueKind::String | ValueKind::Tagged);
        is_text.then(|| Self { content: value.text(), language: value.language() }).ok_or(WrongType)
    }

    /// Makes a string with the text `content` and the language tag of `self`. Fails if it is too large.
    pub(super) fn with(self, content: &str) -> Outcome {
        string(content, self.language)
    }
}

pub(super) fn check_size(bytes: usize) -> Result<(), Failure> {
    if bytes > MAX_TOKEN_BYTES { Err(TooLarge) } else { Ok(()) }
}

pub(super) fn plain(content: &str) -> Outcome {
    string(content, None)
}

/// The plain string that is made of `parts`. Its size is checked before it is allocated.
pub(super) fn joined<'a>(parts: impl Iterator<Item = &'a str> + Clone) -> Outcome {
    check_size(parts.clone().map(str::len).sum())?;
    plain(&parts.collect::<String>())
}

/// Makes the string `content`, tagged with `language` if that is given. Fails if it is too large. `language` is not
/// checked: it comes from an argument of the call, and so is canonical already.
fn string(content: &str, language: Option<&str>) -> Outcome {
    check_size(content.len())?;
    Ok(Datum::Other(match language {
        Some(language) => decode(Tag::Tagged, &[language, "\"", content].concat()),
        None => Value::string(content),
    }))
}

/// Returns the two `arguments` as strings. Fails with [`WrongType`] unless both are strings, and the second has no
/// language tag or the same as the first.
pub(super) fn pair(arguments: &[Datum]) -> Result<(Text<'_>, &str), Failure> {
    let [first, second] = arguments else { return Err(WrongType) };
    let first = Text::of(first)?;
    let second = Text::of(second)?;
    let is_compatible = second.language.is_none() || second.language == first.language;
    is_compatible.then_some((first, second.content)).ok_or(WrongType)
}

pub(super) fn integer(count: usize) -> Outcome {
    Ok((count as i64).into())
}

pub(super) fn with_language(text: Text<'_>, language: &str) -> Outcome {
    let Text { content, language: None } = text else { return Err(WrongType) };
    check_size(content.len())?;
    Value::tagged(content, language).map(Datum::Other).map_err(|_| OutOfDomain)
}

/// Converts `text` to upper or lower case. `all` converts the whole string. `one` converts one character in the same
/// way, and serves to check the size of the result before it is allocated, as it can be longer than `text`.
pub(super) fn recase<I: Iterator<Item = char>>(text: Text<'_>, one: fn(char) -> I, all: fn(&str) -> String) -> Outcome {
    let old = text.content;
    check_size(if old.is_ascii() { old.len() } else { old.chars().flat_map(one).map(char::len_utf8).sum() })?;
    text.with(&all(old))
}

/// `SUBSTR(text, from, length)`: the grapheme clusters at the positions `from <= i < from + length`, counted from 1.
pub(super) fn substring(arguments: &[Datum]) -> Outcome {
    let [text, from, length @ ..] = arguments else { return Err(WrongType) };
    let text = Text::of(text)?;
    let from = position(from)?;
    let end = match length.first() {
        Some(length) => from.saturating_add(position(length)?),
        None => i64::MAX,
    };
    let clusters_before = |at: i64| usize::try_from(at.max(1) - 1).unwrap_or(usize::MAX);
    let (before_end, _) = grapheme::split(text.content, clusters_before(end));
    let (_, wanted) = grapheme::split(before_end, clusters_before(from));
    text.with(wanted)
}

/// The integer `datum` as a position or a length in a text. One past 64 bits is as far as any.
fn position(datum: &Datum) -> Result<i64, Failure> {
    match datum.text() {
        Some((Tag::Integer, digits)) => Ok(if digits.starts_with('-') { i64::MIN } else { i64::MAX }),
        _ => datum.to_i64(),
    }
}

/// `langMatches`: whether the language `tag` is in `range`, by the basic filtering of RFC 4647.
pub(super) fn language_matches(tag: &str, range: &str) -> bool {
    if range == "*" {
        return !tag.is_empty();
    }
    tag.split_at_checked(range.len())
        .is_some_and(|(start, rest)| start.eq_ignore_ascii_case(range) && (rest.is_empty() || rest.starts_with('-')))
}

/// The hash `D` of a string without a language tag, in hexadecimal.
#[cfg(feature = "hashes")]
pub(super) fn digest<D: sha2::Digest>(text: Text<'_>) -> Outcome {
    let Text { content, language: None } = text else { return Err(WrongType) };
    let digits = D::digest(content).into_iter().flat_map(|byte| [byte >> 4, byte & 15]);
    plain(&digits.filter_map(|digit| char::from_digit(digit.into(), 16)).collect::<String>())
}

pub(super) fn before(text: Text<'_>, part: &str) -> Outcome {
    grapheme::find(text.content, part).map_or_else(|| plain(""), |at| text.with(&text.content[..at]))
}

pub(super) fn after(text: Text<'_>, part: &str) -> Outcome {
    grapheme::find(text.content, part).map_or_else(|| plain(""), |at| text.with(&text.content[at + part.len()..]))
}

/// `LEVENSHTEIN`: the edit distance of two strings, in code points.
pub(super) fn distance(arguments: &[Datum]) -> Outcome {
    let (first, second) = pair(arguments)?;
    if first.content.chars().count().saturating_mul(second.chars().count()) > MAX_TEXT_WORK {
        return Err(TooLarge);
    }
    integer(strsim::levenshtein(first.content, second))
}

pub(super) fn concatenate(arguments: &[Datum]) -> Outcome {
    let parts = arguments.iter().map(Text::of).collect::<Result<Vec<_>, _>>()?;
    check_size(parts.iter().map(|part| part.content.len()).fold(0, usize::saturating_add))?;
    let first_language = parts.first().and_then(|first| first.language);
    let shared_language = if parts.iter().all(|part| part.language == first_language) { first_language } else { None };
    string(&parts.iter().map(|part| part.content).collect::<String>(), shared_language)
}

pub(super) fn uri_encode(text: Text<'_>) -> Outcome {
    joined(utf8_percent_encode(text.content, URI_ESCAPED))
}

pub(super) fn uri_decode(text: Text<'_>) -> Outcome {
    plain(&percent_decode_str(text.content).decode_utf8().map_err(|_| OutOfDomain)?)
}
