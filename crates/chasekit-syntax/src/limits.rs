//! Fixed bounds on the size of the input. Input past one of them is refused with an error.

/// The most arguments that an atom can have.
pub const MAX_ARITY: usize = 1024;

/// The most calls, operators and brackets around one term.
pub const MAX_NESTING: usize = 128;

/// The most literals in the body, and in the head, of one rule, constraint or query.
pub const MAX_ATOMS: usize = 512;

/// The most bytes in one name, IRI, string, number or table cell.
pub const MAX_TOKEN_BYTES: usize = 1 << 20;

/// The most arrays and objects around a value of JSON, and the most elements around one of RDF/XML.
pub const MAX_DOCUMENT_DEPTH: usize = 1000;

/// The most bytes in the text of a `REGEX` pattern. Reading one takes far more memory than its text does.
pub const MAX_PATTERN_BYTES: usize = 1 << 16;

/// The most bytes in the compiled form of a `REGEX` pattern.
pub const MAX_REGEX_BYTES: usize = 10 << 20;

/// The greatest product of the lengths, in characters, of the two texts given to `LEVENSHTEIN`. That is a few seconds
/// of work, which cannot be interrupted.
pub const MAX_LEVENSHTEIN_PRODUCT: usize = 1_000_000_000;
