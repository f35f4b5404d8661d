//! Notices `p(X) :- q(X)`, where `X` is a constant and `?X` was meant.

use std::collections::HashSet;

use chasekit_diagnostic::{Diagnostic, DiagnosticBuilder, Span};

use crate::rule::Statement;
use crate::value::Value;
use crate::value::literal::is_word;
use crate::{Fact, Term};

/// No rule that a person wrote has more, and they are compared in pairs.
const MOST_IN_A_STATEMENT: usize = 256;
const MOST_SUSPECTS: usize = 1000;

/// The constants that are written as other languages write variables.
#[derive(Default)]
pub(super) struct Slips {
    /// Those of the statement that is being read.
    capitalised: Vec<(Span, Value)>,
    /// Those that were also used as a variable would be.
    suspects: Vec<(Span, Value)>,
}

impl Slips {
    pub fn begin_statement(&mut self) {
        self.capitalised.clear();
    }

    /// Takes note of a name, or of a function's.
    pub fn note(&mut self, written: Span, value: &Value) {
        let name = written.text();
        if name.starts_with(char::is_uppercase) && is_word(name) && self.capitalised.len() < MOST_IN_A_STATEMENT {
            self.capitalised.push((written, value.clone()));
        }
    }

    /// Looks at how a rule or a constraint uses its names.
    pub fn judge(&mut self, statement: Statement<'_>) {
        if self.capitalised.is_empty() || self.suspects.len() >= MOST_SUSPECTS {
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

    /// A warning about the first suspect that is not the constant of some fact.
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
        Some(
            DiagnosticBuilder::warning(format!("`{name}` is a constant, not a variable"))
                .at(span, "")
                .hint(hint)
                .done(),
        )
    }
}
