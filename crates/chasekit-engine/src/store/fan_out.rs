//! Estimates of how many rows a lookup finds.

use foldhash::HashMap;

use super::{Columns, RelationId, Rows};
use crate::term::{Id, hash};

/// Each estimate, with the number of rows that it was made for.
#[derive(Clone, Debug, Default)]
pub(super) struct FanOuts(HashMap<(RelationId, Columns), (f64, usize)>);

impl FanOuts {
    /// The estimate, unless the relation has doubled or halved since it was made.
    pub fn get(&self, relation: RelationId, rows: &Rows, columns: &Columns) -> Option<f64> {
        let count = rows.count();
        if columns.is_empty() || count < 2 {
            return Some(count as f64);
        }
        let &(estimate, len) = self.0.get(&(relation, columns.clone()))?;
        (count < 2 * len && len < 2 * count).then_some(estimate)
    }

    pub fn set(&mut self, relation: RelationId, rows: &Rows, columns: &Columns, estimate: f64) {
        self.0.insert((relation, columns.clone()), (estimate, rows.count()));
    }
}

/// About how many rows agree with a random row on `columns`. Unlike the mean size of a group, this sees skew.
///
/// It counts the pairs that collide in a sample of about 8√n rows, which is enough to tell a fan-out of 1 from 2.
pub(super) fn sample(rows: &Rows, columns: &[u32]) -> f64 {
    let size = rows.len().min(8 * rows.len().isqrt());
    let mut picked: Vec<u64> = if size == rows.len() {
        (0..size as u64).collect()
    } else {
        (0..size as u32).map(|draw| hash([Id(draw), Id(draw)]) % rows.len() as u64).collect()
    };
    picked.sort_unstable();
    picked.dedup();
    picked.retain(|&number| rows.is_live(number as usize));
    // Each row number makes way for the hash of its key.
    let mut keys = picked;
    keys.iter_mut().for_each(|key| *key = hash(columns.iter().map(|&column| rows.cell(*key as usize, column))));
    keys.sort_unstable();
    let pairs = |count: usize| (count * count.saturating_sub(1)) as f64;
    let colliding: f64 = keys.chunk_by(|left, right| left == right).map(|group| pairs(group.len())).sum();
    1.0 + (rows.count() - 1) as f64 * colliding / pairs(keys.len()).max(1.0)
}
