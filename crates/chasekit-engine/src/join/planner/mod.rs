//! Chooses a join plan greedily, from the current sizes of the relations and from sampled fan-outs.
//!
//! At each [point](Point), the atoms that are left are handled in this order:
//!
//! 1. Tautological matches are dropped ([`known`]), and atoms without free variables are looked up.
//! 2. The [`conditions`] that have their inputs are decided, which may bind more variables.
//! 3. If the join can get here twice with the same values, a memo goes in front of the rest ([`repeats`]).
//! 4. Connected components that bind no needed variable are semi-joined: tested for one match.
//! 5. A loop binds more variables, from the atom with the least fan-out ([`loops`]).
//!
//! The planner recurses first and adds a node afterwards, as each node names its successor. So within a function, the
//! node that is added last runs first.

mod conditions;
mod known;
mod loops;
mod point;
mod repeats;
#[cfg(test)]
mod tests;

use super::Slot;
use super::plan::{Check, Goal, Node, NodeId, Plan, Root};
use crate::control::{Limit, Meter};
use crate::store::{Catalog, Columns};
use point::{Component, Point, Purpose};

/// Builds the join plan for one conjunction of atoms and conditions, the `goal`.
struct Planner<'a, 'm> {
    goal: &'a Goal<'a>,
    catalog: &'a mut dyn Catalog,
    meter: &'a mut Meter<'m>,
    plan: &'a mut Plan,
}

/// Makes a join plan for `goal`. The indexes that it reads are registered in `catalog` but not filled, so the caller
/// has to bring [`Plan::indexes`] up to date before it runs the plan.
pub(crate) fn plan(goal: Goal<'_>, catalog: &mut dyn Catalog, meter: &mut Meter<'_>) -> Result<Plan, Limit> {
    let column = goal.payload_column();
    // The payload depends on its key, so the join has to tell keys apart in its stead.
    let key_for_payload = |&slot: &Slot| column.filter(|it| it.payload == slot).map_or(slot, |it| it.key);
    let needed: Vec<Slot> = goal.needed.iter().map(key_for_payload).collect();
    let goal = Goal { needed: &needed, ..goal };
    let mut plan = Plan { cost: 1.0, ..Plan::default() };
    let mut planner = Planner { goal: &goal, catalog, meter, plan: &mut plan };
    let start = Point::start(&goal, planner.add(Node::Emit));
    match (goal.delta, column) {
        (_, Some(column)) => plan.root = planner.runs(start, column)?,
        (Some(atom), None) => plan.root = Root::Rows(planner.row_loop(start, atom, Columns::new())?),
        (None, None) => plan.start = planner.rest(start)?,
    }
    plan.indexes.sort_unstable();
    plan.indexes.dedup();
    Ok(plan)
}

impl<'a> Planner<'a, '_> {
    fn add(&mut self, node: Node) -> NodeId {
        self.plan.nodes.push(node);
        self.plan.nodes.len() - 1
    }

    /// The number of rows in the relation of the atom with this index.
    fn size(&self, atom: usize) -> usize {
        self.catalog.rows(self.goal.atoms[atom].relation).count()
    }

    /// Plans the atoms and conditions that `point` has left to join, and returns the node at which that part of the
    /// plan begins.
    fn rest(&mut self, mut point: Point<'a>) -> Result<NodeId, Limit> {
        let terms: usize = point.atoms().iter().map(|&atom| 2 + point.pattern(atom).slots.len()).sum();
        self.meter.tick(24 + 2 * terms)?;
        let is_ground = |atom: &usize| point.free(*atom).next().is_none();
        let ground: Vec<usize> = point.atoms().iter().copied().filter(is_ground).collect();
        for &atom in &ground {
            point.finish(atom);
        }
        let tautologies = point.take_tautologies();
        let checks = self.checks(&mut point)?;
        let next = if !checks.is_empty() {
            // A condition may have bound a variable, and so made further atoms ground.
            self.rest(point)?
        } else if let Some([from, to]) = point.take_equivalent_key() {
            let next = self.rest(point)?;
            self.add(Node::Equals { from, to, next })
        } else if point.atoms().is_empty() {
            self.leaf(&point)
        } else {
            self.with_memos(point)?
        };
        Ok(self.selections(tautologies, ground, checks, next))
    }

    /// Puts the nodes that need no loop in front of `next`, and returns the first. They drop the `tautologies`, look up
    /// the `ground` atoms and decide the `checks`, in that order.
    fn selections(
        &mut self,
        tautologies: Vec<[Slot; 2]>,
        mut ground: Vec<usize>,
        checks: Vec<Check>,
        mut next: NodeId,
    ) -> NodeId {
        for check in checks.into_iter().rev() {
            next = self.add(Node::Check { check, next });
        }
        // The smallest relation ends up first: it is the most likely to fail, and to be in the cache.
        ground.sort_by_key(|&atom| std::cmp::Reverse(self.size(atom)));
        for atom in ground {
            next = self.add(Node::Member { atom: self.goal.atoms[atom].clone(), next });
        }
        for pair in tautologies {
            next = self.add(Node::Differ { pair, next });
        }
        next
    }

    /// Returns the node that ends a match, for a `point` that has nothing left to join. Also notes in the plan if such
    /// a match may be reported although its head is already a fact.
    fn leaf(&mut self, point: &Point<'_>) -> NodeId {
        self.plan.reports_known |= point.purpose != Purpose::Test && !point.lacks_head;
        point.leaf
    }

    /// Plans what `point` has left to join, and returns the first node. A connected component whose variables the
    /// caller does not read is only tested for one match, as `b(u, v)` in `q(x) :- a(x), b(u, v)`. Those tests run
    /// before the loops of the other components.
    fn tests_first(&mut self, point: Point<'a>) -> Result<NodeId, Limit> {
        if point.has_no_tests {
            return self.cheapest(point);
        }
        let (needed, tests): (Vec<Component<'a>>, Vec<Component<'a>>) =
            point.components().into_iter().partition(|component| point.binds_needed(component));
        let only = |component: Component<'a>| {
            let mut part = point.clone().with_only(component);
            part.has_no_tests = true;
            part
        };
        let mut next = match needed.into_iter().reduce(Component::joined) {
            Some(component) => self.cheapest(only(component))?,
            None => self.leaf(&point),
        };
        for component in tests.into_iter().rev() {
            let mut part = only(component);
            // One match ends the test, so no earlier variable changes while it runs.
            part.varying.clear();
            part.purpose = Purpose::Test;
            part.leaf = self.add(Node::Found);
            let test = self.cheapest(part)?;
            // A test that would only lead to the end of another test can be that test.
            let is_last = matches!(self.plan.nodes[next], Node::Found);
            next = if is_last { test } else { self.add(Node::Exists { test, next }) };
        }
        Ok(next)
    }
}
