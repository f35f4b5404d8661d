//! Counts facts and growth, so that the limits can be checked without a walk through the store.

use super::Role;
use super::relation::Relation;

/// About the most rows that one relation can hold.
pub const MAX_ROWS: usize = 1_000_000_000;

/// The most rows that are added between two measurements. A relation with this much capacity left cannot overflow.
const MARGIN: usize = 1 << 22;

/// The running totals of a store.
#[derive(Clone, Debug, Default)]
pub(super) struct Account {
    /// The live rows in relations of [facts](Role::Facts).
    pub facts: u64,
    /// The rows that were ever removed, cut, or undone by a checkpoint.
    pub lost_rows: u64,
    /// About the number of ids that were added to logs and indexes since memory was last measured.
    pub unmeasured_ids: usize,
}

impl Account {
    /// Counts `rows` new rows of `relation`.
    #[inline]
    pub fn record_growth(&mut self, relation: &Relation, rows: usize) {
        if relation.role() == Role::Facts {
            self.facts += rows as u64;
        }
        self.unmeasured_ids += rows * (relation.rows().arity() + 1);
    }

    /// Takes `rows` live rows of `relation` off the count of facts.
    pub fn record_loss(&mut self, relation: &Relation, rows: usize) {
        if relation.role() == Role::Facts {
            self.facts -= rows as u64;
        }
    }

    /// Whether enough was added to pay for measuring a store that has `relations` relations.
    #[inline]
    pub fn is_measurement_due(&self, relations: usize) -> bool {
        let interval = 16_384 + 8 * relations + self.facts as usize / 256;
        self.unmeasured_ids >= interval.min(MARGIN / 4)
    }
}

/// Whether `relation` or one of its indexes could overflow before the next measurement.
pub(super) fn is_nearly_full(relation: &Relation) -> bool {
    let len = relation.rows().len();
    len > MAX_ROWS || len > MARGIN && relation.indexes().any(|index| index.spare_capacity() < MARGIN)
}
