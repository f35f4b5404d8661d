//! Compiles the rules of a walk, and turns its *goals*, which are the query and the constraints, into Datalog rules.
//!
//! A path-guarded body is one rule. Any other is cut into *stages* that are. A match of one stage is a *candidate*;
//! the walk pins the path that holds it, raises the flag of that stage, and walks the tree again for the next.

use chasekit_analysis::Order;
use chasekit_engine::{Clause, Engine, Existential, Limit, Meter, Pattern, RelationId, Role, Slot};
use chasekit_plan::RuleSet;

use crate::relevance::RelevantFacts;

/// The query and the constraints are compiled to Datalog rules with hidden relations. This says what a new row in one
/// of those relations means.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Watched {
    /// Matches of some atoms of a query or constraint. The tree chase holds one branch of its tree at a time, so a body
    /// that can span branches is matched in groups of atoms. These rows match the groups 0 to `stage`. The first
    /// `answers` columns are answer variables, which must not be nulls.
    Candidates { relation: RelationId, stage: usize, answers: usize },
    /// The relation gets a row when the constraint with this index is violated.
    Violation(usize),
    /// The rows are answers to the query, or to a group of its atoms that shares only answer variables with the rest.
    Answers,
}

/// The query and the constraints of a tree chase, with the hidden relations of the Datalog rules that they are compiled
/// to.
#[derive(Debug, Default)]
pub(crate) struct Goals {
    /// For each relation that is derived for the query or a constraint, whether its rows are partial matches,
    /// violations or answers. The engine reports new rows of the `i`th under the number `i` plus the number of
    /// existential rules.
    pub watched: Vec<Watched>,
    /// Nullary relations that switch rules on. A body that can span branches of the tree is matched one group of atoms
    /// at a time, and the rules for group `i + 1` have `flags[i]` in their bodies. It holds while the tree chase keeps
    /// a match of the groups up to `i`, and searches the tree again to extend it.
    pub flags: Vec<RelationId>,
    /// The relations that hold the violations of each constraint, and the answers to each part of the query. When the
    /// tree chase undoes an extra search of the tree for the rest of a partial match, it keeps their null-free rows.
    pub results: Vec<RelationId>,
    pub constraints: Vec<Clause>,
    /// The query, as a join of relations that each hold the answers to one group of its atoms. The groups share only
    /// answer variables.
    pub query: Option<Clause>,
}

/// The body of the query or of a constraint, as the tree chase matches it.
struct Body {
    clause: Clause,
    /// The variables that can match a null that is made below the root of the tree, and so is held only for a while.
    affected: Vec<Slot>,
}

/// Adds the rules, constraints and query of a tree chase to its engine, and collects what the walk needs to know of
/// them.
pub(crate) struct Compiler<'a, 'm> {
    pub order: &'a Order,
    pub engine: &'a mut Engine,
    pub meter: &'a mut Meter<'m>,
    pub relevant: RelevantFacts,
    /// The TGDs that have existential variables. When the engine reports new triggers, it names their rule by its
    /// position in this list.
    pub rules: Vec<Existential>,
    pub goals: Goals,
}

impl Compiler<'_, '_> {
    /// Adds the rules of `set`, and then the rules that detect a violation of each of its constraints.
    pub fn add_rule_set(&mut self, set: &RuleSet) -> Result<(), Limit> {
        for (index, rule) in set.rules().iter().enumerate() {
            let clause = self.engine.compile(rule)?;
            self.add_shallow_atoms(&clause, &self.order.affected_variables(&clause))?;
            if clause.is_datalog() {
                self.engine.add_datalog(clause);
            } else {
                self.rules.push(Existential::new(index, clause, self.rules.len(), self.engine));
            }
        }
        for constraint in set.constraints() {
            let clause = self.engine.compile(constraint)?;
            let body = Body { affected: self.order.affected_variables(&clause), clause };
            self.add_part(&body, &body.clause.body, Watched::Violation(self.goals.constraints.len()))?;
            self.goals.constraints.push(body.clause);
        }
        Ok(())
    }

    /// Adds the Datalog rules that answer the query `clause`, whose frontier is its answer variables. Answers have no
    /// nulls, so those variables are ignored in deciding whether a match can span several branches of the tree.
    pub fn add_query(&mut self, clause: Clause) -> Result<(), Limit> {
        let mut affected = self.order.affected_variables(&clause);
        affected.retain(|&slot| slot as usize >= clause.frontier);
        let is_guarded = self.order.unguarded(&clause, &affected, self.meter)?.is_none();
        let parts = if is_guarded { vec![clause.body.clone()] } else { independent_parts(&clause) };
        let body = Body { clause, affected };
        let results = parts.iter().map(|atoms| self.add_part(&body, atoms, Watched::Answers));
        self.goals.query = Some(Clause { body: results.collect::<Result<_, _>>()?, ..body.clause });
        Ok(())
    }

