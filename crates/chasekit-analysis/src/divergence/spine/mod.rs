//! A *spine* is an endless chain of rule applications, given by its start and the part that repeats.
//!
//! [`explore`] guesses one, and [`proof`] shows that every fair Datalog-first chase applies all of it.

mod egds;
pub(super) mod explore;
mod heads;
mod proof;
mod summary;
#[cfg(test)]
mod tests;

use chasekit_engine::Id;

use super::witness::Loop;
use crate::rules::SeedChase;

/// The value of a frontier variable in one rule application (a *step*) of an endless chain, a [`Spine`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Argument {
    /// A constant of the rules or of the database.
    Constant(Id),
    /// A null that was made `distance` rule applications earlier in the chain. `null` is the index of its existential
    /// variable in that rule.
    Earlier { distance: usize, null: usize },
}

/// One rule application in an endless chain of them, a [`Spine`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Step {
    /// The index of the rule in [`SeedChase::tgds`].
    pub rule: usize,
    pub frontier: Vec<Argument>,
}

/// An endless, eventually periodic chain of rule applications. Each step but the first has a null of the step before it
/// in its frontier, so no two are the same trigger.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Spine {
    pub steps: Vec<Step>,
    /// How many of the last `steps` repeat for ever.
    pub period: usize,
}

impl Spine {
    /// The step with index `number` in the endless chain.
    pub fn step(&self, number: usize) -> &Step {
        let start = self.steps.len() - self.period;
        &self.steps[if number < start { number } else { start + (number - start) % self.period }]
    }

    /// The steps that repeat for ever.
    pub fn cycle(&self) -> &[Step] {
        &self.steps[self.steps.len() - self.period..]
    }

    /// The rules of the steps that repeat, by their indices in the program.
    pub fn rules(&self, chase: &SeedChase) -> Loop {
        Loop { rules: self.cycle().iter().map(|step| chase.tgds[step.rule].rule).collect(), is_periodic: true }
    }

    /// How far back the chain refers: the greatest number of steps between one that makes a null and one that has it in
    /// its frontier. It is at least 1.
    pub fn reach(&self) -> usize {
        let distance = |argument: &Argument| match *argument {
            Argument::Constant(_) => 1,
            Argument::Earlier { distance, .. } => distance,
        };
        self.steps.iter().flat_map(|step| &step.frontier).map(distance).max().unwrap_or(1)
    }

    /// The indices of finitely many steps, such that a test which passes on them passes on the whole endless chain. The
    /// test of a step may look at that step, the `window` steps before it, and the steps that made their frontiers.
    /// Beyond this range, it would see the same as one period earlier.
    pub fn representatives(&self, window: usize) -> std::ops::Range<usize> {
        0..self.steps.len() + window + self.reach()
    }
}
