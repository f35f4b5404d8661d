//! Which fold to try next, and for how long.
//!
//! No kind of key is always the cheapest. A coarse one makes few nulls, but those may join everything with everything.
//! So each kind has a *ladder* of ever deeper and finer folds, and they are climbed side by side. Each try has an
//! *allowance* of steps. A ladder whose fold needs more is stuck, and when all are, the allowance grows.

use crate::query::Fold;

/// What the allowance is multiplied by. A try that runs out is lost, so a small factor would lose many.
const GROWTH: u64 = 4;

#[derive(Clone, Copy, Debug)]
enum Keys {
    /// The rule alone.
    Coarse,
    /// All but the family, so that the number of keys need not grow with the database.
    Fine,
    ByFamily,
}

/// How a try has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Outcome {
    /// The fold was made, and the queries were asked of it.
    Answered,
    /// It ran out of steps, or met a limit.
    TooLarge,
    /// It was made, but a query ran out of steps on it, most likely on pairs that only a shared null joins.
    TooManyMatches,
}

#[derive(Clone, Copy, Debug)]
struct Ladder {
    keys: Keys,
    /// The folds below this one have been made.
    rung: u32,
    /// Why it is stuck, if it is.
    failure: Option<Outcome>,
    /// Whether its last try had too many matches. More steps seldom mend that, so the others get them first.
    goes_last: bool,
}

impl Ladder {
    fn fold(self) -> Fold {
        // 1, 2, 3, 4, 6, 8, 12, 16 and so on.
        let depth =
            self.rung.checked_sub(1).map_or(1, |rung| (2 + rung % 2).saturating_mul(2_u32.saturating_pow(rung / 2)));
        let coarse = Fold { depth, period: 1, history: 0, by_facts: false, by_family: false, has_spares: true };
        let fine = Fold {
            period: depth.saturating_mul(2).saturating_add(1),
            history: self.rung as usize,
            by_facts: true,
            ..coarse
        };
        match self.keys {
            Keys::Coarse => Fold { has_spares: self.rung > 0, ..coarse },
            Keys::Fine => fine,
            Keys::ByFamily => Fold { by_family: true, period: depth, ..fine },
        }
    }
}

#[derive(Debug)]
pub(crate) struct Ladders {
    ladders: [Ladder; 3],
    allowance: u64,
}

impl Default for Ladders {
    fn default() -> Self {
        let ladders = [Keys::Coarse, Keys::Fine, Keys::ByFamily].map(|keys| Ladder {
            keys,
            rung: 0,
            failure: None,
            goes_last: false,
        });
        Self { ladders, allowance: 0 }
    }
}

impl Ladders {
    /// Lets each ladder try its fold again.
    pub fn allow(&mut self, allowance: u64) {
        self.allowance = allowance;
        self.ladders.iter_mut().for_each(|ladder| ladder.failure = None);
    }

    /// The fold to try, and its steps. A fine fold is seldom cheaper than the coarse one, so it gets fewer until that
    /// has been made.
    pub fn next(&self) -> (Fold, u64) {
        let coarse = self.ladders[0];
        let ladder = self.ladders[self.lowest()];
        let is_unlikely = coarse.failure == Some(Outcome::TooLarge) && coarse.rung <= ladder.rung;
        (ladder.fold(), if is_unlikely { self.allowance / GROWTH } else { self.allowance })
    }

    /// Takes note of how the try of that fold has ended.
    pub fn record(&mut self, outcome: Outcome) {
        let ladder = &mut self.ladders[self.lowest()];
        ladder.goes_last = outcome == Outcome::TooManyMatches;
        match outcome {
            Outcome::Answered => ladder.rung += 1,
            Outcome::TooLarge | Outcome::TooManyMatches => ladder.failure = Some(outcome),
        }
        if self.ladders.iter().all(|ladder| ladder.failure.is_some()) {
            self.allow(self.allowance.saturating_mul(GROWTH));
        }
    }

    fn lowest(&self) -> usize {
        let turn = |ladder: Ladder| (ladder.failure.is_some(), ladder.rung, ladder.goes_last);
        (0..self.ladders.len()).min_by_key(|&number| turn(self.ladders[number])).unwrap_or(0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ladder_that_is_stuck_holds_up_no_other_and_gets_more_steps_when_all_are() {
        let mut ladders = Ladders::default();
        ladders.allow(100);
        ladders.record(Outcome::TooLarge);
        ladders.record(Outcome::TooLarge);
        for depth in [1, 2, 3, 4, 6, 8, 12] {
            let (fold, steps) = ladders.next();
            assert_eq!((fold.depth, fold.by_family, steps), (depth, true, 25));
            ladders.record(Outcome::Answered);
        }
        ladders.record(Outcome::TooLarge);
        let (fold, steps) = ladders.next();
        assert_eq!((fold.depth, fold.by_facts, steps), (1, false, 400));
    }

    #[test]
    fn a_fine_fold_gets_all_steps_and_gets_them_first_if_the_coarse_one_has_only_had_too_many_matches() {
        let mut ladders = Ladders::default();
        ladders.allow(100);
        ladders.record(Outcome::TooManyMatches);
        let (fold, steps) = ladders.next();
        assert_eq!((fold.by_facts, steps), (true, 100));
        ladders.record(Outcome::TooLarge);
        ladders.record(Outcome::TooLarge);
        let (fold, steps) = ladders.next();
        assert_eq!((fold.by_facts, steps), (true, 400));
    }
}
