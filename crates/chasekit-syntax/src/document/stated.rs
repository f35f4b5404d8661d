//! The facts that a program states, and the texts that they are from.

use std::sync::Arc;

use chasekit_diagnostic::{Span, UNNAMED};

use crate::Fact;
use crate::file_runs::FileRuns;

/// The facts that a document states, in order, each with the name of the text that it is from.
#[derive(Clone, Debug, Default)]
pub struct Stated {
    facts: Vec<Fact>,
    files: FileRuns,
}

impl Stated {
    /// The stated facts, in order.
    pub fn facts(&self) -> &[Fact] {
        &self.facts
    }

    /// The name of the text that has the fact at `index`, if that text has a name.
    pub fn file(&self, index: usize) -> Option<&Arc<str>> {
        self.files.file_of(index)
    }

    pub(super) fn push(&mut self, fact: Fact, span: Option<&Span>) {
        let file = span.map(Span::file).filter(|&name| name != UNNAMED);
        if file != self.files.last_file().map(Arc::as_ref) {
            self.files.begin(self.facts.len(), file.map(Arc::from));
        }
        self.facts.push(fact);
    }
}

impl FromIterator<Fact> for Stated {
    fn from_iter<I: IntoIterator<Item = Fact>>(facts: I) -> Self {
        Self { facts: facts.into_iter().collect(), files: FileRuns::default() }
    }
}
