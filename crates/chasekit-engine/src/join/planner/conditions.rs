//! Plans each condition at the first point where it can be decided.
//!
//! In `p(x), q(y, z), y = x + 1, z < 9`, a row of `p` is followed by the sum, which with its twins is the key into `q`. From a
//! row of `q`, the comparison comes first, and the sum is only a check on each row of `p`.

use std::sync::Arc;

use super::{Planner, Point};
use crate::control::Limit;
use crate::join::clause::{Condition, Negation};
use crate::join::plan::{Check, Goal, Node};

impl<'a> Planner<'a, '_> {
    /// Plans the conditions that can be evaluated with the variables that `point` has bound. Returns a check for each,
    /// in the order in which to run them. It removes them from `point`, and marks the variables that they assign as
    /// bound.
    pub(super) fn checks(&mut self, point: &mut Point<'a>) -> Result<Vec<Check>, Limit> {
        let mut checks = Vec::new();
        while let Some(condition) = point.take_ready_condition() {
            self.meter.tick(8 + point.conditions_left())?;
            let unbound = condition.slots().find(|&slot| !point.is_bound(slot));
            checks.push(match (condition, unbound) {
                (Condition::Equal(pair), None) => Check::Same(*pair),
                (&Condition::Equal([left, right]), Some(to)) => {
                    Check::Copy { from: if to == left { right } else { left }, to }
                }
                (Condition::Equivalent(pair), _) => Check::Equivalent(*pair),
                (Condition::Differ(pair), _) => Check::Different(*pair),
                (Condition::Assign(slot, formula), None) => Check::Verify(*slot, Arc::clone(formula)),
                (Condition::Assign(slot, formula), Some(_)) => Check::Compute(*slot, Arc::clone(formula)),
                (Condition::Test(formula, accepted), _) => Check::Test(Arc::clone(formula), *accepted),
                (&Condition::IsMadeNull(slot, is), _) => Check::IsMadeNull(slot, is),
                (Condition::Absent(negation), _)
                    if negation.conditions.is_empty()
                        && negation.atom.slots.iter().all(|&slot| point.is_bound(slot)) =>
                {
                    Check::Lacks(negation.atom.clone())
                }
                (Condition::Absent(negation), _) => self.absence(negation, point)?,
            });
            if let Some(slot) = unbound {
                point.bind(&[slot]);
            }
        }
        Ok(checks)
    }

    /// Plans a search for one match of `negation`, given the variables that `point` has bound, and returns the check
    /// that passes if there is none. It is for a negated atom with conditions, or with variables that occur nowhere
    /// else, which one lookup cannot decide.
    fn absence(&mut self, negation: &Negation, point: &Point<'_>) -> Result<Check, Limit> {
        // The search for one match is a goal of its own, whose planner adds its nodes to the same plan.
        let atoms = std::slice::from_ref(&negation.atom);
        let goal = Goal { conditions: &negation.conditions, ..Goal::new(self.goal.clause, atoms) };
        let start = Point::start(&goal, self.add(Node::Found)).into_test_at(point);
        let test = Planner { goal: &goal, catalog: self.catalog, meter: self.meter, plan: self.plan }.rest(start)?;
        // Without a test or a repeated variable, the first row of a bucket settles it.
        let slots = &negation.atom.slots;
        let is_repeated = |(column, slot)| !point.is_bound(slot) && slots[..column].contains(&slot);
        if negation.conditions.is_empty() && !slots.iter().copied().enumerate().any(is_repeated) {
            return Ok(Check::FindsNone(test));
        }
        self.plan.memos += 1;
        Ok(Check::FindsNoneMemoised { test, memo: self.plan.memos - 1, key: negation.inputs.clone() })
    }
}
