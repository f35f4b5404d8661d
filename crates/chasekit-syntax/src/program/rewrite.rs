//! Changes to a checked program, for passes that keep its strata and the reading of its tests.

use std::sync::Arc;

use super::predicates::{Role, uses};
use crate::{Program, Rule};

/// Puts other rules in place of those that `program` has. They have to include its equality rules.
///
/// # Panics
/// If they use a predicate at another arity.
pub fn rewrite_rules(program: &mut Program, rewrite: impl FnOnce(Vec<Rule>) -> Vec<Rule>) {
    program.rules = rewrite(std::mem::take(&mut program.rules));
    for rule in &program.rules {
        let all = uses(rule.head().iter(), Role::Derived).chain(uses(rule.body.all_atoms(), Role::Read));
        program.predicates.declare(all).expect("a pass keeps the arities");
    }
}

/// Forgets the predicates that `keep` turns down, and their tables. No rule or constraint may have one.
///
/// Their facts stay, as other programs may share those. Whoever loads facts skips those of an unknown predicate.
pub fn keep_predicates(program: &mut Program, keep: impl Fn(&str) -> bool) {
    program.imports.retain(|import| keep(&import.predicate));
    program.queries.retain(|query| query.body.all_atoms().all(|atom| keep(atom.predicate())));
    program.predicates.retain(keep);
}

/// `program` without its tables and facts, but for those of a `@top`, which hold anyway.
pub fn rules_only(program: &Program) -> Program {
    let of_tops = program.facts().iter().filter(|fact| program.tops.iter().any(|top| top.name == fact.predicate()));
    Program { facts: Arc::new(of_tops.cloned().collect()), imports: Vec::new(), ..program.clone() }
}

/// A [`fresh_prefix`] for predicates that a pass adds to `program`.
pub fn fresh_predicate(stem: &str, program: &Program) -> String {
    fresh_prefix(stem, program.predicates().map(|(name, _)| name).chain(program.imports().map(|(name, _)| name)))
}

/// `stem`, with as many underscores behind it as keep each of the `taken` names from starting with it.
pub fn fresh_prefix<'a>(stem: &str, taken: impl Iterator<Item = &'a str>) -> String {
    let underscores = |rest: &str| rest.len() - rest.trim_start_matches('_').len();
    let most = taken.filter_map(|name| name.strip_prefix(stem)).map(underscores).max();
    stem.to_owned() + &"_".repeat(most.map_or(0, |most| most + 1))
}
