//! The warnings about predicates that nothing supplies.
//!
//! An ontology has dozens of predicates that merely have no facts in this database. So only a likely typo gets a
//! message of its own.

use chasekit_diagnostic::{Diagnostic, DiagnosticBuilder, Span, nearest, some_of};
use indexmap::IndexSet;

use super::signature::Signature;
use super::statements::Statements;
use super::top;
use super::typo::is_typo;
use crate::rule::Statement;
use crate::{Atom, Fact, Rule};

/// The greatest number of separate warnings about predicates that are read but never get facts. Only likely mistakes
/// get one, and all other such predicates share a summary warning.
const MAX_WARNINGS: usize = 10;
/// The most names that are listed in the summary warning about predicates that are read but never get facts.
const MAX_LISTED: usize = 40;
/// The most pairs of predicate names that are compared in the search for misspellings. That many take some hundredths
/// of a second.
const MAX_PAIRS: usize = 20_000;

/// An occurrence of a predicate in a body, or in an export if `atom` is `None`. If no fact, import or rule gives the
/// predicate facts, a warning points here.
struct Missing<'a> {
    name: &'a str,
    span: Option<&'a Span>,
    atom: Option<&'a Atom>,
}

impl Missing<'_> {
    fn warning(&self, hint: String) -> Diagnostic {
        let message = format!("nothing supplies the predicate `{}`", self.name);
        DiagnosticBuilder::warning(message).at(self.span, "always empty").hint(hint).done()
    }
}

/// Returns the warnings about predicates that a body in `statements` reads or that `signature` exports, but that occur
/// in no rule head, no import and none of `facts`. Likely misspellings get a warning each, and all the rest share one.
pub(super) fn missing_predicates(statements: &Statements, signature: &Signature, facts: &[Fact]) -> Vec<Diagnostic> {
    let supplied: IndexSet<&str> = (statements.rules.iter().flat_map(Rule::head).map(Atom::predicate))
        .chain(facts.chunk_by(|a, b| a.predicate == b.predicate).map(|facts| facts[0].predicate()))
        .chain(signature.imports.iter().map(|import| import.predicate.as_str()))
        .collect();
    let near = |missing: &Missing<'_>| nearest(missing.name, supplied.iter().copied());
    let did_you_mean = |near: &str| format!("did you mean `{near}`?");

    let (mut warnings, mut rest) = (Vec::new(), Vec::new());
    let max_compared = MAX_WARNINGS.max(MAX_PAIRS / supplied.len().max(1));
    let mut seen = supplied.clone();
    for (number, missing) in needed(statements, signature).filter(|it| seen.insert(it.name)).enumerate() {
        let meant = if number < max_compared { near(&missing).filter(|it| is_typo(missing.name, it)) } else { None };
        match meant.map(did_you_mean).or_else(|| signature.functions.how_to_call(missing.atom?)) {
            Some(hint) if warnings.len() < MAX_WARNINGS => warnings.push(missing.warning(hint)),
            _ => rest.push(missing),
        }
    }
    if let [only] = &rest[..] {
        let hint = near(only).map_or("add facts, an `@import` or a rule for it".to_owned(), did_you_mean);
        warnings.push(only.warning(hint));
    } else if !rest.is_empty() {
        let names = some_of(rest.iter().map(|missing| format!("`{}`", missing.name)), MAX_LISTED);
        let message = format!("nothing supplies {} predicates, so they are empty: {names}", rest.len());
        warnings.push(DiagnosticBuilder::warning(message).done());
    }
    warnings
}

/// The occurrences of predicates that ought to get facts from somewhere: the body atoms of the rules and constraints in
/// `statements`, and then the exports of `signature`.
fn needed<'a>(statements: &'a Statements, signature: &'a Signature) -> impl Iterator<Item = Missing<'a>> {
    // The rules of a `@top` read every predicate.
    let rules = statements.rules.iter().filter(|rule| rule.label() != Some(top::LABEL)).map(Statement::from);
    let atoms = rules.chain(statements.constraints.iter().map(Statement::from)).flat_map(|it| it.read_atoms());
    let read = atoms.map(|atom| Missing { name: atom.predicate(), span: atom.span(), atom: Some(atom) });
    read.chain(signature.exports.iter().map(|it| Missing { name: &it.predicate, span: it.span.as_ref(), atom: None }))
}
