//! Applies rules to symbolic facts, semi-naively: each new fact is joined once, with those that were joined before it.
//!
//! So a clause without a body would never match. There is none, as relaxing gives such a rule `conditionsHold()`.

use chasekit_engine::{Clause, Engine, Limit, Meter, Pattern, RelationId};
use chasekit_plan::{Occurrence, RuleIndex};
use foldhash::fast::RandomState;
use indexmap::IndexSet;

use super::history::Blocker;
use super::instance::{Instance, Scope, in_joining_order, terms_of};
use super::tuple::{Kinds, Term, TermId, Tuple};
use super::unifier::Unifier;
use crate::budget::Abort;
use crate::rules::{Facts, Rules};

/// The most atoms in a body. A match recurses once for each.
const LONGEST_BODY: usize = 256;

/// Applies the rules to symbolic [instances](Instance), and keeps count of their memory.
pub(crate) struct Reasoner<'a> {
    pub rules: &'a Rules,
    pub blocker: Blocker<'a>,
    /// The depth at which tuples are [cut](Tuple::cut). With `None` they stay whole, and record as premises the facts
    /// of the database that they are derived from.
    depth: Option<usize>,
    /// An estimate of the memory that the instances take.
    bytes: usize,
    /// The occurrences of each relation in the bodies of the clauses.
    index: RuleIndex,
}

/// The facts and triggers that one join has derived, and the bytes that they take.
#[derive(Default)]
struct Derived {
    facts: IndexSet<(RelationId, Tuple), RandomState>,
    triggers: IndexSet<(usize, Tuple), RandomState>,
    bytes: usize,
}

impl<'a> Reasoner<'a> {
    /// A reasoner that tests for blocking with the rules in `datalog`. Fails with [`Abort::TooLarge`] if a body has
    /// more than [`LONGEST_BODY`] atoms.
    pub fn new(rules: &'a Rules, datalog: Engine) -> Result<Self, Abort> {
        let mut index = RuleIndex::default();
        for clause in &rules.clauses {
            if clause.body.len() > LONGEST_BODY {
                return Err(Abort::TooLarge);
            }
            index.add(clause.body.iter().map(|atom| atom.relation.index()), []);
        }
        Ok(Self { rules, blocker: Blocker::new(rules, datalog), depth: None, bytes: 0, index })
    }

    /// Resets the reasoner for the chases of `database`, with tuples that are cut at `depth`.
    pub fn start(&mut self, database: &Facts, depth: usize, meter: &mut Meter<'_>) -> Result<(), Limit> {
        self.depth = Some(depth);
        self.bytes = 0;
        self.blocker.set_database(database, meter)
    }

    /// The tuple of the terms `columns` of `unifier`, cut at the reasoner's depth if it has one.
    pub fn tuple(&self, unifier: &Unifier, columns: impl IntoIterator<Item = TermId>) -> Tuple {
        let tuple = unifier.tuple(columns);
        match self.depth {
            Some(depth) => tuple.cut(depth),
            None => tuple,
        }
    }

