//! Lets a caller choose the nulls of each application.

use super::Existential;
use crate::control::{Limit, Meter};
use crate::store::Store;

/// Picks the nulls for a trigger that is not satisfied. After a stop, neither it nor its chase can go on.
pub trait Reuse {
    /// The number of the first null of an earlier application of `rule`, if its current trigger is to take those
    /// nulls. Else that gets new ones, from `next_null` on.
    fn first_null(
        &mut self,
        rule: &Existential,
        next_null: u32,
        store: &mut Store,
        meter: &mut Meter<'_>,
    ) -> Result<Option<u32>, Limit>;

    /// About the memory that it holds.
    fn bytes(&self) -> usize;
}
