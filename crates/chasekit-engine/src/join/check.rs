//! Decides the conditions of a running join.

use std::sync::Arc;

use super::clause::values;
use super::condition::Wanted;
use super::memo::Recall;
use super::plan::{NodeId, Slots};
use super::run::Join;
use super::{Break, Flow, Pattern, Slot, found};
use crate::control::{Limit, Meter};
use crate::function::{Calculator, Formula};
use crate::term::Id;

/// A condition, as it is decided with the registers that have values at some node.
#[derive(Clone, Debug)]
pub(super) enum Check {
    Same([Slot; 2]),
    Different([Slot; 2]),
    Copy {
        from: Slot,
        to: Slot,
    },
    /// Passes if the formula has a value, and puts that into the register.
    Compute(Slot, Arc<Formula>),
    /// Passes if the register has the value of the formula.
    Verify(Slot, Arc<Formula>),
    Test(Arc<Formula>, Wanted),
    /// Passes if an atom without free variables does not hold.
    Lacks(Pattern),
    /// Passes if the test that begins at this node has no match.
    FindsNone(NodeId),
    /// The same, where the answer for these values of the key is worth keeping in a memo.
    FindsNoneAgain {
        test: NodeId,
        memo: usize,
        key: Slots,
    },
}

impl<'m, F: FnMut(&[Id], &mut Meter<'m>) -> Flow> Join<'_, 'm, F> {
    /// Kept out of the loops, which plain rules run too.
    #[inline(never)]
    pub(super) fn passes(&mut self, check: &Check) -> Result<bool, Break> {
        self.meter.tick(1)?;
        let registers = &mut *self.registers;
        let calculator = &mut Calculator { dictionary: self.facts.dictionary, memory: self.memory, meter: self.meter };
        Ok(match check {
            Check::Same([left, right]) => registers[*left as usize] == registers[*right as usize],
            Check::Different([left, right]) => registers[*left as usize] != registers[*right as usize],
            Check::Copy { from, to } => {
                registers[*to as usize] = registers[*from as usize];
                true
            }
            Check::Compute(slot, formula) => {
                formula.id(registers, calculator)?.map(|id| registers[*slot as usize] = id).is_some()
            }
            Check::Verify(slot, formula) => formula.id(registers, calculator)? == Some(registers[*slot as usize]),
            Check::Test(formula, wanted) => wanted.is(formula.truth(registers, calculator)?),
            Check::Lacks(atom) => !self.facts.view.contains(atom.relation, atom.row(registers)),
            Check::FindsNone(test) => !found(self.call(*test))?,
            Check::FindsNoneAgain { test, memo, key } => !self.recalls_match(*test, *memo, key)?,
        })
    }

    fn recalls_match(&mut self, test: NodeId, memo: usize, key: &[Slot]) -> Result<bool, Limit> {
        let line = match self.memos[memo].recall(values(key, self.registers), 0) {
            Recall::Hit(matches) => return Ok(!matches.is_empty()),
            Recall::Off => return found(self.call(test)),
            Recall::Miss(line) => line,
        };
        let has_match = found(self.call(test))?;
        if has_match {
            self.memos[memo].record(std::iter::empty());
        }
        self.memos[memo].finish(line);
        Ok(has_match)
    }
}
