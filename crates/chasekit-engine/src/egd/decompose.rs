//! Finds the key in an EGD, by cutting its body into a subquery for each of the two terms.
//!
//! | Body of `y = z` | Key | Subqueries |
//! |---|---|---|
//! | `r(x, y), r(x, z)` | `x` | `r(x, y)` and `r(x, z)` |
//! | `a(x), r(x, y), s(x, z), b(z)` | `x` | `a(x), r(x, y)` and `a(x), s(x, z), b(z)` |
//! | `a(y), b(z)` | Empty | `a(y)` and `b(z)` |
//! | `r(y, z)` | None | |
//!
//! Invariant: the subqueries share only the key, so the matches of the body are all pairs of theirs that agree on it.

use indexmap::IndexSet;

use crate::join::{Clause, Condition, Pattern, Slot};
use crate::store::RelationId;

/// The most sets of variables that [`decompose`] tries as the key of an EGD, such as `?x` in `?y = ?z :- r(?x, ?y),
/// s(?x, ?z)`. Each try takes time quadratic in the size of the body.
const MOST_KEYS: usize = 32;

/// The part of an EGD's body that belongs to one side of its equality. `?y = ?z :- r(?x, ?y), s(?x, ?z), t(?z)` has the
/// subquery `r(?x, ?y)` for `?y`, and `s(?x, ?z), t(?z)` for `?z`.
#[derive(Clone, Debug, Default)]
pub(super) struct Subquery {
    pub atoms: Vec<Pattern>,
    pub conditions: Vec<Condition>,
}

/// The body of an EGD as two subqueries, which share only the variables in `key`.
pub(super) struct Decomposition {
    pub key: Vec<Slot>,
    pub subqueries: [Subquery; 2],
    /// Whether the two subqueries differ only in the names of their variables.
    pub are_alike: bool,
}

/// Splits the body of the EGD `clause` into two subqueries, one for each of the equated registers `terms`, that share
/// only a set of variables called the key. For `?y = ?z :- r(?x, ?y), s(?x, ?z)` the key is `?x`. Returns `None` if it
/// finds no such key.
pub(super) fn decompose(clause: &Clause, terms: [Slot; 2]) -> Option<Decomposition> {
    let variables = |slots: Vec<Slot>| slots.into_iter().filter(|&it| clause.constant(it).is_none()).collect();
    let atoms = clause.body.iter().map(|atom| atom.slots.to_vec());
    let literals: Vec<Vec<Slot>> =
        atoms.chain(clause.conditions.iter().map(|it| it.slots().collect())).map(variables).collect();
    let beside =
        |term: Slot| -> IndexSet<Slot> { literals.iter().filter(|it| it.contains(&term)).flatten().copied().collect() };
    let shared: Vec<Slot> = beside(terms[0]).intersection(&beside(terms[1])).copied().collect();
    // Where the two terms are farther apart, the key takes one more variable from the path between them.
    let mut others: IndexSet<Slot> = literals.iter().flatten().copied().filter(|slot| !shared.contains(slot)).collect();
    // A first column tends to tell the rows apart, and a key saves most where many rows share it.
    others.sort_by_cached_key(|slot| clause.body.iter().filter(|atom| atom.slots.first() == Some(slot)).count());
    let wider = others.iter().map(|&other| [&shared[..], &[other]].concat());
    let keys = std::iter::once(shared.clone()).chain(wider).filter(|key| !terms.iter().any(|term| key.contains(term)));
    // Subqueries that are alike take the fewest lookups and rows.
    keys.take(MOST_KEYS).filter_map(|key| cut(clause, &literals, key, terms)).min_by_key(|cut| !cut.are_alike)
}

/// Splits the body of `clause` into two subqueries that share only the variables in `key`, one for each of the equated
/// registers `terms`. Returns `None` if one of `terms` is a constant, if the two are connected other than through
/// `key`, or if a subquery would be unsafe. `literals` has the variables of each atom, and then of each condition.
fn cut(clause: &Clause, literals: &[Vec<Slot>], key: Vec<Slot>, terms: [Slot; 2]) -> Option<Decomposition> {
    let own = terms.map(|term| connected(literals, &key, term));
    if own[0].contains(&terms[1]) || terms.iter().any(|&term| clause.constant(term).is_some()) {
        return None;
    }
    // A literal that belongs to neither subquery is a filter on the key, and goes into both.
    let subqueries = [1, 0].map(|other| {
        let keeps = |literal: &Vec<Slot>| !literal.iter().any(|slot| own[other].contains(slot));
        let (atoms, conditions) = literals.split_at(clause.body.len());
        let atoms = clause.body.iter().zip(atoms).filter(|(_, it)| keeps(it)).map(|(atom, _)| atom);
        let conditions = clause.conditions.iter().zip(conditions).filter(|(_, it)| keeps(it)).map(|(it, _)| it);
        Subquery { atoms: atoms.cloned().collect(), conditions: conditions.cloned().collect() }
    });
    let columns = terms.map(|term| [&key[..], &[term]].concat());
    let [first, second] = [0, 1].map(|side| subqueries[side].outline(clause, &columns[side]));
    let are_alike = first.is_some() && first == second;
    let are_safe = subqueries.iter().zip(&columns).all(|(subquery, columns)| subquery.binds(clause, columns));
    are_safe.then_some(Decomposition { key, subqueries, are_alike })
}

