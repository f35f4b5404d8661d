//! Has [`chasekit_plan::split`] cut a compiled rule into parts, at the time when they are needed.
//!
//! That works on atoms. So each relation and each register gets its number for a name.

use chasekit_syntax::{Atom, Term, Value};
use foldhash::HashMap;

use crate::join::{Clause, Pattern, Slot};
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
        let name = |&slot: &Slot| {
            let term = match clause.constant(slot) {
                Some(_) => Term::Constant(Value::integer(slot.into())),
                None => Term::variable(slot.to_string()),
            };
            self.slots.insert(term.clone(), slot);
            term
        };
        Atom::new(predicate, pattern.slots.iter().map(name))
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
    if clause.head.iter().any(|atom| store.role(atom.relation) == Role::Hidden) {
        // These are triggers. They stand for an existential head, and may be far more than the facts that it adds.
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
        parts.push(clause.with(names.patterns(std::slice::from_ref(&helper.head)), names.patterns(&helper.body)));
    }
    parts.push(clause.with(clause.head.clone(), names.patterns(&split.body)));
    parts
}
