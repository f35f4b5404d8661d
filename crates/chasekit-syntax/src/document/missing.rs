//! Warnings about predicates that nothing supplies.
//!
//! An ontology has dozens that merely have no facts in this database. So only a likely slip gets a message of its own.

use chasekit_diagnostic::{Diagnostic, DiagnosticBuilder, Span, nearest, some_of};
use indexmap::IndexSet;

use super::top;
use crate::rule::Statement;
use crate::{Atom, Document, Rule};

/// The most predicates that get a warning each, and the most that the last warning lists.
const MOST_SLIPS: usize = 10;
const MOST_LISTED: usize = 40;
/// The most pairs of names that are compared, which takes some hundredths of a second.
const MOST_PAIRS: usize = 20_000;

/// The first use of a predicate that nothing supplies. An export has no atom.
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

/// Whether a name that is near is likely the one that was meant: it has another namespace or case, or is a typo away.
/// Neighbours in a series, such as `p` and `q` or `c12` and `c13`, are not.
fn is_slip(name: &str, near: &str) -> bool {
    const MOST_TYPOS: usize = 2;
    let [name, near] = [name, near].map(|it| it.rsplit(['/', '#']).next().unwrap_or(it));
    let letters = |text: &str| text.replace(|c: char| c.is_ascii_digit(), "");
    let is_word = (3..=64).contains(&letters(name).chars().count());
    name.eq_ignore_ascii_case(near)
        || is_word && letters(name) != letters(near) && strsim::osa_distance(name, near) <= MOST_TYPOS
}

impl Document {
    /// Warnings about the predicates that are read or exported, but that no fact, import or rule supplies: one for each
    /// that is likely misspelt, and one for all the rest.
    pub fn missing_predicates(&self) -> Vec<Diagnostic> {
        let supplied: IndexSet<&str> = (self.rules.iter().flat_map(Rule::head).map(Atom::predicate))
            .chain(self.facts().chunk_by(|a, b| a.predicate == b.predicate).map(|facts| facts[0].predicate()))
            .chain(self.imports.iter().map(|import| import.predicate.as_str()))
            .collect();
        let near = |missing: &Missing<'_>| nearest(missing.name, supplied.iter().copied());
        let did_you_mean = |near: &str| format!("did you mean `{near}`?");

        let mut warnings = Vec::new();
        let mut rest = Vec::new();
        let most_compared = MOST_SLIPS.max(MOST_PAIRS / supplied.len().max(1));
        for (number, missing) in self.missing(&supplied).into_iter().enumerate() {
            let slip =
                (number < most_compared).then(|| near(&missing)).flatten().filter(|it| is_slip(missing.name, it));
            match slip.map(did_you_mean).or_else(|| self.functions.why_no_test(missing.atom?)) {
                Some(hint) if warnings.len() < MOST_SLIPS => warnings.push(missing.warning(hint)),
                _ => rest.push(missing),
            }
        }
        warnings.extend(match &rest[..] {
            [] => None,
            [only] => {
                let hint = near(only).map_or("add facts, an `@import` or a rule for it".to_owned(), did_you_mean);
                Some(only.warning(hint))
            }
            _ => {
                let names = some_of(rest.iter().map(|missing| format!("`{}`", missing.name)), MOST_LISTED);
                Some(
                    DiagnosticBuilder::warning(format!(
                        "nothing supplies {} predicates, so they are empty: {names}",
                        rest.len()
                    ))
                    .done(),
                )
            }
        });
        warnings
    }

    fn missing<'a>(&'a self, supplied: &IndexSet<&'a str>) -> Vec<Missing<'a>> {
        // The rules of a `@top` read every predicate.
        let rules = self.rules.iter().filter(|rule| rule.label() != Some(top::LABEL)).map(Statement::from);
        let atoms = rules.chain(self.constraints.iter().map(Statement::from)).flat_map(|it| it.read_atoms());
        let read = atoms.map(|atom| Missing { name: atom.predicate(), span: atom.span(), atom: Some(atom) });
        let exported =
            self.exports.iter().map(|it| Missing { name: &it.predicate, span: it.span.as_ref(), atom: None });
        let mut known = supplied.clone();
        read.chain(exported).filter(|missing| known.insert(missing.name)).collect()
    }
}
