//! A lint for `p(X) :- q(X)`, where `X` is a constant and `?X` was meant.

use std::collections::HashSet;

use chasekit_diagnostic::{Diagnostic, DiagnosticBuilder, Span};
use chasekit_value::{Value, is_word};

use crate::rule::Statement;
use crate::{Fact, Term};

/// The most capitalised names in one statement that are checked for being meant as variables. Each is compared with all
/// terms of the statement, and no hand-written rule has more.
const MAX_PER_STATEMENT: usize = 256;
const MAX_SUSPECTS: usize = 1000;

/// Finds constants that are capitalised, as other languages write variables, and that were probably meant as variables.
#[derive(Default)]
pub(super) struct VariableLint {
    /// The capitalised names in the statement that is being read.
    pub capitalised: Vec<(Span, Value)>,
    /// The capitalised constants that were probably meant as variables, judging by how their statements use them.
    suspects: Vec<(Span, Value)>,
}

impl VariableLint {
    /// Records the constant or function name `value` for a later check, if it is spelt with a capital first letter at
    /// the span `written`.
    pub fn note(&mut self, written: Span, value: &Value) {
        let name = written.text();
        if name.starts_with(char::is_uppercase) && is_word(name) && self.capitalised.len() < MAX_PER_STATEMENT {
            self.capitalised.push((written, value.clone()));
        }
    }

    /// Looks at the capitalised names that were recorded while `statement` was read, and keeps for a warning those that
    /// it seems to use as variables. A name needs two of four signs: it occurs more than once, it is one letter with
    /// optional digits, the statement has no universal variables, or a variable of the same name occurs just once.
    pub fn check_statement(&mut self, statement: Statement<'_>) {
        if self.capitalised.is_empty() || self.suspects.len() >= MAX_SUSPECTS {
            return;
        }
        let terms: Vec<&Term> = statement.terms().flat_map(Term::subterms).collect();
        let lacks_variables = !terms.iter().any(|term| matches!(term, Term::Variable(_)));
        for (span, value) in self.capitalised.drain(..) {
            let name = span.text();
            let uses = terms.iter().filter(|term| matches!(term, Term::Constant(it) if *it == value)).count();
            let is_letter = name.chars().skip(1).all(|c| c.is_ascii_digit());
            let has_lone_twin = terms.iter().filter(|term| term.name() == Some(name)).count() == 1;
            let signs = [uses > 1, is_letter, lacks_variables, has_lone_twin];
            // Any one of the signs is common in rules that are right.
            if uses > 0 && signs.into_iter().filter(|&sign| sign).count() >= 2 {
                self.suspects.push((span, value));
            }
        }
    }

    /// Returns a warning about the first capitalised constant that was probably meant as a variable. Constants that
    /// occur in `facts` are passed over, as they are real ones.
    pub fn warning(&self, facts: &[Fact]) -> Option<Diagnostic> {
        if self.suspects.is_empty() {
            return None;
        }
        let mut unused: HashSet<&Value> = self.suspects.iter().map(|(_, value)| value).collect();
        for value in facts.iter().flat_map(Fact::values) {
            unused.remove(value);
        }
        let (span, value) = self.suspects.iter().find(|(_, value)| unused.contains(value))?;
        let name = span.text();
        let hint = format!("a variable is written `?{name}`; if the constant is meant, write `<{}>`", value.text());
        let message = format!("`{name}` is a constant, not a variable");
        Some(DiagnosticBuilder::warning(message).at(span, "").hint(hint).done())
    }
}
