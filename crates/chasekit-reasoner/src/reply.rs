//! What is known of the answers to a query.

use std::fmt;

use chasekit_diagnostic::{Diagnostic, count};

use crate::query::Completeness;
use crate::{Answers, Stopped};

/// The certain answers that were found for a query, and whether they are proved to be complete.
#[derive(Clone, Debug)]
#[must_use]
pub enum Reply {
    /// Every certain answer was found, and the program is consistent.
    #[non_exhaustive]
    Complete {
        /// All certain answers to the query.
        answers: Answers,
        /// How it was shown that the query has no more certain answers.
        proof: Completeness,
    },
    /// A limit was reached before the answers were shown to be complete.
    Open(Box<Open>),
}

impl Reply {
    /// Returns the answers if they are proved complete. So `reply.complete()?` never gives a partial result.
    ///
    /// # Errors
    /// If a limit has stopped the search before the answers were proved complete. The error has those that were found.
    pub fn complete(self) -> Result<Answers, Box<Open>> {
        match self {
            Self::Complete { answers, .. } => Ok(answers),
            Self::Open(open) => Err(open),
        }
    }

    pub(crate) fn certain_mut(&mut self) -> &mut Answers {
        match self {
            Self::Complete { answers, .. } => answers,
            Self::Open(open) => &mut open.certain,
        }
    }
}

/// The result of a query that a limit has stopped before its answers were proved complete. It prints as the numbers of
/// certain and of undecided answers.
#[derive(Clone, Debug)]
pub struct Open {
    pub(crate) certain: Answers,
    pub(crate) possible: Option<Answers>,
    pub(crate) is_proved_consistent: bool,
    pub(crate) obstacle: Option<Diagnostic>,
    pub(crate) stopped: Stopped,
}

impl Open {
    /// The answers that are proved to be certain.
    pub fn certain(&self) -> Answers {
        self.certain.clone()
    }

    /// The further answers that may be certain: they are not proved, but every finite model that was tried has them. It
    /// is `None` if the query has not been evaluated on any finite model, so that any other answer may be certain too.
    pub fn possible(&self) -> Option<Answers> {
        self.possible.clone()
    }

    /// Whether the program is proved to have a model. If it is not, it may be inconsistent. Then every answer follows
    /// from it, even one that [`possible`](Self::possible) leaves out.
    pub fn is_proved_consistent(&self) -> bool {
        self.is_proved_consistent
    }

    /// A note that points at the negation, aggregate, comparison or function that has kept the answers from being
    /// proved complete, if one has. In that case a higher limit helps only if the rules that it depends on have a
    /// finite chase.
    pub fn obstacle(&self) -> Option<&Diagnostic> {
        self.obstacle.as_ref()
    }

    /// The limit that ended the search.
    pub fn stopped(&self) -> Stopped {
        self.stopped
    }
}

impl fmt::Display for Open {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the query is open: {} certain", count(self.certain.len(), "answer is", "answers are"))?;
        match &self.possible {
            None => f.write_str(", and there may be any number more")?,
            Some(possible) => write!(f, ", and {} open", count(possible.len(), "more is", "more are"))?,
        }
        if self.is_proved_consistent { Ok(()) } else { f.write_str("; the program is not proved to be consistent") }
    }
}

impl std::error::Error for Open {}

/// Converts the result of a query that a limit has left incomplete into the error for that limit.
impl From<Box<Open>> for crate::Error {
    fn from(open: Box<Open>) -> Self {
        Self::Stopped(open.stopped)
    }
}
