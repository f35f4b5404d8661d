//! The interface between the loader and anything that holds facts: a file, a database, or a table in memory.
//!
//! A batch of rows goes through three stages:
//!
//! | Stage | Runs on | Its work |
//! |---|---|---|
//! | [`FactSource::next_batch`] | One thread at a time for each source | As little as possible: cut a chunk, fetch a page |
//! | [`RowBatch::encode`] | All threads at once | Parse or convert the values, and look them up in the dictionary |
//! | [`EncodedBatch::intern`] | One thread, in the order of the batches | Give ids to the new constants |
//!
//! A source implements the first two. If it has typed values at hand, it can fill a [`ValueBatch`], which is a
//! `RowBatch` already. If it has raw data that is worth converting in parallel, it wraps that in a `RowBatch` of its
//! own, which passes each value to an [`Encoder`].

mod encoder;
mod values;
mod warnings;

pub(crate) use encoder::{EncodedBatch, Encoder, PaddedCell, RowBatch};
pub(crate) use values::ValueBatch;
pub(crate) use warnings::Warnings;

use std::sync::Arc;

use chasekit_diagnostic::InputError;

/// A source of the facts of one predicate, which yields them as batches of rows.
///
/// The batches must depend on the data alone, never on timing or on the number of threads, as their boundaries decide
/// the ids of constants. If a limit stops a run and it is resumed, the loader opens the source anew, and expects the
/// same rows and null labels.
pub(crate) trait FactSource: Send {
    /// The arity of the rows. It may be `None` only if the source has no rows.
    fn arity(&self) -> Option<usize>;

    /// Takes the next batch, of at most `most_rows` rows, or returns `None` if it turns out that no row is left.
    /// Malformed data after the first `most_rows` rows must not cause an error. The loader calls this only while
    /// [`is_done`](Self::is_done) is false.
    fn next_batch(&mut self, most_rows: usize) -> Result<Option<Box<dyn RowBatch>>, InputError>;

    /// Whether the source is known to have no batch left. This must hold once `next_batch` has returned `None`.
    fn is_done(&self) -> bool;

    /// Whether the rows may yet turn out to be misread, so that none must be stored before [`confirm`](Self::confirm).
    fn is_provisional(&self) -> bool {
        false
    }

    /// Returns whether the provisional rows stand, once all that are wanted have been encoded. If not, the source starts
    /// again, with rows that are final.
    fn confirm(&mut self) -> Result<bool, InputError> {
        Ok(true)
    }

    /// The names in the header of a table that is read by position, if it has one.
    fn header(&self) -> Option<&[String]> {
        None
    }

    /// Takes the warnings that belong to no batch, such as that on the delimiter of a table.
    fn take_warnings(&mut self) -> Warnings {
        Warnings::default()
    }
}

/// An opened source of facts, with what the loader needs besides its rows: its name for messages, and a prefix that
/// keeps the labels of its nulls apart from those of other files.
pub(crate) struct NamedSource<'a> {
    /// The name of the source in messages and proofs, such as the path of a file.
    pub name: Arc<str>,
    /// A prefix for the labels of the source's nulls, if they are local to it as the blank nodes of RDF are.
    pub null_scope: Option<String>,
    pub facts: Box<dyn FactSource + 'a>,
}

/// A blank file, whose arity is not known.
pub(crate) struct NoFacts;

impl FactSource for NoFacts {
    fn arity(&self) -> Option<usize> {
        None
    }

    fn next_batch(&mut self, _: usize) -> Result<Option<Box<dyn RowBatch>>, InputError> {
        Ok(None)
    }

    fn is_done(&self) -> bool {
        true
    }
}
