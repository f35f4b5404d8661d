//! Counts facts and growth, so that the limits can be checked without a walk through the store.

use super::Role;
use super::relation::Relation;

/// About the most rows that one relation can hold.
pub const MAX_ROWS: usize = 1_000_000_000;

/// The most rows that are added between two checks of the store's size. A relation with this much capacity left cannot
/// overflow before the next check.
const MARGIN: usize = 1 << 22;

/// About the most ids that are added one row at a time between two measurements of the store.
pub(super) const MOST_UNMEASURED_IDS: usize = MARGIN / 4;

/// The running totals of a store, with which the limits are checked without a visit to each relation.
#[derive(Clone, Debug, Default)]
pub(super) struct Account {
    /// The number of facts: the rows in relations with [`Role::Facts`], not counting removed ones.
    pub facts: u64,
    /// How many rows were ever removed, truncated away by `Store::cut`, or dropped by a return to a checkpoint.
    pub lost_rows: u64,
    /// About the number of ids that were added to relations and indexes since the store's memory was last measured.
    pub unmeasured_ids: usize,
    /// About the number of ids that were added between the last count of the store's bytes and its last measurement.
    pub uncounted_ids: usize,
    /// About the bytes of the compiled rules and join plans that run on the store.
    pub rule_bytes: usize,
}

impl Account {
    /// Updates the number of facts, and the growth since memory was last measured, after `relation` has gained `rows`
    /// rows.
    #[inline]
    pub fn record_growth(&mut self, relation: &Relation, rows: usize) {
        if relation.role() == Role::Facts {
            self.facts += rows as u64;
        }
        self.unmeasured_ids += rows * (relation.rows().arity() + 1);
    }

    /// Subtracts `rows` from the number of facts, if `relation` holds facts. Call it when the relation loses that many
    /// rows.
    pub fn record_loss(&mut self, relation: &Relation, rows: usize) {
        if relation.role() == Role::Facts {
            self.facts -= rows as u64;
        }
    }

    /// Whether the store has grown enough that its memory should be measured again. `relations` is its number of
    /// relations: a measurement visits each, so a store with more is measured less often.
    #[inline]
    pub fn is_measurement_due(&self, relations: usize) -> bool {
        self.unmeasured_ids >= self.interval(relations)
    }

    /// Whether the bytes of a store with this many `relations` should be counted again for the default limit on memory.
    /// That limit keeps a reserve, and so can do with fewer counts than there are measurements.
    pub fn is_count_due(&self, relations: usize) -> bool {
        self.uncounted_ids >= (8 * self.interval(relations)).min(MOST_UNMEASURED_IDS)
    }

    /// The number of new ids from which it pays to visit all of a store with this many `relations`.
    #[inline]
    fn interval(&self, relations: usize) -> usize {
        (16_384 + 8 * relations + self.facts as usize / 256).min(MOST_UNMEASURED_IDS)
    }
}

/// Whether `relation` or one of its indexes is so near its capacity that it could overflow before the store's size is
/// next checked.
pub(super) fn is_nearly_full(relation: &Relation) -> bool {
    let len = relation.rows().len();
    len > MAX_ROWS || len > MARGIN && relation.indexes().any(|index| index.spare_capacity() < MARGIN)
}
