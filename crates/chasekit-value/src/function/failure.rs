//! Why a call has no value.

use std::fmt::{self, Display, Formatter};

use crate::limits::MAX_DIGITS;

/// Why a call of a function has no value. Its `Display` gives the cause, for a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    /// The function is not defined for arguments of these kinds, as for a string plus a number, or for `INT("abc")`.
    WrongType,
    /// An integer, a decimal or a duration is divided by zero.
    DivisionByZero,
    /// The arguments have the right kinds but no result, as in `SQRT(-1)` or `INT(1.5)`.
    OutOfDomain,
    /// A number, a date or a duration is past its stated size.
    Overflow,
    /// The result depends on what is not known: the zone of a time that has none, or the length of a month.
    Indeterminate,
    /// Two names are compared with `<` where an EGD can merge names, so that a term may have several.
    MergeableNames,
    /// An infinite value passes a comparison in a recursion that computes values, which could then count for ever.
    InfiniteBound,
    /// Two names are spelt as time stamps, whose order in time is not that of their texts.
    StampsAsNames,
    /// A text function gets a name that is a bare word in a column without a type, and so may be meant as text.
    NameForText,
    /// A function on numbers gets a cell such as `1e-05` or `1,5`, which its column has not read as a number.
    TextForNumber,
    /// Two cells spell numbers or dates that their column has not read as such, and the texts are in another order.
    MisorderedCells,
    /// A regular expression, its flags or its replacement are malformed, or it is past its stated size.
    BadPattern,
    /// The result would be a text longer than [`MAX_TOKEN_BYTES`](crate::limits::MAX_TOKEN_BYTES), or the product of
    /// the lengths of two texts given to `LEVENSHTEIN` exceeds [`MAX_TEXT_WORK`](crate::limits::MAX_TEXT_WORK), or that of
    /// a text's length and its matches in `REPLACE` does.
    TooLarge,
}

impl Failure {
    /// Whether the call may well have a value, which could not be computed. To drop the match could then give a wrong
    /// result, so it is an error. After any other failure there is no such value, and `COALESCE` goes on.
    pub fn is_error(self) -> bool {
        !matches!(self, Self::WrongType | Self::DivisionByZero | Self::OutOfDomain)
    }

    /// What the author of a rule can do about the failure.
    pub fn hint(self) -> &'static str {
        match self {
            Self::WrongType => {
                "check its spelling, convert it, as with `DATE(STR(?x))`, or give its column a type with `format`"
            }
            Self::DivisionByZero => "rule that out with a test such as `?y != 0`, or give a default with `COALESCE`",
            Self::OutOfDomain => "rule such arguments out with a test, or give a default with `COALESCE`",
            Self::Overflow => "bound the recursion, `ROUND` the numbers, or compute with `DOUBLE`",
            Self::Indeterminate => "give each time a zone with `ADJUST`, and do not set months against days",
            Self::MergeableNames => "make names unique, with `@unique-names yes .`, or compare them with `=` and `!=`",
            Self::InfiniteBound => "leave it out in an earlier rule, or use a finite one such as `1e308`",
            Self::StampsAsNames => "give the column the `format` `datetime`, or convert it with `DATETIME(STR(?x))`",
            Self::NameForText => {
                "import the table with `columns`, or give the column the `format` `string`; `term` keeps it a name"
            }
            Self::TextForNumber | Self::MisorderedCells => {
                "import the table with `columns`, or give the column a `format` such as `double`, `date` or `string`"
            }
            Self::BadPattern => "look for an open bracket, and put a backslash before a sign that is meant as text",
            Self::TooLarge => "use shorter texts",
        }
    }
}

impl Display for Failure {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::WrongType => f.write_str("an argument has the wrong type"),
            Self::DivisionByZero => f.write_str("it divides by zero"),
            Self::OutOfDomain => f.write_str("the function has no result for these arguments"),
            Self::Overflow => write!(
                f,
                "it is past the limit on size, which is {MAX_DIGITS} digits for a number, 64 bits for bitwise functions, \
                 99 billion years for a date and 32,767 months for a duration"
            ),
            Self::Indeterminate => f.write_str("it depends on a missing time zone, or on the length of a month"),
            Self::MergeableNames => f.write_str("names have no order where they can merge"),
            Self::InfiniteBound => f.write_str("it compares an infinite value in a recursion that computes"),
            Self::StampsAsNames => f.write_str("these time stamps are names, whose order is not that in time"),
            Self::NameForText => f.write_str("a cell of one word has been read as a name, and not as text"),
            Self::TextForNumber => f.write_str("a cell that looks like a number has not been read as one"),
            Self::MisorderedCells => f.write_str("cells that look like numbers or dates would be ordered as text"),
            Self::BadPattern => f.write_str("the pattern is malformed or too large"),
            Self::TooLarge => f.write_str("it is past the limit on the size of a text"),
        }
    }
}