    /// Adds `fact` to `relation` in the instance `to`, unless a known fact subsumes it or only a blocked trigger could
    /// make one of its nulls.
    pub fn add(
        &mut self,
        to: &mut Instance<'_>,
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

    /// Adds the head of `rule` to the instance `to`. `trigger` has the terms of the frontier in `unifier`, and then the
    /// first null of the focus if `to` has one. `null` gives the term for the register of each existential variable.
    pub fn apply(
        &mut self,
        to: &mut Instance<'_>,
        rule: usize,
        trigger: &[TermId],
        unifier: &mut Unifier,
        null: impl Fn(usize) -> Term,
        meter: &mut Meter<'_>,
    ) -> Result<(), Limit> {
        let clause = &self.rules.clauses[rule];
        let (frontier, focus) = trigger.split_at(clause.frontier);
        let registers = unifier.registers(clause, |unifier, slot| match frontier.get(slot) {
            Some(&id) => id,
            None if slot < clause.universals => unifier.add(Term::variable(Kinds::ANY)),
            None => unifier.add(null(slot)),
        });
        for atom in &clause.head {
            if let Some(fact) = self.row(&terms_of(atom, &registers), focus.first().copied(), unifier) {
                self.add(to, atom.relation, fact, meter)?;
            }
        }
        Ok(())
    }

    /// The tuple of `terms`, with the column `focus` appended if there is one. `None` if there is a focus and all the
    /// terms are old, as such a tuple belongs to another instance.
    fn row(&self, terms: &[TermId], focus: Option<TermId>, unifier: &Unifier) -> Option<Tuple> {
        let belongs = focus.is_none() || terms.iter().any(|&id| unifier.term(id).kinds.meets(Kinds::YOUNG));
        belongs.then(|| self.tuple(unifier, terms.iter().copied().chain(focus)))
    }

    /// Runs the Datalog rules on `instance` to a fixpoint, and lists the triggers that are not blocked.
    pub fn materialise(&mut self, instance: &mut Instance<'_>, meter: &mut Meter<'_>) -> Result<(), Abort> {
        while let Some(relation) = instance.agenda.pop_front() {
            // The new fact counts as joined already, so that a match may use it for several atoms.
            instance.facts.entry(relation).or_default().joined += 1;
            let found = self.join(relation, instance, meter)?;
            for (relation, fact) in found.facts {
                self.add(instance, relation, fact, meter)?;
            }
            for (rule, frontier) in found.triggers {
                self.bytes += instance.add_trigger(rule, frontier, meter)?;
            }
        }
        Ok(())
    }

    /// The facts and triggers that follow from the matches in `facts` that use the latest joined fact of `relation`.
    fn join(&mut self, relation: RelationId, facts: &Instance<'_>, meter: &mut Meter<'_>) -> Result<Derived, Abort> {
        let joined = facts.joined(relation);
        let fact = &joined[joined.len() - 1];
        let mut found = Derived::default();
        for Occurrence { rule, atom: first } in self.index.readers(relation.index()).to_vec() {
            let clause = &self.rules.clauses[rule];
            let mut unifier = Unifier::default();
            meter.tick(16 + 2 * clause.variables())?;
            let registers = unifier.registers(clause, |unifier, _| unifier.add(Term::variable(Kinds::ANY)));
            let scope = Scope { instance: facts, focus: facts.old.map(|_| unifier.add(Term::variable(Kinds::NEW))) };
            if unifier.fit(&scope.columns(&clause.body[first], &registers), fact, meter)? {
                meter.tick(clause.body.len().pow(2))?;
                let mut visit = |unifier: &mut Unifier, meter: &mut Meter<'_>| {
                    self.derive(rule, &registers, scope, unifier, &mut found, meter)?;
                    self.measure(found.bytes, meter)?;
                    Ok(false)
                };
                scope.matches(&other_atoms(clause, first), &registers, &mut unifier, meter, &mut visit)?;
            }
        }
        Ok(found)
    }

    /// Checks the memory limit, counting `more` bytes that are not in an instance yet.
    fn measure(&self, more: usize, meter: &Meter<'_>) -> Result<(), Limit> {
        meter.guard().measured_rest(0, self.bytes + self.blocker.bytes + more)
    }

    /// Adds to `found` what a match of the body of `rule` yields: the head of a Datalog rule, or else a trigger that is
    /// new and not blocked. The match is `registers` under `unifier`.
    fn derive(
        &mut self,
        rule: usize,
        registers: &[TermId],
        scope: Scope<'_>,
        unifier: &Unifier,
        found: &mut Derived,
        meter: &mut Meter<'_>,
    ) -> Result<(), Limit> {
        let clause = &self.rules.clauses[rule];
        if clause.is_datalog() {
            for atom in &clause.head {
                let Some(fact) = self.row(&terms_of(atom, registers), scope.focus, unifier) else { continue };
                meter.tick(fact.steps())?;
                let bytes = fact.bytes();
                if found.facts.insert((atom.relation, fact)) {
                    found.bytes += bytes;
                }
            }
        } else if let Some(frontier) = self.row(&registers[..clause.frontier], scope.focus, unifier) {
            meter.tick(frontier.steps())?;
            let trigger = (rule, frontier);
            let is_known =
                found.triggers.contains(&trigger) || scope.instance.frontiers.cover(rule, &trigger.1, meter)?;
            if !is_known {
                // Blocking looks at the whole match, uncut, as more facts can only block more.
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

/// The body atoms of `clause` other than the one at index `first`, in the order in which to join them after that one.
fn other_atoms(clause: &Clause, first: usize) -> Vec<&Pattern> {
    let mut atoms: Vec<&Pattern> = clause.body.iter().collect();
    let mut is_open = vec![true; clause.variables()];
    is_open.resize(clause.variables() + clause.constants.len(), false);
    for &slot in &atoms.remove(first).slots {
        is_open[slot as usize] = false;
    }
    in_joining_order(atoms, is_open)
}
