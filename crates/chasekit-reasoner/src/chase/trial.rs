//! Tries edits, and goes back.

use super::state::{Chase, Saved};

/// Ends the innermost trial of a chase when it is dropped, so also on a panic.
struct Trial<'a>(&'a mut Chase);

impl Drop for Trial<'_> {
    fn drop(&mut self) {
        let chase = &mut *self.0;
        // There is none if the attempt has put another chase in the place of this one.
        let Some(Saved { snapshot, input, settings }) = chase.trials.pop() else { return };
        chase.state.chase.restore(snapshot);
        chase.state.forget_warnings(!std::sync::Arc::ptr_eq(&input.program, &chase.state.input.program));
        chase.state.input = input;
        chase.settings = settings;
    }
}

impl Chase {
    /// Lets `attempt` edit and run this chase, and then puts it back as it was: the same facts, nulls, options and
    /// [changes](crate::Model::changes), with no need for a run. Trials can nest.
    ///
    /// On a [finished](Self::model) chase, going back costs about what the edits and runs have. It costs a clone if the
    /// chase is not finished, has merged terms, or has to restart from its input, or if a fact brings a new predicate. What the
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
        let snapshot = self.state.chase.snapshot();
        self.trials.push(Saved { snapshot, input: self.state.input.clone(), settings: self.settings.clone() });
        attempt(&mut *Trial(self).0)
    }
}
