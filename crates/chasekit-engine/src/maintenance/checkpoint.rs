//! The undo log that takes a chase back to the end of some run.
//!
//! At the end of a run all rules have started and the agenda is empty, so there is little to record beside what the
//! [store](crate::store) records for itself.

use chasekit_diagnostic::Diagnostic;

use crate::chase::{Applications, Chase, DropStatus};
use crate::datalog::Status;
use crate::homomorphism::Inverses;
use crate::term::Classes;

/// A saved state of a chase that has finished, and in which no terms have merged. The store and the record of input
/// facts undo their own changes with undo logs. This holds the rest of the state.
#[derive(Clone, Debug)]
pub(super) struct Checkpoint {
    datalog: Status,
    trigger_search: Status,
    drops: DropStatus,
    /// The warnings of each aggregator.
    warnings: Vec<Vec<Diagnostic>>,
    /// How many TGD applications the chase had recorded when the checkpoint was set.
    applications: usize,
    nulls_made: u64,
    /// The list of all TGD applications, as it was before an edit first reset a TGD and dropped its applications. It is
    /// `None` if that has not happened since the checkpoint.
    pub old_applications: Option<Applications>,
    /// Whether an edit has truncated some relation to its input facts since the checkpoint.
    pub has_cuts: bool,
    /// How many entries the undo log of changes to the input facts had when the checkpoint was set.
    input_edits: usize,
    /// How many distinct nulls had occurred in input facts when the checkpoint was set.
    input_nulls: usize,
    /// The equivalence classes of terms when the checkpoint was set. No terms were merged then. But the classes may
    /// remember merges from before the chase was restarted, which `Engine::changes` needs to tell what facts held
    /// earlier.
    classes: Classes,
}

impl Checkpoint {
    /// Saves the state of the finished `chase` to go back to, and makes it log all further changes so that they can be
    /// undone. Until the checkpoint is restored, `Engine::changes` reports the changes since this call.
    pub fn set(chase: &mut Chase) -> Self {
        debug_assert!(chase.agenda.triggers.is_empty() && !chase.has_equated_terms());
        let engine = &mut chase.database.engine;
        let classes = std::mem::take(&mut engine.classes);
        engine.store.set_checkpoint();
        engine.classes.reset_baseline();
        Self {
            datalog: engine.datalog.status(),
            trigger_search: chase.rules.trigger_search.status(),
            drops: chase.drops.status(),
            warnings: chase.rules.aggregators.iter().map(|aggregator| aggregator.warnings.clone()).collect(),
            applications: chase.applications.len(),
            nulls_made: chase.applications.nulls,
            old_applications: None,
            has_cuts: false,
            input_edits: chase.database.inputs.undo_log.len(),
            input_nulls: chase.database.input_nulls(),
            classes,
        }
    }

    /// Takes `chase` back to this checkpoint, which must be its latest. `inverses` caches the rows for which an
    /// expression has a given value. It refers to rows by number, so its entries for the rows that are undone are
    /// dropped.
    pub fn restore(self, chase: &mut Chase, inverses: &mut Inverses) {
        chase.database.may_have_lost_nulls |= chase.database.input_nulls() != self.input_nulls;
        chase.database.inputs.undo(self.input_edits);
        let engine = &mut chase.database.engine;
        match &mut chase.egds {
            Some(egds) => egds.return_to_checkpoint(&mut engine.store),
            None => engine.store.return_to_checkpoint(),
        }
        // After a cut, the number of an old row may have stood for another row.
        inverses.truncate(|relation| if self.has_cuts { 0 } else { engine.store.rows(relation).len() });
        engine.classes = self.classes;
        engine.datalog.return_to(&self.datalog);
        chase.rules.trigger_search.return_to(&self.trigger_search);
        chase.drops.return_to(self.drops);

        for (aggregator, warnings) in chase.rules.aggregators.iter_mut().zip(self.warnings) {
            aggregator.warnings = warnings;
            aggregator.is_under_way = false;
        }
        if let Some(applications) = self.old_applications {
            chase.applications = applications;
        }
        chase.applications.truncate(self.applications, self.nulls_made);
        // All rules had started at the checkpoint, and all strata had ended.
        chase.strata.rewind();
        while chase.strata.advance().is_some() {}
        chase.agenda.retain_triggers(|_| false);
        chase.agenda.aggregates.clear();
    }
}
