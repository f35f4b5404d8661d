//! Goals, which are the query and the constraints, as Datalog rules.
//!
//! A path-guarded body is one rule. Any other is cut into *stages* that are. A match of one stage is a *candidate*;
//! the walk pins the path that holds it, raises the flag of that stage, and walks the tree again for the next.

use chasekit_analysis::Order;
use chasekit_engine::{Clause, Engine, Limit, Meter, Pattern, RelationId, Role, Slot};

use crate::relevance::RelevantFacts;

/// What the rows of a relation that a goal derives stand for.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Watched {
    /// The matches of a goal's stages up to `stage`. The first `answers` columns are answer variables, which must not
    /// be nulls.
    Candidates { relation: RelationId, stage: usize, answers: usize },
    /// The relation gets a row when the constraint with this index is violated.
    Violation(usize),
    /// The answers to one independent part of the query.
    Answers,
}

/// The parts of a walk that are needed to add the rules of a goal.
pub(crate) struct GoalContext<'a, 'm> {
    pub order: &'a Order,
    pub engine: &'a mut Engine,
    pub relevant: &'a mut RelevantFacts,
    pub meter: &'a mut Meter<'m>,
}

/// The query and the constraints of a walk, with the relations that their Datalog rules derive.
#[derive(Debug, Default)]
pub(crate) struct Goals {
    /// The watcher of the first relation in `watched`. The lower ones belong to the triggers of existential rules.
    first_watcher: usize,
    watched: Vec<Watched>,
    /// For each stage but the last, a nullary relation that has a row while a path is pinned for that stage.
    pub flags: Vec<RelationId>,
    /// The relations that the last stages derive. Their null-free rows outlast a nested walk.
    pub results: Vec<RelationId>,
    pub constraints: Vec<Clause>,
    /// The query, as a join of the answers to its parts.
    pub query: Option<Clause>,
}

/// The body of a goal, with its affected variables: those that can be nulls of the tree.
struct Body<'a> {
    clause: &'a Clause,
    affected: Vec<Slot>,
    order: &'a Order,
}

impl Goals {
    pub fn new(first_watcher: usize) -> Self {
        Self { first_watcher, ..Self::default() }
    }

    /// What the rows of the relation with `watcher` stand for.
    pub fn watched(&self, watcher: usize) -> Watched {
        self.watched[watcher - self.first_watcher]
    }

    /// Adds the rules that detect a match of `clause`, the body of the next constraint.
    pub fn add_constraint(&mut self, clause: Clause, context: &mut GoalContext<'_, '_>) -> Result<(), Limit> {
        let body = Body { clause: &clause, affected: context.order.affected_variables(&clause), order: context.order };
        self.add_part(&body, &clause.body, Watched::Violation(self.constraints.len()), context)?;
        self.constraints.push(clause);
        Ok(())
    }

    /// Adds the rules that answer the query `clause`, whose frontier is its answer variables. Only constants count as
    /// answers, so those variables are not affected.
    pub fn add_query(&mut self, clause: Clause, context: &mut GoalContext<'_, '_>) -> Result<(), Limit> {
        let order = context.order;
        let mut affected = order.affected_variables(&clause);
        affected.retain(|&slot| slot as usize >= clause.frontier);
        let is_guarded = order.unguarded(&clause, &affected, context.meter)?.is_none();
        let parts = if is_guarded { vec![clause.body.clone()] } else { independent_parts(&clause) };
        let body = Body { clause: &clause, affected, order };
        let results = parts.iter().map(|atoms| self.add_part(&body, atoms, Watched::Answers, context));
        self.query = Some(Clause { body: results.collect::<Result<_, _>>()?, ..clause });
        Ok(())
    }

    /// Adds one rule for each stage of `atoms`, which are a part of `body`. Returns the atom that holds their matches,
    /// whose rows mean `result`.
    fn add_part(
        &mut self,
        body: &Body<'_>,
        atoms: &[Pattern],
        result: Watched,
        context: &mut GoalContext<'_, '_>,
    ) -> Result<Pattern, Limit> {
        let GoalContext { engine, relevant, meter, .. } = context;
        let whole = Clause { body: atoms.to_vec(), ..body.clause.clone() };
        let mut left = atoms.to_vec();
        let mut pinned = Vec::new();
        let mut known = Vec::new();
        let mut stage = 0;
        let own: Vec<Slot> =
            whole.variables_of(atoms).into_iter().filter(|slot| body.affected.contains(slot)).collect();
        if body.order.unguarded(&whole, &own, meter)?.is_none() {
            relevant.add_shallow_atoms(&whole, &own, body.order, engine, meter)?;
        } else {
            for atom in atoms {
                relevant.add(atom.relation, engine);
            }
        }
        // Each stage joins the candidates of the stage before with as many further atoms as lie on one path.
        loop {
            let taken = body.guarded_atoms(&mut left, &pinned, meter)?;
            pinned.extend(whole.variables_of(&taken));
            // The match of a constraint is read off the facts, so its candidates must go when those do.
            let keeps_all = matches!(result, Watched::Violation(_)) && !left.is_empty();
            let later = whole.variables_of(&left);
            let is_kept = |slot: &Slot| keeps_all || (*slot as usize) < whole.frontier || later.contains(slot);
            let slots: Vec<Slot> =
                (0..whole.universals as Slot).filter(|slot| pinned.contains(slot) && is_kept(slot)).collect();
            let answers = slots.partition_point(|&slot| (slot as usize) < whole.frontier);
            let relation = engine.add_watched(slots.len(), self.first_watcher + self.watched.len());
            self.watched.push(if left.is_empty() { result } else { Watched::Candidates { relation, stage, answers } });
            let head = Pattern { relation, slots: slots.into() };
            engine.add_datalog(Clause { head: vec![head.clone()], body: [known, taken].concat(), ..whole.clone() });
            if left.is_empty() {
                self.results.push(relation);
                return Ok(head);
            }
            if self.flags.len() == stage {
                self.flags.push(engine.add_relation(0, Role::Hidden));
            }
            known = vec![Pattern { relation: self.flags[stage], slots: Default::default() }, head];
            stage += 1;
        }
    }
}

impl Body<'_> {
    /// Takes from `left` as many atoms as lie on one path, given that the variables in `pinned` are at the root.
    fn guarded_atoms(
        &self,
        left: &mut Vec<Pattern>,
        pinned: &[Slot],
        meter: &mut Meter<'_>,
    ) -> Result<Vec<Pattern>, Limit> {
        // One fact always lies on one path.
        let mut taken = vec![left.remove(0)];
        for atom in std::mem::take(left) {
            taken.push(atom);
            let mut free = self.clause.variables_of(&taken);
            free.retain(|slot| self.affected.contains(slot) && !pinned.contains(slot));
            if self.order.unguarded(self.clause, &free, meter)?.is_some() {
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
