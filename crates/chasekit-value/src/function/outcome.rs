//! The result of calling a function.

use super::Datum;

/// Why a call has no result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    /// The function is not defined for the arguments of the call.
    NoValue,
    /// The result would be a text past [`MAX_TOKEN_BYTES`](crate::limits::MAX_TOKEN_BYTES), or the arguments are
    /// past [`MAX_LEVENSHTEIN_PRODUCT`](crate::limits::MAX_LEVENSHTEIN_PRODUCT).
    TooLarge,
}

/// The value of a call, or the reason why it has none.
pub(super) type Outcome = Result<Datum, Failure>;
