//! How the store's arrays grow.

/// Makes room for `more` further elements in `items`. It grows the vector by about a quarter, where `Vec` would double
/// it. The store has thousands of vectors, and their spare capacity is often real memory, which the allocator has
/// reused.
#[inline(always)]
pub(super) fn reserve<T>(items: &mut Vec<T>, more: usize) {
    if items.capacity() - items.len() < more {
        // Even a first bulk leaves spare capacity, or one more fact would have to move it all.
        items.reserve_exact(more + 4 + (items.len() / 4).max(more / 64));
    }
}
