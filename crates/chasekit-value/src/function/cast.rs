//! Conversions between kinds of values, and the datatype and written forms of a value.

use std::borrow::Cow;

use bigdecimal::num_bigint::BigInt;
use bigdecimal::{BigDecimal, Num};

use super::datum::{Datum, Outcome};
use super::exact;
use super::failure::Failure::{self, OutOfDomain, Overflow, WrongType};
use super::number::{nearest_double, nearest_float};
use super::text::{self, check_size};
use crate::limits::MAX_DIGITS;
use crate::literal::{self, Encoded};
use crate::scalar::{Duration, DurationType, Moment, MomentType, Scalar};
use crate::{Tag, Value, XSD};

const LANGUAGE_STRING: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#langString";

/// The prefixes that `INT` reads, with their bases.
const RADIXES: [(&str, u32); 3] = [("0x", 16), ("0o", 8), ("0b", 2)];

/// The characters that `fullStr` escapes, each with its escape.
const ESCAPES: [(char, &str); 4] = [('\\', "\\\\"), ('"', "\\\""), ('\n', "\\n"), ('\r', "\\r")];

/// Casts `datum` by reading its text with `parse`. It has to be a string without a language tag, a year such as
/// `"2023"^^xsd:gYear`, or a literal of a datatype that chasekit does not interpret. A text that `parse` rejects has the
/// wrong type, so that it is an error if all do.
fn from_text(datum: &Datum, parse: impl FnOnce(&str) -> Option<Encoded<'_>>) -> Outcome {
    let parsed = match datum {
        Datum::Other(value) if matches!(value.tag, Tag::String | Tag::Typed) => parse(value.text()).map(Datum::from),
        Datum::Scalar(year @ Scalar::Moment(moment)) if moment.datatype() == MomentType::Year => {
            parse(&year.lexical()).map(Datum::from)
        }
        _ => return Err(WrongType),
    };
    parsed.ok_or(WrongType)
}

/// Casts `datum` by reading its text as a value of the XSD datatype `name`.
fn from_lexical(datum: &Datum, name: &str) -> Outcome {
    from_text(datum, |text| Scalar::parse(text, name).map(Encoded::Scalar))
}

/// The exact value of the number or Boolean `datum`.
fn exact_value(datum: &Datum) -> Result<BigDecimal, Failure> {
    match datum.scalar() {
        Some(Scalar::Boolean(truth)) => Ok(u8::from(truth).into()),
        Some(Scalar::Float(_) | Scalar::Double(_)) => nearest_double(datum)?.try_into().map_err(|_| OutOfDomain),
        _ => exact::widen(datum),
    }
}

fn is_number_or_boolean(datum: &Datum) -> bool {
    datum.is_number() || datum.to_bool().is_ok()
}

/// `INT`, which takes a number only if it is whole.
pub(super) fn to_whole(datum: &Datum) -> Outcome {
    match datum.scalar() {
        Some(Scalar::Decimal(number)) => number.to_units(0).map(Datum::from).ok_or(OutOfDomain),
        _ if datum.tag() != Tag::Integer && datum.is_number() && !exact_value(datum)?.is_integer() => Err(OutOfDomain),
        _ => to_integer(datum),
    }
}

/// `INTEGER`, which drops the fraction of a number.
pub(super) fn to_integer(datum: &Datum) -> Outcome {
    if datum.tag() == Tag::Integer {
        return Ok(datum.clone());
    }
    if is_number_or_boolean(datum) {
        return exact::integer(exact::truncate(&exact_value(datum)?));
    }
    let Some((Tag::String, text)) = datum.text() else { return from_text(datum, literal::integer) };
    match RADIXES.iter().find_map(|&(prefix, radix)| Some((text.strip_prefix(prefix)?, radix))) {
        None => from_text(datum, literal::integer),
        Some((digits, radix)) if !digits.chars().all(|c| c.is_digit(radix)) => Err(OutOfDomain),
        Some((digits, _)) if digits.len() > MAX_DIGITS => Err(Overflow),
        Some((digits, radix)) => exact::integer(BigInt::from_str_radix(digits, radix).map_err(|_| OutOfDomain)?),
    }
}