    /// Finds the body atoms of `clause` whose facts can lie higher in the tree than the rest of a match, and adds their
    /// relations to `self.relevant`. A new fact of those makes the tree chase visit subtrees again, as it may complete
    /// a match there. `affected` lists the variables that can match nulls below the root.
    fn add_shallow_atoms(&mut self, clause: &Clause, affected: &[Slot]) -> Result<(), Limit> {
        for &variable in affected {
            let below = self.order.below(clause, variable, self.meter)?;
            for atom in clause.body.iter().filter(|atom| !atom.slots.iter().any(|&it| below.contains(it as usize))) {
                self.relevant.add(atom.relation, self.engine);
            }
        }
        Ok(())
    }

    /// Adds Datalog rules that find the matches of `atoms`, a part of `body`, and returns the head atom of the last.
    /// `result` says whether its rows are answers or violations.
    ///
    /// The tree chase holds one branch of its tree at a time. So if a match can span branches, the atoms are cut into
    /// groups that cannot, and each rule joins one group with the result of the rule before.
    fn add_part(&mut self, body: &Body, atoms: &[Pattern], result: Watched) -> Result<Pattern, Limit> {
        let whole = Clause { body: atoms.to_vec(), ..body.clause.clone() };
        let mut left = atoms.to_vec();
        let mut pinned = Vec::new();
        let mut known = Vec::new();
        let mut stage = 0;
        let own: Vec<Slot> =
            whole.variables_of(atoms).into_iter().filter(|slot| body.affected.contains(slot)).collect();
        if self.order.unguarded(&whole, &own, self.meter)?.is_none() {
            self.add_shallow_atoms(&whole, &own)?;
        } else {
            for atom in atoms {
                self.relevant.add(atom.relation, self.engine);
            }
        }
        // Each stage joins the candidates of the stage before with as many further atoms as lie on one path.
        loop {
            let taken = self.guarded_atoms(body, &mut left, &pinned)?;
            pinned.extend(whole.variables_of(&taken));
            // The match of a constraint is read off the facts, so its candidates must go when those do.
            let keeps_all = matches!(result, Watched::Violation(_)) && !left.is_empty();
            let later = whole.variables_of(&left);
            let is_kept = |slot: &Slot| keeps_all || (*slot as usize) < whole.frontier || later.contains(slot);
            let slots: Vec<Slot> =
                (0..whole.universals as Slot).filter(|slot| pinned.contains(slot) && is_kept(slot)).collect();
            let answers = slots.partition_point(|&slot| (slot as usize) < whole.frontier);
            let relation = self.engine.add_watched(slots.len(), self.rules.len() + self.goals.watched.len());
            let watched = if left.is_empty() { result } else { Watched::Candidates { relation, stage, answers } };
            self.goals.watched.push(watched);
            let head = Pattern { relation, slots: slots.into() };
            let rule = Clause { head: vec![head.clone()], body: [known, taken].concat(), ..whole.clone() };
            self.engine.add_datalog(rule);
            if left.is_empty() {
                self.goals.results.push(relation);
                return Ok(head);
            }
            if self.goals.flags.len() == stage {
                self.goals.flags.push(self.engine.add_relation(0, Role::Hidden));
            }
            known = vec![Pattern { relation: self.goals.flags[stage], slots: Default::default() }, head];
            stage += 1;
        }
    }

    /// Moves atoms out of `left`, the unmatched atoms of `body`, and returns them. They are chosen greedily so that the
    /// nulls of any match of them lie on one branch of the tree. The variables in `pinned` do not count: earlier atoms
    /// bind them, and the tree chase keeps their values while it searches.
    fn guarded_atoms(&mut self, body: &Body, left: &mut Vec<Pattern>, pinned: &[Slot]) -> Result<Vec<Pattern>, Limit> {
        // One fact always lies on one path.
        let mut taken = vec![left.remove(0)];
        for atom in std::mem::take(left) {
            taken.push(atom);
            let mut free = body.clause.variables_of(&taken);
            free.retain(|slot| body.affected.contains(slot) && !pinned.contains(slot));
            if self.order.unguarded(&body.clause, &free, self.meter)?.is_some() {
                left.extend(taken.pop());
            }
        }
        Ok(taken)
    }
}

/// The body of `query`, split into parts that share only answer variables, and so can be answered apart.
fn independent_parts(query: &Clause) -> Vec<Vec<Pattern>> {
    let is_inner = |slot: &&Slot| (query.frontier..query.universals).contains(&(**slot as usize));
    let mut parts: Vec<Vec<Pattern>> = Vec::new();
    for atom in &query.body {
        let is_linked = |other: &Pattern| atom.slots.iter().filter(is_inner).any(|slot| other.slots.contains(slot));
        let mut part: Vec<Pattern> = parts.extract_if(.., |part| part.iter().any(is_linked)).flatten().collect();
        part.push(atom.clone());
        parts.push(part);
    }
    parts
}
