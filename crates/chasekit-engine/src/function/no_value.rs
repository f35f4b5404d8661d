//! The messages about an expression that has no value: warnings of what was dropped for that, and errors.

use chasekit_diagnostic::{Diagnostic, DiagnosticBuilder, InputError, Span, invalid, list};
use chasekit_syntax::Term;
use chasekit_syntax::document::NO_VALUE_HINT;
use chasekit_value::Value;
use chasekit_value::function::Failure;

/// The most characters of an expression or a value that a message quotes.
const MOST_QUOTED: usize = 80;

/// The data for a message that one expression was undefined, as in a division by zero: how often, and one example.
pub(crate) struct NoValueReport<'a> {
    pub expression: &'a Term,
    pub count: usize,
    /// The names and values of some variables, in one case where the expression was undefined.
    pub example: Vec<(&'a str, Value)>,
}

fn shortened(text: String) -> String {
    match text.char_indices().nth(MOST_QUOTED) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text,
    }
}

impl NoValueReport<'_> {
    /// The most matches that a warning counts as dropped because an expression had no value. Counting needs memory for
    /// each, so beyond this it says "more than".
    pub const MOST_COUNTED: usize = 1_000_000;

    /// Returns the warning that the expression had no value in some matches, which were dropped. With `is_negated`,
    /// they are matches of a negated atom, and the warning says that the negation ignores them.
    pub fn of_matches(&self, is_negated: bool) -> Diagnostic {
        let matches = match self.count {
            1 => "1 match, which is".to_owned(),
            count if count > Self::MOST_COUNTED => format!("more than {} matches, which are", Self::MOST_COUNTED),
            count => format!("{count} matches, which are"),
        };
        let fate = if is_negated { "ignored by the negation" } else { "dropped" };
        self.warning(&format!("has no value in {matches} {fate}"), NO_VALUE_HINT)
    }

    /// Returns the warning that some groups of an aggregate give no fact, because the aggregate or a head expression is
    /// undefined for them.
    pub fn of_groups(&self) -> Diagnostic {
        let groups = if self.count == 1 { "group, which gives" } else { "groups, which give" };
        self.warning(&format!("has no value for {} {groups} no fact", self.count), NO_VALUE_HINT)
    }

    /// Returns the warning that a sum has skipped some values because they are not numbers.
    pub fn of_summands(&self) -> Diagnostic {
        let values = if self.count == 1 { "value that is no number" } else { "values that are no numbers" };
        self.warning(&format!("skips {} {values}", self.count), "convert text with `INT` or `DOUBLE`")
    }

    /// Returns the error that the expression has no value in some match, because of `failure`. `is_check` says that it
    /// is in a constraint or an EGD.
    pub fn of_fault(&self, failure: Failure, is_check: bool) -> InputError {
        let what = if is_check { "cannot be checked" } else { "cannot be computed" };
        let hint = match failure {
            Failure::WrongType => {
                format!("{}; to check only some values, add a test such as `isNumeric`", failure.hint())
            }
            _ => failure.hint().to_owned(),
        };
        invalid(self.message(&format!("{what}, as {failure}"))).fail_at(self.span(), hint)
    }

    /// Returns the error that the expression gets the wrong type in every match.
    pub fn of_wrong_type(&self) -> InputError {
        invalid(self.message("never has a value, as it gets the wrong type in every match"))
            .fail_at(self.span(), Failure::WrongType.hint())
    }

    fn warning(&self, what: &str, hint: &str) -> Diagnostic {
        DiagnosticBuilder::warning(self.message(what)).at(self.span(), "").hint(hint).done()
    }

    fn span(&self) -> Option<&Span> {
        match self.expression {
            Term::Call(call) => call.span(),
            Term::Aggregate(aggregate) => aggregate.span(),
            _ => None,
        }
    }

    /// The expression, `what` is said of it, and the example.
    fn message(&self, what: &str) -> String {
        let written = self.span().map_or_else(|| self.expression.to_string(), |span| span.text().to_owned());
        let bindings = self.example.iter().map(|(name, value)| format!("?{name} = {}", shortened(value.to_string())));
        let example =
            if self.example.is_empty() { String::new() } else { format!("; for example, {}", list(bindings)) };
        format!("`{}` {what}{example}", shortened(written))
    }
}