/// `DECIMAL`. A float or a double gives the shortest decimal that rounds to it.
pub(super) fn to_decimal(datum: &Datum) -> Outcome {
    match datum.scalar() {
        Some(Scalar::Boolean(truth)) => Ok(Scalar::Decimal(i64::from(truth).into()).into()),
        Some(Scalar::Integer(number)) => Ok(Scalar::Decimal(number.into()).into()),
        _ if datum.tag() == Tag::Decimal => Ok(datum.clone()),
        _ if datum.is_number() => literal::decimal(&lexical(datum)).map(Datum::from).ok_or(OutOfDomain),
        _ => from_text(datum, literal::decimal),
    }
}

pub(super) fn to_float(datum: &Datum) -> Outcome {
    match datum.to_bool() {
        Ok(truth) => Ok(Scalar::float(truth.into()).into()),
        _ if datum.is_number() => Ok(Scalar::float(nearest_float(datum)?).into()),
        _ => from_lexical(datum, "float"),
    }
}

pub(super) fn to_double(datum: &Datum) -> Outcome {
    match datum.to_bool() {
        Ok(truth) => Ok(Scalar::double(truth.into()).into()),
        _ if datum.is_number() => Ok(Scalar::double(nearest_double(datum)?).into()),
        _ => from_lexical(datum, "double"),
    }
}

/// `BOOLEAN`. A number is true unless it is zero or NaN.
pub(super) fn to_boolean(datum: &Datum) -> Outcome {
    match datum {
        Datum::Scalar(Scalar::Boolean(_)) => Ok(datum.clone()),
        Datum::Scalar(_) if datum.is_number() => Ok((nearest_double(datum)?.abs() > 0.0).into()),
        // Zero is a scalar.
        _ if datum.is_number() => Ok(true.into()),
        _ => from_lexical(datum, "boolean"),
    }
}

/// Casts a text to a moment of `datatype`, a time stamp to its date or its time, or a date to its first instant.
pub(super) fn to_moment(datum: &Datum, datatype: MomentType) -> Outcome {
    let Some(Scalar::Moment(moment)) = datum.scalar() else {
        return from_text(datum, |text| {
            Moment::parse_leniently(text, datatype).map(Scalar::Moment).map(Encoded::Scalar)
        });
    };
    let is_castable = moment.datatype() == datatype
        || matches!(
            (moment.datatype(), datatype),
            (MomentType::DateTime, _) | (MomentType::Date, MomentType::DateTime)
        );
    let cast = Moment::new(datatype, moment.local(), moment.offset()).filter(|_| is_castable);
    Ok(Scalar::Moment(cast.ok_or(WrongType)?).into())
}

/// `DATE` and `TIME`. Of a time stamp they give what its own wall clock shows, without the zone, as a value with a zone
/// equals none without.
pub(super) fn to_local(datum: &Datum, datatype: MomentType) -> Outcome {
    match datum.scalar() {
        Some(Scalar::Moment(stamp)) if stamp.datatype() == MomentType::DateTime => {
            Ok(Scalar::Moment(Moment::new(datatype, stamp.local(), None).ok_or(Overflow)?).into())
        }
        _ => to_moment(datum, datatype),
    }
}

/// `DURATION`. The result has the narrowest datatype that holds it, which is the one that arithmetic gives.
pub(super) fn to_duration(datum: &Datum) -> Outcome {
    let datum = if datum.scalar().is_some() { datum.clone() } else { from_lexical(datum, "duration")? };
    let Some(Scalar::Duration(it)) = datum.scalar() else { return Err(WrongType) };
    let narrowest = DurationType::ALL.into_iter().find_map(|datatype| Duration::new(datatype, it.months(), it.time()));
    Ok(Scalar::Duration(narrowest.unwrap_or(it)).into())
}

