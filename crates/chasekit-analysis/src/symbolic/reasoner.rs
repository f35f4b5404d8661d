//! Applies rules to symbolic facts. Each new fact is joined once, with those that were joined before it.
//!
//! So a clause without a body would never match. There is none, as relaxing gives such a rule `conditionsHold()`.

use chasekit_engine::{Clause, Limit, Meter, Pattern, RelationId};
use foldhash::HashMap;
use foldhash::fast::RandomState;
use indexmap::IndexSet;

use super::history::Blocker;
use super::instance::{Ground, Instance, in_joining_order};
use super::tuple::{Kinds, Place, Term, Tuple};
use super::unifier::Unifier;
use crate::rules::Rules;
use crate::rules::frozen::Facts;

/// The most atoms in a body. A match recurses once for each.
const LONGEST_BODY: usize = 256;

/// Applies rules to instances.
pub(crate) struct Reasoner<'a> {
    pub rules: &'a Rules,
    pub blocker: Blocker<'a>,
    /// Where tuples are [cut](Tuple::cut). Without that they stay whole, and note the facts over given terms that they
    /// are derived from.
    depth: Option<usize>,
    /// What the instances take.
    bytes: usize,
    /// For each relation, the clauses with it in their body, and its place there.
    readers: HashMap<RelationId, Vec<(usize, usize)>>,
}

/// What one fact has led to.
#[derive(Default)]
struct Findings {
    facts: IndexSet<(RelationId, Tuple), RandomState>,
    triggers: IndexSet<(usize, Tuple), RandomState>,
    bytes: usize,
}

impl<'a> Reasoner<'a> {
    /// Too long a body counts as the end of the budget.
    pub fn new(rules: &'a Rules, blocker: Blocker<'a>) -> Result<Self, Limit> {
        let mut readers: HashMap<RelationId, Vec<(usize, usize)>> = HashMap::default();
        for (rule, clause) in rules.clauses.iter().enumerate() {
            if clause.body.len() > LONGEST_BODY {
                return Err(Limit::Budget);
            }
            for (place, atom) in clause.body.iter().enumerate() {
                readers.entry(atom.relation).or_default().push((rule, place));
            }
        }
        Ok(Self { rules, blocker, depth: None, bytes: 0, readers })
    }

    /// Begins anew, for chases of this database, with tuples that are cut at `depth`.
    pub fn start(&mut self, database: &Facts, depth: usize, meter: &mut Meter<'_>) -> Result<(), Limit> {
        self.depth = Some(depth);
        self.bytes = 0;
        self.blocker.set_database(database, meter)
    }

    /// The tuple of some terms, as far down as it is kept.
    pub fn tuple(&self, unifier: &Unifier, columns: impl IntoIterator<Item = Place>) -> Tuple {
        let tuple = unifier.tuple(columns);
        match self.depth {
            Some(depth) => tuple.cut(depth),
            None => tuple,
        }
    }

    /// Adds a fact, unless it is covered or cannot arise.
    pub fn add(
        &mut self,
        to: &mut Instance,
        relation: RelationId,
        fact: Tuple,
        meter: &mut Meter<'_>,
    ) -> Result<(), Limit> {
        let is_given = self.depth.is_none() && fact.terms.iter().all(|term| term.kinds == Kinds::GIVEN);
        let fact = if is_given { fact.as_own_premise(relation) } else { fact };
        let table = to.facts.entry(relation).or_default();
        if !table.covers(&fact, meter)? && !self.blocker.rules_out(&fact, meter)? {
            self.bytes += fact.bytes();
            table.tuples.push(fact.clone());
            to.fact_count += 1;
            to.agenda.push_back(relation);
        }
        self.bytes += table.settle(fact);
        self.measure(0, meter)
    }

    /// Adds the head of a rule. `trigger` has the frontier, and then the first new null if `to` is about an
    /// application. `null` gives the term for each existential variable.
    pub fn apply(
        &mut self,
        to: &mut Instance,
        rule: usize,
        trigger: &[Place],
        unifier: &mut Unifier,
        null: impl Fn(usize) -> Term,
        meter: &mut Meter<'_>,
    ) -> Result<(), Limit> {
        let clause = &self.rules.clauses[rule];
        let (frontier, about) = trigger.split_at(clause.frontier);
        let registers = unifier.registers(clause, |unifier, slot| match frontier.get(slot) {
            Some(&place) => place,
            None if slot < clause.universals => unifier.add(Term::variable(Kinds::ANY)),
            None => unifier.add(null(slot)),
        });
        for atom in &clause.head {
            if let Some(fact) = self.fact(atom, &registers, about.first().copied(), unifier) {
                self.add(to, atom.relation, fact, meter)?;
            }
        }
        Ok(())
    }

