//! What the reader of any format gives.
//!
//! A [`Reader`] goes through its file on one thread at a time, and does no more than it must to cut off a [`Block`].
//! Any thread can then parse that block into rows of ids, while others read on.

mod builder;
mod notes;
#[cfg(any(feature = "rdf", feature = "json"))]
mod serial;
#[cfg(any(feature = "rdf", feature = "json"))]
mod terms;

pub(crate) use builder::{Builder, Respelt};
pub(crate) use notes::Notes;
#[cfg(any(feature = "rdf", feature = "json"))]
pub(crate) use {serial::Serial, serial::Steps, terms::Terms};

use chasekit_engine::{Dictionary, Limit, Newcomers, Rows};
use chasekit_syntax::InputError;

use builder::Mention;

/// The file of an import.
pub(crate) trait Reader: Send {
    /// The arity of the rows, unless the file has none to tell it by.
    fn arity(&self) -> Option<usize>;

    /// The next block of a file that [is not done](Self::is_done). It gives at most `most_rows` rows.
    /// What comes after those is no fault.
    fn next_block(&mut self, most_rows: usize) -> Result<Option<Box<dyn Block>>, InputError>;

    /// Whether it is known that no block is left.
    fn is_done(&self) -> bool;

    /// What was noticed outside the blocks.
    fn notes(&mut self) -> Notes;
}

/// Whole rows of a file.
pub(crate) trait Block {
    fn parse(self: Box<Self>, dictionary: &Dictionary) -> Parsed;
}

/// The rows of a block, up to the first fault.
#[derive(Default)]
pub(crate) struct Parsed {
    pub rows: Rows,
    /// The constants that the dictionary lacked, and the cells that wait for their ids.
    newcomers: Newcomers,
    waiting: Vec<Mention>,
    /// The cells that are nulls, which the caller numbers in order: their place among the ids, and their label.
    pub nulls: Vec<(usize, String)>,
    pub respelt: Vec<Respelt>,
    pub notes: Notes,
    pub fault: Option<InputError>,
}

impl Parsed {
    /// Adds the new constants to the dictionary, and fills in their ids.
    pub fn admit(&mut self, dictionary: &mut Dictionary) -> Result<(), Limit> {
        let ids = dictionary.admit(&std::mem::take(&mut self.newcomers))?;
        let cells = self.rows.ids_mut();
        self.waiting.drain(..).for_each(|mention| cells[mention.cell as usize] = ids[mention.constant as usize]);
        Ok(())
    }
}
