//! The homomorphism search against nested loops.

use std::collections::BTreeSet;

use fastrand::Rng;

use super::*;
use crate::join::Pattern;
use crate::store::{RelationId, Store};
use crate::term::Id;
use crate::testing::{Row, guard, listed, load, matches, random_facts, random_rule};

/// Lets a search match only the first `n` quarters of the rows of each relation, where `n` is the first field.
struct Quarters<'a>(usize, &'a Store);

impl Visibility for Quarters<'_> {
    fn end(&self, relation: RelationId) -> usize {
        self.1.rows(relation).len() * self.0 / 4
    }
}

#[test]
fn the_matches_around_a_row_are_those_of_nested_loops() {
    let mut found_some = 0;
    for seed in 0..300 {
        let mut rng = Rng::with_seed(seed);
        let (facts, values, atoms) = [(40, 3, 5), (500, 16, 3)][seed as usize % 2];
        let (engine, rules) = load(&(random_rule(&mut rng, atoms) + &random_facts(&mut rng, facts, values)));
        let (clause, visible) = (&rules[0], Quarters(rng.usize(2..=4), &engine.store));
        let within =
            |atom: &Pattern| listed(engine.store.rows(atom.relation)).into_iter().take(visible.end(atom.relation));
        let tables: Vec<BTreeSet<Row>> = clause.body.iter().map(|atom| within(atom).collect()).collect();
        let all = matches(clause, |index| &tables[index]);
        let needed = clause.variables_of(&clause.head);
        let values = |registers: &[Id]| -> Row { needed.iter().map(|&slot| registers[slot as usize].0).collect() };

        for row in engine.store.rows(clause.body[0].relation).iter().take(20) {
            let with_row = all.iter().filter(|registers| clause.body[0].row(registers).eq(row.iter().copied()));
            let mut found = BTreeSet::new();
            if let Some(given) = Bindings::of(clause, &clause.body[0], row) {
                let partial = PartialMatch { clause, given, visible: &visible };
                let mut emit = |registers: &[Id]| {
                    found.insert(values(registers));
                };
                HomomorphismSearch::default()
                    .each(partial, &needed, engine.read_context(), &mut guard(1).meter(), &mut emit)
                    .unwrap();
            }
            assert_eq!(found, with_row.map(|registers| values(registers)).collect(), "seed {seed}");
            found_some += usize::from(!found.is_empty());
        }
    }
    assert!(found_some > 500, "{found_some}");
}

#[test]
fn a_long_chain_of_atoms_fails_in_few_steps() {
    let chain: Vec<String> = (0..12).map(|at| format!("r(?v{at}, ?v{})", at + 1)).collect();
    let edges: String = (0..100).map(|pair| format!("r({}, {}) .", pair / 10, pair % 10)).collect();
    let ends: String = (100..300).map(|end| format!("s({end}, {end}) .")).collect();
    let (engine, rules) = load(&format!("p(?v0) :- {}, s(?v12, ?w) . {edges} {ends}", chain.join(", ")));
    let partial = PartialMatch { clause: &rules[0], given: Bindings::new(&rules[0]), visible: &AllRows };
    assert_eq!(
        HomomorphismSearch::until_step(100_000).first(partial, engine.read_context(), &mut guard(1).meter()),
        Ok(None)
    );
}
