//! Decides when to free what a long series of edits leaves behind: tombstones, and constants that no fact has any more.

use super::dred::Dred;
use crate::chase::Chase;
use crate::engine::Database;
use crate::term::{Id, Row};

/// The number of bytes in the texts of constants and null labels that count as much as one removed row, when the
/// garbage of a database is estimated.
const BYTES_PER_ROW: u64 = 16;
/// Compaction is due when the garbage could exceed the size of the database divided by this number.
const GARBAGE_DIVISOR: u64 = 2;
/// The number of removed rows, or their equivalent in unused constants, that is always tolerated without compaction. A
/// tiny database is not worth compacting all the time.
const SPARE_ROWS: u64 = 1024;

/// How many rows a database has ever removed, and how much text its constants take. The growth of the two since the
/// last compaction is an upper bound on what the next can free: removed rows and unused constants.
#[derive(Clone, Copy, Debug)]
struct Usage {
    /// The number of rows that have ever been removed from the store.
    lost_rows: u64,
    /// The size of the texts of all constants and null labels, in units of [`BYTES_PER_ROW`].
    names: u64,
}

impl Usage {
    fn of(database: &Database) -> Self {
        let bytes = database.engine.dictionary.texts().bytes() + database.engine.labels.text_bytes();
        Self { lost_rows: database.engine.store.lost_rows(), names: bytes as u64 / BYTES_PER_ROW }
    }
}

/// Tracks how much garbage (removed rows and unused constants) the edits of one chase may have left, to decide when to
/// compact it.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Compaction {
    /// The count of removed rows and the size of the constants just after the last compaction, or before any, when rows
    /// were first about to be removed. Their growth since is the estimate of what compaction would free.
    baseline: Option<Usage>,
    /// Whether rows may have been removed since it was last checked whether compaction is due.
    has_garbage: bool,
}

impl Compaction {
    /// Call this before `database` may lose rows. It makes the next [`run_if_due`](Self::run_if_due) check whether
    /// compaction pays, and the first call records the counts that the garbage is measured from.
    pub fn expect_garbage(&mut self, database: &Database) {
        self.baseline.get_or_insert_with(|| Usage::of(database));
        self.has_garbage = true;
    }

    /// Returns this estimate of garbage, adjusted for a chase that starts again from its input facts. The new store has
    /// no removed rows, but the dictionary is kept, and may still have unused constants.
    pub fn for_new_store(self) -> Self {
        Self { baseline: self.baseline.map(|usage| Usage { lost_rows: 0, ..usage }), has_garbage: true }
    }

    /// Frees the removed rows and the unused constants of `chase`, if there may be enough of them to pay for a pass
    /// over all facts. That changes the ids of constants, so the rows that wait in `dred` to be rederived are updated
    /// too.
    pub fn run_if_due(&mut self, chase: &mut Chase, dred: &mut Dred) {
        let (true, Some(then)) = (std::mem::take(&mut self.has_garbage), self.baseline) else { return };
        let now = Usage::of(&chase.database);
        let garbage = now.lost_rows - then.lost_rows + now.names.saturating_sub(then.names);
        let size = || chase.engine().store.relations().compaction_steps() + then.names;
        if garbage > SPARE_ROWS && garbage > SPARE_ROWS + size() / GARBAGE_DIVISOR {
            compact(chase, dred);
            self.baseline = Some(Usage::of(&chase.database));
        }
    }
}

/// Compacts the database of `chase`, and updates all that refers to its rows or its constants by number.
fn compact(chase: &mut Chase, dred: &mut Dred) {
    chase.interrupt();
    dred.inverses = Default::default();
    let Chase { database, rules, egds, applications, agenda, .. } = chase;
    // Compiled clauses hold the ids of their constants, so those must not change.
    let clauses = (0..rules.all.len()).map(|number| rules.clause(number, &database.engine.datalog));
    let clauses = clauses.chain(egds.iter().flat_map(|egds| &egds.triggers.egds).map(|egd| &egd.clause));
    let fixed: Vec<Id> = clauses.flat_map(|clause| &clause.constants).copied().collect();
    let mut rederivable: Vec<&mut Row> = dred.rederivable.iter_mut().map(|(_, row)| row).collect();
    if let Some(egds) = egds {
        egds.triggers.interrupt(&mut database.engine.store);
    }
    let renumbering = database.compact(&fixed, &mut rederivable);
    if let Some(egds) = egds {
        egds.triggers.regroup_all(&database.engine.store);
    }
    applications.renumber(&renumbering, &rules.tgds);
    agenda.retain_triggers(|range| {
        let new = |row: u32| renumbering.kept_before(rules.tgds[range.watcher as usize].triggers, row as usize) as u32;
        range.rows = new(range.rows.start)..new(range.rows.end);
        !range.rows.is_empty()
    });
}
