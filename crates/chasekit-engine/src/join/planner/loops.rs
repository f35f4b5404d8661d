//! Chooses the next loop of a join, and the index that it goes through.

use super::known::has_primary_set;
use super::{Planner, Point, Purpose};
use crate::control::Limit;
use crate::join::Pattern;
use crate::join::plan::{Lookup, Loop, Node, NodeId, RowLoop, Slots, ValueLoop};
use crate::store::{Columns, Members, Shape};

/// Past this many nodes, a plan branches no more.
const BRANCHING_NODES: usize = 48;
/// With more atoms left than this, a plan does not branch, as each branch repeats the rest of it.
const BRANCHING_ATOMS: usize = 5;
/// The most loops that a running join chooses from.
const CONTENDERS: usize = 3;
/// An atom with no more than this fan-out is as good as any other.
const NEARLY_UNIQUE: f64 = 1.5;
/// A scan of several rows multiplies the work, where a lookup may also find nothing.
const SCAN_PENALTY: f64 = 4.0;
/// With more atoms left than this, only those that have a bound variable are weighed.
const MANY_ATOMS: usize = 16;
/// To look at so many rows in vain costs less than to keep an index with a longer key.
const SPARE_ROWS: f64 = 8.0;
/// Estimates of work are cut off here, long before they could overflow.
const MOST_ARRIVALS: f64 = 1e6;

/// An atom that the next loop could go through.
#[derive(Clone, Copy)]
struct Contender {
    atom: usize,
    fan_out: f64,
    is_scan: bool,
    /// Whether it is a scan that would be a lookup if it came later.
    awaits_key: bool,
}

impl Contender {
    fn cost(&self) -> f64 {
        if self.is_scan && self.fan_out > 1.0 { SCAN_PENALTY * self.fan_out } else { self.fan_out }
    }
}

/// How a loop gets at the matches of an atom.
enum Access {
    Scan,
    Rows(Columns),
    /// The set of values in the one free column.
    Values(u32),
}