/// The variables that `literals` link with the variable `start`, without going through a variable of `key`.
fn connected(literals: &[Vec<Slot>], key: &[Slot], start: Slot) -> IndexSet<Slot> {
    let mut reached = IndexSet::from([start]);
    let mut done = 0;
    while let Some(&variable) = reached.get_index(done) {
        let linked = literals.iter().filter(|literal| literal.contains(&variable)).flatten();
        reached.extend(linked.filter(|slot| !key.contains(slot)));
        done += 1;
    }
    reached
}

impl Subquery {
    fn has_in_atoms(&self, slot: Slot) -> bool {
        self.atoms.iter().any(|atom| atom.slots.contains(&slot))
    }

    /// Whether this part of the body of `clause` is safe by itself: it has an atom, and it binds all variables that its
    /// conditions need and all registers in `columns`.
    fn binds(&self, clause: &Clause, columns: &[Slot]) -> bool {
        let mut assigned: Vec<Slot> = Vec::new();
        let is_bound = |slot: Slot, assigned: &[Slot]| {
            self.has_in_atoms(slot) || assigned.contains(&slot) || clause.constant(slot).is_some()
        };
        for condition in &self.conditions {
            if !condition.is_ready(|slot| is_bound(slot, &assigned)) {
                return false;
            }
            assigned.extend(condition.slots());
        }
        !self.atoms.is_empty() && columns.iter().all(|&slot| is_bound(slot, &assigned))
    }

    /// Whether a single atom of this subquery has all the variables in `columns`, apart from those that conditions
    /// compute. The size of that atom's relation then bounds how many combinations of values they can have.
    pub fn is_small(&self, columns: &[Slot]) -> bool {
        self.atoms.iter().any(|atom| columns.iter().all(|slot| atom.slots.contains(slot) || !self.has_in_atoms(*slot)))
    }

    /// A normal form of this subquery's atoms, to test whether two subqueries differ only in the names of variables.
    /// Each argument becomes a number: first the constants, then `columns`, then the other variables as they occur.
    /// Returns `None` if the subquery has conditions.
    fn outline(&self, clause: &Clause, columns: &[Slot]) -> Option<Vec<(RelationId, Vec<usize>)>> {
        let constants = (clause.variables() as Slot..).take(clause.constants.len());
        let mut numbers: IndexSet<Slot> = constants.chain(columns.iter().copied()).collect();
        let mut atoms: Vec<&Pattern> = self.atoms.iter().collect();
        atoms.sort_by_key(|atom| atom.relation);
        let numbered =
            |atom: &Pattern| (atom.relation, atom.slots.iter().map(|&it| numbers.insert_full(it).0).collect());
        self.conditions.is_empty().then(|| atoms.into_iter().map(numbered).collect())
    }

    /// If this subquery is just one atom with distinct variables, such as `r(?x, ?y)`, returns that atom. Its matches
    /// are then exactly the rows of its relation.
    pub fn whole_relation(&self, clause: &Clause) -> Option<&Pattern> {
        let [atom] = &self.atoms[..] else { return None };
        let is_unfiltered = clause.variables_of(&self.atoms).len() == atom.slots.len() && self.conditions.is_empty();
        is_unfiltered.then_some(atom)
    }
}

#[cfg(test)]
mod tests {
    use chasekit_plan::{Program, rule_set};

    use super::*;
    use crate::Engine;

    /// Decomposes the EGD `?y = ?z :- body` into a subquery for `?y` and one for `?z`. Returns the names of the
    /// variables that they share, the number of atoms in each, and whether they differ only in the names of variables.
    fn cut_of(body: &str) -> Option<(String, [usize; 2], bool)> {
        let program: Program = format!("q(?y, ?z) :- {body} .").parse().unwrap();
        let clause = Engine::default().compile_query(&rule_set(&program).rules()[0]).unwrap();
        let Decomposition { key, subqueries, are_alike } = decompose(&clause, [0, 1])?;
        let key = key.iter().map(|&slot| &*clause.names[slot as usize]).collect();
        Some((key, subqueries.map(|subquery| subquery.atoms.len()), are_alike))
    }

    #[test]
    fn keys_are_found_in_the_usual_shapes() {
        let cases = [
            ("r(?x, ?k, ?y, ?u), r(?x, ?k, ?z, ?v)", "xk", [1, 1], true),
            ("a(?x), r(?x, ?y), b(?y), b(?z), r(?x, ?z)", "x", [3, 3], true),
            ("a(?x), r(?x, ?y), s(?x, ?z), b(?z)", "x", [2, 3], false),
            ("name(?y, ?n), born(?y, ?b), name(?z, ?n), born(?z, ?b)", "nb", [2, 2], true),
            ("r(?x, ?u), s(?u, ?y), r(?x, ?v), s(?v, ?z)", "x", [2, 2], true),
            ("t(?x, p, ?y), t(?x, q, ?z)", "x", [1, 1], false),
            ("w(?e, ?y), emp(?e, ?d), boss(?d, ?z)", "d", [2, 1], false),
            ("a(?y), b(?z)", "", [1, 1], false),
        ];
        for (body, key, sizes, are_alike) in cases {
            assert_eq!(cut_of(body), Some((key.to_owned(), sizes, are_alike)), "{body}");
        }
    }

    #[test]
    fn a_body_stays_whole_if_the_terms_meet() {
        assert_eq!(cut_of("r(?x, ?y), r(?x, ?z), s(?y, ?z)"), None);
        assert_eq!(cut_of("r(?y, ?u), s(?u, ?v), s(?v, ?z), s(?z, ?w), s(?w, ?t), s(?t, ?y)"), None);
    }
}
