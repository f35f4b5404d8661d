//! Payload columns: the values of a delta that no other body atom reads, and that only go to the head.
//!
//! In `points(v, o) :- copy(v, w), points(w, o)`, the new rows of `points` for one `w` all meet the same `v`. So the
//! join runs once for them, and at its end takes the known `points(v, ·)` from the set of their `o`.

use crate::store::{Set, SetView};

/// The values that a group of binary delta rows with one join key has in the other column, which is only copied to the
/// head. In `p(v, o) :- copy(v, w), p(w, o)`, they are all `o` of the new rows `p(w, o)` for one `w`.
#[derive(Clone, Debug, Default)]
pub(super) struct Payload {
    sorted: Vec<u32>,
    /// The values as a set, if there is more than one.
    set: Set,
}

impl Payload {
    /// Replaces the stored values by `values`, which must be distinct.
    #[inline]
    pub fn replace(&mut self, values: impl Iterator<Item = u32>) {
        self.sorted.clear();
        self.sorted.extend(values);
        if self.sorted.len() > 1 {
            self.sorted.sort_unstable();
            self.set = Set::of_sorted(&self.sorted);
        }
    }

    /// The stored values as a set.
    #[inline]
    pub fn view(&self) -> SetView<'_> {
        if self.sorted.len() > 1 { self.set.view() } else { SetView::Sorted(&self.sorted) }
    }
}
