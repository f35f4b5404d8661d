//! Plain clauses over numbered predicates: the form in which every criterion reads the rules.

use std::sync::{Mutex, MutexGuard, PoisonError};

use chasekit_engine::{Clause, Dictionary, Engine, Limit, Meter, Pattern, RelationId};
use chasekit_plan::flow::{self, Flow, Flows};
use chasekit_plan::{Predicates, lower};
use chasekit_syntax::{Atom, Rule};
use foldhash::HashSet;
use smallvec::SmallVec;

use super::growth::Growth;

/// The rules of a program as plain clauses, which all criteria read. A rule that is not plain is
/// [relaxed](super::relax) to one that derives at least as much.
///
/// The clauses are in the order of the rules. After them comes one more for the equalities of each rule that has any, and
/// for each count or sum that holds of nothing.
/// Constraints derive nothing, so they are left out.
#[derive(Debug)]
pub(crate) struct Rules {
    /// The predicates of the rule set. If some rule is not plain, they include the helpers `conditionsHold`,
    /// `isConstant` and `isEqual` (see [`Relaxation`]). A predicate's number is also that of its relation in an engine.
    pub predicates: Predicates,
    /// The constants of the rules, and those that criteria make up as they go.
    pub(super) constants: Mutex<Dictionary>,
    pub clauses: Vec<Clause>,
    /// What was added and dropped to make the rules plain, or `None` if all were plain already.
    pub relaxation: Option<Relaxation>,
    /// What is known of the values that the rules compute.
    pub growth: Growth,
    /// What the EGDs can equate, if there are any.
    pub egds: Option<Egds>,
    /// Whether proofs may assume fairness: that each trigger of a rule from which no condition was dropped is satisfied
    /// at some time. That is false with several strata, as a rule of a later one may never start.
    pub is_fair: bool,
}

/// What [relaxation](super::relax), which turns each rule into a plain one that derives at least as much, has changed:
/// the predicates that it added, and which clauses lost a part of their rule.
#[derive(Clone, Debug)]
pub(crate) struct Relaxation {
    /// The added nullary predicate `conditionsHold`, which takes the place of the conditions that were dropped from a
    /// body. `q(?x) :- p(?x), ~r(?x)` becomes `q(?x) :- p(?x), conditionsHold()`.
    pub conditions_hold: RelationId,
    /// The added unary predicate `isConstant`, which stands for any constant that a rule may compute or compute with. A
    /// computed value in a head becomes a variable `t`, with `isConstant(t)` in the body.
    pub is_constant: RelationId,
    /// The added binary predicate `isEqual`. An EGD with the head `?x = ?y` becomes a TGD with the head `isEqual(?x,
    /// ?y)`.
    pub is_equal: RelationId,
    /// The negated relations that are assumed to have no facts, so that their negation always holds.
    pub(super) empty: HashSet<RelationId>,
    /// For each clause, whether nothing of its rule was dropped, so that it fires exactly when the rule does.
    pub(super) is_lossless: Vec<bool>,
}

/// Whether the EGDs of a rule set can merge terms in a way that matters to a proof of termination.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Egds {
    /// The index of the EGD that the report points to. It is the first that can equate a null made by a rule, or else
    /// the first of all.
    pub rule: usize,
    /// Whether the EGDs can neither equate a null that a rule has made, nor replace a constant that occurs in a rule. A
    /// proof of termination that ignores the EGDs then holds with them too.
    pub is_harmless: bool,
}

impl Rules {
    /// Rules that are just `clauses`, with nothing known of computed values, EGDs or fairness.
    pub(super) fn of_clauses(predicates: Predicates, constants: Dictionary, clauses: Vec<Clause>) -> Self {
        let (relaxation, growth, egds) = Default::default();
        Self { predicates, constants: Mutex::new(constants), clauses, relaxation, growth, egds, is_fair: false }
    }

    /// The relation, the name and the arity of each predicate.
    pub fn relations(&self) -> impl Iterator<Item = (RelationId, &str, usize)> {
        self.predicates.iter().map(|(predicate, name, arity)| (predicate.into(), name, arity))
    }

    /// The name of the predicate of `relation`.
    pub fn name(&self, relation: RelationId) -> &str {
        self.predicates.name(relation.into())
    }

    pub fn are_plain(&self) -> bool {
        self.relaxation.is_none()
    }

    /// Whether `relation` is one of the three that are added to make rules plain: `conditionsHold`, `isConstant` and
    /// `isEqual`.
    pub fn is_added(&self, relation: RelationId) -> bool {
        self.relaxation.as_ref().is_some_and(|it| [it.conditions_hold, it.is_constant, it.is_equal].contains(&relation))
    }

    /// Whether a database that is to prove divergence may have facts of `relation`. It may not if the predicate was
    /// added to make rules plain, or is assumed to be empty. With such facts the clauses would behave differently from
    /// the rules.
    pub fn may_be_given(&self, relation: RelationId) -> bool {
        !self.is_added(relation) && self.relaxation.as_ref().is_none_or(|it| !it.empty.contains(&relation))
    }

