//! Fixed bounds on the size of the input. Input past one of them is refused with an error.

/// The most arguments that an atom can have.
pub const MAX_ARITY: usize = 1024;

/// The most atoms in the body, and in the head, of one rule, constraint or query.
pub const MAX_ATOMS: usize = 512;

/// The most bytes in one name, IRI, string, number or table cell.
pub const MAX_TOKEN_BYTES: usize = 1 << 20;
