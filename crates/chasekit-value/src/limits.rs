//! Fixed limits on the size of values, and of the arguments of built-in functions.

/// The most bytes in one name, IRI, string, number or table cell.
pub const MAX_TOKEN_BYTES: usize = 1 << 20;

/// The most digits of an integer or a decimal that arithmetic takes or gives. A longer one can be stored and compared.
pub const MAX_DIGITS: usize = 10_000;

/// The digits after the point that a quotient of decimals has at least, if it does not end before. It has as many more as
/// give it this many significant digits, and no fewer than its dividend.
pub const QUOTIENT_DIGITS: u32 = 18;

/// The most bytes in the text of a `REGEX` pattern. Parsing a pattern takes far more memory than its text does.
pub const MAX_PATTERN_BYTES: usize = 1 << 16;

/// The most bytes in the compiled form of a `REGEX` pattern.
pub const MAX_REGEX_BYTES: usize = 10 << 20;

/// The greatest product of the lengths, in characters, of the two texts given to `LEVENSHTEIN`, and of the length
/// of a text and the number of its matches in `REPLACE`. That is a few seconds of work, which cannot be interrupted.
pub const MAX_TEXT_WORK: usize = 1_000_000_000;
