//! The warnings that come up while a document is read.

use chasekit_diagnostic::{Diagnostic, DiagnosticBuilder, Span, count};

use super::functions::NO_VALUE_HINT;

/// The most facts that get a warning each for being left out.
const MAX_LEFT_OUT: usize = 10;

/// The warnings of a document, in which those about facts that are left out are limited in number.
#[derive(Clone, Debug, Default)]
pub(crate) struct Warnings {
    pub all: Vec<Diagnostic>,
    /// For each fact that was left out, the number of warnings before it.
    facts_left_out: Vec<usize>,
}

impl Warnings {
    /// Warns of the fact at `span`, in which an expression has no value. After a few such warnings, one counts the
    /// rest.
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
