//! Conjunctions matched against the store: planned once, and planned again when a relation has doubled.

mod memo;
mod plan;
mod planner;
mod run;

pub(crate) use plan::{Goal, Plan};
pub(crate) use run::{Break, Flow, Scratch, View, found};

use crate::store::{Catalog, Relation};
use crate::{Clause, Engine, Id, Limit, Meter, Store};

/// The latest plan for one goal.
#[derive(Debug, Default)]
pub(crate) struct Prepared(pub Option<Box<Plan>>);

impl Prepared {
    /// A plan that fits the current sizes, or none if some atom has no rows to match. Its indexes may be behind.
    #[inline]
    pub fn refresh(
        &mut self,
        goal: Goal<'_>,
        (relations, catalog): (&[Relation], &mut Catalog),
        meter: &mut Meter<'_>,
    ) -> Result<Option<&Plan>, Limit> {
        let limits = self.0.as_ref().map_or(&[][..], |plan| &plan.outgrown_at);
        let mut is_current = self.0.is_some();
        for (number, atom) in goal.atoms.iter().enumerate() {
            let relation = &relations[atom.relation.index()];
            if goal.scope(number).end(relation) == 0 {
                return Ok(None);
            }
            is_current = is_current && relation.rows.len() < limits[number];
        }
        if !is_current {
            self.0 = Some(Box::new(planner::plan(goal, relations, catalog, meter)?));
        }
        Ok(self.0.as_deref())
    }
}

/// Tests, again and again, whether the head of one clause holds for given values of its frontier.
#[derive(Debug, Default)]
pub struct Matcher(Prepared);

impl Matcher {
    /// Whether some values of the existential variables make the head of `clause` true. Pass the same clause each time.
    pub fn head_holds(
        &mut self,
        clause: &Clause,
        frontier: &[Id],
        engine: &mut Engine,
        meter: &mut Meter<'_>,
    ) -> Result<bool, Limit> {
        let Some(test) = self.prepare(clause, &mut engine.store, meter)? else { return Ok(false) };
        test.holds(frontier, &mut engine.scratch, meter)
    }

    /// The test, for any thread to run while the store stays as it is. There is none if no frontier can pass it.
    #[inline]
    pub(crate) fn prepare<'a>(
        &'a mut self,
        clause: &'a Clause,
        store: &'a mut Store,
        meter: &mut Meter<'_>,
    ) -> Result<Option<HeadTest<'a>>, Limit> {
        let goal =
            Goal { clause, atoms: &clause.head, given: clause.frontier, needed: &[], delta: None, crowded: false };
        let (relations, catalog) = store.parts();
        meter.tick(2)?;
        let Some(plan) = self.0.refresh(goal, (relations, catalog), meter)? else { return Ok(None) };
        catalog.catch_up(&plan.indexes, relations, meter)?;
        Ok(Some(HeadTest { clause, plan, view: View { relations, indexes: &catalog.indexes } }))
    }
}

pub(crate) struct HeadTest<'a> {
    clause: &'a Clause,
    plan: &'a Plan,
    pub view: View<'a>,
}

impl HeadTest<'_> {
    #[inline]
    pub fn holds(&self, frontier: &[Id], scratch: &mut Scratch, meter: &mut Meter<'_>) -> Result<bool, Limit> {
        scratch.begin(self.plan);
        self.clause.load(&mut scratch.registers);
        scratch.registers.iter_mut().zip(frontier).for_each(|(register, &id)| *register = id);
        found(scratch.run((self.plan, self.view, 0..0), meter, |_, _| Err(Break::Found)))
    }
}
