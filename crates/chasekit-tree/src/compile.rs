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
    /// Partial matches of a query or constraint whose atoms may lie on different branches of the tree of nulls. Such a
    /// body is matched in stages, one path at a time, and these rows cover the stages up to `stage`. The first
    /// `answers` columns are answer variables, which must not be nulls.
    Candidates { relation: RelationId, stage: usize, answers: usize },
    /// The relation gets a row when the constraint with this index is violated.
    Violation(usize),
    /// The answers to the query, or to one part of it that shares only answer variables with the rest.
    Answers,
}

/// The query and the constraints of a tree chase, with the hidden relations of the Datalog rules that they are compiled
/// to.
#[derive(Debug, Default)]
pub(crate) struct Goals {
    /// What the rows mean, for each relation that is derived for the query or a constraint. The engine reports new rows
    /// of item `i` under the number `i` plus the number of existential rules.
    pub watched: Vec<Watched>,
    /// A body whose atoms may lie on different branches is matched in stages. For each stage but the last, this has a
    /// nullary relation that enables the rules of the next stage. It has a row while the walk keeps a path with a match
    /// of this stage, and searches the tree again.
    pub flags: Vec<RelationId>,
    /// The relations that hold the complete matches of each constraint and each part of the query. Their null-free rows
    /// are kept when a nested walk, which extends partial matches, is rolled back.
    pub results: Vec<RelationId>,
    pub constraints: Vec<Clause>,
    /// The query, rewritten as a join of the relations that hold the answers to its independent parts.
    pub query: Option<Clause>,
}

/// The body of the query or of a constraint, with its *affected* variables: those that can match a null of the tree
/// that the chase walks.
struct Body {
    clause: Clause,
    affected: Vec<Slot>,
}

/// Adds the rules, constraints and query of a tree chase to its engine, and collects what the walk needs to know of
/// them.
pub(crate) struct Compiler<'a, 'm> {
    pub order: &'a Order,
    pub engine: &'a mut Engine,
    pub meter: &'a mut Meter<'m>,
    pub relevant: RelevantFacts,
    /// The TGDs that have existential variables. The engine reports the new triggers of each under its position in this
    /// list.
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

    /// Adds the Datalog rules that answer the query `clause`, whose frontier is its answer variables. Only constants
    /// count as answers, so those variables are taken never to match a null.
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

    /// Marks as [relevant](crate::relevance) the relation of each body atom of `clause` that need not hold the deepest
    /// null of a match. A new fact for such an atom can complete a match further down the tree, so subtrees must be
    /// walked again. `affected` lists the variables that can match nulls of the tree.
    fn add_shallow_atoms(&mut self, clause: &Clause, affected: &[Slot]) -> Result<(), Limit> {
        for &variable in affected {
            let below = self.order.below(clause, variable, self.meter)?;
            for atom in clause.body.iter().filter(|atom| !atom.slots.iter().any(|&it| below.contains(it as usize))) {
                self.relevant.add(atom.relation, self.engine);
            }
        }
        Ok(())
    }

    /// Adds Datalog rules that find the matches of `atoms`, a part of `body`. That is one rule if each match lies on
    /// one path of the tree, and else a chain of rules that each join as many more atoms as do. Returns the head atom
    /// of the last rule. `result` tells the walk what the rows of that atom mean.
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

    /// Removes from `left` and returns a greedy choice of atoms whose matches are sure to lie on one path of the tree.
    /// `left` holds atoms of `body`. The variables in `pinned` are bound by atoms taken earlier, and count as being at
    /// the root.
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
