//! Which approximation to try next, and for how long.
//!
//! No kind of key is always the cheapest. A coarse one makes few nulls, but those may join everything with everything.
//! So each kind has a *refinement*, a series of ever deeper and finer approximations, and the three advance side by side.
//! Each try has an *allowance* of steps. A refinement that needs more is stuck, and when all are, the allowance grows.

use super::approximation::Approximation;

/// The factor by which the steps allowed for making one finite model grow, once every kind of approximation has failed.
/// The work of a try that runs out of steps is lost, so a small factor would waste many tries.
const GROWTH: u64 = 4;

/// What goes into the key of a trigger, in one series of approximations. Past some depth, triggers with the same key
/// share their nulls, so a finer key gives a larger and more exact finite model.
#[derive(Clone, Copy, Debug)]
enum Keys {
    /// The key is the rule alone, so all deep triggers of a rule share their nulls.
    Coarse,
    /// The key has the rule, the depth modulo a period, and the history and the facts of the frontier. It leaves out
    /// which null of depth 1 the frontier descends from, so that the number of keys need not grow with the database.
    Fine,
    /// The key has all that `Fine` has, and also the frontier's *family*: the null of depth 1 that it descends from.
    ByFamily,
}

/// How one attempt to make a finite model and to query it has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Outcome {
    /// The finite model was made, and the queries were asked of it.
    Answered,
    /// Making the finite model ran out of steps, or met a limit.
    TooLarge,
    /// The finite model was made, but a query ran out of steps on it. Most likely a reused null joins many facts that
    /// the chase keeps apart.
    TooManyMatches,
}

/// A series of approximations that give ever larger and more exact finite models. All use the same kind of key to
/// decide which triggers share their nulls.
#[derive(Clone, Copy, Debug)]
struct Refinement {
    keys: Keys,
    /// The position in the series of the approximation to try next, from 0. All earlier ones have been made and
    /// queried.
    level: u32,
    /// How the last try has failed, if it has. The series then waits until more steps are allowed.
    failure: Option<Outcome>,
    /// Whether a query ran out of steps on the last finite model of this series. More steps seldom mend that, so the
    /// other series at the same level are tried first.
    goes_last: bool,
}

impl Refinement {
    fn approximation(self) -> Approximation {
        // 1, 2, 3, 4, 6, 8, 12, 16 and so on.
        let after_first = |level: u32| (2 + level % 2).saturating_mul(2_u32.saturating_pow(level / 2));
        let depth = self.level.checked_sub(1).map_or(1, after_first);
        let coarse =
            Approximation { depth, period: 1, history: 0, by_facts: false, by_family: false, has_spares: true };
        let fine = Approximation {
            period: depth.saturating_mul(2).saturating_add(1),
            history: self.level as usize,
            by_facts: true,
            ..coarse
        };
        match self.keys {
            Keys::Coarse => Approximation { has_spares: self.level > 0, ..coarse },
            Keys::Fine => fine,
            Keys::ByFamily => Approximation { by_family: true, period: depth, ..fine },
        }
    }
}

/// Chooses which finite model to try next. It advances three series of ever more exact approximations side by side, one
/// for each kind of [`Keys`], and holds the number of steps that each try may take.
#[derive(Debug)]
pub(super) struct Refinements {
    refinements: [Refinement; 3],
    allowance: u64,
}

impl Default for Refinements {
    fn default() -> Self {
        let at_start = |keys| Refinement { keys, level: 0, failure: None, goes_last: false };
        Self { refinements: [Keys::Coarse, Keys::Fine, Keys::ByFamily].map(at_start), allowance: 0 }
    }
}

impl Refinements {
    /// Sets the steps for each try to `allowance`, and lets each series of approximations whose last try has failed try
    /// again.
    pub fn allow(&mut self, allowance: u64) {
        self.allowance = allowance;
        for refinement in &mut self.refinements {
            refinement.failure = None;
        }
    }

    /// Returns the approximation to try next, and the steps that it may take. If the coarse approximation of the same
    /// or a lower level has been too large, a finer one gets only a fraction of the steps, as it is seldom cheaper.
    pub fn next(&self) -> (Approximation, u64) {
        let coarse = self.refinements[0];
        let refinement = self.refinements[self.lowest()];
        let is_unlikely = coarse.failure == Some(Outcome::TooLarge) && coarse.level <= refinement.level;
        (refinement.approximation(), if is_unlikely { self.allowance / GROWTH } else { self.allowance })
    }

    /// Records how the try of the approximation that [`next`](Self::next) gave has ended.
    pub fn record(&mut self, outcome: Outcome) {
        let refinement = &mut self.refinements[self.lowest()];
        refinement.goes_last = outcome == Outcome::TooManyMatches;
        match outcome {
            Outcome::Answered => refinement.level += 1,
            Outcome::TooLarge | Outcome::TooManyMatches => refinement.failure = Some(outcome),
        }
        if self.refinements.iter().all(|refinement| refinement.failure.is_some()) {
            self.allow(self.allowance.saturating_mul(GROWTH));
        }
    }

    fn lowest(&self) -> usize {
        let turn = |refinement: Refinement| (refinement.failure.is_some(), refinement.level, refinement.goes_last);
        (0..self.refinements.len()).min_by_key(|&number| turn(self.refinements[number])).unwrap_or(0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_refinement_that_is_stuck_holds_up_no_other_and_gets_more_steps_when_all_are() {
        let mut refinements = Refinements::default();
        refinements.allow(100);
        refinements.record(Outcome::TooLarge);
        refinements.record(Outcome::TooLarge);
        for depth in [1, 2, 3, 4, 6, 8, 12] {
            let (approximation, steps) = refinements.next();
            assert_eq!((approximation.depth, approximation.by_family, steps), (depth, true, 25));
            refinements.record(Outcome::Answered);
        }
        refinements.record(Outcome::TooLarge);
        let (approximation, steps) = refinements.next();
        assert_eq!((approximation.depth, approximation.by_facts, steps), (1, false, 400));
    }

    #[test]
    fn a_fine_approximation_gets_all_steps_and_gets_them_first_if_the_coarse_one_has_only_had_too_many_matches() {
        let mut refinements = Refinements::default();
        refinements.allow(100);
        refinements.record(Outcome::TooManyMatches);
        let (approximation, steps) = refinements.next();
        assert_eq!((approximation.by_facts, steps), (true, 100));
        refinements.record(Outcome::TooLarge);
        refinements.record(Outcome::TooLarge);
        let (approximation, steps) = refinements.next();
        assert_eq!((approximation.by_facts, steps), (true, 400));
    }
}
