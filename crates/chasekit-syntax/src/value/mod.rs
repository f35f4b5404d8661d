//! Constants and nulls.
//!
//! A value is a [`Tag`] and a canonical text, so two values are equal exactly if both parts are. The engine interns
//! that pair through [`encode`] and [`decode`].

pub mod literal;
mod tag;

use std::sync::Arc;

pub use tag::Tag;

use crate::diagnostic::Draft;
use crate::{InputError, InputErrorKind};
use literal::XSD;

/// The sort of a [`Value`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ValueKind {
    /// A name: `alice`, `ex:alice` or `<http://example.org/alice>`.
    Iri,
    /// A string without a language tag.
    String,
    /// An integer of any size.
    Integer,
    /// An exact decimal fraction (`xsd:decimal`) that is not an integer.
    Decimal,
    /// A finite floating-point number (`xsd:double`).
    Double,
    /// A literal of any other datatype, Booleans among them.
    Typed,
    /// A string with a language tag.
    Tagged,
    /// An unknown individual.
    Null,
}

/// A constant or a null: what a fact holds. Cloning is cheap.
///
/// Values of different kinds are never equal: the IRI `a`, the string `"a"`, `1` and `1.0` are four values.
/// The order of values is fixed but has no meaning; in particular it is not numeric.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Value {
    tag: Tag,
    text: Arc<str>,
}

/// The tag and the canonical text of `value`.
pub fn encode(value: &Value) -> (Tag, &str) {
    (value.tag, &value.text)
}

/// The value with this tag and canonical text.
pub fn decode(tag: Tag, text: &str) -> Value {
    Value { tag, text: text.into() }
}

fn invalid(message: String) -> InputError {
    Draft::error(InputErrorKind::Invalid, message).fail()
}

impl Value {
    /// A name. Plain names such as `alice` are IRIs too.
    pub fn iri(iri: impl AsRef<str>) -> Self {
        decode(Tag::Iri, iri.as_ref())
    }

    /// A string.
    pub fn string(text: impl AsRef<str>) -> Self {
        decode(Tag::String, text.as_ref())
    }

    /// An integer.
    pub fn integer(number: i64) -> Self {
        decode(Tag::Integer, &number.to_string())
    }

    /// A floating-point number.
    ///
    /// # Errors
    /// If the number is infinite or NaN.
    pub fn double(number: f64) -> Result<Self, InputError> {
        Self::typed(number.to_string(), format!("{XSD}double"))
    }

    /// A literal with a datatype IRI. Strings, numbers and Booleans of XML Schema take their canonical form, so
    /// `"007"^^xsd:int` is the integer 7.
    ///
    /// # Errors
    /// If `lexical` is not a value of such a datatype, or `datatype` contains a double quote.
    pub fn typed(lexical: impl AsRef<str>, datatype: impl AsRef<str>) -> Result<Self, InputError> {
        let (tag, text) = literal::typed(lexical.as_ref(), datatype.as_ref()).map_err(invalid)?;
        Ok(decode(tag, &text))
    }

    /// A string with a language tag such as `en-GB`, which is stored in lower case.
    ///
    /// # Errors
    /// If `language` is not made of letters, digits and hyphens.
    pub fn tagged(text: impl AsRef<str>, language: impl AsRef<str>) -> Result<Self, InputError> {
        let (tag, text) = literal::tagged(text.as_ref(), language.as_ref()).map_err(invalid)?;
        Ok(decode(tag, &text))
    }

    /// A null for use in facts, written `_:label`. The same label is the same null in all of a program.
    ///
    /// # Errors
    /// If `label` is not made of letters, digits and underscores.
    pub fn null(label: impl AsRef<str>) -> Result<Self, InputError> {
        match label.as_ref() {
            label if literal::is_word(label) => Ok(decode(Tag::Label, label)),
            label => Err(invalid(format!("the label `{label}` is not made of letters, digits and underscores"))),
        }
    }

    /// The sort of this value.
    pub fn kind(&self) -> ValueKind {
        match self.tag {
            Tag::Iri => ValueKind::Iri,
            Tag::String => ValueKind::String,
            Tag::Integer => ValueKind::Integer,
            Tag::Decimal => ValueKind::Decimal,
            Tag::Double => ValueKind::Double,
            Tag::Typed => ValueKind::Typed,
            Tag::Tagged => ValueKind::Tagged,
            Tag::Label | Tag::Null => ValueKind::Null,
        }
    }

    /// Whether this is a null.
    pub fn is_null(&self) -> bool {
        self.kind() == ValueKind::Null
    }

    /// The IRI, string, digits or label, without quotes, brackets, datatype or language.
    pub fn text(&self) -> &str {
        self.qualified().map_or(&self.text, |(_, text)| text)
    }

    /// The datatype IRI of a value of kind [`ValueKind::Typed`].
    pub fn datatype(&self) -> Option<&str> {
        self.qualified().filter(|_| self.tag == Tag::Typed).map(|(datatype, _)| datatype)
    }

    /// The language of a value of kind [`ValueKind::Tagged`].
    pub fn language(&self) -> Option<&str> {
        self.qualified().filter(|_| self.tag == Tag::Tagged).map(|(language, _)| language)
    }

    /// The number, if this is an integer that fits.
    pub fn to_i64(&self) -> Option<i64> {
        self.text.parse().ok().filter(|_| self.tag == Tag::Integer)
    }

    /// The nearest `f64`, if this is an integer, a decimal or a double.
    pub fn to_f64(&self) -> Option<f64> {
        self.text.parse().ok().filter(|_| matches!(self.tag, Tag::Integer | Tag::Decimal | Tag::Double))
    }

    fn qualified(&self) -> Option<(&str, &str)> {
        matches!(self.tag, Tag::Typed | Tag::Tagged).then(|| self.text.split_once('"')).flatten()
    }
}

impl From<i64> for Value {
    fn from(number: i64) -> Self {
        Self::integer(number)
    }
}

impl From<bool> for Value {
    fn from(truth: bool) -> Self {
        decode(Tag::Typed, &format!("{XSD}boolean\"{truth}"))
    }
}
