//! Conversions between kinds of values, and the datatype and written forms of a value.

use std::borrow::Cow;

use super::number::nearest_double;
use super::text::{self, check_size};
use super::{Datum, Outcome};
use crate::{Tag, Value, XSD};

const LANGUAGE_STRING: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#langString";

/// The prefixes that `INT` reads, with their bases.
const RADIXES: [(&str, u32); 3] = [("0x", 16), ("0o", 8), ("0b", 2)];

/// The characters that `fullStr` escapes, each with its escape.
const ESCAPES: [(char, &str); 4] = [('\\', "\\\\"), ('"', "\\\""), ('\n', "\\n"), ('\r', "\\r")];

/// The text that a cast such as `INT` should parse, if `datum` is a string without a language tag, or a literal of a
/// datatype that chasekit does not interpret, such as `"2023"^^xsd:gYear`.
fn castable_text(datum: &Datum) -> Option<&str> {
    let Datum::Other(value) = datum else { return None };
    matches!(value.tag, Tag::String | Tag::Typed).then(|| value.text())
}

pub(super) fn to_integer(datum: &Datum) -> Option<Datum> {
    let number = match datum {
        Datum::Integer(number) => *number,
        Datum::Float(number) => whole(f64::from(*number))?,
        Datum::Double(number) => whole(*number)?,
        Datum::Boolean(truth) => i64::from(*truth),
        Datum::Other(_) => parse_integer(castable_text(datum)?)?,
    };
    Some(Datum::Integer(number))
}

fn whole(number: f64) -> Option<i64> {
    // The cast saturates, but only far outside of what the conversion accepts.
    if number.fract() == 0.0 { i64::try_from(number as i128).ok() } else { None }
}

fn parse_integer(text: &str) -> Option<i64> {
    let prefixed = RADIXES.iter().find_map(|&(prefix, radix)| Some((text.strip_prefix(prefix)?, radix)));
    let (digits, radix) = prefixed.unwrap_or((text, 10));
    i64::from_str_radix(digits, radix).ok()
}

pub(super) fn to_float(datum: &Datum) -> Option<Datum> {
    // Integers and text go straight to float, as a detour through double would round twice.
    Datum::float(match datum {
        Datum::Integer(number) => *number as f32,
        Datum::Float(number) => *number,
        Datum::Double(number) => *number as f32,
        Datum::Other(value) if datum.is_number() => value.text().parse().ok()?,
        _ => castable_text(datum)?.parse().ok()?,
    })
}

pub(super) fn to_double(datum: &Datum) -> Option<Datum> {
    Datum::double(nearest_double(datum).or_else(|| castable_text(datum)?.parse().ok())?)
}

pub(super) fn to_iri(datum: &Datum) -> Option<Datum> {
    match datum.encoded()? {
        (Tag::Iri, _) => Some(datum.clone()),
        (Tag::String, text) => Some(Datum::Other(Value::iri(text))),
        _ => None,
    }
}

/// The IRI of the datatype of `datum`, as `DATATYPE` gives it. A null has none.
pub(super) fn datatype_iri(datum: &Datum) -> Option<Cow<'_, str>> {
    let name = match datum {
        Datum::Integer(number) if i32::try_from(*number).is_ok() => "int",
        Datum::Integer(_) => "long",
        Datum::Float(_) => "float",
        Datum::Double(_) => "double",
        Datum::Boolean(_) => "boolean",
        Datum::Other(value) => match datum.tag() {
            Tag::Iri => "anyURI",
            Tag::String => "string",
            Tag::Integer => "integer",
            Tag::Decimal => "decimal",
            Tag::Double => "double",
            Tag::Typed => return value.datatype().map(Cow::Borrowed),
            Tag::Tagged => return Some(LANGUAGE_STRING.into()),
            Tag::Label | Tag::Null => return None,
        },
    };
    Some(format!("{XSD}{name}").into())
}

/// The text of `datum` as `STR` gives it, without quotes or datatype. A float or double is written with no exponent,
/// and with no point if it is whole, so `1.0e3` gives `1000`.
fn lexical(datum: &Datum) -> Cow<'_, str> {
    match datum {
        Datum::Integer(number) => number.to_string().into(),
        Datum::Float(number) => number.to_string().into(),
        Datum::Double(number) => number.to_string().into(),
        Datum::Boolean(truth) => truth.to_string().into(),
        Datum::Other(value) => value.text().into(),
    }
}

pub(super) fn lexical_form(datum: &Datum) -> Outcome {
    match datum.encoded() {
        Some((Tag::String, text)) => check_size(text.len()).map(|()| datum.clone()),
        _ => text::plain(&lexical(datum)),
    }
}

/// The built-in function `fullStr`. It returns a string with `datum` in the syntax of N-Triples, such as `<iri>` or
/// `"chat"@fr`.
pub(super) fn full_form(datum: &Datum) -> Outcome {
    let lexical = lexical(datum);
    match (datum.tag(), datum) {
        (Tag::Iri, _) => text::joined(["<", &lexical, ">"].into_iter()),
        (Tag::Label | Tag::Null, _) => text::joined(["_:", &lexical].into_iter()),
        (Tag::String, _) => quoted(&lexical, &[]),
        (Tag::Tagged, Datum::Other(value)) => quoted(&lexical, &["@", value.language().unwrap_or_default()]),
        _ => quoted(&lexical, &["^^<", &datatype_iri(datum).unwrap_or_default(), ">"]),
    }
}

fn quoted(lexical: &str, suffix: &[&str]) -> Outcome {
    let escape = |c: char| ESCAPES.iter().find(|(special, _)| *special == c).map(|(_, escaped)| *escaped);
    let body = lexical.char_indices().map(|(at, c)| escape(c).unwrap_or(&lexical[at..at + c.len_utf8()]));
    text::joined(["\""].into_iter().chain(body).chain(["\""]).chain(suffix.iter().copied()))
}
