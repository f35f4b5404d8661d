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

/// The most body atoms that the symbolic chase accepts in a rule. Matching recurses once for each atom, so this bounds
/// the stack.
const LONGEST_BODY: usize = 256;

/// Runs the symbolic chase, whose facts have variables and Skolem terms: it applies the rules to [sets of such
/// facts](Instance) by unification, and keeps count of their memory.
pub(crate) struct Reasoner<'a> {
    pub rules: &'a Rules,
    pub blocker: Blocker<'a>,
    /// The depth from which Skolem terms are [replaced by variables](Tuple::cut), to keep the set of tuples finite.
    /// With `None`, terms stay whole, and each tuple records the database facts that it is derived from.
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
    /// Creates a reasoner for `rules`. It uses the Datalog rules in `datalog` to find the blocked triggers, and skips
    /// those. Fails with [`Abort::TooLarge`] if a body has more than [`LONGEST_BODY`] atoms.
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

    /// Resets the reasoner to study the chases of one `database`. From now on it assumes those facts when it tests
    /// whether a trigger is satisfied, and replaces Skolem terms that are `depth` levels down or deeper by variables.
    pub fn start(&mut self, database: &Facts, depth: usize, meter: &mut Meter<'_>) -> Result<(), Limit> {
        self.depth = Some(depth);
        self.bytes = 0;
        self.blocker.set_database(database, meter)
    }

    /// The tuple of the terms `columns` of `unifier`. If the reasoner has a depth limit, Skolem terms beyond it are
    /// replaced by variables.
    pub fn tuple(&self, unifier: &Unifier, columns: impl IntoIterator<Item = TermId>) -> Tuple {
        let tuple = unifier.tuple(columns);
        match self.depth {
            Some(depth) => tuple.cut(depth),
            None => tuple,
        }
    }

    /// Adds `fact` to `relation` in the instance `to`. It is skipped if a known fact subsumes it, or if it has a null
    /// that no real chase makes, because the trigger that would make it is blocked.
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

    /// Applies a trigger of `rule`, by adding its head atoms to the instance `to`. `trigger` has the frontier terms, as
    /// indices into `unifier`. `null` gives the term for an existential variable, from its register.
    ///
    /// If `to` holds only the consequences of one rule application, `trigger` ends in one more term that names that
    /// application: the first null that it makes.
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

    /// Builds the tuple of `terms` for storing as a symbolic fact or trigger. `focus` is given when only the
    /// consequences of one rule application are collected. It is a null of that application, and is appended as a
    /// column. The result is then `None` if the tuple is no such consequence, as no term can be a null of the
    /// application or descend from one.
    fn row(&self, terms: &[TermId], focus: Option<TermId>, unifier: &Unifier) -> Option<Tuple> {
        let belongs = focus.is_none() || terms.iter().any(|&id| unifier.term(id).kinds.meets(Kinds::YOUNG));
        belongs.then(|| self.tuple(unifier, terms.iter().copied().chain(focus)))
    }

    /// Runs the Datalog rules on `instance` to a fixpoint, and records in it the triggers of the existential rules,
    /// without applying them. Blocked triggers are left out.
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

    /// One step of semi-naive evaluation, for the fact of `relation` that was just taken out of the delta of `facts`.
    /// Finds each match of a rule body that uses this fact, and returns the facts and triggers that those matches
    /// yield.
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

    /// Adds to `found` what a match of the body of `rule` yields. For a Datalog rule, that is its head facts. For an
    /// existential rule it is the trigger, unless that is already known or is blocked. The match maps each variable to
    /// its term in `registers`, with the substitution of `unifier` applied.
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
