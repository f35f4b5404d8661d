//! Plain clauses over numbered predicates: the form in which every criterion reads the rules.

use std::sync::{Mutex, MutexGuard, PoisonError};

use chasekit_engine::{Clause, Dictionary, Engine, Existential, Limit, Meter, Pattern, RelationId};
use chasekit_plan::{Predicate, Predicates, lower};
use chasekit_syntax::Rule;
use foldhash::HashSet;

use super::growth::Growth;

/// The [relaxed](super::relax) clauses of a program, in the order of its rules, and then one more for the equalities
/// of each rule that has any. Constraints derive nothing, so they are left out.
#[derive(Debug)]
pub(crate) struct Rules {
    /// The predicates of the rule set, and those that relaxing adds. Each has the number of its relation in an engine.
    pub predicates: Predicates,
    /// The constants of the rules, and those that criteria make up as they go.
    pub(super) constants: Mutex<Dictionary>,
    pub clauses: Vec<Clause>,
    /// How the clauses differ from the rules, unless those are plain.
    pub relaxation: Option<Relaxation>,
    pub growth: Growth,
    /// What the equality rules can do, if there are any.
    pub merging: Option<Merging>,
    /// Whether no trigger of a sure clause waits for ever. One may, if its rule starts in a later stratum.
    pub is_fair: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Relaxation {
    pub conditions_hold: RelationId,
    pub is_constant: RelationId,
    pub is_equal: RelationId,
    /// The relations that the clauses take to be empty.
    pub(super) empty: HashSet<RelationId>,
    /// For each clause, whether it is all of its rule and runs from the start.
    pub(super) is_sure: Vec<bool>,
}

/// What the EGDs of a rule set can do.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Merging {
    /// The index of an EGD: one that can equate a null that a rule has made, if there is any.
    pub rule: usize,
    /// Whether the EGDs can only equate terms of the database, and leave the constants of the rules as they are.
    pub is_harmless: bool,
}

impl Rules {
    pub(super) fn of_clauses(predicates: Predicates, constants: Dictionary, clauses: Vec<Clause>) -> Self {
        let (relaxation, growth, merging) = Default::default();
        Self { predicates, constants: Mutex::new(constants), clauses, relaxation, growth, merging, is_fair: false }
    }

    /// The relation, the name and the arity of each predicate.
    pub fn relations(&self) -> impl Iterator<Item = (RelationId, &str, usize)> {
        self.predicates.iter().map(|(predicate, name, arity)| (predicate.into(), name, arity))
    }

    /// The name of the predicate of `relation`.
    pub fn name(&self, relation: RelationId) -> &str {
        self.predicates.name(Predicate::new(relation.index()))
    }

    pub fn are_plain(&self) -> bool {
        self.relaxation.is_none()
    }

    /// Whether this is one of the relations that relaxing adds.
    pub fn is_added(&self, relation: RelationId) -> bool {
        self.relaxation.as_ref().is_some_and(|it| [it.conditions_hold, it.is_constant, it.is_equal].contains(&relation))
    }

    /// Whether a database may have facts of this relation, without making the clauses differ from the rules.
    pub fn may_be_given(&self, relation: RelationId) -> bool {
        !self.is_added(relation) && self.relaxation.as_ref().is_none_or(|it| !it.empty.contains(&relation))
    }

    pub fn constants(&self) -> MutexGuard<'_, Dictionary> {
        self.constants.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// These rules, which must be plain, and the rules `more` over the same predicates.
    pub fn with(&self, more: &[Rule], meter: &mut Meter<'_>) -> Result<Self, Limit> {
        meter.tick(self.cost())?;
        let mut constants = self.constants().clone();
        let mut clauses = self.clauses.clone();
        for rule in more {
            let rule =
                lower(rule.into(), &|atom| self.predicates.find(atom.predicate()).expect("the predicate is known"));
            clauses.push(Clause::of_plain_rule(&rule, &mut constants)?);
        }
        Ok(Self::of_clauses(self.predicates.clone(), constants, clauses))
    }

