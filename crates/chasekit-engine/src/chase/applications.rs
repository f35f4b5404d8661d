//! Which trigger each null was made for.

use super::existential::Existential;
use crate::store::{Renumbering, Store};
use crate::term::Id;

/// The rule application that made a null.
#[derive(Clone, Debug)]
pub struct Origin<'a> {
    /// The TGD that was applied.
    pub rule: &'a Existential,
    /// The register of the existential variable that the null stands for.
    pub variable: usize,
    /// The values of the frontier when the trigger was found.
    pub frontier: &'a [Id],
}

/// One application of a TGD to a trigger. It is *valid* until an edit removes the trigger's row from the store.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Application {
    /// The number of the null for the first existential variable. The others get the next numbers.
    pub first_null: u32,
    /// The index of the TGD among those of the chase.
    pub tgd: u32,
    /// The number of the trigger's row in the relation of that TGD's triggers.
    pub trigger: u32,
}

impl Application {
    fn is_valid(&self, tgds: &[Existential], store: &Store) -> bool {
        store.rows(tgds[self.tgd as usize].triggers).is_live(self.trigger as usize)
    }

    /// The values of the TGD's registers in this application, from which the facts of its head can be built. The
    /// frontier variables have the values of the trigger, and the existential variables have the nulls that were made.
    pub fn registers(&self, tgds: &[Existential], store: &Store) -> Vec<Id> {
        let tgd = &tgds[self.tgd as usize];
        let frontier = store.rows(tgd.triggers).row(self.trigger as usize);
        tgd.clause.assign(|slot| match slot.checked_sub(tgd.clause.universals) {
            Some(offset) => Id::null(self.first_null + offset as u32),
            None => frontier.get(slot).copied().unwrap_or_default(),
        })
    }
}

/// The applications of TGDs in one chase, in the order in which they were made, and so by their nulls.
#[derive(Clone, Debug, Default)]
pub(crate) struct Applications {
    list: Vec<Application>,
    /// The number of nulls that the applications have made, without those whose trigger an edit has removed.
    pub nulls: u64,
    /// For each TGD and each row number of a trigger, one more than the index in `list` of that trigger's application,
    /// or 0 if it has none. It is filled on demand, as only DRed needs it.
    by_trigger: Vec<Vec<u32>>,
    /// The number of applications that `by_trigger` covers.
    indexed: usize,
}

impl Applications {
    pub fn len(&self) -> usize {
        self.list.len()
    }

    #[inline]
    pub fn push(&mut self, application: Application, nulls: usize) {
        self.list.push(application);
        self.nulls += nulls as u64;
    }

    /// Returns the application that made `null`, and the register of the existential variable that `null` stands for.
    /// Returns `None` if no application made it, or an edit has removed that application's trigger.
    pub fn of_null(&self, null: Id, tgds: &[Existential], store: &Store) -> Option<(Application, usize)> {
        let number = null.null_number()?;
        let earlier = self.list.partition_point(|application| application.first_null <= number);
        let application = *self.list[..earlier].last()?;
        let mut variables = tgds[application.tgd as usize].clause.existentials();
        let variable = variables.nth((number - application.first_null) as usize)?;
        application.is_valid(tgds, store).then_some((application, variable))
    }

    /// The application of the TGD with the index `tgd` to its trigger in the row `trigger`, if there has been one.
    pub fn of_trigger(&mut self, tgd: usize, trigger: usize) -> Option<Application> {
        for (index, application) in self.list.iter().enumerate().skip(self.indexed) {
            let (tgd, trigger) = (application.tgd as usize, application.trigger as usize);
            self.by_trigger.resize_with(self.by_trigger.len().max(tgd + 1), Vec::new);
            let indexes = &mut self.by_trigger[tgd];
            indexes.resize(indexes.len().max(trigger + 1), 0);
            indexes[trigger] = index as u32 + 1;
        }
        self.indexed = self.list.len();
        Some(self.list[self.by_trigger.get(tgd)?.get(trigger)?.checked_sub(1)? as usize])
    }

    /// Keeps only the first `len` applications, to go back to a snapshot. `nulls` is how many nulls those have made,
    /// not counting the applications whose trigger an edit has removed.
    pub fn truncate(&mut self, len: usize, nulls: u64) {
        for application in self.list[..self.indexed].iter().skip(len) {
            self.by_trigger[application.tgd as usize][application.trigger as usize] = 0;
        }
        self.list.truncate(len);
        self.indexed = self.indexed.min(len);
        self.nulls = nulls;
    }

    /// Returns a copy that leaves out two kinds of application: those whose trigger an edit has removed, and all those
    /// of a TGD that is going to run again from scratch. `is_reset[i]` says whether the `i`th TGD is.
    pub fn without(&self, is_reset: &[bool], tgds: &[Existential], store: &Store) -> Self {
        let mut kept = Self::default();
        for application in self.list.iter().filter(|it| !is_reset[it.tgd as usize] && it.is_valid(tgds, store)) {
            kept.push(*application, tgds[application.tgd as usize].clause.existentials().len());
        }
        kept
    }

    /// Updates the row numbers of the triggers after the store was compacted, which frees removed rows and renumbers
    /// the rest. The applications whose trigger was freed are dropped.
    pub fn renumber(&mut self, renumbering: &Renumbering, tgds: &[Existential]) {
        let renumbered = |application: &Application| {
            let triggers = tgds[application.tgd as usize].triggers;
            let old = application.trigger as usize;
            let trigger = renumbering.kept_before(triggers, old) as u32;
            renumbering.is_kept(triggers, old).then_some(Application { trigger, ..*application })
        };
        *self = Self { list: self.list.iter().filter_map(renumbered).collect(), nulls: self.nulls, ..Self::default() };
    }

    pub fn bytes(&self) -> usize {
        size_of_val(self.list.as_slice()) + self.by_trigger.iter().map(|it| size_of_val(it.as_slice())).sum::<usize>()
    }
}
