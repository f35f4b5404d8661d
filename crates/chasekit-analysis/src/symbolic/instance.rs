//! Sets of tuples, and the matches of atoms in them.

use std::collections::VecDeque;

use chasekit_engine::{Limit, Meter, Pattern, RelationId};
use foldhash::{HashMap, HashSet};

use super::tuple::{Place, Places, Tuple};
use super::unifier::Unifier;

/// Tuples of which none is covered by an earlier one.
#[derive(Debug, Default)]
pub(crate) struct Table {
    pub tuples: Vec<Tuple>,
    /// Some that need not be added.
    settled: HashSet<Tuple>,
    /// How many of the tuples the rules have been applied to.
    pub(super) joined: usize,
}

impl Table {
    pub fn covers(&self, tuple: &Tuple, meter: &mut Meter<'_>) -> Result<bool, Limit> {
        meter.tick(tuple.steps())?;
        if self.settled.contains(tuple) {
            return Ok(true);
        }
        meter.tick(2 * self.tuples.len())?;
        Ok(self.tuples.iter().any(|known| known.covers(tuple)))
    }

    /// Says that a tuple is covered, or has no instance that matters. Returns the bytes that this takes.
    pub(super) fn settle(&mut self, tuple: Tuple) -> usize {
        let bytes = tuple.bytes();
        if self.settled.insert(tuple) { bytes } else { 0 }
    }
}

/// Symbolic facts, and the triggers that they have.
///
/// An instance may be *about* one application, and then has only facts with a young null. Each of its tuples ends in
/// one more column, the first new null. So it tells what the frontier of that application has to be for the fact to
/// arise.
#[derive(Debug, Default)]
pub(crate) struct Instance {
    pub(super) facts: HashMap<RelationId, Table>,
    pub(super) fact_count: usize,
    /// The relations of the facts that have yet to be joined.
    pub(super) agenda: VecDeque<RelationId>,
    /// The frontiers, for each rule.
    pub(super) frontiers: HashMap<usize, Table>,
    /// The rule of each trigger and its place there, in the order in which they were found.
    triggers: Vec<(usize, usize)>,
}

impl Instance {
    pub fn facts(&self, relation: RelationId) -> &[Tuple] {
        self.facts.get(&relation).map_or(&[], |table| &table.tuples)
    }

    pub fn fact_count(&self) -> usize {
        self.fact_count
    }

    pub fn triggers(&self) -> impl ExactSizeIterator<Item = (usize, &Tuple)> {
        (0..self.triggers.len()).map(|number| self.trigger(number))
    }

    /// The rule and the frontier of a trigger.
    pub fn trigger(&self, number: usize) -> (usize, &Tuple) {
        let (rule, place) = self.triggers[number];
        (rule, &self.frontiers[&rule].tuples[place])
    }

    /// Adds a trigger unless it is covered. Returns the bytes that this takes.
    pub(super) fn add_trigger(&mut self, rule: usize, frontier: Tuple, meter: &mut Meter<'_>) -> Result<usize, Limit> {
        let table = self.frontiers.entry(rule).or_default();
        if table.covers(&frontier, meter)? {
            return Ok(table.settle(frontier));
        }
        self.triggers.push((rule, table.tuples.len()));
        table.tuples.push(frontier.clone());
        Ok(2 * table.settle(frontier))
    }

    fn joined(&self, relation: RelationId) -> &[Tuple] {
        self.facts.get(&relation).map_or(&[], |table| &table.tuples[..table.joined])
    }
}

/// Where atoms are matched.
#[derive(Clone, Copy)]
pub(crate) struct Ground<'a> {
    pub instance: &'a Instance,
    /// If that is about an application: its first new null, and the facts without a young one.
    pub about: Option<(Place, &'a Instance)>,
}

/// Is shown a match, and says whether that is enough.
pub(crate) type Visit<'v, 'm> = dyn FnMut(&mut Unifier, &mut Meter<'m>) -> Result<bool, Limit> + 'v;

impl Ground<'_> {
    /// The columns that a fact of the instance has for `atom`.
    pub(super) fn columns(&self, atom: &Pattern, registers: &[Place]) -> Places {
        atom.slots.iter().map(|&slot| registers[slot as usize]).chain(self.about.map(|(null, _)| null)).collect()
    }

    /// Visits each most general way in which `atoms` are among the joined facts. Says whether a visit was enough.
    pub fn matches<'m>(
        &self,
        atoms: &[&Pattern],
        registers: &[Place],
        unifier: &mut Unifier,
        meter: &mut Meter<'m>,
        visit: &mut Visit<'_, 'm>,
    ) -> Result<bool, Limit> {
        let Some((atom, rest)) = atoms.split_first() else { return visit(unifier, meter) };
        let columns = self.columns(atom, registers);
        let old = self.about.map_or(&[][..], |(_, old)| old.joined(atom.relation));
        for fact in self.instance.joined(atom.relation).iter().chain(old) {
            // An old fact has no column for the new null.
            let columns = &columns[..fact.columns.len()];
            meter.tick(2)?;
            let is_enough = unifier.may_fit(columns, fact)
                && unifier.tentatively(|unifier| {
                    Ok(unifier.fit(columns, fact, meter)? && self.matches(rest, registers, unifier, meter, visit)?)
                })?;
            if is_enough {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

/// Atoms in the order in which to match them: each time one with the fewest registers that are still open.
pub(crate) fn in_joining_order(mut atoms: Vec<&Pattern>, mut is_open: Vec<bool>) -> Vec<&Pattern> {
    for at in 0..atoms.len() {
        atoms[at..].sort_by_key(|atom| atom.slots.iter().filter(|&&slot| is_open[slot as usize]).count());
        atoms[at].slots.iter().for_each(|&slot| is_open[slot as usize] = false);
    }
    atoms
}
