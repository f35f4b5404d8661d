//! Singularisation (after Marnette): TGDs that derive at least what some TGDs and EGDs do together.
//!
//! No term is ever replaced. Instead each body says where it needs two terms to be equal:
//!
//! | Rule | Singular |
//! |---|---|
//! | `r(x, !y) :- a(x), b(x)` | `r(x, !y) :- a(x), b(x1), isEqual(x, x1)` |
//! | `q(x) :- r(x, c)` | `q(x) :- r(x, x1), isEqual(c, x1)` |
//! | `y = z :- r(x, y), r(x, z)` | `isEqual(y, z) :- r(x, y), r(x1, z), isEqual(x, x1)` |
//!
//! More rules make `isEqual` an equivalence. The head may take a variable from any one of its occurrences in the body,
//! and gets one that no null can reach if there is one.

use std::collections::BTreeSet;

use chasekit_engine::{Clause, Limit, Meter, Pattern, RelationId, Slot};
use chasekit_plan::Predicate;

use crate::rules::{Egds, Relaxation, Rules, flow};

/// The singularisation of `rules`, in which each clause keeps its index. `None` if there is no need for it, as the
/// rules have no EGDs or only harmless ones.
pub(crate) fn singular(rules: &Rules, meter: &mut Meter<'_>) -> Result<Option<Rules>, Limit> {
    let Some(Egds { is_harmless: false, .. }) = rules.egds else { return Ok(None) };
    let Some(Relaxation { is_equal, .. }) = rules.relaxation else { return Ok(None) };
    let has_nulls = flow::positions_of_nulls(rules);
    let can_have_null = |relation: RelationId, column: usize| has_nulls[rules.position(relation, column)];
    let equal = |slots: [Slot; 2]| Pattern { relation: is_equal, slots: slots[..].into() };
    let mut compared = BTreeSet::new();
    let mut clauses = Vec::with_capacity(rules.clauses.len());
    for clause in &rules.clauses {
        let copies = repeated_occurrences(clause, can_have_null);
        let mut singular = with_more_universals(clause, copies.len());
        for (copy, (at, column)) in (clause.universals as Slot..).zip(copies) {
            compared.insert((clause.body[at].relation, column));
            let original = std::mem::replace(&mut singular.body[at].slots[column], copy);
            singular.body.push(equal([original, copy]));
        }
        clauses.push(singular);
    }
    // Symmetry and transitivity, and reflexivity for the terms of each column that has got a copy.
    clauses.push(datalog(equal([1, 0]), vec![equal([0, 1])]));
    clauses.push(datalog(equal([0, 1]), vec![equal([0, 2]), equal([2, 1])]));
    for (relation, column) in compared {
        let mut slots: Vec<Slot> = (0..rules.predicates.arity(Predicate::new(relation.index())) as Slot).collect();
        slots.swap(0, column);
        clauses.push(datalog(equal([0, 0]), vec![Pattern { relation, slots: slots.into() }]));
    }
    rules.rewritten(clauses, meter).map(Some)
}

/// The occurrences in the body of `clause` that get a fresh variable, each as the index of an atom and a column: all
/// constants, and all occurrences of a variable but one. The one that stays cannot hold a null, if there is a choice.
fn repeated_occurrences(clause: &Clause, can_have_null: impl Fn(RelationId, usize) -> bool) -> Vec<(usize, usize)> {
    let columns = |(at, atom): (usize, &Pattern)| (0..atom.slots.len()).map(move |column| (at, column));
    let mut occurrences: Vec<(usize, usize)> = clause.body.iter().enumerate().flat_map(columns).collect();
    occurrences.sort_by_key(|&(at, column)| can_have_null(clause.body[at].relation, column));
    let mut is_seen = vec![false; clause.variables()];
    occurrences.retain(|&(at, column)| {
        let slot = clause.body[at].slots[column];
        clause.constant(slot).is_some() || std::mem::replace(&mut is_seen[slot as usize], true)
    });
    occurrences
}

/// `clause` with registers for `count` more universal variables, after the universal ones that it has.
fn with_more_universals(clause: &Clause, count: usize) -> Clause {
    let mut wider = Clause { universals: clause.universals + count, ..clause.clone() };
    wider.names.splice(clause.universals..clause.universals, (0..count).map(|copy| format!("copy{copy}").into()));
    let slots = wider.head.iter_mut().chain(&mut wider.body).flat_map(|atom| &mut atom.slots);
    for slot in slots.filter(|slot| **slot as usize >= clause.universals) {
        *slot += count as Slot;
    }
    wider
}

/// The Datalog clause `head :- body`. It must have no constants, and the variables of `head` must have the first
/// registers.
fn datalog(head: Pattern, body: Vec<Pattern>) -> Clause {
    let count = |atoms: &[Pattern]| atoms.iter().flat_map(|atom| &atom.slots).map(|&slot| slot as usize + 1).max();
    let head = vec![head];
    let (frontier, universals) = (count(&head).unwrap_or(0), count(&body).unwrap_or(0));
    let names = (0..universals).map(|slot| format!("x{slot}").into()).collect();
    Clause { head, body, conditions: Vec::new(), frontier, universals, names, constants: Vec::new() }
}
