//! The errors of the XML sanitiser. They pass through the RDF/XML parser as I/O errors.

use std::fmt::Display;
use std::io::{self, ErrorKind};

/// The most bytes in one tag or text of XML, and in all its entities together, once entities are expanded.
pub(super) const MAX_EXPANDED_BYTES: usize = 16 << 20;

pub(super) fn malformed(cause: impl Display) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, format!("this is not well-formed XML: {cause}"))
}

pub(super) fn too_large(what: impl Into<String>) -> io::Error {
    io::Error::new(ErrorKind::OutOfMemory, what.into())
}
