//! The two ways in which a chase or a query ends without its result.

use chasekit_diagnostic::InputError;

use crate::control::Limit;

/// Why a chase or a query has ended without its result.
#[derive(Clone, Debug)]
pub enum Stop {
    /// A limit was reached. With more room, the same work may succeed.
    Limit(Limit),
    /// The facts have led to a *fault*: a match that has no right result, such as one in which a constraint divides by
    /// zero. The error has the place, the cause and the mend. Only other facts or rules can take it away.
    Fault(InputError),
}

impl Stop {
    /// Moves a fault into the inner result, for callers to whom it is an outcome, and only a limit is a failure.
    pub fn catch_fault<T>(result: Result<T, Self>) -> Result<Result<T, InputError>, Limit> {
        match result {
            Ok(value) => Ok(Ok(value)),
            Err(Self::Fault(fault)) => Ok(Err(fault)),
            Err(Self::Limit(limit)) => Err(limit),
        }
    }
}

impl From<Limit> for Stop {
    fn from(limit: Limit) -> Self {
        Self::Limit(limit)
    }
}

impl From<InputError> for Stop {
    fn from(fault: InputError) -> Self {
        Self::Fault(fault)
    }
}
