//! The tag of an encoded value, which says what its canonical text means.

/// The kind of an encoded value, which fixes the form of its canonical text.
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
    /// A literal of any other datatype. The text is the datatype IRI, a double quote, and the lexical form.
    Typed,
    /// A language-tagged string. The text is the language, a double quote, and the string.
    Tagged,
    /// A null that the input names. The text is its label.
    Label,
    /// A null of one chase. The text is its number in that chase.
    Null,
}

impl Tag {
    /// Whether the canonical text is the digits of a number. An `xsd:float` is [`Typed`](Self::Typed), so it is not.
    pub(crate) fn is_number(self) -> bool {
        matches!(self, Self::Integer | Self::Decimal | Self::Double)
    }

    /// Splits a canonical `text` into its datatype or language, which is empty for other tags, and its lexical form.
    pub(crate) fn split(self, text: &str) -> (&str, &str) {
        if matches!(self, Self::Typed | Self::Tagged) { text.split_once('"').unwrap_or(("", text)) } else { ("", text) }
    }
}
