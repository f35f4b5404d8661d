//! Inputs that the benchmarks generate. Each is the same on every run.

pub mod equality;
pub mod language;
pub mod orders;
pub mod rdf;
pub mod values;

use std::fmt::Write;

use fastrand::Rng;

pub const QBF: &str = include_str!("../../crates/chasekit/examples/rules/qbf.rls");
pub const SETS: &str = include_str!("../../crates/chasekit/examples/rules/sets.rls");
pub const SEQUENCES: &str = include_str!("../../crates/chasekit/examples/rules/sequences.rls");

pub const CLOSURE: &str = "path(?x, ?y) :- edge(?x, ?y) .\npath(?x, ?z) :- path(?x, ?y), edge(?y, ?z) .\n";
pub const SAME_GENERATION: &str =
    "same(?x, ?y) :- edge(?p, ?x), edge(?p, ?y) .\nsame(?x, ?y) :- edge(?a, ?x), same(?a, ?b), edge(?b, ?y) .\n";
pub const TRIANGLES: &str = "triangle(?x, ?y, ?z) :- edge(?x, ?y), edge(?y, ?z), edge(?z, ?x) .\n";

pub type Edges = Vec<(u32, u32)>;

/// Two edges from each vertex, to random ones.
pub fn random_graph(vertices: u32) -> Edges {
    let mut rng = Rng::with_seed(1);
    (0..2 * vertices).map(|edge| (edge / 2, rng.u32(..vertices))).collect()
}

/// Each vertex but the first hangs from a random earlier one.
pub fn random_tree(vertices: u32) -> Edges {
    let mut rng = Rng::with_seed(2);
    (1..vertices).map(|child| (rng.u32(..child), child)).collect()
}

/// A few hubs have most of the edges, so any join of two edges is far larger than the result.
pub fn skewed_graph(edges: u32) -> Edges {
    let mut rng = Rng::with_seed(3);
    let mut vertex = || f64::from(edges).powf(rng.f64()) as u32;
    (0..edges).map(|_| (vertex(), vertex())).collect()
}

pub fn as_csv(edges: &Edges) -> String {
    edges.iter().fold(String::new(), |mut text, (from, to)| {
        _ = writeln!(text, "v{from},v{to}");
        text
    })
}

/// The set construction over this many elements, from 3 on.
pub fn sets(elements: usize) -> String {
    (3..elements).fold(SETS.to_owned(), |text, element| format!("{text}elem(e{element}) .\n"))
}

/// The bit sequences on this many levels, from 3 on.
pub fn sequences(levels: usize) -> String {
    (3..levels).fold(SEQUENCES.to_owned(), |text, level| format!("{text}next({level}, {}) .\n", level + 1))
}

/// The QBF rules, with a random formula of three literals in each clause.
pub fn qbf(variables: usize, clauses: usize) -> String {
    let mut rng = Rng::with_seed(4);
    let mut facts = vec![format!(
        "latest(start, root) . follows(start, p0) . follows(start, n0) . first(c0) . last(c{})",
        clauses - 1
    )];
    for (variable, next) in (0..variables).zip(1..) {
        facts.push(format!("positive(p{variable}) . negative(n{variable})"));
        let exists = rng.f64() < 0.7;
        for sign in ["p", "n"] {
            facts.extend(exists.then(|| format!("existential({sign}{variable})")));
            facts.extend(
                (next < variables)
                    .then(|| format!("follows({sign}{variable}, p{next}) . follows({sign}{variable}, n{next})")),
            );
        }
    }
    for (clause, next) in (0..clauses).zip(1..) {
        facts.extend((next < clauses).then(|| format!("next(c{clause}, c{next})")));
        for variable in rng.choose_multiple(0..variables, 3) {
            facts.push(format!("occurs({}{variable}, c{clause})", if rng.bool() { "p" } else { "n" }));
        }
    }
    format!("{QBF}{} .\n", facts.join(" .\n"))
}
