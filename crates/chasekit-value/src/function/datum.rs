//! Values in the form that functions work on.

use super::failure::Failure;
use crate::literal::Encoding;
use crate::scalar::Scalar;
use crate::{Tag, Value, decode, encode};

/// A value in the form that functions work on. `==` is equality of terms.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Datum {
    /// A value that fits 16 bytes, such as a price or a time stamp.
    Scalar(Scalar),
    /// Any value that is no scalar, such as a string or a very long number.
    Other(Value),
}

/// The value of a call, or the reason why it has none.
pub type Outcome = Result<Datum, Failure>;

impl Datum {
    /// This datum in the form that the engine stores.
    #[inline]
    pub fn encoded(&self) -> Encoding<&str> {
        match self {
            Self::Scalar(scalar) => Encoding::Scalar(*scalar),
            Self::Other(value) => Encoding::Text(value.tag, &value.text),
        }
    }

    /// This datum as a [`Value`].
    pub fn to_value(&self) -> Value {
        match self {
            Self::Scalar(scalar) => scalar.with_text(decode),
            Self::Other(value) => value.clone(),
        }
    }

    /// The scalar that this datum is, if it is one.
    #[inline]
    pub fn scalar(&self) -> Option<Scalar> {
        if let Self::Scalar(scalar) = self { Some(*scalar) } else { None }
    }

    /// The tag and the canonical text of this datum, unless it is a scalar.
    pub(super) fn text(&self) -> Option<(Tag, &str)> {
        if let Self::Other(value) = self { Some(encode(value)) } else { None }
    }

    /// The length in bytes of the text that this datum holds, for estimating the work of a call. It is 0 for a scalar.
    pub(super) fn text_bytes(&self) -> usize {
        self.text().map_or(0, |(_, text)| text.len())
    }

    /// This datum as an `i64`. Fails if it is no integer or whole decimal, or does not fit.
    pub(super) fn to_i64(&self) -> Result<i64, Failure> {
        match self {
            Self::Scalar(Scalar::Integer(number)) => Ok(*number),
            Self::Scalar(Scalar::Decimal(number)) => number.to_units(0).ok_or(Failure::WrongType),
            _ => Err(if self.tag() == Tag::Integer { Failure::Overflow } else { Failure::WrongType }),
        }
    }

    /// This datum as a `bool`. Fails if it is no Boolean.
    pub(super) fn to_bool(&self) -> Result<bool, Failure> {
        if let Self::Scalar(Scalar::Boolean(truth)) = self { Ok(*truth) } else { Err(Failure::WrongType) }
    }

    /// The tag of this datum's canonical text.
    pub fn tag(&self) -> Tag {
        self.encoded().tag()
    }

    /// Whether this datum is an integer, a decimal, a float or a double.
    pub fn is_number(&self) -> bool {
        matches!(self, Self::Scalar(Scalar::Float(_))) || self.tag().is_number()
    }

    /// Whether this datum is a float or a double that is infinite.
    pub fn is_infinite(&self) -> bool {
        matches!(
            self.scalar(),
            Some(Scalar::Float(f32::INFINITY | f32::NEG_INFINITY) | Scalar::Double(f64::INFINITY | f64::NEG_INFINITY))
        )
    }

    /// Whether this datum is a null.
    pub fn is_null(&self) -> bool {
        matches!(self, Self::Other(value) if value.is_null())
    }
}

impl From<&Value> for Datum {
    fn from(value: &Value) -> Self {
        Scalar::decode(value.tag, &value.text).map_or_else(|| Self::Other(value.clone()), Self::Scalar)
    }
}

impl<T: AsRef<str>> From<Encoding<T>> for Datum {
    #[inline]
    fn from(encoded: Encoding<T>) -> Self {
        match encoded {
            Encoding::Scalar(scalar) => Self::Scalar(scalar),
            Encoding::Text(tag, text) => Self::Other(decode(tag, text.as_ref())),
        }
    }
}

impl From<Scalar> for Datum {
    #[inline]
    fn from(scalar: Scalar) -> Self {
        Self::Scalar(scalar)
    }
}

impl From<i64> for Datum {
    #[inline]
    fn from(number: i64) -> Self {
        Self::Scalar(Scalar::Integer(number))
    }
}

impl From<bool> for Datum {
    #[inline]
    fn from(truth: bool) -> Self {
        Self::Scalar(Scalar::Boolean(truth))
    }
}
