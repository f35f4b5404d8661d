//! How the store's arrays grow.

/// Reserves space for `more` further `items`, with a quarter to spare where a `Vec` would double. The allocator hands
/// out memory that was in use before, so spare capacity is not free, and the store has thousands of arrays.
#[inline(always)]
pub(super) fn reserve<T>(items: &mut Vec<T>, more: usize) {
    if items.capacity() - items.len() < more {
        // Even a first bulk leaves spare capacity, or one more fact would have to move it all.
        items.reserve_exact(more + 4 + (items.len() / 4).max(more / 64));
    }
}
