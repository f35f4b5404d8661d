//! Lets a caller choose the nulls of each application.

use super::existential::Existential;
use crate::control::{Limit, Meter};
use crate::engine::Engine;

/// Picks the nulls for each trigger that a chase applies, and may reuse earlier ones to keep the result finite. After a
/// stop, neither this nor its chase can go on.
pub trait Reuse {
    /// Decides which nulls the current trigger of `rule` gets. Returns the number of the first null of an earlier
    /// application of `rule` to reuse its nulls, or `None` for new nulls, numbered from `next_null`.
    fn first_null(
        &mut self,
        rule: &Existential,
        next_null: u32,
        engine: &mut Engine,
        meter: &mut Meter<'_>,
    ) -> Result<Option<u32>, Limit>;

    /// About how many bytes of memory this holds, for the limit on memory.
    fn bytes(&self) -> usize;
}