    pub fn constants(&self) -> MutexGuard<'_, Dictionary> {
        self.constants.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Returns a copy of these rules with the rules `more` appended. All must be plain, and `more` may use only known
    /// predicates.
    pub fn with(&self, more: &[Rule], meter: &mut Meter<'_>) -> Result<Self, Limit> {
        meter.tick(self.cost())?;
        let mut constants = self.constants().clone();
        let mut clauses = self.clauses.clone();
        for rule in more {
            let predicate = |atom: &Atom| self.predicates.find(atom.predicate()).expect("the predicate is known");
            clauses.push(Clause::of_plain_rule(&lower(rule.into(), &predicate), &mut constants)?);
        }
        Ok(Self::of_clauses(self.predicates.clone(), constants, clauses))
    }

    /// Returns a copy of these rules with `clauses` in place of their own. Clause `i` must be the rewritten form of the
    /// present clause `i`. More may follow, and those count as [lossless](Self::is_lossless): as having had no
    /// condition dropped.
    pub fn rewritten(&self, clauses: Vec<Clause>, meter: &mut Meter<'_>) -> Result<Self, Limit> {
        meter.tick(self.cost())?;
        let mut relaxation = self.relaxation.clone();
        if let Some(relaxation) = &mut relaxation {
            relaxation.is_lossless.resize(clauses.len(), true);
        }
        Ok(Self { relaxation, ..Self::of_clauses(self.predicates.clone(), self.constants().clone(), clauses) })
    }

    /// The steps that it takes to copy the rules into an engine.
    pub(super) fn cost(&self) -> usize {
        2000 + 64 * (self.predicates.count() + 1)
            + self.clauses.iter().map(|it| 48 + 8 * (it.variables() + it.body.len())).sum::<usize>()
    }

    pub fn position_count(&self) -> usize {
        self.predicates.position_count()
    }

    /// The index of the predicate position (`relation`, `column`) among the positions of all predicates.
    pub fn position(&self, relation: RelationId, column: usize) -> usize {
        self.predicates.position(relation.into(), column)
    }

    /// For each register of `clause`, the distinct positions at which it occurs in `atoms`.
    pub fn positions(&self, clause: &Clause, atoms: &[Pattern]) -> Vec<SmallVec<[usize; 4]>> {
        let mut positions = vec![SmallVec::new(); clause.variables() + clause.constants.len()];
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

    /// How nulls can [flow] from body positions to head positions. Each [`Flow`] stands for the frontier variables, of
    /// any clause, that have the same body positions. Its `labels` are those among them that belong to existential
    /// rules.
    pub fn flows(&self) -> Vec<Flow> {
        let mut flows = Flows::default();
        for (rule, clause) in self.clauses.iter().enumerate() {
            let both = self.positions(clause, &clause.body).into_iter().zip(self.positions(clause, &clause.head));
            for (label, (from, to)) in (0..).zip(both).take(clause.frontier) {
                let flow = flows.add(&from, to);
                if !clause.is_datalog() {
                    flow.labels.push((rule, label));
                }
            }
        }
        flows.finish()
    }

    /// For each existential variable of `clause`, the positions at which its nulls start.
    pub fn first_positions(&self, clause: &Clause) -> Vec<Vec<usize>> {
        self.positions(clause, &clause.head).drain(clause.existentials()).map(SmallVec::into_vec).collect()
    }

    /// For each position, whether some null that a rule has made can get there.
    pub fn positions_of_nulls(&self) -> Vec<bool> {
        let start: Vec<usize> = self.existential().flat_map(|(_, it)| self.first_positions(it)).flatten().collect();
        flow::reachable(self.position_count(), self.flows(), &start)
    }

    /// The rules with existential variables, each with its index.
    pub fn existential(&self) -> impl Iterator<Item = (usize, &Clause)> {
        self.clauses.iter().enumerate().filter(|(_, clause)| !clause.is_datalog())
    }

    /// The equalities in the heads of EGDs, each with its clause. An equality `?x = ?y` is compiled to the atom
    /// `isEqual(?x, ?y)`.
    pub fn equalities(&self) -> impl Iterator<Item = (&Clause, &Pattern)> {
        let atoms = self.clauses.iter().flat_map(|clause| clause.head.iter().map(move |atom| (clause, atom)));
        atoms.filter(|(_, atom)| self.relaxation.as_ref().is_some_and(|it| it.is_equal == atom.relation))
    }

    /// Whether the clause `index` is *lossless*: nothing was dropped from its rule to make it plain. It then fires
    /// exactly when the rule does, and the rule has no negation or aggregate that would make it wait for a later
    /// stratum.
    pub fn is_lossless(&self, index: usize) -> bool {
        self.relaxation.as_ref().is_none_or(|it| it.is_lossless[index])
    }

    /// Builds an engine with no facts and only the Datalog rules that are [lossless](Self::is_lossless), having had no
    /// condition dropped. Every chase has run those to a fixpoint before it applies a trigger.
    pub fn datalog(&self, meter: &mut Meter<'_>) -> Result<Engine, Limit> {
        meter.tick(self.cost())?;
        let mut engine = Engine::with_predicates(&self.predicates);
        for (rule, clause) in self.clauses.iter().enumerate() {
            if clause.is_datalog() && self.is_lossless(rule) {
                engine.add_datalog(clause.clone());
            }
        }
        Ok(engine)
    }
}
