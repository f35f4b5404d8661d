//! Values in the form that functions work on, their canonical text, and the result of a call.

use std::fmt;
use std::io::Write;

use crate::literal::{FALSE, TRUE};
use crate::{Tag, Value, XSD, decode, encode};

/// A part of the stored text of an `xsd:float`. That text is the namespace [`XSD`], then this, and then the digits, as
/// in `…XMLSchema#float"1.5`.
const FLOAT: &str = "float\"";

/// The size of a buffer that fits the stored text of any float or double. That is at most 24 bytes for the number,
/// after 39 for the datatype IRI in the case of a float.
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

    /// Calls `read` with this datum in the form that the engine stores: its kind and its canonical text. A callback is
    /// used so that the text of a number needs no allocation.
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

    /// The length in bytes of the text that this datum holds, for estimating the work of a call. It is 0 for a 64-bit
    /// integer, a float, a double and a Boolean, which hold none.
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

    /// The kind and the canonical text of this datum, or `None` for a 64-bit integer, a float, a double and a Boolean,
    /// which are not held as text.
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

    /// Parses the value of kind `tag` with the canonical `text`, if it is a 64-bit integer, a float, a double or a
    /// Boolean. Returns `None` for any other value.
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
    /// The result would be a text longer than [`MAX_TOKEN_BYTES`](crate::limits::MAX_TOKEN_BYTES), or the product of
    /// the lengths of two texts given to `LEVENSHTEIN` exceeds
    /// [`MAX_LEVENSHTEIN_PRODUCT`](crate::limits::MAX_LEVENSHTEIN_PRODUCT).
    TooLarge,
}

/// The value of a call, or the reason why it has none.
pub(super) type Outcome = Result<Datum, Failure>;
