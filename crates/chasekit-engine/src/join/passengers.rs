//! The values of a delta that only ride along to the head.
//!
//! In `points(v, o) :- copy(v, w), points(w, o)`, the new rows of `points` for one `w` all meet the same `v`. So the
//! join runs once for them, and at its end takes the known `points(v, ·)` from the set of their `o`.

use crate::store::{Set, SetView};

/// The passengers of the current key.
#[derive(Clone, Debug, Default)]
pub(super) struct Passengers {
    waiting: Vec<u32>,
    set: Set,
}

impl Passengers {
    /// Takes new values, which are distinct.
    #[inline]
    pub fn replace(&mut self, values: impl Iterator<Item = u32>) {
        self.waiting.clear();
        self.waiting.extend(values);
        if self.waiting.len() > 1 {
            self.waiting.sort_unstable();
            self.set = Set::of_sorted(&self.waiting);
        }
    }

    #[inline]
    pub fn view(&self) -> SetView<'_> {
        if self.waiting.len() > 1 { self.set.view() } else { SetView::Sorted(&self.waiting) }
    }
}
