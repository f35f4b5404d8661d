//! Chooses the next loop of a join, and the index that it goes through.

use smallvec::SmallVec;

use super::known::has_primary_set;
use super::{Planner, Point, Purpose};
use crate::control::Limit;
use crate::join::plan::{Lookup, Loop, Node, NodeId, RowLoop, Slots, ValueLoop};
use crate::join::{Pattern, Slot};
use crate::store::{Columns, Members, Shape};

/// Once a plan has this many nodes, the planner picks each further loop itself, and adds no more alternatives for the
/// join to choose from at run time.
const BRANCHING_NODES: usize = 48;
/// A plan offers alternative loops to choose from at run time only where at most this many atoms are left to join, as
/// each alternative repeats the rest of the plan.
const BRANCHING_ATOMS: usize = 5;
/// The most atoms that a plan offers as alternatives for one loop. At run time, the join takes the one with the fewest
/// matching rows.
const MOST_CHOICES: usize = 3;
/// If the best atom for the next loop is expected to match at most this many rows, the plan offers no alternatives to
/// choose from at run time, as no other atom could be much better.
const NEARLY_UNIQUE: f64 = 1.5;
/// The factor by which the planner raises the estimated cost of scanning a relation, compared with an index lookup. A
/// scan of several rows is a cross product, whereas a lookup may also find nothing.
const SCAN_PENALTY: f64 = 4.0;
/// If more atoms than this are left to join, the planner estimates costs only for those with a bound variable, if there
/// are any.
const MANY_ATOMS: usize = 16;
/// For an atom with several bound columns, the planner uses an index on just one of them if that is expected to give at
/// most `2 * n + SPARE_ROWS` rows, where an index on all would give `n`. Skipping the extra rows costs less than
/// keeping the larger index.
const SPARE_ROWS: f64 = 8.0;
/// The cap on the estimate of how often a join reaches one node of its plan. It keeps that product of fan-outs from
/// overflowing.
const MOST_ARRIVALS: f64 = 1e6;

/// An atom that the planner considers for the next loop of a join, with the number of rows that it is expected to match
/// there.
#[derive(Clone, Copy)]
struct Candidate {
    atom: usize,
    fan_out: f64,
    is_scan: bool,
    /// Whether the atom needs a scan now, but could be looked up if other atoms were joined first. So it is with `q(y)`
    /// in `p(x), q(y), y = x + 1` while `x` is free.
    awaits_key: bool,
}

impl Candidate {
    fn cost(&self) -> f64 {
        if self.is_scan && self.fan_out > 1.0 { SCAN_PENALTY * self.fan_out } else { self.fan_out }
    }
}

/// How a loop gets at the matches of an atom.
#[derive(PartialEq)]
enum Access {
    /// The loop looks rows up in an index on these columns. Without columns, it scans all rows.
    Rows(Columns),
    /// The atom has one free column, with this variable. The loop looks up the set of its values by all other columns.
    Values(Slot),
}

