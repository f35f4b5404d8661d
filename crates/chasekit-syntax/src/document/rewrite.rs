//! Parts of a document, and names that are not in it.

use std::sync::Arc;

use super::Document;
use crate::rule::with_head_atoms;

impl Document {
    /// The document with only the rules at the indices `rules`, and only the predicates, tables, head atoms and queries
    /// whose names `keep` accepts. No body of those rules, and no constraint, may have another predicate.
    ///
    /// All facts stay, as other documents may share them. Whoever loads facts skips those of an unknown predicate.
    pub fn restricted_to(&self, rules: impl Iterator<Item = usize>, keep: impl Fn(&str) -> bool) -> Self {
        let trimmed = |index: usize| with_head_atoms(self.rules[index].clone(), |atom| keep(atom.predicate()));
        let mut part = Self { rules: Arc::new(rules.map(trimmed).collect()), ..self.clone() };
        part.imports.retain(|import| keep(&import.predicate));
        part.queries.retain(|query| query.body.all_atoms().all(|atom| keep(atom.predicate())));
        part.predicates.retain(keep);
        part
    }

    /// The document without its tables and facts, but for the facts of a `@top`, which hold anyway.
    pub fn rules_only(&self) -> Self {
        let of_tops = self.facts().iter().filter(|fact| self.tops.iter().any(|top| top.name == fact.predicate()));
        Self { facts: Arc::new(of_tops.cloned().collect()), imports: Vec::new(), ..self.clone() }
    }
}

/// `stem`, with as many underscores behind it as keep each of the `taken` names from starting with it.
pub fn fresh_prefix<'a>(stem: &str, taken: impl Iterator<Item = &'a str>) -> String {
    let underscores = |rest: &str| rest.len() - rest.trim_start_matches('_').len();
    let most = taken.filter_map(|name| name.strip_prefix(stem)).map(underscores).max();
    stem.to_owned() + &"_".repeat(most.map_or(0, |most| most + 1))
}
