//! Constants and nulls, each a [`Tag`] and a canonical text.

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use chasekit_diagnostic::{InputError, invalid};

use crate::literal::{self, Encoded};
use crate::scalar::Scalar;
use crate::{Tag, is_word};

/// The kind of a [`Value`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ValueKind {
    /// A name: `alice`, `ex:alice` or `<http://example.org/alice>`.
    Iri,
    /// A string without a language tag.
    String,
    /// An integer of any size.
    Integer,
    /// An exact decimal (`xsd:decimal`) of any length, such as `19.99` or `10.0`.
    Decimal,
    /// A floating-point number (`xsd:double`), such as `1.5e0`. It may be infinite or NaN.
    Double,
    /// A literal whose datatype has no kind of its own here, such as a Boolean, an `xsd:float`, a date or a duration.
    Typed,
    /// A string with a language tag.
    Tagged,
    /// A labelled null: an unknown individual, which RDF calls a blank node.
    #[doc(alias("labelled null", "blank node"))]
    Null,
}

/// A constant or a null: what a fact holds. Cloning is cheap.
///
/// `==` compares terms, as a join does: the IRI `a`, the string `"a"`, `1` and `1.0` are four values.
/// The order of values is fixed but has no meaning; in particular it is not numeric.
#[derive(Clone)]
pub struct Value {
    pub(crate) tag: Tag,
    pub(crate) text: Arc<str>,
}

impl Value {
    /// What tells this value from others. A null of a result is the same as the label that it prints as.
    fn identity(&self) -> (Tag, &Arc<str>) {
        (if self.tag == Tag::Null { Tag::Label } else { self.tag }, &self.text)
    }
}

impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        self.identity() == other.identity()
    }
}

impl Eq for Value {}

impl PartialOrd for Value {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Value {
    fn cmp(&self, other: &Self) -> Ordering {
        self.identity().cmp(&other.identity())
    }
}

impl Hash for Value {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.identity().hash(state);
    }
}

/// Returns the tag of `value` and its canonical text, such as `7` for `007`.
pub fn encode(value: &Value) -> (Tag, &str) {
    (value.tag, &value.text)
}

/// Makes a value from its tag and its canonical text. It does not check that `text` is the canonical spelling for the
/// kind `tag`, such as `7` and not `007`. If it is not, equal values compare as different.
pub fn decode(tag: Tag, text: &str) -> Value {
    Value { tag, text: text.into() }
}

/// Converts the result of parsing a literal to a [`Value`], or its error message to an [`InputError`].
fn checked(literal: Result<Encoded<'_>, String>) -> Result<Value, InputError> {
    literal.map(|literal| literal.with_text(decode)).map_err(|cause| invalid(cause).fail())
}

impl Value {
    /// The name `iri`. Plain names such as `alice` are IRIs too.
    pub fn iri(iri: impl AsRef<str>) -> Self {
        decode(Tag::Iri, iri.as_ref())
    }

    /// The string `text`, without a language tag.
    pub fn string(text: impl AsRef<str>) -> Self {
        decode(Tag::String, text.as_ref())
    }

    /// The integer `number`.
    pub fn integer(number: i64) -> Self {
        decode(Tag::Integer, &number.to_string())
    }

    /// The `xsd:double` that equals `number`.
    ///
    /// # Errors
    /// None: the infinities and NaN are doubles too.
    pub fn double(number: f64) -> Result<Self, InputError> {
        Ok(Scalar::double(number).with_text(decode))
    }

    /// A literal with a datatype IRI. The strings, numbers, Booleans, dates, times and durations of XML Schema take
    /// their canonical form, so `"007"^^xsd:int` is the integer 7. An ill-typed date, time or duration is kept as it is.
    ///
    /// # Errors
    /// If `lexical` is not the number or the Boolean that `datatype` asks for, or `datatype` contains a double quote.
    pub fn typed(lexical: impl AsRef<str>, datatype: impl AsRef<str>) -> Result<Self, InputError> {
        let value = checked(literal::typed(lexical.as_ref(), datatype.as_ref()))?;
        literal::ill_typed_number(value.tag, &value.text).map_or(Ok(value), |cause| Err(invalid(cause).fail()))
    }

    /// A string with a language tag such as `en-GB`, which is stored in lower case.
    ///
    /// # Errors
    /// If `language` is not made of letters, digits and hyphens.
    pub fn tagged(text: impl AsRef<str>, language: impl AsRef<str>) -> Result<Self, InputError> {
        checked(literal::tagged(text.as_ref(), language.as_ref()))
    }

    /// A null for use in facts, written `_:label`. The same label is the same null in all of a program. A label that
    /// is a number also names the null that a chase prints so, once that chase has run.
    ///
    /// # Errors
    /// If `label` is not made of letters, digits and underscores.
    pub fn null(label: impl AsRef<str>) -> Result<Self, InputError> {
        match label.as_ref() {
            label if is_word(label) => Ok(decode(Tag::Label, label)),
            label => Err(invalid(format!("the label `{label}` is not made of letters, digits and underscores")).fail()),
        }
    }

    /// The kind of this value.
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

    /// Whether this value is a null.
    pub fn is_null(&self) -> bool {
        self.kind() == ValueKind::Null
    }

    /// The bare text of this value: the IRI, the content of the string, the digits of the number or the label of the
    /// null. It has no quotes, brackets, datatype or language.
    pub fn text(&self) -> &str {
        self.tag.split(&self.text).1
    }

    /// The datatype IRI of a value of kind [`ValueKind::Typed`].
    pub fn datatype(&self) -> Option<&str> {
        (self.tag == Tag::Typed).then(|| self.tag.split(&self.text).0)
    }

    /// The language of a value of kind [`ValueKind::Tagged`].
    pub fn language(&self) -> Option<&str> {
        (self.tag == Tag::Tagged).then(|| self.tag.split(&self.text).0)
    }

    /// This value as an `i64`, if it is an integer that fits.
    pub fn to_i64(&self) -> Option<i64> {
        if self.tag == Tag::Integer { self.text.parse().ok() } else { None }
    }

    /// The `f64` nearest to this value, if it is an integer, a decimal or a double.
    pub fn to_f64(&self) -> Option<f64> {
        if self.tag.is_number() { self.text.parse().ok() } else { None }
    }
}

impl From<i64> for Value {
    fn from(number: i64) -> Self {
        Self::integer(number)
    }
}

impl From<bool> for Value {
    fn from(truth: bool) -> Self {
        Scalar::Boolean(truth).with_text(decode)
    }
}
