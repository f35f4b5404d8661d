//! Sets of symbolic facts and triggers, and the matches of atoms in them.

use std::collections::VecDeque;

use chasekit_engine::{Limit, Meter, Pattern, RelationId};
use foldhash::{HashMap, HashSet};

use super::tuple::{TermId, TermIds, Tuple};
use super::unifier::Unifier;
use crate::budget::Abort;

/// A list of tuples in which none is subsumed by an earlier one.
#[derive(Debug, Default)]
pub(super) struct Table {
    pub tuples: Vec<Tuple>,
    /// Tuples that were offered to the table before, and were either added or rejected. If one comes again, a hash
    /// lookup rejects it, which saves a scan of the table for a tuple that subsumes it.
    settled: HashSet<Tuple>,
    /// How many tuples, from the start of the list, semi-naive evaluation has matched against the rule bodies. The rest
    /// are the delta.
    pub(super) joined: usize,
}

impl Table {
    /// Whether `tuple` need not be added: a tuple of the table subsumes it, or the very same tuple was offered before
    /// and [recorded](Self::settle) as added or rejected.
    pub fn covers(&self, tuple: &Tuple, meter: &mut Meter<'_>) -> Result<bool, Limit> {
        meter.tick(tuple.steps())?;
        if self.settled.contains(tuple) {
            return Ok(true);
        }
        meter.tick(2 * self.tuples.len())?;
        Ok(self.tuples.iter().any(|known| known.covers(tuple)))
    }

    /// Records that `tuple` never needs adding again, because the table subsumes it or no real chase has an instance of
    /// it. Returns the bytes that the record takes.
    pub(super) fn settle(&mut self, tuple: Tuple) -> usize {
        let bytes = tuple.bytes();
        if self.settled.insert(tuple) { bytes } else { 0 }
    }
}

/// A set of symbolic triggers. For each rule, by its index, it has the tuples of terms that the rule's frontier takes.
#[derive(Debug, Default)]
pub(crate) struct Frontiers(HashMap<usize, Table>);

impl Frontiers {
    pub fn of(&self, rule: usize) -> &[Tuple] {
        self.0.get(&rule).map_or(&[], |table| &table.tuples)
    }

    /// Whether the set has a trigger of `rule` whose frontier tuple subsumes `frontier`.
    pub fn cover(&self, rule: usize, frontier: &Tuple, meter: &mut Meter<'_>) -> Result<bool, Limit> {
        self.0.get(&rule).map_or(Ok(false), |table| table.covers(frontier, meter))
    }

    /// Adds the trigger of `rule` whose frontier variables have the terms in `frontier`. It is added even if the set
    /// has a more general trigger already.
    pub fn add(&mut self, rule: usize, frontier: Tuple) {
        self.0.entry(rule).or_default().tuples.push(frontier);
    }
}

/// The state of a symbolic chase: facts with variables and Skolem terms, and the triggers that they have.
///
/// An instance may hold the consequences of one rule application, its *focus*. It then has only the facts with a null
/// that the focus makes or that descends from it. Each of its tuples ends in one more column, the Skolem term of the
/// first null of the focus. Its arguments tell what the frontier of the focus must be for the fact to arise.
#[derive(Debug, Default)]
pub(crate) struct Instance<'a> {
    /// If this instance holds only the facts that descend from one rule application (its *focus*), the instance with
    /// all other facts. Rule bodies are matched against both.
    pub old: Option<&'a Instance<'a>>,
    pub(super) facts: HashMap<RelationId, Table>,
    pub fact_count: usize,
    /// The queue of semi-naive evaluation. It has an entry for each fact that has yet to be matched against the rule
    /// bodies, oldest first. The entry is just the fact's relation, whose table knows which fact is next.
    pub(super) agenda: VecDeque<RelationId>,
    /// The frontier tuples of the triggers found so far, without the blocked ones.
    pub(super) frontiers: Frontiers,
    /// The triggers in the order in which they were found, each as a rule and an index into its `frontiers`.
    triggers: Vec<(usize, usize)>,
}