    /// An atom as a fact of an instance. There is none if that is `about` an application, and the atom is not.
    fn fact(&self, atom: &Pattern, registers: &[Place], about: Option<Place>, unifier: &Unifier) -> Option<Tuple> {
        self.row(atom.slots.iter().map(|&slot| registers[slot as usize]), about, unifier)
    }

    /// The same for any terms.
    fn row(
        &self,
        places: impl Iterator<Item = Place> + Clone,
        about: Option<Place>,
        unifier: &Unifier,
    ) -> Option<Tuple> {
        let belongs = about.is_none() || places.clone().any(|place| unifier.term(place).kinds.meets(Kinds::YOUNG));
        belongs.then(|| self.tuple(unifier, places.chain(about)))
    }

    /// Applies the Datalog rules to the end, and lists the triggers that are not blocked. If the instance is about an
    /// application, `old` has the facts without a young null.
    pub fn close(
        &mut self,
        instance: &mut Instance,
        old: Option<&Instance>,
        meter: &mut Meter<'_>,
    ) -> Result<(), Limit> {
        while let Some(relation) = instance.agenda.pop_front() {
            let table = instance.facts.entry(relation).or_default();
            let fact = table.tuples[table.joined].clone();
            table.joined += 1;
            let found = self.join(relation, &fact, instance, old, meter)?;
            for (relation, fact) in found.facts {
                self.add(instance, relation, fact, meter)?;
            }
            for (rule, frontier) in found.triggers {
                self.bytes += instance.add_trigger(rule, frontier, meter)?;
            }
        }
        Ok(())
    }

    /// What follows from the matches that have this fact.
    fn join(
        &mut self,
        relation: RelationId,
        fact: &Tuple,
        instance: &Instance,
        old: Option<&Instance>,
        meter: &mut Meter<'_>,
    ) -> Result<Findings, Limit> {
        let mut found = Findings::default();
        for (rule, first) in self.readers.get(&relation).cloned().unwrap_or_default() {
            let clause = &self.rules.clauses[rule];
            let mut unifier = Unifier::default();
            meter.tick(16 + 2 * clause.variables())?;
            let registers = unifier.registers(clause, |unifier, _| unifier.add(Term::variable(Kinds::ANY)));
            let ground = Ground { instance, about: old.map(|old| (unifier.add(Term::variable(Kinds::NEW)), old)) };
            if unifier.fit(&ground.columns(&clause.body[first], &registers), fact, meter)? {
                meter.tick(clause.body.len().pow(2))?;
                ground.matches(
                    &other_atoms(clause, first),
                    &registers,
                    &mut unifier,
                    meter,
                    &mut |unifier, meter| {
                        self.derive(rule, &registers, ground, unifier, &mut found, meter)?;
                        self.measure(found.bytes, meter).map(|()| false)
                    },
                )?;
            }
        }
        Ok(found)
    }

    /// Holds the memory to its limit, with so many bytes more that are not in an instance yet.
    fn measure(&self, more: usize, meter: &Meter<'_>) -> Result<(), Limit> {
        meter.guard().measured_rest(0, self.bytes + self.blocker.bytes + more)
    }

    /// Takes note of what a match of a body leads to.
    fn derive(
        &mut self,
        rule: usize,
        registers: &[Place],
        ground: Ground<'_>,
        unifier: &Unifier,
        found: &mut Findings,
        meter: &mut Meter<'_>,
    ) -> Result<(), Limit> {
        let clause = &self.rules.clauses[rule];
        let about = ground.about.map(|(null, _)| null);
        if clause.is_datalog() {
            for atom in &clause.head {
                let Some(fact) = self.fact(atom, registers, about, unifier) else { continue };
                meter.tick(fact.steps())?;
                let bytes = fact.bytes();
                if found.facts.insert((atom.relation, fact)) {
                    found.bytes += bytes;
                }
            }
        } else if let Some(frontier) = self.row(registers[..clause.frontier].iter().copied(), about, unifier) {
            meter.tick(frontier.steps())?;
            let trigger = (rule, frontier);
            let is_known = found.triggers.contains(&trigger)
                || ground.instance.frontiers.get(&rule).map_or(Ok(false), |known| known.covers(&trigger.1, meter))?;
            if !is_known {
                let matched = unifier.tuple(registers[..clause.universals].iter().copied());
                if !self.blocker.rules_out(&matched, meter)? && !self.blocker.blocks(rule, matched, meter)? {
                    found.bytes += trigger.1.bytes();
                    found.triggers.insert(trigger);
                }
            }
        }
        Ok(())
    }
}

/// The atoms of a body but one, in the order in which to match them after that.
fn other_atoms(clause: &Clause, first: usize) -> Vec<&Pattern> {
    let mut atoms: Vec<&Pattern> = clause.body.iter().collect();
    let mut is_open = vec![true; clause.variables()];
    is_open.resize(clause.variables() + clause.constants.len(), false);
    atoms.remove(first).slots.iter().for_each(|&slot| is_open[slot as usize] = false);
    in_joining_order(atoms, is_open)
}
