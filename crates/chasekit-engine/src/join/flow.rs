//! How a join leaves its nested loops early.

use crate::control::Limit;

/// Why a join left its loops early.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Break {
    /// The matches so far are all that the caller wants.
    Found,
    /// A limit has stopped the run.
    Stopped(Limit),
}

impl From<Limit> for Break {
    fn from(limit: Limit) -> Self {
        Self::Stopped(limit)
    }
}

/// The outcome of a part of a join: `Ok` to go on with the enclosing loop, or why to leave it.
pub(crate) type Flow = Result<(), Break>;

/// Whether `flow` broke off with a match. Only a limit stays an error.
pub(crate) fn found(flow: Flow) -> Result<bool, Limit> {
    match flow {
        Ok(()) => Ok(false),
        Err(Break::Found) => Ok(true),
        Err(Break::Stopped(limit)) => Err(limit),
    }
}
