//! Finds the key in an equality rule, by cutting its body into a half for each of the two terms.
//!
//! | Body of `y = z` | Key | Halves |
//! |---|---|---|
//! | `r(x, y), r(x, z)` | `x` | `r(x, y)` and `r(x, z)` |
//! | `a(x), r(x, y), s(x, z), b(z)` | `x` | `a(x), r(x, y)` and `a(x), s(x, z), b(z)` |
//! | `a(y), b(z)` | Empty | `a(y)` and `b(z)` |
//! | `r(y, z)` | None | |
//!
//! Invariant: the halves share only the key, so the matches of the body are all pairs of theirs that agree on it.

use indexmap::IndexSet;

use crate::join::{Clause, Condition, Pattern, Slot};
use crate::store::RelationId;

/// The most keys that are tried for one body, as each takes quadratic time.
const MOST_KEYS: usize = 32;

/// A part of a body.
#[derive(Clone, Debug, Default)]
pub(super) struct Half {
    pub atoms: Vec<Pattern>,
    pub conditions: Vec<Condition>,
}

#[derive(Debug)]
pub(super) struct Halves {
    pub key: Vec<Slot>,
    pub halves: [Half; 2],
    /// Whether the two differ only in the names of their variables.
    pub are_alike: bool,
}

/// The halves of the body of `clause` for two of its registers, if it has any.
pub(super) fn halves(clause: &Clause, terms: [Slot; 2]) -> Option<Halves> {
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
    // Halves that are alike take the fewest lookups and rows.
    keys.take(MOST_KEYS).filter_map(|key| cut(clause, &literals, key, terms)).min_by_key(|cut| !cut.are_alike)
}

/// `literals` has the variables of each atom, and then of each condition.
fn cut(clause: &Clause, literals: &[Vec<Slot>], key: Vec<Slot>, terms: [Slot; 2]) -> Option<Halves> {
    let own = terms.map(|term| connected(literals, &key, term));
    if own[0].contains(&terms[1]) || terms.iter().any(|&term| clause.constant(term).is_some()) {
        return None;
    }
    // A literal that belongs to neither half is a filter on the key, and goes into both.
    let halves = [1, 0].map(|other| {
        let keeps = |literal: &Vec<Slot>| !literal.iter().any(|slot| own[other].contains(slot));
        let (atoms, conditions) = literals.split_at(clause.body.len());
        Half {
            atoms: clause.body.iter().zip(atoms).filter(|(_, it)| keeps(it)).map(|(atom, _)| atom.clone()).collect(),
            conditions: (clause.conditions.iter().zip(conditions).filter(|(_, it)| keeps(it)))
                .map(|(condition, _)| condition.clone())
                .collect(),
        }
    });
    let columns = terms.map(|term| [&key[..], &[term]].concat());
    let are_alike =
        halves[0].outline(clause, &columns[0]).is_some_and(|it| Some(it) == halves[1].outline(clause, &columns[1]));
    halves.iter().zip(&columns).all(|(half, columns)| half.binds(clause, columns)).then_some(Halves {
        key,
        halves,
        are_alike,
    })
}

/// The variables that literals link with `start`, without going through the key.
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

impl Half {
    fn has_in_atoms(&self, slot: Slot) -> bool {
        self.atoms.iter().any(|atom| atom.slots.contains(&slot))
    }

    /// Whether it is a safe body by itself, which gives values to `columns`.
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

    /// Whether one atom has all of `columns` that are not computed, so that it bounds the number of their values.
    pub fn is_small(&self, columns: &[Slot]) -> bool {
        self.atoms.iter().any(|atom| columns.iter().all(|slot| atom.slots.contains(slot) || !self.has_in_atoms(*slot)))
    }

    /// Its atoms, with the variables numbered as they occur after `columns`. There is none if it has conditions.
    fn outline(&self, clause: &Clause, columns: &[Slot]) -> Option<Vec<(RelationId, Vec<usize>)>> {
        let mut numbers: IndexSet<Slot> = (clause.variables()..clause.variables() + clause.constants.len())
            .map(|constant| constant as Slot)
            .chain(columns.iter().copied())
            .collect();
        let mut atoms: Vec<&Pattern> = self.atoms.iter().collect();
        atoms.sort_by_key(|atom| atom.relation);
        let numbered =
            |atom: &Pattern| (atom.relation, atom.slots.iter().map(|&it| numbers.insert_full(it).0).collect());
        self.conditions.is_empty().then(|| atoms.into_iter().map(numbered).collect())
    }

    /// Its atom, if that is all of it and every row of the relation matches.
    pub fn whole_relation(&self, clause: &Clause) -> Option<&Pattern> {
        let [atom] = &self.atoms[..] else { return None };
        let is_unfiltered = clause.variables_of(&self.atoms).len() == atom.slots.len() && self.conditions.is_empty();
        is_unfiltered.then_some(atom)
    }
}

#[cfg(test)]
mod tests {
    use chasekit_syntax::{Rule, Term};

    use super::*;
    use crate::Engine;

    /// The key, the number of atoms in each half, and whether the halves are alike.
    fn cut_of(body: &str) -> Option<(String, [usize; 2], bool)> {
        let rule: Rule = format!("?y = ?z :- {body} .").parse().unwrap();
        let clause = Engine::default().compile_query(&["y", "z"].map(Term::variable), rule.body()).unwrap();
        let Halves { key, halves, are_alike } = halves(&clause, [0, 1])?;
        let key = key.iter().map(|&slot| &*clause.names[slot as usize]).collect();
        Some((key, halves.map(|half| half.atoms.len()), are_alike))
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
