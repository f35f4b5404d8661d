//! What is known of the answers to a query.

use std::fmt;

use chasekit_diagnostic::{Diagnostic, count};

use crate::query::Completeness;
use crate::{Answers, Stopped};

/// The certain answers to a query, with whether they are all of them.
#[derive(Clone, Debug)]
#[must_use]
pub enum Reply {
    /// The answers are all certain answers, and the program is consistent.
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
    /// The answers if they are complete, so that `?` lets nothing less pass.
    ///
    /// # Errors
    /// If the query is open.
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

/// The answers to a query that may have more. It prints as their numbers.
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

    /// The answers that are neither proved nor ruled out, or `None` if no finite model has ruled out any.
    pub fn possible(&self) -> Option<Answers> {
        self.possible.clone()
    }

    /// Whether the program is proved to have a model. If it has none, everything follows from it, also what
    /// [`possible`](Self::possible) leaves out.
    pub fn is_proved_consistent(&self) -> bool {
        self.is_proved_consistent
    }

    /// A note on the negation, aggregate or test that no finite model can get past, if there is one. A higher limit
    /// then helps only if the rules behind it end.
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

/// An open query becomes the error for the limit that ended its search.
impl From<Box<Open>> for crate::Error {
    fn from(open: Box<Open>) -> Self {
        Self::Stopped(open.stopped)
    }
}
