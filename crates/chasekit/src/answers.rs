//! The answers to a query.

use std::fmt;
use std::sync::Arc;

use chasekit_engine::Solution;
use chasekit_syntax::rule::Statement;
use chasekit_syntax::{Diagnostic, InputError, Program, Query, Value, print, program};

/// One certain answer: a constant for each term in the head of the query. It prints with commas between them.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Answer(Vec<Value>);

impl Answer {
    /// The values.
    pub fn values(&self) -> &[Value] {
        &self.0
    }

    /// The values, to keep.
    pub fn into_values(self) -> Vec<Value> {
        self.0
    }
}

impl IntoIterator for Answer {
    type Item = Value;
    type IntoIter = std::vec::IntoIter<Value>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter()
    }
}

impl fmt::Display for Answer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&print::list(&self.0))
    }
}

/// An iterator over the distinct certain answers to a query. A Boolean query has one if it holds, and else none.
#[derive(Clone)]
pub struct Answers {
    solution: Arc<Solution>,
    next: usize,
}

impl Answers {
    pub(crate) fn new(solution: Solution) -> Self {
        Self { solution: Arc::new(solution), next: 0 }
    }

    /// Where the answers may depend on the order of triggers, and which matches were dropped for want of a value.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.solution.warnings
    }

    pub(crate) fn prepend_warnings(&mut self, warnings: &[Diagnostic]) {
        Arc::make_mut(&mut self.solution).warnings.splice(..0, warnings.iter().cloned());
    }

    /// Whether no answer is left.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }
}

impl Iterator for Answers {
    type Item = Answer;

    fn next(&mut self) -> Option<Answer> {
        let answer = (self.next < self.solution.len()).then(|| Answer(self.solution.answer(self.next)))?;
        self.next += 1;
        Some(answer)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.solution.len() - self.next, Some(self.solution.len() - self.next))
    }
}

impl ExactSizeIterator for Answers {}

impl std::iter::FusedIterator for Answers {}

impl fmt::Debug for Answers {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Answers").field("len", &self.len()).finish_non_exhaustive()
    }
}

/// `query` with its tests and constants as `program` knows them, if each predicate has the arity that `arity` gives for
/// it.
pub(crate) fn fit(
    query: &Query,
    program: &Program,
    arity: impl Fn(&str) -> Option<usize>,
) -> Result<Query, InputError> {
    program::check_top_is_derived(program, query)?;
    let query = program::as_asked_of(program, query)?;
    for atom in Statement::from(&query).read_atoms() {
        if let Some(known) = arity(atom.predicate()).filter(|&known| known != atom.terms().len()) {
            return Err(program::arity_clash(atom.predicate(), (atom.terms().len(), atom.span()), (known, None)));
        }
    }
    Ok(query)
}
