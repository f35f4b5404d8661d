//! Payload columns: the values of a delta that no other body atom reads, and that only go to the head.
//!
//! In `points(v, o) :- copy(v, w), points(w, o)`, the new rows of `points` for one `w` all meet the same `v`. So the
//! join runs once for them, and at its end takes the known `points(v, ·)` from the set of their `o`.

use crate::store::{Set, SetView};

/// The values of one group of delta rows that the join only copies to the head. In `p(v, o) :- copy(v, w), p(w, o)`,
/// the new rows `p(w, o)` with the same `w` are joined as a group, and this is the set of their `o`.
#[derive(Clone, Debug, Default)]
pub(super) struct Payload {
    sorted: Vec<u32>,
    /// The same values as in the list `sorted`, in a form for set operations. It is only filled if there is more than
    /// one.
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
