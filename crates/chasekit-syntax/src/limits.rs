//! Fixed limits on the size of the input. Input past one of them is refused with an error.

/// The most arguments that an atom can have.
pub const MAX_ARITY: usize = 1024;

/// The greatest depth to which calls, operators and brackets can nest in a term.
pub const MAX_NESTING: usize = 128;

/// The most literals in the body, and in the head, of one rule, constraint or query.
pub const MAX_ATOMS: usize = 512;

/// The greatest depth to which arrays and objects can nest in JSON, and elements in RDF/XML.
pub const MAX_DOCUMENT_DEPTH: usize = 1000;
