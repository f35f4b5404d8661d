//! Takes a chase back to how it was at the end of some run: the same facts, nulls and order of rows.
//!
//! At the end of a run all rules have started and nothing waits, so there is little to note beside what the
//! [store](crate::store) notes for itself. Only the numbers of the nulls that were made since stay used.

use chasekit_syntax::Diagnostic;

use crate::chase::applications::Applications;
use crate::chase::{Chase, Work};
use crate::datalog::Status;
use crate::term::Classes;

#[derive(Clone, Debug)]
pub(super) struct Checkpoint {
    rules: Status,
    search: Status,
    audit: (Vec<usize>, Status),
    /// For each aggregate.
    warnings: Vec<Vec<Diagnostic>>,
    applications: usize,
    nulls_made: u64,
    /// All applications, if some have been dropped from the list since.
    pub old_applications: Option<Applications>,
    /// Whether some rule has been undone since.
    pub has_cuts: bool,
    input_edits: usize,
    input_nulls: usize,
    /// They have no merges, but may have old names.
    classes: Classes,
}

impl Chase {
    /// Sets a checkpoint, and says whether it could: not once terms have merged. Call it only after a run that has
    /// ended, and before any edit. Checkpoints nest, and each [forgets the changes](crate::Engine::forget_changes) for
    /// the time being.
    pub fn set_checkpoint(&mut self) -> bool {
        if self.has_equated_terms() {
            return false;
        }
        self.sweep_if_due();
        self.expect_waste();
        let warnings = |work: &Work| if let Work::Aggregates(it) = work { Some(it.warnings.clone()) } else { None };
        let checkpoint = Checkpoint {
            rules: self.database.engine.datalog.status(),
            search: self.search.status(),
            audit: self.audit.status(),
            warnings: self.parts.iter().filter_map(|part| warnings(&part.work)).collect(),
            applications: self.applications.len(),
            nulls_made: self.applications.nulls,
            old_applications: None,
            has_cuts: false,
            input_edits: self.database.inputs.edits(),
            input_nulls: self.database.input_nulls(),
            classes: std::mem::take(&mut self.database.engine.classes),
        };
        self.edits.checkpoints.push(checkpoint);
        self.database.engine.store.set_checkpoint();
        self.database.engine.classes.note_names();
        true
    }

    /// Goes back to the last checkpoint, and drops that.
    pub fn return_to_checkpoint(&mut self) {
        let Some(checkpoint) = self.edits.checkpoints.pop() else { return };
        self.database.may_have_lost_nulls |= self.database.input_nulls() != checkpoint.input_nulls;
        self.database.inputs.undo_edits(checkpoint.input_edits);
        let engine = &mut self.database.engine;
        match &mut self.equality {
            Some(equality) => {
                equality.merger.return_to_checkpoint(&mut engine.store);
                equality.audited = 0;
            }
            None => engine.store.return_to_checkpoint(),
        }
        self.edits
            .inverses
            .truncate(|relation| if checkpoint.has_cuts { 0 } else { engine.store.rows(relation).len() });
        engine.classes = checkpoint.classes;
        engine.datalog.return_to(&checkpoint.rules);
        self.search.return_to(&checkpoint.search);
        self.audit.return_to(&checkpoint.audit);

        let mut warnings = checkpoint.warnings.into_iter();
        for part in &mut self.parts {
            if let Work::Aggregates(aggregator) = &mut part.work {
                aggregator.warnings = warnings.next().unwrap_or_default();
                aggregator.is_under_way = false;
            }
        }
        if let Some(applications) = checkpoint.old_applications {
            self.applications = applications;
        }
        self.applications.truncate(checkpoint.applications, checkpoint.nulls_made);
        self.strata.finish();
        self.agenda.clear();
        self.early_triggers.clear();
        self.due_aggregates.clear();
        self.edits.lost.clear();
        self.edits.has_waste = true;
    }

    /// Keeps all that has happened since the checkpoints, and drops those.
    pub fn drop_checkpoints(&mut self) {
        self.edits.checkpoints = Vec::new();
        self.database.inputs.keep_edits();
        self.database.engine.store.drop_checkpoints();
    }
}
