//! Which file the input facts came from. They come in long runs, so only the first row of each is noted.

use std::sync::Arc;

use foldhash::HashMap;

use crate::store::{RelationId, Renumbering};

#[derive(Clone, Debug)]
struct Run {
    first_row: usize,
    file: Option<Arc<str>>,
}

/// The files of the rows in a store.
#[derive(Clone, Debug, Default)]
pub struct Sources(HashMap<RelationId, Vec<Run>>);

impl Sources {
    /// Puts the rows from `first_row` on down to `file`.
    pub fn begin(&mut self, relation: RelationId, first_row: usize, file: Option<&Arc<str>>) {
        if self.0.get(&relation).and_then(|runs| runs.last()?.file.as_ref()) != file {
            let runs = self.0.entry(relation).or_default();
            runs.pop_if(|last| last.first_row == first_row);
            runs.push(Run { first_row, file: file.cloned() });
        }
    }

    pub(crate) fn of(&self, relation: RelationId, number: usize) -> Option<&Arc<str>> {
        let runs = self.0.get(&relation)?;
        runs[..runs.partition_point(|run| run.first_row <= number)].last()?.file.as_ref()
    }

    /// Follows a store that was compacted.
    pub(crate) fn renumber(&mut self, renumbering: &Renumbering) {
        for (&relation, runs) in &mut self.0 {
            runs.iter_mut().for_each(|run| run.first_row = renumbering.kept_before(relation, run.first_row));
        }
    }
}
