//! A batch of rows, before and after its values are encoded as ids.

use chasekit_engine::{Dictionary, Limit, PendingConstants, Rows};
use chasekit_syntax::InputError;

use super::warnings::Warnings;

/// Consecutive rows of a source in the source's own form, such as a chunk of CSV.
pub(crate) trait RowBatch {
    /// Encodes the rows as ids, as far as `dictionary` has them. Many batches are encoded at once, on all threads.
    fn encode(self: Box<Self>, dictionary: &Dictionary) -> EncodedBatch;
}

/// The rows of a batch as ids, up to the first error. A *cell* is an index into those ids, counted row by row.
#[derive(Default)]
pub(crate) struct EncodedBatch {
    /// The rows, with placeholders in the cells of new constants and of nulls.
    pub rows: Rows,
    /// The constants of the batch that the dictionary lacked.
    pub new_constants: PendingConstants,
    /// The cells that wait for the id of one of `new_constants`.
    pub unresolved: Vec<Occurrence>,
    /// The cell and the label of each null, in the order in which the loader numbers them.
    pub nulls: Vec<(usize, String)>,
    pub non_canonical: Vec<NonCanonical>,
    pub warnings: Warnings,
    /// The error that ended the batch early, and that ends the load.
    pub error: Option<InputError>,
}

/// An occurrence of a constant in a batch: the index of the cell, and that of the constant in a list beside it.
#[derive(Clone, Copy)]
pub(crate) struct Occurrence {
    pub cell: u32,
    pub constant: u32,
}

/// A number in a column of type `any` that is not written in its canonical form, such as `007`.
pub(crate) struct NonCanonical {
    /// The index of the number among the ids of its batch.
    pub cell: usize,
    pub line: usize,
    pub spelling: Box<str>,
}

impl EncodedBatch {
    /// Adds the batch's new constants to `dictionary`, and writes their ids into the rows.
    pub fn intern(&mut self, dictionary: &mut Dictionary) -> Result<(), Limit> {
        let ids = dictionary.intern_all(&std::mem::take(&mut self.new_constants))?;
        let cells = self.rows.ids_mut();
        for Occurrence { cell, constant } in self.unresolved.drain(..) {
            cells[cell as usize] = ids[constant as usize];
        }
        Ok(())
    }
}
