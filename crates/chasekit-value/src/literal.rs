//! From the lexical form of a literal to its one stored form.

use std::borrow::Cow;

use crate::scalar::{DurationType, Fixed, MomentType, Scalar};
use crate::{Tag, XSD};

/// A value in the form that the engine stores, with any text held as a `T`. `==` is equality of terms.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding<T> {
    /// A value that fits 16 bytes, such as a price or a time stamp.
    Scalar(Scalar),
    /// Any value that is no scalar, as its tag and its canonical text.
    Text(Tag, T),
}

/// A value as it is read from a literal or a cell, from which it borrows its text if that is canonical.
pub type Encoded<'a> = Encoding<Cow<'a, str>>;

impl<T> Encoding<T> {
    /// The tag of the value's canonical text.
    #[inline]
    pub fn tag(&self) -> Tag {
        match self {
            Self::Scalar(scalar) => scalar.tag(),
            Self::Text(tag, _) => *tag,
        }
    }

    /// The same value, with any text as `hold` gives it.
    #[inline]
    pub fn map<'a, U>(&'a self, hold: impl FnOnce(&'a T) -> U) -> Encoding<U> {
        match self {
            Self::Scalar(scalar) => Encoding::Scalar(*scalar),
            Self::Text(tag, text) => Encoding::Text(*tag, hold(text)),
        }
    }
}

impl<T: AsRef<str>> Encoding<T> {
    /// The stored form of the value with `tag` and the canonical `text`.
    #[inline]
    pub fn new(tag: Tag, text: T) -> Self {
        Scalar::decode(tag, text.as_ref()).map_or(Self::Text(tag, text), Self::Scalar)
    }

    /// The same value, which borrows any text from this one.
    #[inline]
    pub fn borrowed(&self) -> Encoding<&str> {
        self.map(T::as_ref)
    }

    /// Calls `read` with the tag and the canonical text of the value.
    #[inline]
    pub fn with_text<R>(&self, read: impl FnOnce(Tag, &str) -> R) -> R {
        match self {
            Self::Scalar(scalar) => scalar.with_text(read),
            Self::Text(tag, text) => read(*tag, text.as_ref()),
        }
    }
}

impl Encoded<'_> {
    /// The same value, which borrows nothing.
    pub fn into_owned(self) -> Encoded<'static> {
        match self {
            Self::Scalar(scalar) => Encoded::Scalar(scalar),
            Self::Text(tag, text) => Encoded::Text(tag, text.into_owned().into()),
        }
    }
}

/// Whether `c` is a letter, a digit or an underscore.
#[inline]
pub fn is_word_char(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

/// Whether `text` is one or more letters, digits and underscores.
pub fn is_word(text: &str) -> bool {
    !text.is_empty() && text.chars().all(is_word_char)
}

/// Reads `text` of the form `[+-]digits[.digits]`, of any length. It is a decimal if it has a point, else an integer.
#[inline]
pub fn number(text: &str) -> Option<Encoded<'_>> {
    Scalar::exact(text).map(Encoded::Scalar).or_else(|| long_number(text))
}

/// Reads `text` as [`number`] does, if it is too long for a scalar.
fn long_number(text: &str) -> Option<Encoded<'_>> {
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
    let digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    if whole.len() + fraction.len() == 0 || !digits(whole) || !digits(fraction) {
        return None;
    }
    if whole.len() == text.len() && !whole.starts_with('0') {
        return Some(Encoded::Text(Tag::Integer, text.into()));
    }
    let or_zero = |digits| Some(digits).filter(|digits: &&str| !digits.is_empty()).unwrap_or("0");
    let sign = if text.starts_with('-') { "-" } else { "" };
    let (whole, fraction) = (or_zero(whole.trim_start_matches('0')), or_zero(fraction.trim_end_matches('0')));
    Some(if unsigned.contains('.') {
        Encoded::Text(Tag::Decimal, format!("{sign}{whole}.{fraction}").into())
    } else {
        Encoded::Text(Tag::Integer, format!("{sign}{whole}").into())
    })
}

/// Reads `text` of the form `[+-]digits` as an integer.
pub fn integer(text: &str) -> Option<Encoded<'_>> {
    number(text).filter(|number| number.tag() == Tag::Integer)
}

/// Reads `text` of the form `[+-]digits[.digits]` as a decimal, also if it has no point.
pub fn decimal(text: &str) -> Option<Encoded<'_>> {
    Some(match number(text)? {
        Encoded::Scalar(Scalar::Integer(whole)) => Encoded::Scalar(Scalar::Decimal(Fixed::from(whole))),
        Encoded::Text(Tag::Integer, digits) => Encoded::Text(Tag::Decimal, format!("{digits}.0").into()),
        decimal => decimal,
    })
}

