//! Which approximation to try next, and for how long.
//!
//! No kind of key is always the cheapest. A coarse one makes few nulls, but those may join everything with everything.
//! So each kind has a *refinement*, a series of ever deeper and finer approximations, and the three advance side by side.
//! Each try has an *allowance* of steps. A refinement that needs more is stuck, and when all are, the allowance grows.

use super::approximation::Approximation;

/// The factor by which the steps allowed for one try at a finite model grow, once each of the three ways to share nulls
/// (`Keys`) has failed. A try that runs out of steps is lost, so a small factor would waste many tries.
const GROWTH: u64 = 4;

/// Which triggers share their nulls, in a chase that reuses nulls to end in a finite model. Past some nesting depth,
/// those with the same *key* do. A key with more in it gives a larger model, with fewer answers that are not certain.
#[derive(Clone, Copy, Debug)]
enum Keys {
    /// All triggers of one rule share their nulls, once those would be nested deeper than some bound.
    Coarse,
    /// Deeply nested triggers of a rule share their nulls only if they look alike: their depths are equal modulo some
    /// number, and their frontier nulls were made by the same rules and are in facts of the same shape.
    Fine,
    /// Deeply nested triggers of a rule share their nulls only if they agree in depth modulo some number, in how their
    /// frontiers were made and in the facts about those, and descend from the same null that a rule made from input
    /// terms. So the model can have separate nulls for each part of the database.
    ByFamily,
}

/// How one attempt to make a finite model and to query it has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Outcome {
    /// The try is over, and the next may be a larger one. The queries were evaluated on the finite model, or there was
    /// none, as an EGD equated two constants that cannot be equal.
    Answered,
    /// Making the finite model ran out of steps, or met a limit.
    TooLarge,
    /// The finite model was made, but a query ran out of steps on it. Most likely a reused null joins many facts that
    /// the chase keeps apart.
    TooManyMatches,
}

/// The progress through one series of chases that reuse nulls. Each starts to reuse them at a greater nesting depth
/// than the one before, and so gives a larger finite model, with fewer answers that are not certain.
#[derive(Clone, Copy, Debug)]
struct Refinement {
    keys: Keys,
    /// How many finite models of this series have been tried to the end. The higher it is, the deeper the next one
    /// nests its nulls before it reuses them.
    level: u32,
    /// How the last try at a finite model of this series has failed, if it has. The series then gets no more tries
    /// until the steps for each try are set anew, as happens when all series have failed.
    failure: Option<Outcome>,
    /// Whether a query ran out of steps on the last finite model of this series. More steps seldom mend that, so any
    /// other series that has come equally far is tried first.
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

/// Chooses which finite model to try next, and with how many steps. It takes turns among three series of ever larger
/// models, which differ in which triggers share their nulls ([`Keys`]).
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
    /// Allows each try at a finite model `allowance` steps from now on, and forgets all failures, so that the models
    /// that were too large are tried again.
    pub fn allow(&mut self, allowance: u64) {
        self.allowance = allowance;
        for refinement in &mut self.refinements {
            refinement.failure = None;
        }
    }

    /// Returns the settings for the next finite model to try, and the steps that it may take. It gets only a quarter of
    /// the usual steps if a model that is no deeper and shares more nulls has been too large, as it is seldom cheaper.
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
