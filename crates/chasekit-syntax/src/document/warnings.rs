//! The warnings of a document: those that come up while it is read, and those about predicates that nothing supplies.
//!
//! An ontology has dozens of predicates that merely have no facts in this database. So only a likely typo gets a
//! message of its own.

use chasekit_diagnostic::{Diagnostic, DiagnosticBuilder, Span, count, nearest, some_of};
use indexmap::IndexSet;

use super::functions::NO_VALUE_HINT;
use super::signature::Signature;
use super::statements::Statements;
use super::top;
use crate::rule::Statement;
use crate::{Atom, Fact, Rule};

/// How many facts get a warning each for being dropped because an expression in them has no value. Further ones are
/// only counted.
const MAX_LEFT_OUT: usize = 10;

/// The warnings from reading a document. Those about facts that are dropped because an expression has no value are
/// limited in number.
#[derive(Clone, Debug, Default)]
pub(crate) struct Warnings {
    pub all: Vec<Diagnostic>,
    /// One entry for each fact that was dropped because an expression in it has no value, as in `p(1 / 0)`. The entry
    /// is the number of warnings at that time. It locates the one summary warning that later such facts update.
    facts_left_out: Vec<usize>,
}

impl Warnings {
    /// Warns that the fact at `span` is dropped because an expression in it has no value. The first [`MAX_LEFT_OUT`]
    /// such facts get a warning each. All later ones share one warning, which gives their number.
    pub fn leave_out_fact(&mut self, span: Option<&Span>) {
        self.facts_left_out.push(self.all.len());
        let Some(more @ 1..) = self.facts_left_out.len().checked_sub(MAX_LEFT_OUT) else {
            let message = "this fact is left out, as an expression in it has no value";
            return self.all.push(DiagnosticBuilder::warning(message).at(span, "").hint(NO_VALUE_HINT).done());
        };
        let more = count(more, "more fact is", "more facts are");
        let summary = DiagnosticBuilder::warning(format!("{more} left out for want of a value")).done();
        // The first fact past the limit has reserved the index of the summary, which each later one updates.
        match self.all.get_mut(self.facts_left_out[MAX_LEFT_OUT]) {
            Some(earlier) => *earlier = summary,
            None => self.all.push(summary),
        }
    }
}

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

/// Whether `name` is likely a typo for the similar name `near`: it has another namespace or case, or is two edits away
/// at most. Neighbours in a series, such as `p` and `q` or `c12` and `c13`, are no typos.
fn is_typo(name: &str, near: &str) -> bool {
    const MAX_TYPOS: usize = 2;
    let [name, near] = [name, near].map(|it| it.rsplit(['/', '#']).next().unwrap_or(it));
    let letters = |text: &str| text.replace(|c: char| c.is_ascii_digit(), "");
    let is_word = (3..=64).contains(&letters(name).chars().count());
    name.eq_ignore_ascii_case(near)
        || is_word && letters(name) != letters(near) && strsim::osa_distance(name, near) <= MAX_TYPOS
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
        match meant.map(did_you_mean).or_else(|| signature.functions.why_no_test(missing.atom?)) {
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
