//! The interface between an export and anything that takes facts: a file, or a table of a database.

use std::borrow::Cow;

use chasekit_diagnostic::InputError;
use chasekit_engine::Id;

use crate::terms::Terms;

/// The rows of an export. Each call goes through them once, as a column's type depends on all its values.
pub(crate) type RowStream<'a, 'row> = &'a dyn Fn() -> Box<dyn Iterator<Item = Cow<'row, [Id]>> + 'a>;

/// The destination of the facts of one predicate. Writing has two phases: every sink first *stages* its rows where no
/// reader sees them, and only then is each one committed. So a failure while writing one export leaves all destinations
/// unchanged. Dropping a sink discards what it has staged.
pub(super) trait FactSink {
    /// Writes `rows` where no reader sees them yet, such as a temporary file or an open transaction.
    fn stage(&mut self, rows: RowStream<'_, '_>, terms: &Terms<'_>) -> Result<(), InputError>;

    /// Makes the rows that [`stage`](Self::stage) has written visible at the destination, as by renaming a temporary
    /// file.
    fn commit(self: Box<Self>) -> Result<(), InputError>;
}
