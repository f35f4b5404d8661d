//! Decides the conditions of a running join.

use super::memo::MemoLookup;
use super::pattern::values;
use super::plan::{Check, NodeId};
use super::run::Join;
use super::{Break, Flow, Slot, found};
use crate::control::{Limit, Meter};
use crate::function::Calculator;
use crate::term::Id;

impl<'m, F: FnMut(&[Id], &mut Meter<'m>) -> Flow> Join<'_, 'm, F> {
    /// Decides `check`, which may bind a register. It is not inlined, so that it does not slow the loops of plain
    /// rules.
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
                let Some(id) = formula.id(registers, calculator)? else { return Ok(false) };
                registers[*slot as usize] = id;
                true
            }
            Check::Verify(slot, formula) => formula.id(registers, calculator)? == Some(registers[*slot as usize]),
            Check::Test(formula, accepted) => accepted.include(formula.truth(registers, calculator)?),
            Check::Lacks(atom) => !self.facts.view.contains(atom.relation, atom.row(registers)),
            Check::FindsNone(test) => !found(self.call(*test))?,
            Check::FindsNoneMemoised { test, memo, key } => !self.has_match_memoised(*test, *memo, key)?,
        })
    }

    /// Whether the plan that begins at `test` has a match. The memo with the number `memo` keeps the answer for the
    /// values of `key`, as one empty completion or none.
    fn has_match_memoised(&mut self, test: NodeId, memo: usize, key: &[Slot]) -> Result<bool, Limit> {
        let line = match self.memos[memo].look_up(values(key, self.registers), 0) {
            MemoLookup::Hit(matches) => return Ok(!matches.is_empty()),
            MemoLookup::Off => return found(self.call(test)),
            MemoLookup::Miss(line) => line,
        };
        let has_match = found(self.call(test))?;
        if has_match {
            self.memos[memo].record(std::iter::empty());
        }
        self.memos[memo].finish(line);
        Ok(has_match)
    }
}
