//! Chooses a plan from the current sizes of the relations.
//!
//! At each point, the atoms that are left are handled in this order: those without free variables are looked up;
//! groups that bind no needed variable are tested for one match; then the atom with the least fan-out is expanded.
//! Where variables have dropped out of use, a memo keeps the rest of the join from being repeated.

use foldhash::HashSet;
use smallvec::SmallVec;

use super::plan::{Goal, Node, NodeId, Plan, Scope, Slots, Step};
use crate::store::{Catalog, Columns, Relation};
use crate::{Limit, Meter, Pattern, Slot};

/// Past this many nodes, a plan branches no more.
const BRANCHING_NODES: usize = 48;
/// An atom with no more than this fan-out is as good as any other.
const NEARLY_UNIQUE: f64 = 1.5;

/// The atoms that are left, and what is known when the join gets to them.
#[derive(Clone)]
struct Point {
    atoms: Vec<usize>,
    bound: Vec<bool>,
    /// Where a match goes.
    leaf: NodeId,
    /// Whether the leaf reads variables, as opposed to ending a test.
    wants_outputs: bool,
    /// Whether an enclosing memo has to see every match.
    recorded: bool,
    /// Variables whose values may differ between two arrivals here.
    varying: Vec<Slot>,
}

struct Planner<'a, 'm> {
    goal: Goal<'a>,
    relations: &'a [Relation],
    catalog: &'a mut Catalog,
    meter: &'a mut Meter<'m>,
    plan: Plan,
}

pub(super) fn plan(
    goal: Goal<'_>,
    relations: &[Relation],
    catalog: &mut Catalog,
    meter: &mut Meter<'_>,
) -> Result<Plan, Limit> {
    let mut planner = Planner { goal, relations, catalog, meter, plan: Plan::default() };
    let variables = goal.clause.variables();
    let start = Point {
        atoms: (0..goal.atoms.len()).collect(),
        bound: (0..variables + goal.clause.constants.len())
            .map(|slot| slot < goal.given || slot >= variables)
            .collect(),
        leaf: planner.add(Node::Emit),
        wants_outputs: true,
        recorded: false,
        varying: Vec::new(),
    };
    planner.plan.root = match goal.delta {
        Some(delta) => planner.expand(&start, &[delta])?,
        None => planner.rest(start)?,
    };
    let mut plan = planner.plan;
    plan.indexes.sort_unstable();
    plan.indexes.dedup();
    plan.outgrown_at = goal.atoms.iter().map(|atom| 2 * relations[atom.relation.index()].rows.len() + 8).collect();
    Ok(plan)
}

