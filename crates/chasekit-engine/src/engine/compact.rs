//! Frees what a long series of edits leaves behind: tombstones, and the names that no fact has any more.

use super::database::Database;
use crate::store::Renumbering;
use crate::term::{Id, Row, TermMap};

impl Database {
    /// Drops the removed rows and the unused constants and labels, and returns how the rows were numbered anew. No
    /// terms may have merged.
    ///
    /// The terms in `fixed` keep their ids. The terms in the rows `other` are kept too, and their ids are updated in
    /// place.
    pub(crate) fn compact(&mut self, fixed: &[Id], other: &mut [&mut Row]) -> Renumbering {
        let engine = &mut self.engine;
        let mut is_used: TermMap<bool> = TermMap::default();
        let rows = engine.store.kept_rows().chain(other.iter().map(|row| &row[..])).chain([fixed]);
        let terms = rows.flatten().copied().chain(engine.classes.old_terms());
        for id in terms.filter(|id| id.integer().is_none()) {
            *is_used.entry(id) = true;
        }

        // Constants stay in order, so one keeps its id if all before it are kept.
        let constants = engine.dictionary.len() as u32;
        let last_fixed = fixed.iter().map(|id| id.0).filter(|&number| number < constants).max();
        let new_ids = engine.dictionary.retain(|id| Some(id.0) <= last_fixed || is_used.get(id));
        let rename = |id: Id| new_ids.get(id.0 as usize).copied().unwrap_or(id);
        engine.labels.retain(|null| is_used.get(null));
        self.adopted.retain(|&null| is_used.get(null));

        let renumbering = engine.store.compact(rename);
        engine.classes.rename(rename);
        self.inputs.renumber(&renumbering, rename, &engine.store);
        self.sources.renumber(&renumbering);
        for id in other.iter_mut().flat_map(|row| row.iter_mut()) {
            *id = rename(*id);
        }
        renumbering
    }
}
