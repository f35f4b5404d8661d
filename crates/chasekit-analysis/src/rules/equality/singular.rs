//! Ordinary rules that can do all that some rules with equality can (singularisation, after Marnette).
//!
//! No term is ever replaced. Instead each body says where it needs two terms to be equal:
//!
//! | Rule | Singular |
//! |---|---|
//! | `r(x, !y) :- a(x), b(x)` | `r(x, !y) :- a(x), b(x1), isEqual(x, x1)` |
//! | `q(x) :- r(x, c)` | `q(x) :- r(x, x1), isEqual(c, x1)` |
//! | `y = z :- r(x, y), r(x, z)` | `isEqual(y, z) :- r(x, y), r(x1, z), isEqual(x, x1)` |
//!
//! More rules make `isEqual` an equivalence. The head may take its variable from any one of its occurrences, and gets
//! one that no null can reach if there is such.

use std::collections::BTreeSet;

use chasekit_engine::{Clause, Limit, Meter, Pattern, RelationId, Slot};
use chasekit_plan::Predicate;

use crate::rules::{Merging, Relaxation, Rules, flow};

/// The singular form of relaxed rules, in which each keeps its index, unless merges are harmless to them.
pub(crate) fn singular(rules: &Rules, meter: &mut Meter<'_>) -> Result<Option<Rules>, Limit> {
    let (Some(Merging { is_harmless: false, .. }), Some(Relaxation { is_equal, .. })) =
        (rules.merging, &rules.relaxation)
    else {
        return Ok(None);
    };
    let is_equal = *is_equal;
    let has_nulls = flow::positions_of_nulls(rules);
    let mut compared = BTreeSet::new();
    let mut clauses = Vec::with_capacity(rules.clauses.len());
    for clause in &rules.clauses {
        let can_have_null = |relation: RelationId, column: usize| has_nulls[rules.position(relation, column)];
        clauses.push(singular_clause(clause, is_equal, can_have_null, &mut compared));
    }
    let equal = |slots: [Slot; 2]| Pattern { relation: is_equal, slots: slots[..].into() };
    clauses.push(datalog(equal([1, 0]), vec![equal([0, 1])]));
    clauses.push(datalog(equal([0, 1]), vec![equal([0, 2]), equal([2, 1])]));
    for (relation, column) in compared {
        let mut slots: Vec<Slot> = (0..rules.predicates.arity(Predicate::new(relation.index())) as Slot).collect();
        slots.swap(0, column);
        clauses.push(datalog(equal([0, 0]), vec![Pattern { relation, slots: slots.into() }]));
    }
    rules.rewritten(clauses, meter).map(Some)
}

/// Adds to `compared` the columns that get a copy, as their terms have to be equal to themselves.
fn singular_clause(
    clause: &Clause,
    is_equal: RelationId,
    can_have_null: impl Fn(RelationId, usize) -> bool,
    compared: &mut BTreeSet<(RelationId, usize)>,
) -> Clause {
    let places =
        clause.body.iter().enumerate().flat_map(|(at, atom)| (0..atom.slots.len()).map(move |column| (at, column)));
    let mut places: Vec<(usize, usize)> = places.collect();
    places.sort_by_key(|&(at, column)| can_have_null(clause.body[at].relation, column));
    // The first place of each variable keeps it.
    let mut is_placed = vec![false; clause.variables()];
    places.retain(|&(at, column)| {
        let slot = clause.body[at].slots[column];
        clause.constant(slot).is_some() || std::mem::replace(&mut is_placed[slot as usize], true)
    });
    compared.extend(places.iter().map(|&(at, column)| (clause.body[at].relation, column)));

    let mut singular = with_more_universals(clause, places.len());
    for (copy, (at, column)) in (clause.universals as Slot..).zip(places) {
        let original = std::mem::replace(&mut singular.body[at].slots[column], copy);
        singular.body.push(Pattern { relation: is_equal, slots: [original, copy][..].into() });
    }
    singular
}

/// The same rule with registers for so many more universal variables, after those that it has.
fn with_more_universals(clause: &Clause, count: usize) -> Clause {
    let mut wider = Clause { universals: clause.universals + count, ..clause.clone() };
    wider.names.splice(clause.universals..clause.universals, (0..count).map(|copy| format!("copy{copy}").into()));
    let slots = wider.head.iter_mut().chain(&mut wider.body).flat_map(|atom| &mut atom.slots);
    slots.filter(|slot| **slot as usize >= clause.universals).for_each(|slot| *slot += count as Slot);
    wider
}

/// A rule without constants, whose head has the first of its variables.
fn datalog(head: Pattern, body: Vec<Pattern>) -> Clause {
    let count = |atoms: &[Pattern]| atoms.iter().flat_map(|atom| &atom.slots).map(|&slot| slot as usize + 1).max();
    let head = vec![head];
    let (frontier, universals) = (count(&head).unwrap_or(0), count(&body).unwrap_or(0));
    let names = (0..universals).map(|slot| format!("x{slot}").into()).collect();
    Clause { head, body, conditions: Vec::new(), frontier, universals, names, constants: Vec::new() }
}
