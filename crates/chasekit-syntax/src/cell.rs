//! Table cells: which value a cell stands for, and which cell stands for a value.
//!
//! Reading follows Nemo. [`write()`] is its inverse.

use std::borrow::Cow;

use crate::value::literal::{self, Encoded, XSD};
use crate::value::{self, Tag};
use crate::{Column, Value};

/// The value of a cell in a column of the given type, or why it has none.
#[inline]
pub fn read(cell: &str, column: Column) -> Result<(Tag, Cow<'_, str>), String> {
    match column {
        Column::Any | Column::Skip => Ok(any(cell)),
        Column::Text => Ok((text_tag(cell), cell.into())),
        Column::String => Ok((Tag::String, cell.into())),
        Column::Integer => literal::integer(cell.trim()).ok_or_else(|| format!("`{cell}` is not an integer")),
        Column::Double => literal::double(cell.trim()).ok_or_else(|| format!("`{cell}` is not a finite number")),
    }
}

fn any(cell: &str) -> Encoded<'_> {
    let cell = cell.trim();
    let special = match cell.as_bytes().first() {
        Some(b'<') => cell[1..].strip_suffix('>').map(|iri| (Tag::Iri, iri.into())),
        Some(b'0'..=b'9' | b'+' | b'-') => literal::number(cell),
        Some(b'_') => cell.strip_prefix("_:").filter(|label| literal::is_word(label)).map(|l| (Tag::Label, l.into())),
        Some(b'"') => quoted(&cell[1..]).and_then(Result::ok),
        _ => None,
    };
    special.unwrap_or_else(|| (bare_tag(cell), cell.into()))
}

/// What is wrong with a cell that has the form of a typed literal, and is read as plain text.
pub fn broken_literal(cell: &str) -> Option<String> {
    quoted(cell.trim().strip_prefix('"').filter(|rest| rest.ends_with('>'))?)?.err()
}

/// Reads what follows the opening quote of `"text"`, `"text"@language` or `"text"^^<datatype>`.
fn quoted(rest: &str) -> Option<Result<Encoded<'_>, String>> {
    let (text, suffix) = rest.rsplit_once('"')?;
    if suffix.is_empty() {
        Some(Ok((Tag::String, text.into())))
    } else if let Some(language) = suffix.strip_prefix('@') {
        Some(literal::tagged(text, language))
    } else {
        Some(literal::typed(text, suffix.strip_prefix("^^<")?.strip_suffix('>')?))
    }
}

#[inline]
fn bare_tag(cell: &str) -> Tag {
    // A fold has no early exit, so the compiler checks many bytes at a time.
    let breaks_iri = cell.bytes().fold(false, |found, byte| found | matches!(byte, b'>' | b' ' | b'\n'));
    if cell.is_empty() || breaks_iri { Tag::String } else { Tag::Iri }
}

/// The tag of a ChaseBench constant, which is its text: the one under which it prints as that text, if any.
#[inline]
fn text_tag(text: &str) -> Tag {
    if let [first, .., last] = text.as_bytes()
        && first.is_ascii_alphabetic()
        && last.is_ascii_graphic()
    {
        return bare_tag(text);
    }
    match any(text) {
        (tag, read) if read == text => tag,
        _ => Tag::String,
    }
}

/// The ChaseBench constant with this text.
pub fn text_value(text: &str) -> Value {
    value::decode(text_tag(text), text)
}

/// A cell that reads back as the encoded value, and that no spreadsheet takes for a formula.
pub fn write(tag: Tag, text: &str) -> Cow<'_, str> {
    let stands_bare = || {
        !text.is_empty()
            && !text.starts_with(['=', '+', '-', '@', '\u{feff}'])
            // A row `sep=;` names the delimiter, and a row `()` is the fact without arguments.
            && !text.starts_with("sep=")
            && text != "()"
            && text.strip_prefix('"').and_then(quoted).is_none_or(|literal| literal.is_ok())
            && any(text) == (tag, text.into())
    };
    let (qualifier, lexical) = text.split_once('"').unwrap_or(("", text));
    match tag {
        Tag::Integer | Tag::Decimal => text.into(),
        Tag::Iri | Tag::String if stands_bare() => text.into(),
        Tag::Iri => format!("<{text}>").into(),
        Tag::String => format!("\"{text}\"").into(),
        Tag::Double => format!("\"{text}\"^^<{XSD}double>").into(),
        Tag::Typed => format!("\"{lexical}\"^^<{qualifier}>").into(),
        Tag::Tagged => format!("\"{lexical}\"@{qualifier}").into(),
        Tag::Label | Tag::Null => format!("_:{text}").into(),
    }
}