impl<'a> Planner<'a, '_> {
    fn add(&mut self, node: Node) -> NodeId {
        self.plan.nodes.push(node);
        self.plan.nodes.len() - 1
    }

    fn atom(&self, atom: usize) -> &'a Pattern {
        &self.goal.atoms[atom]
    }

    fn free<'p>(&self, atom: usize, point: &'p Point) -> impl Iterator<Item = Slot> + use<'a, 'p> {
        self.atom(atom).slots.iter().copied().filter(|&slot| !point.bound[slot as usize])
    }

    fn needed(&self, point: &Point) -> &'a [Slot] {
        if point.wants_outputs { self.goal.needed } else { &[] }
    }

    fn size(&self, atom: usize) -> usize {
        self.relations[self.atom(atom).relation.index()].rows.len()
    }

    /// Plans all that is left.
    fn rest(&mut self, mut point: Point) -> Result<NodeId, Limit> {
        let terms: usize = point.atoms.iter().map(|&atom| 2 + self.atom(atom).slots.len()).sum();
        self.meter.tick(6 * terms + point.bound.len())?;
        let (mut ground, open): (Vec<usize>, Vec<usize>) =
            point.atoms.iter().partition(|&&atom| self.free(atom, &point).next().is_none());
        point.atoms = open;
        let mut next = if point.atoms.is_empty() { point.leaf } else { self.memoized(point)? };
        // The smallest relation ends up first: it is the most likely to fail, and to be in the cache.
        ground.sort_by_key(|&atom| std::cmp::Reverse(self.size(atom)));
        for atom in ground {
            next = self.add(Node::Member { atom: self.atom(atom).clone(), scope: self.goal.scope(atom), next });
        }
        Ok(next)
    }

    /// Puts memos in front of the open atoms where the join can get here twice with the same values.
    fn memoized(&mut self, mut point: Point) -> Result<NodeId, Limit> {
        let read: HashSet<Slot> = point.atoms.iter().flat_map(|&atom| self.atom(atom).slots.iter().copied()).collect();
        let (needed, is_bound) = (self.needed(&point), |slot: &Slot| point.bound[*slot as usize]);
        let outputs: Slots = needed.iter().copied().filter(|slot| !is_bound(slot)).collect();
        let is_live = |slot: &Slot| read.contains(slot) || needed.contains(slot);
        // A repeat of all live values gives nothing new, and is skipped. A repeat of only those that are read gives
        // the same completions, which are replayed. That beats a join only if the join has several atoms.
        let skips =
            !point.recorded && !point.varying.iter().all(is_live) && (point.atoms.len() > 1 || !outputs.is_empty());
        let replays = !skips && point.atoms.len() > 1 && !point.varying.iter().all(|slot| read.contains(slot));
        if !skips && !replays {
            return self.groups(point);
        }
        let is_key = |slot: &Slot| is_bound(slot) && if skips { is_live(slot) } else { read.contains(slot) };
        let key: Slots = (0..self.goal.clause.variables() as Slot).filter(is_key).collect();
        let (cache, replay) = (self.plan.caches, point.leaf);
        self.plan.caches += 1;
        point.varying = key.to_vec();
        if replays {
            point.recorded = true;
            point.leaf = self.add(Node::Record { cache, outputs: outputs.clone(), next: replay });
        }
        let compute = self.memoized(point)?;
        Ok(self.add(Node::Memo { cache, key, outputs, compute, replay }))
    }

    /// Tests the groups of atoms that bind nothing needed, and then expands one of the other atoms.
    fn groups(&mut self, point: Point) -> Result<NodeId, Limit> {
        let needed = self.needed(&point);
        let (wanted, tests): (Vec<Vec<usize>>, Vec<Vec<usize>>) = (self.connected(&point).into_iter())
            .partition(|group| group.iter().any(|&atom| self.free(atom, &point).any(|slot| needed.contains(&slot))));
        let mut next = point.leaf;
        if !wanted.is_empty() {
            next = self.cheapest(&Point { atoms: wanted.concat(), ..point.clone() })?;
        }
        for atoms in tests.into_iter().rev() {
            let leaf = self.add(Node::Found);
            let test = self.cheapest(&Point {
                atoms,
                leaf,
                wants_outputs: false,
                recorded: false,
                varying: Vec::new(),
                bound: point.bound.clone(),
            })?;
            next =
                if matches!(self.plan.nodes[next], Node::Found) { test } else { self.add(Node::Exists { test, next }) };
        }
        Ok(next)
    }

    /// The atoms, in groups that share no free variable. Groups with a bound column come first.
    fn connected(&self, point: &Point) -> Vec<Vec<usize>> {
        let mut readers: Vec<SmallVec<[usize; 2]>> = vec![SmallVec::new(); point.bound.len()];
        for &atom in &point.atoms {
            self.free(atom, point).for_each(|slot| readers[slot as usize].push(atom));
        }
        let (mut is_placed, mut groups) = (vec![false; self.goal.atoms.len()], Vec::<Vec<usize>>::new());
        for &first in &point.atoms {
            let (mut group, mut open) = (Vec::new(), vec![first]);
            while let Some(atom) = open.pop() {
                if !std::mem::replace(&mut is_placed[atom], true) {
                    group.push(atom);
                    open.extend(self.free(atom, point).flat_map(|slot| std::mem::take(&mut readers[slot as usize])));
                }
            }
            group.sort_unstable();
            groups.extend((!group.is_empty()).then_some(group));
        }
        groups.sort_by_key(|group| group.iter().all(|&atom| self.bound_columns(atom, point).is_empty()));
        groups
    }

    fn bound_columns(&self, atom: usize, point: &Point) -> Columns {
        (0..).zip(&self.atom(atom).slots).filter(|&(_, &slot)| point.bound[slot as usize]).map(|(at, _)| at).collect()
    }

    /// Expands the atom with the least fan-out, or leaves the choice among the best few to the running join.
    fn cheapest(&mut self, point: &Point) -> Result<NodeId, Limit> {
        let mut costs: Vec<(f64, bool, usize)> = Vec::new();
        for &atom in &point.atoms {
            let (relation, columns) = (self.atom(atom).relation, self.bound_columns(atom, point));
            let is_scan = columns.is_empty();
            let fan_out = match point.atoms.len() {
                1 => 1.0,
                _ => self.catalog.fan_out(relation, &self.relations[relation.index()].rows, columns),
            };
            // A scan of several rows multiplies the work, where a lookup may also find nothing.
            costs.push((if is_scan && fan_out > 1.0 { 4.0 * fan_out } else { fan_out }, is_scan, atom));
        }
        costs.sort_by(|a, b| a.0.total_cmp(&b.0).then(self.size(a.2).cmp(&self.size(b.2))));
        let mut choices = vec![costs[0].2];
        if costs[0].0 > NEARLY_UNIQUE && point.atoms.len() <= 5 && self.plan.nodes.len() < BRANCHING_NODES {
            choices.extend(costs[1..].iter().filter(|&&(_, is_scan, _)| !is_scan).map(|&(_, _, atom)| atom).take(2));
        }
        self.expand(point, &choices)
    }

    fn expand(&mut self, point: &Point, choices: &[usize]) -> Result<NodeId, Limit> {
        let mut steps = Vec::with_capacity(choices.len());
        for &atom in choices {
            let (pattern, scope) = (self.atom(atom), self.goal.scope(atom));
            let mut columns = self.bound_columns(atom, point);
            if scope == Scope::Delta && !self.goal.crowded {
                columns.clear();
            }
            let key = columns.iter().map(|&column| pattern.slots[column as usize]).collect();
            let mut step = Step {
                relation: pattern.relation,
                scope,
                index: None,
                key,
                binds: Default::default(),
                checks: Default::default(),
                next: 0,
            };
            let mut after = point.clone();
            after.atoms.retain(|&other| other != atom);
            for (column, &slot) in
                (0..).zip(&pattern.slots).filter(|(column, _)| columns.binary_search(column).is_err())
            {
                if std::mem::replace(&mut after.bound[slot as usize], true) {
                    step.checks.push((column, slot));
                } else {
                    step.binds.push((column, slot));
                    after.varying.push(slot);
                }
            }
            step.index = (!columns.is_empty()).then(|| self.catalog.index(pattern.relation, columns));
            self.plan.indexes.extend(step.index);
            step.next = self.rest(after)?;
            steps.push(step);
        }
        Ok(self.add(Node::Expand(steps)))
    }
}
