//! Which file the input facts of each relation came from.

use std::sync::Arc;

use chasekit_syntax::file_runs::FileRuns;
use foldhash::HashMap;

use crate::store::{RelationId, Renumbering};

/// The files of the rows in a store.
#[derive(Clone, Debug, Default)]
pub struct Sources(HashMap<RelationId, FileRuns>);

impl Sources {
    /// Puts the rows from `first_row` on down to `file`.
    pub fn begin(&mut self, relation: RelationId, first_row: usize, file: Option<&Arc<str>>) {
        if self.0.get(&relation).and_then(FileRuns::last_file) != file {
            self.0.entry(relation).or_default().begin(first_row, file.cloned());
        }
    }

    pub(crate) fn of(&self, relation: RelationId, number: usize) -> Option<&Arc<str>> {
        self.0.get(&relation)?.file_of(number)
    }

    /// Follows a store that was compacted.
    pub(crate) fn renumber(&mut self, renumbering: &Renumbering) {
        for (&relation, runs) in &mut self.0 {
            runs.renumber(|number| renumbering.kept_before(relation, number));
        }
    }
}
