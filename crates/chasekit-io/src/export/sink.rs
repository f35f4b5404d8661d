//! The interface between an export and anything that takes facts: a file, or a table of a database.

use std::borrow::Cow;

use chasekit_diagnostic::InputError;
use chasekit_engine::{Dictionary, Id};

/// The rows of an export, as a stream.
pub(super) type RowStream<'a, 'row> = &'a mut dyn Iterator<Item = Cow<'row, [Id]>>;

/// The destination of the facts of one predicate. Writing has two phases, so that a failure in one export changes the
/// destination of none: all sinks are staged, and only then committed. Dropping a sink discards what it has staged.
pub(super) trait FactSink {
    /// Writes `rows` where no reader sees them yet, such as a temporary file or an open transaction.
    fn stage(&mut self, rows: RowStream<'_, '_>, dictionary: &Dictionary) -> Result<(), InputError>;

    /// Makes the staged rows visible at the destination.
    fn commit(self: Box<Self>) -> Result<(), InputError>;
}
