//! Printing a value so that the text parses to the same value.
//!
//! Nemo's strings and IRIs have no escapes. Text that they cannot hold prints as `e"…"` or `e<…>`, which do.

use std::fmt::{self, Display, Formatter, Write};

use crate::{Dialect, Tag, Value, XSD};

/// Writes `text` with `\uXXXX` in place of control characters, backslashes and the characters in `special`.
fn escape(f: &mut Formatter<'_>, text: &str, special: &str) -> fmt::Result {
    for c in text.chars() {
        if c.is_control() || c == '\\' || special.contains(c) {
            write!(f, "\\u{:04X}", u32::from(c))?;
        } else {
            f.write_char(c)?;
        }
    }
    Ok(())
}

/// An IRI or a string, together with a rule syntax. Its `Display` writes the text with the quotes or angle brackets and
/// the escapes that this syntax needs.
#[derive(Clone, Copy, Debug)]
pub enum Token<'a> {
    /// An IRI. A simple name such as `alice` prints as it is, and any other in angle brackets.
    Iri(&'a str, Dialect),
    /// A string, which prints in double quotes.
    String(&'a str, Dialect),
}

impl Display for Token<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (text, dialect, open, close, special) = match *self {
            Self::Iri(iri, dialect) if is_plain_name(iri, dialect) => return f.write_str(iri),
            Self::Iri(iri, dialect) => (iri, dialect, '<', '>', "> "),
            Self::String(text, dialect) => (text, dialect, '"', '"', "\""),
        };
        let is_raw = !text.contains(|c: char| c.is_control() || special.contains(c));
        match dialect {
            Dialect::Rls if is_raw => return write!(f, "{open}{text}{close}"),
            Dialect::Rls => write!(f, "e{open}")?,
            Dialect::Dlgp | Dialect::ChaseBench => f.write_char(open)?,
        }
        escape(f, text, special)?;
        f.write_char(close)
    }
}

/// Whether `dialect` can write the IRI `name` without angle brackets.
pub fn is_plain_name(name: &str, dialect: Dialect) -> bool {
    name.starts_with(|c: char| c.is_ascii_lowercase() || (dialect != Dialect::Dlgp && c.is_ascii_uppercase()))
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
        && !matches!(name, "true" | "false")
}

/// A value that prints in the syntax of a dialect.
#[derive(Debug)]
pub struct InDialect<'a>(pub &'a Value, pub Dialect);

impl Display for InDialect<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Self(value, dialect) = *self;
        let text = value.text();
        let string = Token::String(text, dialect);
        match (value.tag, dialect) {
            (Tag::Label | Tag::Null, Dialect::Dlgp) => write!(f, "N{text}"),
            (Tag::Label | Tag::Null, _) => write!(f, "_:{text}"),
            (_, Dialect::ChaseBench) if text.contains('"') => write!(f, "'{text}'"),
            (_, Dialect::ChaseBench) => write!(f, "\"{text}\""),
            (Tag::Iri, _) => Token::Iri(text, dialect).fmt(f),
            (Tag::String, _) => string.fmt(f),
            (Tag::Integer, _) | (Tag::Decimal, Dialect::Rls) => f.write_str(text),
            (Tag::Double, Dialect::Rls) if text.contains('e') => f.write_str(text),
            (Tag::Double, Dialect::Rls) if text.contains('.') => {
                write!(f, "{}e0", text.strip_suffix(".0").unwrap_or(text))
            }
            (Tag::Double, _) => write!(f, "{string}^^<{XSD}double>"),
            (Tag::Decimal, _) => write!(f, "{string}^^<{XSD}decimal>"),
            (Tag::Tagged, _) => write!(f, "{string}@{}", value.language().unwrap_or_default()),
            (Tag::Typed, _) => match value.datatype().unwrap_or_default() {
                datatype if datatype.strip_prefix(XSD) == Some("boolean") && text.parse::<bool>().is_ok() => {
                    f.write_str(text)
                }
                datatype => write!(f, "{string}^^{}", Token::Iri(datatype, dialect)),
            },
        }
    }
}

impl Display for Value {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        InDialect(self, Dialect::Rls).fmt(f)
    }
}

impl fmt::Debug for Value {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        Display::fmt(self, f)
    }
}