/// Reads `text` as an `xsd:double`, which may be `INF`, `-INF` or `NaN`.
pub fn double(text: &str) -> Option<Encoded<'static>> {
    Scalar::parse(text, "double").map(Encoded::Scalar)
}

/// Reads `text` as Turtle and JSON read a number: as an integer, a decimal, or with an exponent as a double.
pub fn numeral(text: &str) -> Option<Encoded<'_>> {
    number(text).or_else(|| double(text))
}

/// The least and greatest value of the XSD datatype `name`, if that is a type of integers.
fn integer_range(name: &str) -> Option<(i128, i128)> {
    Some(match name {
        "integer" => (i128::MIN, i128::MAX),
        "long" => (i64::MIN.into(), i64::MAX.into()),
        "int" => (i32::MIN.into(), i32::MAX.into()),
        "short" => (i16::MIN.into(), i16::MAX.into()),
        "byte" => (i8::MIN.into(), i8::MAX.into()),
        "unsignedLong" => (0, u64::MAX.into()),
        "unsignedInt" => (0, u32::MAX.into()),
        "unsignedShort" => (0, u16::MAX.into()),
        "unsignedByte" => (0, u8::MAX.into()),
        "positiveInteger" => (1, i128::MAX),
        "nonNegativeInteger" => (0, i128::MAX),
        "negativeInteger" => (i128::MIN, -1),
        "nonPositiveInteger" => (i128::MIN, 0),
        _ => return None,
    })
}

/// The term for the literal `"lexical"^^<datatype>`. An [ill-typed](ill_typed) one is kept as it is written, as RDF 1.1
/// demands. Fails only if `datatype` cannot be an IRI.
pub fn typed<'a>(lexical: &'a str, datatype: &str) -> Result<Encoded<'a>, String> {
    let name = datatype.strip_prefix(XSD).unwrap_or("");
    if let Some(scalar) = Scalar::parse(lexical, name) {
        return Ok(Encoded::Scalar(scalar));
    }
    if datatype.contains('"') {
        return Err(format!("the datatype `{datatype}` contains a double quote"));
    }
    let value = match (name, integer_range(name)) {
        (_, Some((least, greatest))) => integer(lexical).filter(|_| {
            let beyond = if lexical.starts_with('-') { i128::MIN } else { i128::MAX };
            (least..=greatest).contains(&lexical.parse().unwrap_or(beyond))
        }),
        ("string", _) => Some(Encoded::Text(Tag::String, lexical.into())),
        ("decimal", _) => decimal(lexical),
        _ => None,
    };
    Ok(value.unwrap_or_else(|| Encoded::Text(Tag::Typed, format!("{datatype}\"{lexical}").into())))
}

/// Whether the XSD datatype `name` is one of numbers or Booleans.
fn is_numeric(name: &str) -> bool {
    matches!(name, "decimal" | "double" | "float" | "boolean") || integer_range(name).is_some()
}

/// Whether the XSD datatype `name` is one of dates, times or durations.
fn is_temporal(name: &str) -> bool {
    MomentType::ALL.map(MomentType::name).contains(&name)
        || DurationType::ALL.map(DurationType::name).contains(&name)
        || name == "dateTimeStamp"
}

/// If the term with `tag` and the canonical `text` is an ill-typed literal, such as `"x"^^xsd:int`, says so.
pub fn ill_typed(tag: Tag, text: &str) -> Option<String> {
    ill_typed_among(tag, text, |name| is_numeric(name) || is_temporal(name))
}

/// If the term with `tag` and the canonical `text` is an ill-typed number or Boolean, says so.
pub fn ill_typed_number(tag: Tag, text: &str) -> Option<String> {
    ill_typed_among(tag, text, is_numeric)
}

fn ill_typed_among(tag: Tag, text: &str, has_datatype: fn(&str) -> bool) -> Option<String> {
    let (datatype, lexical) = tag.split(text);
    let name = datatype.strip_prefix(XSD).filter(|name| has_datatype(name))?;
    Scalar::decode(tag, text).is_none().then(|| format!("`{lexical}` is not a value of xsd:{name}"))
}

/// The value of the literal `"text"@language`, or a message that says why it is ill-formed.
pub fn tagged(text: &str, language: &str) -> Result<Encoded<'static>, String> {
    if language.is_empty() || !language.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-') {
        return Err(format!("`{language}` is not a language tag"));
    }
    Ok(Encoded::Text(Tag::Tagged, format!("{}\"{text}", language.to_ascii_lowercase()).into()))
}