impl<'a> Planner<'a, '_> {
    /// Expands the atom with the least fan-out, or leaves the choice among the best few to the running join.
    pub(super) fn cheapest(&mut self, mut point: Point<'a>) -> Result<NodeId, Limit> {
        let (contenders, put_off) = self.contenders(&point);
        point.arrivals = MOST_ARRIVALS.min(point.arrivals * contenders[0].fan_out);
        // A test ends at its first match, which a condition may put off for long.
        if point.purpose != Purpose::Test || !point.conditions().is_empty() {
            self.plan.cost = self.plan.cost.max(point.arrivals);
        }
        let mut waiting: Vec<(usize, Access)> =
            contenders.iter().map(|contender| (contender.atom, self.access(&point, contender))).collect();
        let mut loops = Vec::with_capacity(waiting.len());
        while !waiting.is_empty() {
            let (atom, access) = waiting.remove(0);
            loops.push(match access {
                Access::Scan => Loop::Rows(self.row_loop(point.clone(), atom, None)?),
                Access::Rows(key) => Loop::Rows(self.row_loop(point.clone(), atom, Some(key))?),
                Access::Values(column) => {
                    // Contenders for the same variable need no branch of their own, as the loop intersects them.
                    let slot = point.pattern(atom).slots[column as usize];
                    let is_rival = |(other, access): &mut (usize, Access)| match *access {
                        Access::Values(column) => point.pattern(*other).slots[column as usize] == slot,
                        Access::Scan | Access::Rows(_) => false,
                    };
                    let rivals: Vec<usize> = waiting.extract_if(.., is_rival).map(|(other, _)| other).collect();
                    Loop::Values(self.value_loop(point.clone(), atom, column, &rivals)?)
                }
            });
        }
        let mut next = self.add(Node::Expand(loops));
        if let Some(group) = put_off.and_then(|contender| self.group_of(&point, &contender)) {
            next = self.add(Node::Foresee { group, next });
        }
        Ok(next)
    }

    /// The cheapest atom, and then those that may be cheaper for some values. Apart from these, an atom that is put off
    /// although it may have no match at all.
    fn contenders(&mut self, point: &Point<'_>) -> (Vec<Contender>, Option<Contender>) {
        let is_linked = |atom: &usize| {
            point.pattern(*atom).slots.iter().any(|&slot| point.is_bound(slot) && point.is_variable(slot))
        };
        let mut atoms = point.atoms().to_vec();
        if atoms.len() > MANY_ATOMS && atoms.iter().any(is_linked) {
            atoms.retain(is_linked);
        }
        let weigh = |atom: usize| {
            let columns = point.bound_columns(atom);
            let fan_out = self.catalog.fan_out(point.pattern(atom).relation, &columns);
            Contender {
                atom,
                fan_out,
                is_scan: columns.is_empty(),
                awaits_key: columns.is_empty() && point.awaits_key(atom),
            }
        };
        let mut all: Vec<Contender> = atoms.into_iter().map(weigh).collect();
        // Steps that do not branch go out evenly from the start, so a long chain fails as soon as one of its ends does.
        let distance = |it: &Contender| if it.fan_out <= 1.0 { point.waits_since(it.atom) } else { 0 };
        let tie_break = |it: &Contender| (self.size(it.atom), distance(it));
        let by_cost =
            |a: &Contender, b: &Contender| a.awaits_key.cmp(&b.awaits_key).then(a.cost().total_cmp(&b.cost()));
        all.sort_by(|a, b| by_cost(a, b).then_with(|| tie_break(a).cmp(&tie_break(b))));
        let can_wait = all.iter().filter(|contender| !contender.is_scan).count() > 1;
        let premature = all.iter().position(|contender| can_wait && self.is_premature(point, contender.atom));
        let put_off = premature.map(|at| all.remove(at));
        let may_branch = all[0].cost() > NEARLY_UNIQUE
            && point.atoms().len() <= BRANCHING_ATOMS
            && self.plan.nodes.len() < BRANCHING_NODES;
        let others = all[1..].iter().filter(|other| may_branch && !other.is_scan);
        (all[..1].iter().chain(others).copied().take(CONTENDERS).collect(), put_off)
    }

    fn access(&mut self, point: &Point<'_>, contender: &Contender) -> Access {
        let pattern = point.pattern(contender.atom);
        let bound = point.bound_columns(contender.atom);
        if bound.len() > 1 {
            // An index on one column is smaller and faster than one on several, and serves more plans.
            let variables = bound.iter().filter(|&&column| point.is_variable(pattern.slots[column as usize]));
            let single = variables.map(|&column| Columns::from_slice(&[column]));
            let weighed = single.map(|key| (self.catalog.fan_out(pattern.relation, &key), key));
            let best = weighed.min_by(|left, right| left.0.total_cmp(&right.0));
            if let Some((_, key)) = best.filter(|(fan_out, _)| *fan_out <= 2.0 * contender.fan_out + SPARE_ROWS) {
                return Access::Rows(key);
            }
        }
        match point.only_free_column(contender.atom) {
            Some(column) => Access::Values(column),
            None if bound.is_empty() => Access::Scan,
            None => Access::Rows(bound),
        }
    }

    /// The group that a loop over this atom would go through.
    fn group_of(&mut self, point: &Point<'_>, contender: &Contender) -> Option<Lookup> {
        let pattern = point.pattern(contender.atom);
        match self.access(point, contender) {
            Access::Scan => None,
            Access::Rows(key) => Some(self.lookup(pattern, Shape { key, members: Members::RowNumbers })),
            Access::Values(column) => Some(self.values_of(pattern, column)),
        }
    }

    fn lookup(&mut self, pattern: &Pattern, shape: Shape) -> Lookup {
        let key = shape.key.iter().map(|&column| pattern.slots[column as usize]).collect();
        let index = self.catalog.index(pattern.relation, shape);
        self.plan.indexes.extend(index.may_lag().then_some(index));
        Lookup { index, key }
    }

    pub(super) fn values_of(&mut self, pattern: &Pattern, column: u32) -> Lookup {
        self.lookup(pattern, Shape::values_of(column, pattern.slots.len()))
    }

    /// A loop over the rows of `atom`, through an index on the columns `key` or over all.
    pub(super) fn row_loop(
        &mut self,
        mut point: Point<'a>,
        atom: usize,
        key: Option<Columns>,
    ) -> Result<RowLoop, Limit> {
        let pattern = point.pattern(atom);
        let mut step = RowLoop {
            relation: pattern.relation,
            group: key.clone().map(|key| self.lookup(pattern, Shape { key, members: Members::RowNumbers })),
            needs_only_old: self.goal.delta.is_some_and(|delta| atom < delta),
            checks: Vec::new(),
            twins: Vec::new(),
            binds: Default::default(),
            next: 0,
        };
        let key = key.unwrap_or_default();
        for (column, &slot) in (0..).zip(&pattern.slots).filter(|(column, _)| key.binary_search(column).is_err()) {
            match step.binds.iter().find(|&&(_, other)| other == slot) {
                Some(&(earlier, _)) => step.twins.push((column, earlier)),
                None if point.is_bound(slot) => step.checks.push((column, slot)),
                None => step.binds.push((column, slot)),
            }
        }
        point.finish(atom);
        point.bind(&step.binds.iter().map(|&(_, slot)| slot).collect::<Slots>());
        step.next = self.rest(point)?;
        Ok(step)
    }

    /// A loop over the values in one column of `atom` that `rivals` allow too.
    fn value_loop(
        &mut self,
        mut point: Point<'a>,
        atom: usize,
        column: u32,
        rivals: &[usize],
    ) -> Result<ValueLoop, Limit> {
        let slot = point.pattern(atom).slots[column as usize];
        let group = self.values_of(point.pattern(atom), column);
        point.finish(atom);
        let mut also = Vec::new();
        for other in if point.is_read(slot) { point.atoms().to_vec() } else { Vec::new() } {
            let pattern = point.pattern(other);
            let column = point.only_free_column(other).filter(|&column| pattern.slots[column as usize] == slot);
            // Any other atom on this variable is looked up value by value, which needs no further index.
            if let Some(column) = column.filter(|_| rivals.contains(&other) || has_primary_set(pattern, slot)) {
                also.push(self.values_of(pattern, column));
                point.finish(other);
            }
        }
        let unless = self.known_set(&point, slot);
        point.lacks_head |= unless.is_some();
        point.bind(&[slot]);
        let once = self.filter(&mut point);
        Ok(ValueLoop { slot, group, also, once, unless, next: self.rest(point)? })
    }
}
