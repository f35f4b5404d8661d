//! Conjunctive queries on the facts as they are. Several threads can ask at once.

use std::sync::PoisonError;

use chasekit_syntax::{Atom, Term, Value, value};

use crate::clause::Resolve;
use crate::join::{Break, Flow, Goal, Prepared, Scratch, View, found};
use crate::{Clause, Engine, Id, Limit, Meter, RelationId, RowSet, Rows, Slot};

/// Resolves names without adding any. An unknown name can have no match.
struct Existing<'a>(&'a Engine);

impl Resolve for Existing<'_> {
    type Error = ();

    fn relation(&mut self, atom: &Atom) -> Result<RelationId, ()> {
        self.0.find(atom.predicate()).filter(|_| self.0.arity(atom.predicate()) == Some(atom.terms().len())).ok_or(())
    }

    fn constant(&mut self, value: &Value) -> Result<Id, ()> {
        let (tag, text) = value::encode(value);
        self.0.dictionary.find(tag, text).ok_or(())
    }
}

impl Engine {
    /// As [`compile_query`](Self::compile_query), or nothing if the body has a name that no fact can have.
    pub fn resolve_query(&self, answer: &[Term], body: &[Atom]) -> Option<Clause> {
        Clause::compile((&[], answer), body, &mut Existing(self)).ok()
    }

    /// The distinct values of the frontier, in matches of the body that give it only constants.
    pub fn certain_answers(&self, query: &Clause, meter: &mut Meter<'_>) -> Result<Rows, Limit> {
        let mut answers = RowSet::new(query.frontier);
        meter.guard().measured_store(self.store.facts(), self.store.bytes())?;
        self.each_match(query, query.frontier, meter, |registers, meter| {
            let answer = &registers[..query.frontier];
            if !answer.iter().any(|id| id.is_null()) {
                answers.reserve(answer.iter().copied(), 1, meter)?;
                if answers.insert(answer.iter().copied()) && answers.len().is_multiple_of(1024) {
                    meter.guard().claim(1024 * size_of_val(answer))?;
                }
            }
            Ok(())
        })?;
        Ok(answers.into_rows())
    }

    /// The registers of one match of the body, if it has any.
    pub fn first_match(&self, clause: &Clause, meter: &mut Meter<'_>) -> Result<Option<Vec<Id>>, Limit> {
        let mut first = None;
        self.each_match(clause, clause.universals, meter, |registers, _| {
            first = Some(registers.to_vec());
            Err(Break::Found)
        })?;
        Ok(first)
    }

    /// Calls `emit` at least once for each value that matches of the body give to the first `needed` registers.
    fn each_match<'m>(
        &self,
        clause: &Clause,
        needed: usize,
        meter: &mut Meter<'m>,
        emit: impl FnMut(&[Id], &mut Meter<'m>) -> Flow,
    ) -> Result<(), Limit> {
        let needed: Vec<Slot> = (0..needed as Slot).collect();
        let goal = Goal { clause, atoms: &clause.body, given: 0, needed: &needed, delta: None, crowded: false };
        let relations = self.store.relations.as_slice();
        let mut prepared = Prepared::default();
        let plan = {
            let mut catalog = self.store.catalog.write().unwrap_or_else(PoisonError::into_inner);
            let Some(plan) = prepared.refresh(goal, (relations, &mut catalog), meter)? else { return Ok(()) };
            catalog.catch_up(&plan.indexes, relations, meter)?;
            plan
        };
        let catalog = self.store.catalog.read().unwrap_or_else(PoisonError::into_inner);
        let mut scratch = Scratch::default();
        scratch.begin(plan);
        clause.load(&mut scratch.registers);
        found(scratch.run((plan, View { relations, indexes: &catalog.indexes }, 0..0), meter, emit)).map(drop)
    }
}
