//! The test whether the head of a rule holds already.

use super::{Break, Clause, Facts, Goal, Plan, Review, Scratch, Sizes, found, plan};
use crate::control::{Limit, Meter};
use crate::store::Store;
use crate::term::{Dictionary, Id};

/// Tests, again and again, whether the head of one clause holds for given values of its frontier.
#[derive(Clone, Debug, Default)]
pub struct Matcher {
    sizes: Sizes,
    plan: Option<Box<Plan>>,
}

/// A test that any thread can run while the store stays as it is.
pub(crate) struct HeadTest<'a> {
    clause: &'a Clause,
    plan: &'a Plan,
    pub store: &'a Store,
    dictionary: &'a Dictionary,
}

impl Matcher {
    /// The test for the facts as they are, or none if no frontier can pass it. Pass the same clause each time.
    #[inline]
    pub(crate) fn prepare<'a>(
        &'a mut self,
        clause: &'a Clause,
        store: &'a mut Store,
        dictionary: &'a Dictionary,
        meter: &mut Meter<'_>,
    ) -> Result<Option<HeadTest<'a>>, Limit> {
        meter.tick(2)?;
        match self.sizes.review(&clause.head, store) {
            Review::NoMatch => return Ok(None),
            Review::Outgrown => self.plan = None,
            Review::Current => {}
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
    /// Whether some values of the existential variables make the head true.
    #[inline]
    pub fn holds(&self, frontier: &[Id], scratch: &mut Scratch, meter: &mut Meter<'_>) -> Result<bool, Limit> {
        scratch.begin(self.plan, self.clause, frontier);
        found(scratch.run(self.plan, Facts::all(self.store.view(), self.dictionary), meter, |_, _| Err(Break::Found)))
    }
}
