//! What the unit tests of the criteria share: examples from the paper, and rules built from text.
//!
//! `crates/chasekit/examples/rules` has the examples as whole programs.

use chasekit_engine::{Limits, Meter};
use chasekit_plan::{Program, rule_set};

use crate::budget::{Abort, Budget};
use crate::graph::Graph;
use crate::rules::Rules;

/// The running example of Hanisch and Krötzsch (PODS 2024), which builds sequences of doubly exponential length. It
/// diverges if `next` has a cycle.
pub const SEQUENCES: &str = "
    lvl(f, ?z), lvl(t, ?z) :- first(?z) .
    cat(?x1, ?x2, ?z, !v) :- lvl(?x1, ?z), lvl(?x2, ?z) .
    part(?x1, ?x), part(?x2, ?x) :- cat(?x1, ?x2, ?z, ?x) .
    up(?x, ?z2, !w) :- cat(?x1, ?x2, ?z, ?x), next(?z, ?z2) .
    lvl(?y, ?z2) :- cat(?x1, ?x2, ?z, ?x), next(?z, ?z2), up(?x, ?z2, ?y) .";
/// The first of two Datalog rules that make [`SEQUENCES`] terminate. It gives the *base propagation* that the
/// saturation criterion asks for: what `up` says of a null is copied to its descendant one trip round the cycle later.
pub const BASE: &str = "up(?y3, ?z, ?y2) :- up(?y1, ?z, ?y2), part(?y2, ?y3) .";
/// The second of two Datalog rules that make [`SEQUENCES`] terminate. It gives the *step propagation* that the
/// saturation criterion asks for: an `up` fact that has reached one null of a chain is passed on to its descendant one
/// trip round the cycle later.
pub const STEP: &str = "up(?y5, ?z, ?y4) :- up(?y3, ?z, ?y2), part(?y2, ?y3), up(?y3, ?z2, ?y4), part(?y4, ?y5) .";
/// Rules that build a null for each finite set of elements. They are cyclic, but terminate by the saturation criterion,
/// with rank 1: the chase has at most exponential size.
pub const SETS: &str = "
    set(!T), su(?x, ?S, !T), su(?x, !T, !T) :- elem(?x), set(?S) .
    su(?y, ?T, ?T) :- su(?x, ?S, ?T), su(?y, ?S, ?S) .";
/// Rules that collect the sets of [`SETS`] into sets of sets. That raises the rank to 2, so the chase can have doubly
/// exponential size.
pub const FAMILIES: &str = "
    family(!G), fu(?S, ?F, !G), fu(?S, !G, !G) :- set(?S), family(?F) .
    fu(?T, ?G, ?G) :- fu(?S, ?F, ?G), fu(?T, ?F, ?F) .";
/// The simplest rule whose chase does not end.
pub const CHAIN: &str = "r(?y, !z) :- r(?x, ?y) .";

/// The program whose text is the concatenation of `parts`.
pub fn parse(parts: &[&str]) -> Program {
    parts.join("\n").parse().unwrap()
}

/// The compiled rules and the existential dependency graph of the program whose text is the concatenation of `parts`.
pub fn compile(parts: &[&str]) -> (Rules, Graph) {
    let rules = Rules::new(rule_set(&parse(parts))).unwrap();
    let graph = run(|meter| Graph::new(&rules, meter));
    (rules, graph)
}

/// The default budget.
pub fn budget() -> Budget {
    Budget::new(&Limits::default())
}

/// The result of `work`, which must end within the default budget.
pub fn run<T, E: Into<Abort>>(work: impl FnOnce(&mut Meter<'_>) -> Result<T, E>) -> T {
    budget().whole().run(work).unwrap().unwrap()
}
