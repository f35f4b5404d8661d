//! Has [`chasekit_plan::split`] cut a compiled rule into parts, at the time when they are needed.
//!
//! That works on atoms. So each relation and each register gets its number for a name.

use chasekit_syntax::{Atom, Term, Value};
use foldhash::HashMap;

use crate::join::{Clause, Condition, Pattern, Slot};
use crate::store::{RelationId, Role, Store};

/// What the names in some atoms stand for.
#[derive(Default)]
struct Names {
    relations: HashMap<String, RelationId>,
    slots: HashMap<Term, Slot>,
}

impl Names {
    fn atom(&mut self, pattern: &Pattern, clause: &Clause) -> Atom {
        let predicate = pattern.relation.index().to_string();
        self.relations.insert(predicate.clone(), pattern.relation);
        Atom::new(predicate, pattern.slots.iter().map(|&slot| self.term(slot, clause)))
    }

    fn term(&mut self, slot: Slot, clause: &Clause) -> Term {
        let term = match clause.constant(slot) {
            Some(_) => Term::Constant(Value::integer(slot.into())),
            None => Term::variable(slot.to_string()),
        };
        self.slots.insert(term.clone(), slot);
        term
    }

    fn patterns(&self, atoms: &[Atom]) -> Vec<Pattern> {
        let pattern = |atom: &Atom| Pattern {
            relation: self.relations[atom.predicate()],
            slots: atom.terms().iter().map(|term| self.slots[term]).collect(),
        };
        atoms.iter().map(pattern).collect()
    }
}

/// Rules for new hidden relations, and last one for the head of `clause`. There are none if it cannot be split.
/// All have the registers of `clause`.
pub(super) fn split(clause: &Clause, store: &mut Store) -> Vec<Clause> {
    let mut names = Names::default();
    let mut head: Vec<Atom> = clause.head.iter().map(|pattern| names.atom(pattern, clause)).collect();
    let body: Vec<Atom> = clause.body.iter().map(|pattern| names.atom(pattern, clause)).collect();
    // The conditions stay with the last part, which needs their variables as it does those of the head.
    let tested = clause.conditions.iter().flat_map(Condition::slots);
    head.extend(tested.map(|slot| Atom::new("tested", [names.term(slot, clause)])));
    if !clause.conditions.is_empty() || clause.head.iter().any(|atom| store.role(atom.relation) != Role::Facts) {
        // The matches may be far more than the facts that come of them, as with an existential head.
        head.push(Atom::new("made", [Term::existential("null")]));
    }
    let split = chasekit_plan::split(&head, &body);
    if split.helpers.is_empty() {
        return Vec::new();
    }
    let mut parts = Vec::new();
    for helper in &split.helpers {
        let relation = store.add_relation(helper.head.terms().len(), Role::Hidden);
        names.relations.insert(helper.head.predicate().to_owned(), relation);
        parts.push(clause.with(
            names.patterns(std::slice::from_ref(&helper.head)),
            names.patterns(&helper.body),
            Vec::new(),
        ));
    }
    parts.push(clause.with(clause.head.clone(), names.patterns(&split.body), clause.conditions.clone()));
    parts
}
