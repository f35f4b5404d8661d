//! The first half of an encoded value, which says what the second half means.

/// How the text of an encoded value is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Tag {
    /// The IRI.
    Iri,
    /// The string.
    String,
    /// Digits without leading zeros, after an optional minus.
    Integer,
    /// As an integer, then a point and digits without trailing zeros.
    Decimal,
    /// The shortest digits that read back as the number.
    Double,
    /// The datatype, a double quote, and the lexical form.
    Typed,
    /// The language, a double quote, and the string.
    Tagged,
    /// The label of a null in the input.
    Label,
    /// The number of a null in one chase.
    Null,
}
