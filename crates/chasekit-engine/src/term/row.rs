//! Rows and keys: short sequences of ids.

use smallvec::SmallVec;

use super::Id;

/// The ids of one fact or tuple, held outside the store.
pub type Row = SmallVec<[Id; 8]>;

/// Hashes the `ids` of a row or a key. The hash has no random seed, as the count of steps must be the same on every
/// machine.
#[inline(always)]
pub(crate) fn hash(ids: impl IntoIterator<Item = Id>) -> u64 {
    const ODD: u64 = 0x9e37_79b9_7f4a_7c15;
    let sum = ids.into_iter().fold(0_u64, |sum, id| sum.wrapping_mul(0xd6e8_feb8_6659_fd93).wrapping_add(id.0.into()));
    let wide = u128::from(sum ^ 0x2545_f491_4f6c_dd1d) * u128::from(ODD);
    (wide >> 64) as u64 ^ wide as u64
}

/// Whether two short rows of one length are equal. It avoids a call to `memcmp`.
#[inline(always)]
pub(crate) fn same(left: &[Id], right: impl IntoIterator<Item = Id>) -> bool {
    left.iter().zip(right).all(|(&left, right)| left == right)
}

/// Collects `ids`, of which there are `len`, and calls `work` with them as a slice. The lengths 3 to 5 each have a call
/// of their own, so that the compiler can unroll the loops of a `work` that is `#[inline(always)]`. For such short
/// rows, a loop of unknown length costs more than its body.
#[inline(always)]
pub(crate) fn unrolled<T>(len: usize, mut ids: impl Iterator<Item = Id>, work: impl FnOnce(&[Id]) -> T) -> T {
    let mut next = || ids.next().unwrap_or_default();
    match len {
        3 => work(&[next(), next(), next()]),
        4 => work(&[next(), next(), next(), next()]),
        5 => work(&[next(), next(), next(), next(), next()]),
        _ => work(&ids.collect::<SmallVec<[Id; 16]>>()),
    }
}
