//! Which file the input facts of each relation came from.

use std::sync::Arc;

use chasekit_syntax::file_runs::FileRuns;
use foldhash::HashMap;

use crate::store::{RelationId, Renumbering};

/// The file that each input row of a store came from, kept as ranges of rows.
#[derive(Clone, Debug, Default)]
pub struct Sources(HashMap<RelationId, FileRuns>);

impl Sources {
    /// Records that the rows of `relation` from `first_row` on come from `file`, or from none.
    pub fn begin(&mut self, relation: RelationId, first_row: usize, file: Option<&Arc<str>>) {
        if self.0.get(&relation).and_then(FileRuns::last_file) != file {
            self.0.entry(relation).or_default().begin(first_row, file.cloned());
        }
    }

    pub(crate) fn of(&self, relation: RelationId, number: usize) -> Option<&Arc<str>> {
        self.0.get(&relation)?.file_of(number)
    }

    /// Updates the row numbers after the store was compacted.
    pub(crate) fn renumber(&mut self, renumbering: &Renumbering) {
        for (&relation, runs) in &mut self.0 {
            runs.renumber(|number| renumbering.kept_before(relation, number));
        }
    }
}
