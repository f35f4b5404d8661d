//! The test whether the head of a rule holds already.

use super::{Break, Clause, Facts, Goal, Plan, PlanValidity, PlannedSizes, Scratch, found, plan};
use crate::control::{Limit, Meter};
use crate::store::Store;
use crate::term::{Dictionary, Id};

/// Tests whether triggers of one TGD are satisfied: whether its head has a match for given values of the frontier. It
/// keeps its join plan between tests.
#[derive(Clone, Debug, Default)]
pub struct Matcher {
    sizes: PlannedSizes,
    plan: Option<Box<Plan>>,
}

/// A test of whether the head of a clause has a match, which any thread can run while the store stays as it is.
pub(crate) struct HeadTest<'a> {
    clause: &'a Clause,
    plan: &'a Plan,
    pub store: &'a Store,
    dictionary: &'a Dictionary,
}

impl Matcher {
    /// Returns a test of whether a trigger of `clause` is satisfied by the current facts, after it has brought the join
    /// plan and its indexes up to date. Returns `None` if a head atom has no rows, so that no trigger is satisfied.
    /// Pass the same clause each time.
    #[inline]
    pub(crate) fn prepare<'a>(
        &'a mut self,
        clause: &'a Clause,
        store: &'a mut Store,
        dictionary: &'a Dictionary,
        meter: &mut Meter<'_>,
    ) -> Result<Option<HeadTest<'a>>, Limit> {
        meter.tick(2)?;
        match self.sizes.validate(&clause.head, store) {
            PlanValidity::NoMatch => return Ok(None),
            PlanValidity::Outgrown => self.plan = None,
            PlanValidity::Current => {}
        }
        let plan = match &mut self.plan {
            Some(plan) => plan,
            none => {
                let goal = Goal { given: clause.frontier, ..Goal::new(clause, &clause.head) };
                none.insert(Box::new(plan(goal, store, meter)?))
            }
        };
        store.catch_up(&plan.indexes, meter)?;
        Ok(Some(HeadTest { clause, plan, store, dictionary }))
    }
}

impl HeadTest<'_> {
    /// Whether some values of the existential variables make the head true for this `frontier`.
    #[inline]
    pub fn holds(&self, frontier: &[Id], scratch: &mut Scratch, meter: &mut Meter<'_>) -> Result<bool, Limit> {
        scratch.begin(self.plan, self.clause, frontier);
        found(scratch.run(self.plan, Facts::all(self.store.view(), self.dictionary), meter, |_, _| Err(Break::Found)))
    }
}
