//! The kinds of canonical text.

/// The namespace of XML Schema's datatypes.
pub const XSD: &str = "http://www.w3.org/2001/XMLSchema#";

/// Says how to read the *canonical text* of a value: the one spelling that is chosen for it, such as `7` for `+007`.
/// Two values are the same term exactly if they have the same tag and the same canonical text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Tag {
    /// An IRI. The text is the IRI, without brackets.
    Iri,
    /// A plain string. The text is its content.
    String,
    /// An integer. The text is its digits without leading zeros, after an optional minus.
    Integer,
    /// A decimal. The text is a whole part, a point, and a fraction that is `0` or has no trailing zero.
    Decimal,
    /// An `xsd:double`. The text is the shortest that reads back as the number, or `INF`, `-INF` or `NaN`.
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
    pub fn is_number(self) -> bool {
        matches!(self, Self::Integer | Self::Decimal | Self::Double)
    }

    /// Splits the canonical `text` of a value with this tag into its datatype or language, and its lexical form. The
    /// first part is empty unless the tag is `Typed` or `Tagged`.
    pub fn split(self, text: &str) -> (&str, &str) {
        if matches!(self, Self::Typed | Self::Tagged) { text.split_once('"').unwrap_or(("", text)) } else { ("", text) }
    }
}
