//! What the tests of several modules share: random rules, and nested loops to hold the results against.

use std::collections::{BTreeMap, BTreeSet};

use chasekit_plan::{Program, rule_set};
use fastrand::Rng;

use crate::control::{Guard, Limits};
use crate::engine::{Database, Engine};
use crate::join::{Clause, Pattern};
use crate::store::{RelationId, Rows, Store};
use crate::term::Id;

pub type Row = Vec<u32>;
pub type Tables = BTreeMap<RelationId, BTreeSet<Row>>;

pub fn guard(threads: usize) -> Guard {
    Guard::new(Limits { threads: Some(threads), ..Limits::default() })
}

/// An engine with the facts of the program `text`, and the clauses of its rules, which the engine does not run.
pub fn load(text: &str) -> (Engine, Vec<Clause>) {
    let program: Program = text.parse().unwrap_or_else(|error| panic!("{error}"));
    let mut database = Database::new(rule_set(&program));
    let guard = guard(1);
    for fact in program.facts() {
        database.add_fact(fact, &mut guard.meter()).unwrap();
    }
    let clauses = rule_set(&program).rules().iter().map(|rule| database.engine.compile(rule).unwrap());
    let clauses = clauses.collect();
    (database.engine, clauses)
}

pub fn listed(rows: &Rows) -> Vec<Row> {
    rows.iter().map(|row| row.iter().map(|id| id.0).collect()).collect()
}

pub fn tables(store: &Store, relations: impl Iterator<Item = RelationId>) -> Tables {
    relations.map(|relation| (relation, listed(store.rows(relation)).into_iter().collect())).collect()
}

const PREDICATES: [(&str, usize); 7] = [("p", 1), ("r", 2), ("r", 2), ("s", 2), ("s", 2), ("t", 3), ("w", 4)];

fn random_atom(rng: &mut Rng, mut term: impl FnMut(&mut Rng) -> String) -> String {
    let (name, arity) = PREDICATES[rng.usize(..PREDICATES.len())];
    format!("{name}({})", (0..arity).map(|_| term(rng)).collect::<Vec<_>>().join(", "))
}

/// The text of `count` random facts over `values` distinct values, of which half are names and half numbers.
pub fn random_facts(rng: &mut Rng, count: usize, values: usize) -> String {
    let value = |rng: &mut Rng| {
        let number = rng.usize(..values);
        if number.is_multiple_of(2) { number.to_string() } else { format!("c{number}") }
    };
    (0..count).map(|_| random_atom(rng, value) + " .\n").collect()
}

/// The text of a random Datalog rule with up to `most_atoms` body atoms.
pub fn random_rule(rng: &mut Rng, most_atoms: usize) -> String {
    let mut used = vec!["0".to_owned()];
    let variables = rng.usize(2..=6);
    let mut term = |rng: &mut Rng| {
        let term = if rng.usize(..12) == 0 { "c1".to_owned() } else { format!("?v{}", rng.usize(..variables)) };
        used.push(term.clone());
        term
    };
    let body: Vec<String> = (0..rng.usize(1..=most_atoms)).map(|_| random_atom(rng, &mut term)).collect();
    let head_term = |rng: &mut Rng| used[rng.usize(..used.len())].clone();
    let head: Vec<String> = (0..1 + rng.usize(..5) / 4).map(|_| random_atom(rng, head_term)).collect();
    format!("{} :- {} .\n", head.join(", "), body.join(", "))
}

/// Finds all matches of the body of `clause` by nested loops, and returns the register values of each. `rows_of(i)`
/// gives the rows for the `i`th body atom.
pub fn matches<'a>(clause: &Clause, rows_of: impl Fn(usize) -> &'a BTreeSet<Row>) -> Vec<Vec<Id>> {
    let start: Vec<Option<Id>> = (0..clause.variables()).map(|_| None).collect();
    let mut partial = vec![[start, clause.constants.iter().copied().map(Some).collect()].concat()];
    for (index, atom) in clause.body.iter().enumerate() {
        let rows = rows_of(index);
        partial = partial.iter().flat_map(|so_far| rows.iter().filter_map(|row| extend(so_far, atom, row))).collect();
    }
    partial.into_iter().map(|registers| registers.into_iter().flatten().collect()).collect()
}

fn extend(so_far: &[Option<Id>], atom: &Pattern, row: &[u32]) -> Option<Vec<Option<Id>>> {
    let cells = || atom.slots.iter().zip(row).map(|(&slot, &value)| (slot as usize, Id(value)));
    let mut registers = cells().all(|(slot, id)| so_far[slot].is_none_or(|it| it == id)).then(|| so_far.to_vec())?;
    cells().all(|(slot, id)| *registers[slot].get_or_insert(id) == id).then_some(registers)
}

/// Naive evaluation: applies all `rules` to all rows of `tables` until nothing new follows.
pub fn materialise(rules: &[Clause], tables: &mut Tables) {
    let mut has_grown = true;
    while std::mem::take(&mut has_grown) {
        for rule in rules {
            for registers in matches(rule, |place| &tables[&rule.body[place].relation]) {
                for atom in &rule.head {
                    let row = atom.row(&registers).map(|id| id.0).collect();
                    has_grown |= tables.entry(atom.relation).or_default().insert(row);
                }
            }
        }
    }
}