impl<'a> Planner<'a, '_> {
    /// Plans the next loop and all that follows it, given the bound variables and remaining atoms in `point`. The loop
    /// goes over the atom that is expected to match the fewest rows, or the plan lets the running join choose among the
    /// best few.
    pub(super) fn cheapest(&mut self, mut point: Point<'a>) -> Result<NodeId, Limit> {
        let (candidates, put_off) = self.candidates(&point);
        point.arrivals = MOST_ARRIVALS.min(point.arrivals * candidates[0].fan_out);
        // A test ends at its first match, which a condition may put off for long.
        if point.purpose != Purpose::Test || point.conditions_left() > 0 {
            self.plan.cost = self.plan.cost.max(point.arrivals);
        }
        let mut waiting: Vec<(usize, Access)> =
            candidates.iter().map(|candidate| (candidate.atom, self.access(&point, candidate))).collect();
        let mut loops = Vec::with_capacity(waiting.len());
        while !waiting.is_empty() {
            let (atom, access) = waiting.remove(0);
            loops.push(match access {
                Access::Rows(key) => Loop::Rows(self.row_loop(point.clone(), atom, key)?),
                Access::Values(slot) => {
                    // Candidates for the same variable need no branch of their own, as the loop intersects them.
                    let mut atoms = vec![atom];
                    atoms.extend(waiting.extract_if(.., |(_, other)| *other == access).map(|(other, _)| other));
                    Loop::Values(self.value_loop(point.clone(), slot, &atoms)?)
                }
            });
        }
        let mut next = self.add(Node::Expand(loops));
        // The atom that is put off still prunes here, by a semi-join.
        if let Some(bucket) = put_off.and_then(|candidate| self.lookup_for(&point, &candidate)) {
            next = self.add(Node::NonEmpty { bucket, next });
        }
        Ok(next)
    }

    /// Returns the best of the remaining atoms in `point` for the next loop. The first matches the fewest rows on
    /// average. Any others are alternatives, which may match fewer for particular values of the bound variables.
    ///
    /// The second result is an atom that was left out because it is [better joined later](Self::is_premature). The
    /// caller can still test at once that it has some match.
    fn candidates(&mut self, point: &Point<'_>) -> (Vec<Candidate>, Option<Candidate>) {
        let is_linked = |atom: &usize| {
            point.pattern(*atom).slots.iter().any(|&slot| point.is_bound(slot) && point.is_variable(slot))
        };
        let mut atoms = point.atoms().to_vec();
        if atoms.len() > MANY_ATOMS && atoms.iter().any(is_linked) {
            atoms.retain(is_linked);
        }
        let estimate = |atom: usize| {
            let columns = point.bound_columns(atom);
            let fan_out = self.catalog.fan_out(point.pattern(atom).relation, &columns);
            let is_scan = columns.is_empty();
            Candidate { atom, fan_out, is_scan, awaits_key: is_scan && point.awaits_key(atom) }
        };
        let mut all: Vec<Candidate> = atoms.into_iter().map(estimate).collect();
        // Steps that do not branch go out evenly from the start, so a long chain fails as soon as one of its ends does.
        let distance = |it: &Candidate| if it.fan_out <= 1.0 { point.waits_since(it.atom) } else { 0 };
        let tie_break = |it: &Candidate| (self.size(it.atom), distance(it));
        let by_cost =
            |a: &Candidate, b: &Candidate| a.awaits_key.cmp(&b.awaits_key).then(a.cost().total_cmp(&b.cost()));
        all.sort_by(|a, b| by_cost(a, b).then_with(|| tie_break(a).cmp(&tie_break(b))));
        // An atom is put off only if another lookup can take its turn, as a scan would cost more than that saves.
        let can_wait = all.iter().filter(|candidate| !candidate.is_scan).count() > 1;
        let premature = all.iter().position(|candidate| can_wait && self.is_premature(point, candidate.atom));
        let put_off = premature.map(|at| all.remove(at));
        // A mean fan-out hides skew, so the running join compares the real buckets, where a larger plan is affordable.
        let may_branch = all[0].cost() > NEARLY_UNIQUE
            && point.atoms().len() <= BRANCHING_ATOMS
            && self.plan.nodes.len() < BRANCHING_NODES;
        let others = all[1..].iter().filter(|other| !other.is_scan);
        (all[..1].iter().chain(others).copied().take(if may_branch { MOST_CHOICES } else { 1 }).collect(), put_off)
    }

    /// Chooses how a loop finds the matches of the atom of `candidate`, given the variables that `point` has bound: by
    /// which index, or by a scan.
    fn access(&mut self, point: &Point<'_>, candidate: &Candidate) -> Access {
        let pattern = point.pattern(candidate.atom);
        let bound = point.bound_columns(candidate.atom);
        if bound.len() > 1 {
            // An index on one column is smaller and faster than one on several, and serves more plans.
            let variables = bound.iter().filter(|&&column| point.is_variable(pattern.slots[column as usize]));
            let single = variables.map(|&column| Columns::from_slice(&[column]));
            let costed = single.map(|key| (self.catalog.fan_out(pattern.relation, &key), key));
            let best = costed.min_by(|left, right| left.0.total_cmp(&right.0));
            if let Some((_, key)) = best.filter(|(fan_out, _)| *fan_out <= 2.0 * candidate.fan_out + SPARE_ROWS) {
                return Access::Rows(key);
            }
        }
        point.only_free(candidate.atom).map_or(Access::Rows(bound), Access::Values)
    }

    /// Returns the index lookup that a loop over the atom of `candidate` would make, given the variables that `point`
    /// has bound. Returns `None` if that loop would scan the relation.
    fn lookup_for(&mut self, point: &Point<'_>, candidate: &Candidate) -> Option<Lookup> {
        let pattern = point.pattern(candidate.atom);
        match self.access(point, candidate) {
            Access::Rows(key) => self.rows_of(pattern, key),
            Access::Values(slot) => Some(self.values_of(pattern, slot)),
        }
    }

    /// Returns a lookup for the atom `pattern` in an index of its relation. `shape` says which columns are the key, and
    /// what the index returns. If that index can lag behind the relation, it is listed among those to update before the
    /// plan runs.
    fn lookup(&mut self, pattern: &Pattern, shape: Shape) -> Lookup {
        let key = shape.key.iter().map(|&column| pattern.slots[column as usize]).collect();
        let index = self.catalog.index(pattern.relation, shape);
        if index.may_lag() {
            self.plan.indexes.push(index);
        }
        Lookup { index, key }
    }

    /// The lookup of the rows that agree with `pattern` on the columns `key`, or `None` if there are no such columns.
    fn rows_of(&mut self, pattern: &Pattern, key: Columns) -> Option<Lookup> {
        (!key.is_empty()).then(|| self.lookup(pattern, Shape { key, members: Members::RowNumbers }))
    }

    /// Returns the index lookup that gives all values of the variable `slot` for which the atom `pattern` is a fact.
    /// Its key is all other columns of the atom.
    pub(super) fn values_of(&mut self, pattern: &Pattern, slot: Slot) -> Lookup {
        let column = pattern.slots.iter().rposition(|&other| other == slot).expect("the atom has the variable");
        self.lookup(pattern, Shape::values_of(column as u32, pattern.slots.len()))
    }

    /// Plans a loop over the rows of `atom`, and all that follows it. The loop uses an index on the columns `key`, or
    /// scans if there are none.
    pub(super) fn row_loop(&mut self, mut point: Point<'a>, atom: usize, key: Columns) -> Result<RowLoop, Limit> {
        let pattern = point.pattern(atom);
        let bucket = self.rows_of(pattern, key.clone());
        let (mut checks, mut repeats, mut binds) = (Vec::new(), Vec::new(), SmallVec::new());
        for (column, &slot) in (0..).zip(&pattern.slots).filter(|(column, _)| key.binary_search(column).is_err()) {
            match binds.iter().find(|&&(_, other)| other == slot) {
                Some(&(earlier, _)) => repeats.push((column, earlier)),
                None if point.is_bound(slot) => checks.push((column, slot)),
                None => binds.push((column, slot)),
            }
        }
        point.finish(atom);
        point.bind(&binds.iter().map(|&(_, slot)| slot).collect::<Slots>());
        let needs_only_old = self.goal.delta.is_some_and(|delta| atom < delta);
        let next = self.rest(point)?;
        Ok(RowLoop { relation: pattern.relation, bucket, needs_only_old, checks, repeats, binds, next })
    }

    /// Plans a loop that binds the variable `slot` to each value that satisfies all of `atoms`, in which it is the only
    /// free variable. Also plans the rest of the join inside that loop.
    fn value_loop(&mut self, mut point: Point<'a>, slot: Slot, atoms: &[usize]) -> Result<ValueLoop, Limit> {
        let bucket = self.values_of(point.pattern(atoms[0]), slot);
        point.finish(atoms[0]);
        let mut also = Vec::new();
        for other in if point.is_read(slot) { point.atoms().to_vec() } else { Vec::new() } {
            let pattern = point.pattern(other);
            // Any other atom on this variable is looked up value by value, which needs no further index.
            if point.only_free(other) == Some(slot) && (atoms.contains(&other) || has_primary_set(pattern, slot)) {
                also.push(self.values_of(pattern, slot));
                point.finish(other);
            }
        }
        let unless = self.known_set(&point, slot);
        point.lacks_head |= unless.is_some();
        point.bind(&[slot]);
        let distinct = self.filter(&mut point);
        Ok(ValueLoop { slot, bucket, also, distinct, unless, next: self.rest(point)? })
    }
}
