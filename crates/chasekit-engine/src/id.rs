//! Terms as numbers.

/// The most nulls in one chase.
pub const MAX_NULLS: u32 = 2_000_000_000;

/// The most facts of one predicate. An index needs under four words for each, and addresses them with a `u32`.
pub const MAX_ROWS: usize = 1_000_000_000;

/// A constant of a [`Dictionary`](crate::Dictionary), or a numbered null.
///
/// The number of a constant depends on which thread saw it first, so no result may depend on it. That is why ids
/// have no order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Id(pub(crate) u32);

impl Id {
    const NULL: u32 = 1 << 31;

    /// The null with this number, which is at most [`MAX_NULLS`].
    #[inline]
    pub fn null(number: u32) -> Self {
        Self(Self::NULL | number)
    }

    /// The number of a null.
    #[inline]
    pub fn null_number(self) -> Option<u32> {
        self.is_null().then_some(self.0 & !Self::NULL)
    }

    /// Whether this is a null.
    #[inline]
    pub fn is_null(self) -> bool {
        self.0 & Self::NULL != 0
    }
}

/// Hashes a row or a key. Ids are dense numbers that the engine hands out, so a keyed hash would buy little.
#[inline]
pub(crate) fn hash(ids: impl IntoIterator<Item = Id>) -> u64 {
    const ODD: u64 = 0x9e37_79b9_7f4a_7c15;
    let sum = ids.into_iter().fold(0_u64, |sum, id| sum.wrapping_mul(0xd6e8_feb8_6659_fd93).wrapping_add(id.0.into()));
    let wide = u128::from(sum ^ 0x2545_f491_4f6c_dd1d) * u128::from(ODD);
    (wide >> 64) as u64 ^ wide as u64
}

/// Compares two short rows of one length without a call to `memcmp`.
#[inline]
pub(crate) fn same(left: &[Id], right: impl IntoIterator<Item = Id>) -> bool {
    left.iter().zip(right).all(|(&left, right)| left == right)
}
