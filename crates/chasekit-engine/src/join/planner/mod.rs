//! Chooses a plan from the current sizes of the relations.
//!
//! At each [point](Point), the atoms that are left are handled in this order:
//!
//! 1. Idle matches are dropped ([`known`]), and atoms without free variables are looked up.
//! 2. The [`conditions`] that have their inputs are decided, which may bind more variables.
//! 3. If the join can get here twice with the same values, a memo goes in front of the rest ([`repeats`]).
//! 4. Groups that bind no needed variable are tested for one match.
//! 5. A loop binds more variables, from the atom with the least fan-out ([`loops`]).

mod conditions;
mod known;
mod loops;
mod point;
mod repeats;
#[cfg(test)]
mod tests;

use super::Slot;
use super::plan::{Goal, Node, NodeId, Plan, Root};
use crate::control::{Limit, Meter};
use crate::store::Catalog;
use point::{Group, Point, Purpose};

struct Planner<'a, 'm> {
    goal: &'a Goal<'a>,
    catalog: &'a mut dyn Catalog,
    meter: &'a mut Meter<'m>,
    plan: Plan,
}

pub(crate) fn plan(goal: Goal<'_>, catalog: &mut dyn Catalog, meter: &mut Meter<'_>) -> Result<Plan, Limit> {
    let ride = goal.ride();
    // The passengers depend on their key, so the join has to tell keys apart in their place.
    let in_place = |&slot: &Slot| ride.filter(|ride| ride.passenger == slot).map_or(slot, |ride| ride.key);
    let needed: Vec<Slot> = goal.needed.iter().map(in_place).collect();
    let goal = Goal { needed: &needed, ..goal };
    let mut planner = Planner { goal: &goal, catalog, meter, plan: Plan::empty() };
    let start = Point::start(&goal, planner.add(Node::Emit));
    let root = match (goal.delta, ride) {
        (Some(atom), Some(ride)) => planner.runs(start, atom, ride)?,
        (Some(atom), None) => Root::Rows(planner.row_loop(start, atom, None)?),
        (None, _) => Root::Node(planner.rest(start)?),
    };
    let mut plan = Plan { root, ..planner.plan };
    plan.indexes.sort_unstable();
    plan.indexes.dedup();
    Ok(plan)
}

impl<'a> Planner<'a, '_> {
    fn add(&mut self, node: Node) -> NodeId {
        self.plan.nodes.push(node);
        self.plan.nodes.len() - 1
    }

    fn size(&self, atom: usize) -> usize {
        self.catalog.rows(self.goal.atoms[atom].relation).count()
    }

    /// Plans all that is left.
    fn rest(&mut self, mut point: Point<'a>) -> Result<NodeId, Limit> {
        let terms: usize = point.atoms().iter().map(|&atom| 2 + point.pattern(atom).slots.len()).sum();
        self.meter.tick(24 + 2 * terms)?;
        let is_ground = |atom: &usize| point.free(*atom).next().is_none();
        let mut ground: Vec<usize> = point.atoms().iter().copied().filter(is_ground).collect();
        ground.iter().for_each(|&atom| point.finish(atom));
        let idle_pairs = point.take_idle_pairs();
        let checks = self.checks(&mut point)?;
        let mut next = if !checks.is_empty() {
            self.rest(point)?
        } else if point.atoms().is_empty() {
            self.leaf(&point)
        } else {
            self.with_memos(point)?
        };
        for check in checks.into_iter().rev() {
            next = self.add(Node::Check { check, next });
        }
        // The smallest relation ends up first: it is the most likely to fail, and to be in the cache.
        ground.sort_by_key(|&atom| std::cmp::Reverse(self.size(atom)));
        for atom in ground {
            next = self.add(Node::Member { atom: self.goal.atoms[atom].clone(), next });
        }
        for pair in idle_pairs {
            next = self.add(Node::Differ { pair, next });
        }
        Ok(next)
    }

    fn leaf(&mut self, point: &Point<'_>) -> NodeId {
        self.plan.reports_known |= point.purpose != Purpose::Test && !point.lacks_head;
        point.leaf
    }

    /// Tests the groups of atoms that bind nothing needed, and then goes on with the others.
    fn tests_first(&mut self, point: Point<'a>) -> Result<NodeId, Limit> {
        if point.has_no_tests {
            return self.cheapest(point);
        }
        let (wanted, tests): (Vec<Group<'a>>, Vec<Group<'a>>) =
            point.groups().into_iter().partition(|group| point.binds_needed(group));
        let only = |group: Group<'a>| {
            let mut part = point.clone().with_only(group);
            part.has_no_tests = true;
            part
        };
        let mut next = match wanted.into_iter().reduce(Group::joined) {
            Some(group) => self.cheapest(only(group))?,
            None => self.leaf(&point),
        };
        for group in tests.into_iter().rev() {
            let mut part = only(group);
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
