//! Conjunctive queries on the facts as they are. Several threads can ask at once.

use chasekit_syntax::{Atom, Term, Value, value};

use super::Engine;
use crate::control::{Limit, Meter};
use crate::join::{Break, Clause, Facts, Flow, Goal, Resolve, Scratch, Slot, found, plan};
use crate::store::{MAX_ROWS, Reader, RelationId, RowSet, Rows};
use crate::term::Id;

/// The answers between two claims of memory.
const ANSWERS_PER_CLAIM: usize = 1024;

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
        Clause::compile(&[], answer, body, &mut Existing(self)).ok()
    }

    /// The distinct values of the frontier, in matches of the body that give it only constants.
    pub fn certain_answers(&self, query: &Clause, meter: &mut Meter<'_>) -> Result<Rows, Limit> {
        let mut answers = RowSet::new(query.frontier);
        let mut claimed = 0;
        self.store.report(meter.guard())?;
        self.each_match(query, query.frontier, meter, |registers, meter| {
            let answer = &registers[..query.frontier];
            if Id::are_constants(answer)
                && answers.insert(answer)
                && answers.rows().len().is_multiple_of(ANSWERS_PER_CLAIM)
            {
                if answers.rows().len() > MAX_ROWS {
                    return Err(Limit::Capacity.into());
                }
                meter.guard().claim(answers.bytes().saturating_sub(claimed))?;
                claimed = answers.bytes();
            }
            Ok(())
        })?;
        Ok(answers.into_rows())
    }

    /// Whether there is any [certain answer](Self::certain_answers). This stops at the first.
    pub fn has_certain_answer(&self, query: &Clause, meter: &mut Meter<'_>) -> Result<bool, Limit> {
        self.each_match(query, query.frontier, meter, |registers, _| {
            if Id::are_constants(&registers[..query.frontier]) { Err(Break::Found) } else { Ok(()) }
        })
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

    /// Calls `emit` at least once for each value that matches of the body give to the first `needed` registers, and
    /// says whether it broke off.
    fn each_match<'m>(
        &self,
        clause: &Clause,
        needed: usize,
        meter: &mut Meter<'m>,
        emit: impl FnMut(&[Id], &mut Meter<'m>) -> Flow,
    ) -> Result<bool, Limit> {
        if clause.body.iter().any(|atom| self.store.rows(atom.relation).is_empty()) {
            return Ok(false);
        }
        let needed: Vec<Slot> = (0..needed as Slot).collect();
        let mut reader = Reader::new(&self.store);
        let plan = plan(Goal { needed: &needed, ..Goal::new(clause, &clause.body) }, &mut reader, meter)?;
        let facts = Facts::all(reader.view(meter)?);
        let mut scratch = Scratch::default();
        scratch.begin(&plan, clause, &[]);
        found(scratch.run(&plan, facts, meter, emit))
    }
}
