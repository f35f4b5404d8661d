//! The encoding of a value as a tag and a canonical text, which makes equal values equal as text.

use std::borrow::Cow;

/// The kind of a value. A value is stored as a tag and a *canonical text*: the one spelling that is chosen for it, such
/// as `7` for `+007`. So two values are equal exactly if both parts are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Tag {
    /// An IRI. The text is the IRI, without brackets.
    Iri,
    /// A plain string. The text is its content.
    String,
    /// An integer. The text is its digits without leading zeros, after an optional minus.
    Integer,
    /// A decimal that is not whole. The text is a canonical integer, a point, and digits without trailing zeros.
    Decimal,
    /// An `xsd:double`. The text is the shortest that reads back as the number.
    Double,
    /// A literal whose datatype has no tag of its own, such as a Boolean, a float or a date. The text is the datatype
    /// IRI, a double quote, and the lexical form, as in `http://www.w3.org/2001/XMLSchema#boolean"true`.
    Typed,
    /// A language-tagged string. The text is the language, a double quote, and the string.
    Tagged,
    /// A null that is written in the input, such as `_:a` or an RDF blank node. The text is its label, here `a`.
    Label,
    /// A null as the engine reports it, whether a rule created it or the input had it. The text is its number, which
    /// only identifies it within one chase.
    Null,
}

impl Tag {
    /// Whether this is the tag of an integer, a decimal or a double, whose canonical text is just the number. It is
    /// false for an `xsd:float`, which has the tag [`Typed`](Self::Typed).
    pub(crate) fn is_number(self) -> bool {
        matches!(self, Self::Integer | Self::Decimal | Self::Double)
    }

    /// Splits the canonical `text` of a value with this tag into its datatype or language, and its lexical form. The
    /// first part is empty unless the tag is `Typed` or `Tagged`.
    pub(crate) fn split(self, text: &str) -> (&str, &str) {
        if matches!(self, Self::Typed | Self::Tagged) { text.split_once('"').unwrap_or(("", text)) } else { ("", text) }
    }
}

/// The namespace of XML Schema's datatypes.
pub const XSD: &str = "http://www.w3.org/2001/XMLSchema#";

/// The canonical text of the Boolean true.
pub(crate) const TRUE: &str = "http://www.w3.org/2001/XMLSchema#boolean\"true";
/// The canonical text of the Boolean false.
pub(crate) const FALSE: &str = "http://www.w3.org/2001/XMLSchema#boolean\"false";

/// A value in the form that the engine stores: its kind, and its one canonical spelling, such as `(Tag::Integer, "7")`
/// for `007`.
pub type Encoded<'a> = (Tag, Cow<'a, str>);

/// Whether `c` is a letter, a digit or an underscore.
#[inline]
pub fn is_word_char(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

/// Whether `text` is one or more letters, digits and underscores.
pub fn is_word(text: &str) -> bool {
    !text.is_empty() && text.chars().all(is_word_char)
}

/// Reads `text` of the form `[+-]digits[.digits]` as an integer or a decimal.
pub fn number(text: &str) -> Option<Encoded<'_>> {
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
    let digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    if whole.len() + fraction.len() == 0 || !digits(whole) || !digits(fraction) {
        return None;
    }
    if whole.len() == text.len() && !whole.starts_with('0') {
        return Some((Tag::Integer, text.into()));
    }
    let whole = Some(whole.trim_start_matches('0')).filter(|whole| !whole.is_empty()).unwrap_or("0");
    let sign = if text.starts_with('-') { "-" } else { "" };
    Some(match fraction.trim_end_matches('0') {
        "" if whole == "0" => (Tag::Integer, "0".into()),
        "" => (Tag::Integer, format!("{sign}{whole}").into()),
        fraction => (Tag::Decimal, format!("{sign}{whole}.{fraction}").into()),
    })
}

/// Reads `text` of the form `[+-]digits` as an integer.
pub fn integer(text: &str) -> Option<Encoded<'_>> {
    if text.contains('.') { None } else { number(text) }
}

/// Reads `text` as a finite `xsd:double`.
pub fn double(text: &str) -> Option<Encoded<'static>> {
    let number = text.parse::<f64>().ok().filter(|number| number.is_finite())?;
    // Adding zero turns -0.0 into 0.0.
    Some((Tag::Double, format!("{:?}", number + 0.0).into()))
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

/// The value of the literal `"lexical"^^<datatype>`, or a message that says why it is ill-formed.
pub fn typed<'a>(lexical: &'a str, datatype: &str) -> Result<Encoded<'a>, String> {
    if datatype.contains('"') {
        return Err(format!("the datatype `{datatype}` contains a double quote"));
    }
    let other = |lexical: &str| (Tag::Typed, Cow::Owned(format!("{datatype}\"{lexical}")));
    let name = datatype.strip_prefix(XSD).unwrap_or("");
    let value = match (name, integer_range(name)) {
        (_, Some((least, greatest))) => integer(lexical).filter(|(_, digits)| {
            let beyond = if digits.starts_with('-') { i128::MIN } else { i128::MAX };
            (least..=greatest).contains(&digits.parse().unwrap_or(beyond))
        }),
        ("string", _) => Some((Tag::String, lexical.into())),
        ("decimal", _) => number(lexical),
        ("double", _) => double(lexical),
        ("float", _) => {
            lexical.parse::<f32>().ok().filter(|number| number.is_finite()).map(|n| other(&format!("{:?}", n + 0.0)))
        }
        ("boolean", _) => match lexical {
            "true" | "1" => Some((Tag::Typed, TRUE.into())),
            "false" | "0" => Some((Tag::Typed, FALSE.into())),
            _ => None,
        },
        _ => Some(other(lexical)),
    };
    value.ok_or_else(|| format!("`{lexical}` is not a value of xsd:{name}"))
}

/// The value of the literal `"text"@language`, or a message that says why it is ill-formed.
pub fn tagged(text: &str, language: &str) -> Result<Encoded<'static>, String> {
    if language.is_empty() || !language.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-') {
        return Err(format!("`{language}` is not a language tag"));
    }
    Ok((Tag::Tagged, format!("{}\"{text}", language.to_ascii_lowercase()).into()))
}
