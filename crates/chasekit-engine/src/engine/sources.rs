//! Which file the input facts of each relation came from.

use std::sync::Arc;

use chasekit_syntax::file_runs::FileRuns;
use foldhash::HashMap;

use crate::store::{RelationId, Renumbering, Store};

/// The file that each input row of a store came from, kept as ranges of rows.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sources(HashMap<RelationId, FileRuns>);

impl Sources {
    /// Records that the rows which `relation` of `store` gets from now on come from `file`, or from none.
    pub fn begin(&mut self, relation: RelationId, store: &Store, file: Option<&Arc<str>>) {
        if self.0.get(&relation).and_then(FileRuns::last_file) != file {
            self.0.entry(relation).or_default().begin(store.rows(relation).len(), file.cloned());
        }
    }

    /// The file that the row `number` of `relation` came from, if it came from one.
    pub fn of(&self, relation: RelationId, number: usize) -> Option<&Arc<str>> {
        self.0.get(&relation)?.file_of(number)
    }

    /// Updates the row numbers after the store was compacted.
    pub fn renumber(&mut self, renumbering: &Renumbering) {
        for (&relation, runs) in &mut self.0 {
            runs.renumber(|number| renumbering.kept_before(relation, number));
        }
    }
}