pub(super) fn to_iri(datum: &Datum) -> Outcome {
    match datum.text() {
        Some((Tag::Iri, _)) => Ok(datum.clone()),
        Some((Tag::String, text)) => Ok(Datum::Other(Value::iri(text))),
        _ => Err(WrongType),
    }
}

/// `STRDT`: the literal with the lexical form `lexical` and the datatype `datatype`.
pub(super) fn with_datatype(lexical: &Datum, datatype: &Datum) -> Outcome {
    let (Some((Tag::String, lexical)), Some((Tag::Iri, datatype))) = (lexical.text(), datatype.text()) else {
        return Err(WrongType);
    };
    match literal::typed(lexical, datatype) {
        Ok(Encoded::Text(tag, text)) if datatype == LANGUAGE_STRING || literal::ill_typed(tag, &text).is_some() => {
            Err(OutOfDomain)
        }
        literal => literal.map(Datum::from).map_err(|_| OutOfDomain),
    }
}

/// `DATATYPE`.
pub(super) fn datatype(datum: &Datum) -> Outcome {
    Ok(Datum::Other(Value::iri(datatype_iri(datum).ok_or(WrongType)?)))
}

/// The IRI of the datatype of `datum`. A null has none.
fn datatype_iri(datum: &Datum) -> Option<Cow<'_, str>> {
    let name = match datum {
        Datum::Scalar(scalar) => scalar.datatype(),
        Datum::Other(value) => match value.tag {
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

/// The text of `datum` as `STR` gives it, without quotes or datatype. A number is written with no exponent, and with no
/// point if it is whole, so `1.0e3` gives `1000`.
fn lexical(datum: &Datum) -> Cow<'_, str> {
    let mut text: Cow<'_, str> = match datum {
        Datum::Scalar(Scalar::Float(number)) if number.is_finite() => number.to_string().into(),
        Datum::Scalar(Scalar::Double(number)) if number.is_finite() => number.to_string().into(),
        Datum::Scalar(scalar) => scalar.lexical().to_owned().into(),
        Datum::Other(value) => value.text().into(),
    };
    if datum.tag() == Tag::Decimal
        && let Some(whole) = text.strip_suffix(".0")
    {
        text = whole.to_owned().into();
    }
    text
}

/// `STR`. A null has no text, as its number means nothing.
pub(super) fn lexical_form(datum: &Datum) -> Outcome {
    match datum.text() {
        Some((Tag::String, text)) => check_size(text.len()).map(|()| datum.clone()),
        Some((Tag::Label | Tag::Null, _)) => Err(WrongType),
        _ => text::plain(&lexical(datum)),
    }
}

/// `fullStr`: a string with the constant `datum` in the syntax of N-Triples, such as `<iri>` or `"chat"@fr`.
pub(super) fn full_form(datum: &Datum) -> Outcome {
    let lexical = lexical(datum);
    match (datum.tag(), datum) {
        (Tag::Iri, _) => text::joined(["<", &lexical, ">"].into_iter()),
        (Tag::String, _) => quoted(&lexical, &[]),
        (Tag::Tagged, Datum::Other(value)) => quoted(&lexical, &["@", value.language().unwrap_or_default()]),
        _ => quoted(&lexical, &["^^<", &datatype_iri(datum).ok_or(WrongType)?, ">"]),
    }
}

fn quoted(lexical: &str, suffix: &[&str]) -> Outcome {
    let escape = |c: char| ESCAPES.iter().find(|(special, _)| *special == c).map(|(_, escaped)| *escaped);
    let body = lexical.char_indices().map(|(at, c)| escape(c).unwrap_or(&lexical[at..at + c.len_utf8()]));
    text::joined(["\""].into_iter().chain(body).chain(["\""]).chain(suffix.iter().copied()))
}
