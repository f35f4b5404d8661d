//! Methods under their former names, for the callers in other crates that still use them.

use super::database::Database;
use super::state::Engine;
use crate::control::{Limit, Meter};
use crate::store::{Mark as Snapshot, RelationId};
use crate::term::Id;

/// Stands for the input facts of a [`Database`], which knows them itself.
#[derive(Clone, Debug)]
pub struct Extent;

impl Database {
    /// Stands for the input facts.
    pub fn extent(&self) -> Extent {
        Extent
    }

    /// The old name of [`all_input_rows`](Self::all_input_rows).
    pub fn rows_up_to(&self, _: &Extent) -> impl Iterator<Item = &[Id]> {
        self.all_input_rows()
    }

    /// The old name of [`copy_inputs`](Self::copy_inputs), for all predicates.
    pub fn copy_up_to(&self, _: &Extent, meter: &mut Meter<'_>) -> Result<Self, Limit> {
        self.copy_inputs(|_| true, meter)
    }

    /// The old name of [`copy_inputs`](Self::copy_inputs).
    pub fn copy_part_up_to(
        &self,
        _: &Extent,
        keep: impl Fn(&str) -> bool,
        meter: &mut Meter<'_>,
    ) -> Result<Self, Limit> {
        self.copy_inputs(keep, meter)
    }
}

impl Engine {
    /// The old name of [`snapshot`](Self::snapshot).
    pub fn mark(&mut self) -> Snapshot {
        self.snapshot()
    }

    /// The old name of [`restore`](Self::restore).
    pub fn rollback(&mut self, mark: Snapshot) {
        self.restore(mark);
    }

    /// The old name of [`restore_keeping`](Self::restore_keeping).
    pub fn rollback_keeping(&mut self, mark: Snapshot, keep: impl FnMut(RelationId, &[Id]) -> bool) {
        self.restore_keeping(mark, keep);
    }
}
