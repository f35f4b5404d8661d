//! Frees what a long series of edits leaves behind: removed rows, and the names that no fact has any more.

use super::Database;
use crate::store::Renumbering;
use crate::term::{Id, Row, TermMap};

/// So many bytes of names count as one row.
const BYTES_PER_ROW: u64 = 16;
/// A sweep is due when the waste could be one part in so many of what is held,
const WASTE_SHARE: u64 = 2;
/// and so many rows more, as a tiny database is not worth sweeping all the time.
const SPARE_ROWS: u64 = 1024;

/// The state of a database when it had no waste.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tidy {
    lost_rows: u64,
    names: u64,
}

impl Tidy {
    /// The same for a database with the same names and a new store.
    pub fn with_new_store(self) -> Self {
        Self { lost_rows: 0, ..self }
    }
}

impl Database {
    pub(crate) fn tidy(&self) -> Tidy {
        let bytes = self.engine.dictionary.texts().bytes() + self.engine.labels.text_bytes();
        Tidy { lost_rows: self.engine.store.lost_rows(), names: bytes as u64 / BYTES_PER_ROW }
    }

    /// Whether enough may have gone to waste since `then` to pay for a sweep.
    pub(crate) fn is_sweep_due(&self, then: Tidy) -> bool {
        let now = self.tidy();
        let waste = now.lost_rows - then.lost_rows + now.names.saturating_sub(then.names);
        waste > SPARE_ROWS && waste > SPARE_ROWS + (self.engine.store.size() + then.names) / WASTE_SHARE
    }

    /// Drops the removed rows and the unused names. There must be no merges.
    ///
    /// The `fixed` terms keep their ids, and the ids in the `other` rows are brought up to date.
    pub(crate) fn sweep(&mut self, fixed: &[Id], other: &mut [&mut Row]) -> Renumbering {
        let engine = &mut self.engine;
        let mut is_used: TermMap<bool> = TermMap::default();
        let rows = engine.store.kept_rows().chain(other.iter().map(|row| &row[..])).chain([fixed]);
        let terms = rows.flatten().copied().chain(engine.classes.old_terms());
        terms.filter(|id| id.integer().is_none()).for_each(|id| *is_used.entry(id) = true);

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
        other.iter_mut().flat_map(|row| row.iter_mut()).for_each(|id| *id = rename(*id));
        renumbering
    }
}
