//! Decides when to free what a long series of edits leaves behind: tombstones, and constants that no fact has any more.

use super::dred::Dred;
use crate::chase::Chase;
use crate::engine::Database;
use crate::term::{Id, Row};

/// The bytes of names that count as one row of garbage.
const BYTES_PER_ROW: u64 = 16;
/// Compaction is due when the garbage could exceed the size of the database divided by this number.
const GARBAGE_DIVISOR: u64 = 2;
/// The rows of garbage that are always tolerated, as a tiny database is not worth compacting all the time.
const SPARE_ROWS: u64 = 1024;

/// Two counters of a database, whose growth bounds its garbage.
#[derive(Clone, Copy, Debug)]
struct Usage {
    /// The rows that the store has ever lost.
    lost_rows: u64,
    /// The size of the names of constants and labelled nulls, in rows.
    names: u64,
}

impl Usage {
    fn of(database: &Database) -> Self {
        let bytes = database.engine.dictionary.texts().bytes() + database.engine.labels.text_bytes();
        Self { lost_rows: database.engine.store.lost_rows(), names: bytes as u64 / BYTES_PER_ROW }
    }
}

/// Tracks how much garbage the edits of one chase may have left.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Compaction {
    /// The usage after the last compaction, or else before the first garbage could arise.
    baseline: Option<Usage>,
    /// Whether there may be more garbage than at the last check.
    has_garbage: bool,
}

impl Compaction {
    /// Notes that `database` is about to lose rows.
    pub fn expect_garbage(&mut self, database: &Database) {
        self.baseline.get_or_insert_with(|| Usage::of(database));
        self.has_garbage = true;
    }

    /// The tracker for a database that has kept its names, and has moved its input facts to a new store.
    pub fn for_new_store(self) -> Self {
        Self { baseline: self.baseline.map(|usage| Usage { lost_rows: 0, ..usage }), has_garbage: true }
    }

    /// Compacts `chase` and the rows that `dred` holds, if there may be enough garbage to pay for a pass over all facts.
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
