//! The warning for what was dropped for want of a value.

use chasekit_syntax::diagnostic::Draft;
use chasekit_syntax::print::list;
use chasekit_syntax::program::NO_VALUE_HINT;
use chasekit_syntax::{Diagnostic, Term, Value};

/// The most characters of an expression or a value that a warning quotes.
const MOST_QUOTED: usize = 60;

/// What one expression has cost.
pub(crate) struct Loss<'a> {
    pub expression: &'a Term,
    pub count: usize,
    /// The name and the value of some variables, in one of the cases.
    pub example: Vec<(&'a str, Value)>,
}

fn shortened(text: String) -> String {
    match text.char_indices().nth(MOST_QUOTED) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text,
    }
}

impl Loss<'_> {
    /// Matches are counted up to here, as each has to be remembered.
    pub const MOST_COUNTED: usize = 1_000_000;

    /// A match inside a negation is one that fails to rule anything out.
    pub fn of_matches(&self, is_negated: bool) -> Diagnostic {
        let matches = match self.count {
            1 => "1 match, which is".to_owned(),
            count if count > Self::MOST_COUNTED => format!("more than {} matches, which are", Self::MOST_COUNTED),
            count => format!("{count} matches, which are"),
        };
        let fate = if is_negated { "ignored by the negation" } else { "dropped" };
        self.warning(&format!("has no value in {matches} {fate}"), NO_VALUE_HINT)
    }

    pub fn of_groups(&self) -> Diagnostic {
        let groups = if self.count == 1 { "group, which gives" } else { "groups, which give" };
        self.warning(&format!("has no value for {} {groups} no fact", self.count), NO_VALUE_HINT)
    }

    pub fn of_summands(&self) -> Diagnostic {
        let values = if self.count == 1 { "value that is no number" } else { "values that are no numbers" };
        self.warning(&format!("skips {} {values}", self.count), "convert text with `INT` or `DOUBLE`")
    }

    fn warning(&self, what: &str, hint: &str) -> Diagnostic {
        let span = match self.expression {
            Term::Call(call) => call.span(),
            Term::Aggregate(aggregate) => aggregate.span(),
            _ => None,
        };
        let expression = shortened(span.map_or_else(|| self.expression.to_string(), |span| span.text().to_owned()));
        let bindings = self.example.iter().map(|(name, value)| format!("?{name} = {}", shortened(value.to_string())));
        let example =
            if self.example.is_empty() { String::new() } else { format!("; for example, {}", list(bindings)) };
        Draft::warning(format!("`{expression}` {what}{example}")).at(span, "").hint(hint).done()
    }
}
