//! The triggers and aggregates that wait for their turn.

use std::collections::VecDeque;

use super::existential::Existential;
use super::strata::Strata;
use crate::control::{Limit, Meter, Thresholds};
use crate::engine::{Engine, NewRows};

/// How much each applied trigger lowers [`Agenda::score`], which decides when triggers are tested in parallel batches.
/// Each trigger that is already satisfied raises it by 1.
const SCORE_OF_APPLIED: i32 = 3;

/// The triggers and aggregates that a chase has yet to process. Each TGD stores its triggers as the rows of a hidden
/// relation, so consecutive ones are queued as one [`NewRows`]: the index of the TGD, and a range of row numbers.
#[derive(Clone, Debug, Default)]
pub(crate) struct Agenda {
    /// The triggers of the current generation that have not been tested yet.
    pub triggers: VecDeque<NewRows>,
    /// Triggers that must not be tested yet. After an edit the chase goes through its strata again from the first, and
    /// each of these waits until the stratum of its TGD is reached.
    pub deferred: Vec<NewRows>,
    /// The rules with an aggregate whose groups are to be computed at the next Datalog fixpoint, each as its index in
    /// `CompiledRules::aggregators`.
    pub aggregates: VecDeque<usize>,
    /// Rises with each trigger that turns out to be satisfied, and falls with each that is applied. When it is high,
    /// most triggers are likely to be satisfied, so it pays to test them in parallel batches.
    score: i32,
}

impl Agenda {
    /// Queues the triggers in `new`, and sorts the queue by TGD and by row number. If the stratum of a TGD has not
    /// begun, its triggers are set aside in [`deferred`](Self::deferred), for the caller to add again later.
    pub fn add(&mut self, new: impl IntoIterator<Item = NewRows>, tgds: &[Existential], strata: &Strata) {
        self.triggers.extend(new);
        self.triggers.retain(|range| {
            let is_due = strata.has_begun(tgds[range.watcher as usize].stratum);
            if !is_due {
                self.deferred.push(range.clone());
            }
            is_due
        });
        self.triggers.make_contiguous().sort_unstable_by_key(|range| (range.watcher, range.rows.start));
    }

    /// Removes the first trigger from the queue. `was_applied` is false if that trigger was found to be satisfied. This
    /// feeds the estimate of how many triggers are satisfied, which decides when to test them in parallel.
    #[inline]
    pub fn advance(&mut self, was_applied: bool, thresholds: &Thresholds) {
        let rows = &mut self.triggers[0].rows;
        rows.start += 1;
        if rows.start == rows.end {
            // A trigger that is alone in its range may be left from a batch, which has scored it already.
            self.triggers.pop_front();
        } else {
            self.score =
                (self.score + if was_applied { -SCORE_OF_APPLIED } else { 1 }).min(thresholds.batch_score).max(0);
        }
    }

    /// Whether it pays to test the next triggers in parallel. That is so if the queue starts with many consecutive
    /// triggers of one TGD, and most of the triggers that were tested last turned out to be satisfied.
    #[inline]
    pub fn is_batch_due(&self, thresholds: &Thresholds) -> bool {
        self.score >= thresholds.batch_score && self.triggers[0].rows.len() > thresholds.min_batch_triggers as usize
    }

    /// Tests a batch of triggers from the front of the queue on all threads, and removes those that are satisfied. That
    /// is safe because adding facts never makes a satisfied trigger unsatisfied.
    pub fn drop_satisfied(
        &mut self,
        tgds: &mut [Existential],
        engine: &mut Engine,
        meter: &mut Meter<'_>,
    ) -> Result<(), Limit> {
        let thresholds = meter.guard().thresholds();
        let NewRows { watcher, rows } = self.triggers[0].clone();
        // The last trigger stays out of the batch, so that the range does not become empty.
        let end = (rows.end - 1).min(rows.start + thresholds.max_batch_triggers);
        let left = tgds[watcher as usize].unsatisfied(rows.start..end, engine, meter)?;
        self.triggers[0].rows.start = end;
        let satisfied = (end - rows.start) as i32 - left.len() as i32;
        self.score = if satisfied > SCORE_OF_APPLIED * left.len() as i32 { thresholds.batch_score } else { 0 };
        // Each of the others is tested again in its turn, as the one before may satisfy it.
        for row in left.into_iter().rev() {
            self.triggers.push_front(NewRows { watcher, rows: row..row + 1 });
        }
        Ok(())
    }

    /// Filters all triggers that wait, be it in the queue or for a later stratum. `keep` gets them as ranges of row
    /// numbers in the trigger relation of a TGD. It may modify a range, and returns whether to keep it.
    pub fn retain_triggers(&mut self, mut keep: impl FnMut(&mut NewRows) -> bool) {
        self.triggers.retain_mut(&mut keep);
        self.deferred.retain_mut(keep);
    }

    pub fn bytes(&self) -> usize {
        self.triggers.capacity() * size_of::<NewRows>()
    }
}