    /// Rules with `clauses`, of which the first stand for the present ones. Any further ones count as sure.
    pub fn rewritten(&self, clauses: Vec<Clause>, meter: &mut Meter<'_>) -> Result<Self, Limit> {
        meter.tick(self.cost())?;
        let mut relaxation = self.relaxation.clone();
        if let Some(relaxation) = &mut relaxation {
            relaxation.is_sure.resize(clauses.len(), true);
        }
        Ok(Self { relaxation, ..Self::of_clauses(self.predicates.clone(), self.constants().clone(), clauses) })
    }

    /// The steps that it takes to copy the rules into an engine.
    fn cost(&self) -> usize {
        2000 + 64 * (self.predicates.count() + 1)
            + self.clauses.iter().map(|it| 48 + 8 * (it.variables() + it.body.len())).sum::<usize>()
    }

    pub fn position_count(&self) -> usize {
        self.predicates.position_count()
    }

    pub fn position(&self, relation: RelationId, column: usize) -> usize {
        self.predicates.position(Predicate::new(relation.index()), column)
    }

    /// For each register of `clause`, the distinct positions at which it occurs in `atoms`.
    pub fn positions(&self, clause: &Clause, atoms: &[Pattern]) -> Vec<Vec<usize>> {
        let mut positions = vec![Vec::new(); clause.variables() + clause.constants.len()];
        for atom in atoms {
            for (column, &slot) in atom.slots.iter().enumerate() {
                positions[slot as usize].push(self.position(atom.relation, column));
            }
        }
        for of_slot in &mut positions {
            of_slot.sort_unstable();
            of_slot.dedup();
        }
        positions
    }

    /// The rules with existential variables, each with its index.
    pub fn existential(&self) -> impl Iterator<Item = (usize, &Clause)> {
        self.clauses.iter().enumerate().filter(|(_, clause)| !clause.is_datalog())
    }

    /// Each atom that stands for an equality, with its clause.
    pub fn equalities(&self) -> impl Iterator<Item = (&Clause, &Pattern)> {
        let atoms = self.clauses.iter().flat_map(|clause| clause.head.iter().map(move |atom| (clause, atom)));
        atoms.filter(|(_, atom)| self.relaxation.as_ref().is_some_and(|it| it.is_equal == atom.relation))
    }

    /// Whether the clause with this index is all of its rule, and runs from the start.
    pub fn is_sure(&self, index: usize) -> bool {
        self.relaxation.as_ref().is_none_or(|it| it.is_sure[index])
    }

    /// An engine with the Datalog rules that are sure to have run before any trigger is applied.
    pub fn datalog(&self, meter: &mut Meter<'_>) -> Result<Engine, Limit> {
        meter.tick(self.cost())?;
        let mut engine = Engine::with_predicates(&self.predicates);
        let sure = self.clauses.iter().enumerate().filter(|&(rule, clause)| clause.is_datalog() && self.is_sure(rule));
        for (_, clause) in sure {
            engine.add_datalog(clause.clone());
        }
        Ok(engine)
    }

    /// An engine with all rules, each changed by `adapt`. It announces triggers by their rule's place in the list.
    pub fn engine(
        &self,
        adapt: impl Fn(&Clause) -> Clause,
        meter: &mut Meter<'_>,
    ) -> Result<(Engine, Vec<Existential>), Limit> {
        meter.tick(2 * self.cost())?;
        let mut engine = Engine::with_predicates(&self.predicates);
        let mut existentials = Vec::new();
        for (rule, clause) in self.clauses.iter().map(adapt).enumerate() {
            if clause.is_datalog() {
                engine.add_datalog(clause);
            } else {
                existentials.push(Existential::new(rule, clause, existentials.len(), &mut engine));
            }
        }
        Ok((engine, existentials))
    }
}