impl Instance<'_> {
    pub fn triggers(&self) -> impl ExactSizeIterator<Item = (usize, &Tuple)> {
        (0..self.triggers.len()).map(|number| self.trigger(number))
    }

    /// The rule and the frontier of the trigger with index `number`.
    pub fn trigger(&self, number: usize) -> (usize, &Tuple) {
        let (rule, index) = self.triggers[number];
        (rule, &self.frontiers.of(rule)[index])
    }

    /// Adds the trigger of `rule` on `frontier`, unless a known one subsumes it. Returns the bytes that this takes.
    pub(super) fn add_trigger(&mut self, rule: usize, frontier: Tuple, meter: &mut Meter<'_>) -> Result<usize, Limit> {
        let table = self.frontiers.0.entry(rule).or_default();
        if table.covers(&frontier, meter)? {
            return Ok(table.settle(frontier));
        }
        self.triggers.push((rule, table.tuples.len()));
        table.tuples.push(frontier.clone());
        Ok(2 * table.settle(frontier))
    }

    /// The facts of `relation` that semi-naive evaluation has already matched against the rule bodies, in that order.
    /// After the Datalog rules have reached their fixpoint, these are all its facts.
    pub fn joined(&self, relation: RelationId) -> &[Tuple] {
        self.facts.get(&relation).map_or(&[], |table| &table.tuples[..table.joined])
    }
}

/// The symbolic facts against which atoms are matched.
#[derive(Clone, Copy)]
pub(crate) struct Scope<'a> {
    pub instance: &'a Instance<'a>,
    /// If the facts are the consequences of one rule application (the *focus*), the unifier's term for the first null
    /// that it makes. Each such fact has that null as an extra last column, and is unified with this term there, so
    /// that all atoms of a match speak of the same application.
    pub focus: Option<TermId>,
}

/// A callback that gets each match as the state of a unifier, and returns whether to stop the search.
pub(crate) type Visit<'v, 'm> = dyn FnMut(&mut Unifier, &mut Meter<'m>) -> Result<bool, Abort> + 'v;

impl Scope<'_> {
    /// The terms that a symbolic fact must unify with to match `atom`: its arguments, looked up in `registers`. If the
    /// facts are the consequences of one rule application, the extra column that names it, [`focus`](Self::focus),
    /// follows.
    pub(super) fn columns(&self, atom: &Pattern, registers: &[TermId]) -> TermIds {
        atom.slots.iter().map(|&slot| registers[slot as usize]).chain(self.focus).collect()
    }

    /// Calls `visit` with each most general unifier of `atoms` with facts of the instance. Facts that are still in the
    /// delta are not used. Returns whether `visit` stopped the search.
    pub fn matches<'m>(
        &self,
        atoms: &[&Pattern],
        registers: &[TermId],
        unifier: &mut Unifier,
        meter: &mut Meter<'m>,
        visit: &mut Visit<'_, 'm>,
    ) -> Result<bool, Abort> {
        let Some((atom, rest)) = atoms.split_first() else { return visit(unifier, meter) };
        let columns = self.columns(atom, registers);
        let old = self.instance.old.map_or(&[][..], |old| old.joined(atom.relation));
        for fact in self.instance.joined(atom.relation).iter().chain(old) {
            // An old fact has no column for the focus.
            let columns = &columns[..fact.columns.len()];
            meter.tick(2)?;
            let extend = |unifier: &mut Unifier| -> Result<bool, Abort> {
                Ok(unifier.fit(columns, fact, meter)? && self.matches(rest, registers, unifier, meter, visit)?)
            };
            if unifier.may_fit(columns, fact) && unifier.tentatively(extend)? {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

/// The terms of `atom` under `registers`.
pub(super) fn terms_of(atom: &Pattern, registers: &[TermId]) -> TermIds {
    atom.slots.iter().map(|&slot| registers[slot as usize]).collect()
}

/// `atoms` in a greedy join order: next is always an atom with the fewest unbound registers. `is_open` tells the
/// registers that are unbound at the start.
pub(crate) fn in_joining_order(mut atoms: Vec<&Pattern>, mut is_open: Vec<bool>) -> Vec<&Pattern> {
    for at in 0..atoms.len() {
        atoms[at..].sort_by_key(|atom| atom.slots.iter().filter(|&&slot| is_open[slot as usize]).count());
        for &slot in &atoms[at].slots {
            is_open[slot as usize] = false;
        }
    }
    atoms
}
