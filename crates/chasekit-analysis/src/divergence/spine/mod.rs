//! An endless chain of rule applications, given by its start and the part that repeats.
//!
//! [`explore`] guesses one, and [`proof`] shows that every fair Datalog-first chase applies all of it.

pub(super) mod explore;
mod heads;
mod merges;
mod proof;
mod summary;
#[cfg(test)]
mod tests;

use chasekit_engine::Id;

use super::chaser::Chaser;
use super::witness::Loop;

/// The value of a frontier variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Argument {
    Constant(Id),
    /// A null of the application that is `distance` steps back.
    Earlier {
        distance: usize,
        null: usize,
    },
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Step {
    /// The place of the rule among the existential rules.
    pub rule: usize,
    pub frontier: Vec<Argument>,
}

/// Each step but the first has a null of the step before it in its frontier, so no two are the same trigger.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Spine {
    pub steps: Vec<Step>,
    /// This many of the last steps repeat for ever.
    pub period: usize,
}

impl Spine {
    pub fn step(&self, number: usize) -> &Step {
        let start = self.steps.len() - self.period;
        &self.steps[if number < start { number } else { start + (number - start) % self.period }]
    }

    pub fn cycle(&self) -> &[Step] {
        &self.steps[self.steps.len() - self.period..]
    }

    pub fn rules(&self, chaser: &Chaser) -> Loop {
        Loop::InTurn(self.cycle().iter().map(|step| chaser.rules[step.rule].rule).collect())
    }

    /// How far back a step looks at most.
    pub fn reach(&self) -> usize {
        let distance = |argument: &Argument| match *argument {
            Argument::Constant(_) => 1,
            Argument::Earlier { distance, .. } => distance,
        };
        self.steps.iter().flat_map(|step| &step.frontier).map(distance).max().unwrap_or(1)
    }

    /// The steps that stand for all, in a check that looks at a step, the `window` before it, and their frontiers.
    /// From there on, each step sees the same as the one a period before it.
    pub fn representatives(&self, window: usize) -> std::ops::Range<usize> {
        0..self.steps.len() + window + self.reach()
    }
}
