//! Values in the form that functions work on, their canonical text, and the result of a call.

use std::fmt;
use std::io::Write;

use crate::literal::{FALSE, TRUE};
use crate::{Tag, Value, XSD, decode, encode};

/// What follows [`XSD`] in the canonical text of a float, before the digits.
const FLOAT: &str = "float\"";

/// The size of a buffer for the canonical text of any float or double: 39 bytes of datatype at most, and 24 of number.
const REAL_BYTES: usize = 64;

/// A value in the form that functions work on, with numbers and Booleans as native Rust types.
///
/// It is canonical: `Other` never holds what another variant can, floats and doubles are finite, and zero has no sign.
/// So `==` is equality of terms.
#[derive(Clone, Debug, PartialEq)]
pub enum Datum {
    /// An integer that fits 64 bits.
    Integer(i64),
    /// An `xsd:float`.
    Float(f32),
    /// An `xsd:double`.
    Double(f64),
    /// An `xsd:boolean`.
    Boolean(bool),
    /// Any value without a variant of its own, such as a string, a decimal or a larger integer.
    Other(Value),
}

impl Datum {
    /// The datum for the value with `tag` and the canonical `text`. Only [`Datum::Other`] allocates.
    pub fn decode(tag: Tag, text: &str) -> Self {
        Self::unboxed(tag, text).unwrap_or_else(|| Self::Other(decode(tag, text)))
    }

    /// Calls `read` with the tag and the canonical text of this datum, as [`encode`] gives them.
    pub fn with_text<T>(&self, read: impl FnOnce(Tag, &str) -> T) -> T {
        match self {
            Self::Integer(number) => read(Tag::Integer, itoa::Buffer::new().format(*number)),
            Self::Float(number) => {
                read(Tag::Typed, format_into(&mut [0; REAL_BYTES], format_args!("{XSD}{FLOAT}{number:?}")))
            }
            Self::Double(number) => read(Tag::Double, format_into(&mut [0; REAL_BYTES], format_args!("{number:?}"))),
            Self::Boolean(truth) => read(Tag::Typed, if *truth { TRUE } else { FALSE }),
            Self::Other(value) => read(value.tag, &value.text),
        }
    }

    /// This datum as a [`Value`].
    pub fn to_value(&self) -> Value {
        if let Self::Other(value) = self { value.clone() } else { self.with_text(decode) }
    }

    /// The length of the canonical text of a [`Datum::Other`], and 0 for the rest.
    pub fn text_bytes(&self) -> usize {
        self.encoded().map_or(0, |(_, text)| text.len())
    }

    /// The datum for the float `number`, if that is finite. -0.0 becomes 0.0.
    pub(super) fn float(number: f32) -> Option<Self> {
        number.is_finite().then_some(Self::Float(number + 0.0))
    }

    /// The datum for the double `number`, if that is finite. -0.0 becomes 0.0.
    pub(super) fn double(number: f64) -> Option<Self> {
        number.is_finite().then_some(Self::Double(number + 0.0))
    }

    /// This datum as an `i64`, if it is an integer that fits.
    pub(super) fn to_i64(&self) -> Option<i64> {
        if let Self::Integer(number) = self { Some(*number) } else { None }
    }

    /// The tag and the canonical text of a [`Datum::Other`].
    pub(super) fn encoded(&self) -> Option<(Tag, &str)> {
        if let Self::Other(value) = self { Some(encode(value)) } else { None }
    }

    pub(super) fn tag(&self) -> Tag {
        match self {
            Self::Integer(_) => Tag::Integer,
            Self::Double(_) => Tag::Double,
            Self::Float(_) | Self::Boolean(_) => Tag::Typed,
            Self::Other(value) => value.tag,
        }
    }

    pub(super) fn is_number(&self) -> bool {
        matches!(self, Self::Float(_)) || self.tag().is_number()
    }

    pub(super) fn is_null(&self) -> bool {
        matches!(self, Self::Other(value) if value.is_null())
    }

    /// The datum for the value with `tag` and `text`, unless it has to be a [`Datum::Other`].
    fn unboxed(tag: Tag, text: &str) -> Option<Self> {
        match (tag, text) {
            (Tag::Integer, _) => text.parse().ok().map(Self::Integer),
            (Tag::Double, _) => Self::double(text.parse().ok()?),
            (Tag::Typed, TRUE) => Some(Self::Boolean(true)),
            (Tag::Typed, FALSE) => Some(Self::Boolean(false)),
            (Tag::Typed, _) => Self::float(text.strip_prefix(XSD)?.strip_prefix(FLOAT)?.parse().ok()?),
            _ => None,
        }
    }
}

impl From<&Value> for Datum {
    fn from(value: &Value) -> Self {
        Self::unboxed(value.tag, &value.text).unwrap_or_else(|| Self::Other(value.clone()))
    }
}

/// Formats a float or double without allocating.
fn format_into<'a>(buffer: &'a mut [u8; REAL_BYTES], real: fmt::Arguments<'_>) -> &'a str {
    let mut free = &mut buffer[..];
    let written = free.write_fmt(real);
    debug_assert!(written.is_ok(), "the buffer has room for any number");
    let length = REAL_BYTES - free.len();
    str::from_utf8(&buffer[..length]).unwrap_or_default()
}

/// Why a call has no result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    /// The function is not defined for the arguments of the call.
    NoValue,
    /// The result would be a text past [`MAX_TOKEN_BYTES`](crate::limits::MAX_TOKEN_BYTES), or the arguments are
    /// past [`MAX_LEVENSHTEIN_PRODUCT`](crate::limits::MAX_LEVENSHTEIN_PRODUCT).
    TooLarge,
}

/// The value of a call, or the reason why it has none.
pub(super) type Outcome = Result<Datum, Failure>;
