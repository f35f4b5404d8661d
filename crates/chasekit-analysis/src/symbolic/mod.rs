//! A chase on terms with variables, which keeps what the rules make equal and what they keep apart.
//!
//! A restricted chase applies a rule at most once to a frontier. So each null can be named by its rule, its variable
//! and that frontier, as in `u(a, b)`. A *symbolic fact* has variables in such terms, and stands for all its instances.
//! Rules match by unification:
//!
//! | | `p(!u, !u), p(?y, ?x) :- p(?x, ?y)` |
//! |---|---|
//! | Any database | `p(X, Y)` |
//! | The head, for that | `p(u(X, Y), u(X, Y))`, and `p(Y, X)`, which the first fact covers |
//! | The trigger of the new fact | Its [history](history) has its head, so it is blocked |
//!
//! The invariant: once the [`Reasoner`] has closed an [`Instance`] and applied its triggers, each fact of a real chase
//! is an instance of one of its facts.

mod history;
mod instance;
mod tuple;
mod unifier;

use chasekit_engine::{Clause, Limit, Meter, Pattern, RelationId};
use foldhash::HashMap;
use foldhash::fast::RandomState;
use indexmap::IndexSet;

use crate::rules::Rules;
use crate::rules::frozen::Facts;
pub(crate) use history::{Blocker, History};
pub(crate) use instance::{Ground, Instance, Table, in_joining_order};
pub(crate) use tuple::{Kinds, Place, Symbol, Term, Tuple};
pub(crate) use unifier::Unifier;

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
}

impl<'a> Reasoner<'a> {
    /// Too long a body counts as the end of the budget.
    pub fn new(rules: &'a Rules, blocker: Blocker<'a>) -> Result<Self, Limit> {
        let mut readers: HashMap<RelationId, Vec<(usize, usize)>> = HashMap::default();
        for (rule, clause) in rules.clauses.iter().enumerate() {
            if clause.body.len() > LONGEST_BODY {
                return Err(Limit::Budget);
            }
            clause
                .body
                .iter()
                .enumerate()
                .for_each(|(at, it)| readers.entry(it.relation).or_default().push((rule, at)));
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
        meter.guard().measured_rest(0, self.bytes + self.blocker.bytes)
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
            let mut found = Findings::default();
            for (rule, first) in self.readers.get(&relation).cloned().unwrap_or_default() {
                let (clause, mut unifier) = (&self.rules.clauses[rule], Unifier::default());
                meter.tick(8 + 2 * clause.variables())?;
                let registers = unifier.registers(clause, |unifier, _| unifier.add(Term::variable(Kinds::ANY)));
                let ground = Ground { instance, about: old.map(|old| (unifier.add(Term::variable(Kinds::NEW)), old)) };
                if unifier.fit(&ground.columns(&clause.body[first], &registers), &fact, meter)? {
                    meter.tick(clause.body.len().pow(2))?;
                    let rest = other_atoms(clause, first);
                    ground.matches(&rest, &registers, &mut unifier, meter, &mut |unifier, meter| {
                        self.derive(rule, &registers, ground, unifier, &mut found, meter).map(|()| false)
                    })?;
                }
            }
            for (relation, fact) in found.facts {
                self.add(instance, relation, fact, meter)?;
            }
            for (rule, frontier) in found.triggers {
                let table = instance.frontiers.entry(rule).or_default();
                if !table.covers(&frontier, meter)? {
                    instance.triggers.push((rule, table.tuples.len()));
                    self.bytes += frontier.bytes();
                    table.tuples.push(frontier.clone());
                }
                self.bytes += table.settle(frontier);
            }
        }
        Ok(())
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
        let (clause, about) = (&self.rules.clauses[rule], ground.about.map(|(null, _)| null));
        if clause.is_datalog() {
            for atom in &clause.head {
                let Some(fact) = self.fact(atom, registers, about, unifier) else { continue };
                meter.tick(fact.steps())?;
                found.facts.insert((atom.relation, fact));
            }
        } else if let Some(frontier) = self.row(registers[..clause.frontier].iter().copied(), about, unifier) {
            meter.tick(frontier.steps())?;
            let trigger = (rule, frontier);
            let is_known = found.triggers.contains(&trigger)
                || ground.instance.frontiers.get(&rule).map_or(Ok(false), |known| known.covers(&trigger.1, meter))?;
            if !is_known {
                let matched = unifier.tuple(registers[..clause.universals].iter().copied());
                if !self.blocker.rules_out(&matched, meter)? && !self.blocker.blocks(rule, matched, meter)? {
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
