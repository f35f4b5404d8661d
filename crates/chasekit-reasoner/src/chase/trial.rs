//! Tries edits, and goes back.
//!
//! The way back is a checkpoint of the engine where that can set one, and else a copy. An edit that a checkpoint cannot
//! undo first turns it into a copy.

use std::sync::Arc;

use crate::cap::Cap;
use chasekit_engine::Options;
use chasekit_syntax::Program;

use super::Chase;
use crate::input_nulls::InputNulls;

pub(super) enum WayBack {
    Checkpoint(Box<Settings>),
    Copy(Box<Chase>),
}

/// What a finished chase has beside the state of its engine.
pub(super) struct Settings {
    program: Arc<Program>,
    nulls: InputNulls,
    options: Options,
    cap: Cap,
}

/// Ends the innermost trial when it is dropped, so also on a panic.
struct Trial<'a>(&'a mut Chase);

impl Drop for Trial<'_> {
    fn drop(&mut self) {
        let chase = &mut *self.0;
        match chase.trials.pop() {
            Some(WayBack::Checkpoint(settings)) => chase.return_to_checkpoint(*settings),
            Some(WayBack::Copy(mut copy)) => {
                let used = chase.state.chase.database.nulls;
                let nulls = &mut copy.state.chase.database.nulls;
                *nulls = used.max(*nulls);
                *chase = Chase { trials: std::mem::take(&mut chase.trials), ..*copy };
            }
            None => {}
        }
    }
}

impl Chase {
    /// Lets `attempt` edit and run this chase, and then puts it back as it was: the same facts, nulls, options and
    /// [changes](crate::Model::changes), with no need for a run. Trials can nest.
    ///
    /// On a [finished](Self::model) chase, going back costs about what the edits and runs have. It costs a clone if the
    /// chase is not finished, has merged terms, or has to begin again, or if a fact brings a new predicate. What the
    /// edits leave unused is not freed before the trial ends.
    ///
    /// ```
    /// use chasekit::{Chase, Error, Iri};
    ///
    /// let program = ":- pays(?x), audits(?x) .  pays(ada) .".parse()?;
    /// let mut chase = Chase::from(chasekit::chase(&program)?);
    /// let outcome = chase.trial(|chase| {
    ///     chase.add("audits", Iri("ada"))?;
    ///     chase.run().map(drop)
    /// });
    /// assert!(matches!(outcome, Err(Error::Inconsistent(_))));
    /// assert_eq!(chase.model().unwrap().facts().len(), 1);
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// If `attempt` puts another chase in the place of this one, that stays.
    pub fn trial<T>(&mut self, attempt: impl FnOnce(&mut Self) -> T) -> T {
        let way_back = if self.is_finished && self.state.chase.set_checkpoint() {
            let input = &self.state.input;
            WayBack::Checkpoint(Box::new(Settings {
                program: Arc::clone(&input.program),
                nulls: input.nulls.clone(),
                options: self.options.clone(),
                cap: self.cap.clone(),
            }))
        } else {
            WayBack::Copy(self.hand_checkpoints_to_copy())
        };
        self.trials.push(way_back);
        attempt(&mut *Trial(self).0)
    }

    /// Call it before a change that a checkpoint cannot undo.
    pub(super) fn leave_checkpoints(&mut self) {
        if let Some(WayBack::Checkpoint(settings)) = self.trials.pop_if(|it| matches!(it, WayBack::Checkpoint(_))) {
            let mut copy = self.hand_checkpoints_to_copy();
            copy.return_to_checkpoint(*settings);
            self.trials.push(WayBack::Copy(copy));
        }
    }

    /// A copy, which alone has the checkpoints from now on.
    fn hand_checkpoints_to_copy(&mut self) -> Box<Self> {
        let copy = Box::new(self.with_state(self.state.with_checkpoints()));
        self.state.chase.drop_checkpoints();
        copy
    }

    fn return_to_checkpoint(&mut self, Settings { program, nulls, options, cap }: Settings) {
        let state = &mut self.state;
        state.chase.return_to_checkpoint();
        state.forget_warnings(!Arc::ptr_eq(&program, &state.input.program));
        state.input.forget_pending();
        state.input.program = program;
        state.input.nulls = nulls;
        self.options = options;
        self.cap = cap;
        self.is_finished = true;
    }
}
