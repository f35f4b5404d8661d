//! Queries and constraints as Datalog rules.
//!
//! A path-guarded body is one rule. Any other is cut into *stages* that are. A match of one stage is a *candidate*;
//! the walk pins the path that holds it, raises the flag of that stage, and walks the tree again for the next.

use chasekit_analysis::Order;
use chasekit_engine::{Clause, Engine, Limit, Meter, Pattern, RelationId, Role, Slot};

use crate::relevance::Relevant;

/// What a watched relation holds. The watchers of the triggers come before these.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Signal {
    /// Matches of the stages up to this one. The first columns are answer variables, which must not be nulls.
    Candidates { relation: RelationId, stage: usize, answers: usize },
    /// A row when the constraint with this index is violated.
    Violation(usize),
    /// Answers to a part of the query.
    Answers,
}

/// What it takes to add the rules of a goal.
pub(crate) struct Setup<'a, 'm> {
    pub order: &'a Order,
    pub engine: &'a mut Engine,
    pub relevant: &'a mut Relevant,
    pub meter: &'a mut Meter<'m>,
}

#[derive(Debug, Default)]
pub(crate) struct Goals {
    first_watcher: usize,
    signals: Vec<Signal>,
    /// For each stage but the last, a relation that has a row while a path is pinned for it.
    pub flags: Vec<RelationId>,
    /// The relations whose rows outlast a nested walk.
    pub results: Vec<RelationId>,
    pub constraints: Vec<Clause>,
    /// The query, as a join of the answers to its parts.
    pub query: Option<Clause>,
}

/// A body, and the variables in it that can be nulls of the tree.
struct Body<'a> {
    clause: &'a Clause,
    affected: Vec<Slot>,
    order: &'a Order,
}

impl Goals {
    pub fn new(first_watcher: usize) -> Self {
        Self { first_watcher, ..Self::default() }
    }

    pub fn signal(&self, watcher: usize) -> Signal {
        self.signals[watcher - self.first_watcher]
    }

    pub fn add_constraint(&mut self, clause: Clause, setup: &mut Setup<'_, '_>) -> Result<(), Limit> {
        let body = Body { clause: &clause, affected: setup.order.affected_variables(&clause), order: setup.order };
        self.add_part(&body, &clause.body, Signal::Violation(self.constraints.len()), setup)?;
        self.constraints.push(clause);
        Ok(())
    }

    /// Adds a query whose frontier is its answer variables. Only constants count for those, so they are not affected.
    pub fn add_query(&mut self, clause: Clause, setup: &mut Setup<'_, '_>) -> Result<(), Limit> {
        let order = setup.order;
        let mut affected = order.affected_variables(&clause);
        affected.retain(|&slot| slot as usize >= clause.frontier);
        let is_guarded = order.unguarded(&clause, &affected, setup.meter)?.is_none();
        let parts = if is_guarded { vec![clause.body.clone()] } else { independent_parts(&clause) };
        let body = Body { clause: &clause, affected, order };
        let results = parts.iter().map(|atoms| self.add_part(&body, atoms, Signal::Answers, setup));
        self.query = Some(Clause { body: results.collect::<Result<_, _>>()?, ..clause });
        Ok(())
    }

    fn watched(&mut self, slots: Vec<Slot>, signal: impl FnOnce(RelationId) -> Signal, engine: &mut Engine) -> Pattern {
        let relation = engine.add_watched(slots.len(), self.first_watcher + self.signals.len());
        self.signals.push(signal(relation));
        Pattern { relation, slots: slots.into() }
    }

    /// Adds the rules that match `atoms`, and returns the atom that holds their result.
    fn add_part(
        &mut self,
        body: &Body<'_>,
        atoms: &[Pattern],
        result: Signal,
        setup: &mut Setup<'_, '_>,
    ) -> Result<Pattern, Limit> {
        let Setup { engine, relevant, meter, .. } = setup;
        let whole = Clause { body: atoms.to_vec(), ..body.clause.clone() };
        let mut left = atoms.to_vec();
        let mut pinned = Vec::new();
        let mut known = Vec::new();
        let mut stage = 0;
        let own: Vec<Slot> =
            whole.variables_of(atoms).into_iter().filter(|slot| body.affected.contains(slot)).collect();
        if body.order.unguarded(&whole, &own, meter)?.is_none() {
            relevant.add_shallow_atoms(&whole, &own, body.order, &mut engine.store, meter)?;
        } else {
            atoms.iter().for_each(|atom| relevant.add(atom.relation, &mut engine.store));
        }
        loop {
            let taken = body.guarded_atoms(&mut left, &pinned, meter)?;
            pinned.extend(whole.variables_of(&taken));
            // The match of a constraint is read off the facts, so its candidates must go when those do.
            let keeps_all = matches!(result, Signal::Violation(_)) && !left.is_empty();
            let later = whole.variables_of(&left);
            let is_kept = |slot: &Slot| keeps_all || (*slot as usize) < whole.frontier || later.contains(slot);
            let slots: Vec<Slot> =
                (0..whole.universals as Slot).filter(|slot| pinned.contains(slot) && is_kept(slot)).collect();
            let answers = slots.partition_point(|&slot| (slot as usize) < whole.frontier);
            let signal =
                |relation| if left.is_empty() { result } else { Signal::Candidates { relation, stage, answers } };
            let head = self.watched(slots, signal, engine);
            engine.add_datalog(Clause { head: vec![head.clone()], body: [known, taken].concat(), ..whole.clone() });
            if left.is_empty() {
                self.results.push(head.relation);
                return Ok(head);
            }
            if self.flags.len() == stage {
                self.flags.push(engine.store.add_relation(0, Role::Hidden));
            }
            known = vec![Pattern { relation: self.flags[stage], slots: Default::default() }, head];
            stage += 1;
        }
    }
}

impl Body<'_> {
    /// Takes atoms from `left` that lie on one path once the variables in `pinned` are at the root.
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

/// The body of a query in groups that share only answer variables, and so can be answered apart.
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
