//! A lint for `p(X) :- q(X)`, where `X` is a constant and `?X` was meant.

use std::collections::HashSet;

use chasekit_diagnostic::{Diagnostic, DiagnosticBuilder, Span};
use chasekit_value::{Value, is_word};

use crate::rule::Statement;
use crate::{Fact, Term};

/// The most capitalised constants of one statement that are checked for the mistake of writing `X` for `?X`. The bound
/// saves time, as each is compared with all terms of the statement. No hand-written rule has more.
const MAX_PER_STATEMENT: usize = 256;
const MAX_SUSPECTS: usize = 1000;

/// Finds constants that are capitalised, as other languages write variables, and that were probably meant as variables.
#[derive(Default)]
pub(super) struct VariableLint {
    /// The capitalised names, such as `X`, in the statement that is being read. Each may be a mistake for a variable.
    pub capitalised: Vec<(Span, Value)>,
    /// The capitalised constants that were probably meant as variables, judging by how their statements use them.
    suspects: Vec<(Span, Value)>,
}

impl VariableLint {
    /// Records the name `value` if its text at the span `written` starts with a capital letter, like `X`. Once the
    /// statement is complete, it is checked for being a mistake for `?X`.
    pub fn note(&mut self, written: Span, value: &Value) {
        let name = written.text();
        if name.starts_with(char::is_uppercase) && is_word(name) && self.capitalised.len() < MAX_PER_STATEMENT {
            self.capitalised.push((written, value.clone()));
        }
    }

    /// Decides which capitalised constants of `statement`, just read, were probably meant as variables, and keeps them
    /// for a warning. Two of these must hold of a constant `X`: it occurs more than once; it is one letter with
    /// optional digits; the statement has no universal variables; the variable `?X` occurs exactly once.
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
