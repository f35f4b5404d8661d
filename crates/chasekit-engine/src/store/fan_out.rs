//! Estimates of the fan-out: how many rows a lookup by some columns finds.

use foldhash::HashMap;

use super::shared::Shared;
use super::{Columns, RelationId, Rows};
use crate::term::{Id, hash};

/// A cache of estimates of how many rows a lookup by some columns of a relation finds. Each is kept with the number of
/// rows that its relation had when it was made.
#[derive(Clone, Debug, Default)]
pub(super) struct FanOuts(Shared<HashMap<(RelationId, Columns), (f64, usize)>>);

impl FanOuts {
    /// About how many of the `rows` of `relation` agree with a random row on `columns`. A cached estimate serves until
    /// the relation has doubled or halved.
    pub fn estimate(&self, relation: RelationId, rows: &Rows, columns: &Columns) -> f64 {
        let count = rows.count();
        if columns.is_empty() || count < 2 {
            return count as f64;
        }
        let key = (relation, columns.clone());
        if let Some(&(estimate, old_count)) = self.0.read().get(&key)
            && count < 2 * old_count
            && old_count < 2 * count
        {
            return estimate;
        }
        let estimate = sample(rows, columns);
        self.0.write().insert(key, (estimate, count));
        estimate
    }
}

/// Estimates how many of `rows` agree with a random row on `columns`. Unlike the mean number of rows for a key, this
/// gives frequent keys more weight, and so reflects skew.
///
/// It counts the pairs that collide in a sample of about 8√n rows, which is enough to tell a fan-out of 1 from 2.
fn sample(rows: &Rows, columns: &[u32]) -> f64 {
    let size = rows.len().min(8 * rows.len().isqrt());
    // The draws are hashes, and not random, so that plans and counts of steps are the same in every run.
    let draw = |at: u32| if size == rows.len() { at.into() } else { hash([Id(at), Id(at)]) % rows.len() as u64 };
    let mut picked: Vec<u64> = (0..size as u32).map(draw).collect();
    picked.sort_unstable();
    picked.dedup();
    picked.retain(|&number| rows.is_live(number as usize));
    let hash_key = |number: u64| hash(columns.iter().map(|&column| rows.cell(number as usize, column)));
    let mut keys: Vec<u64> = picked.into_iter().map(hash_key).collect();
    keys.sort_unstable();
    let pairs = |count: usize| (count * count.saturating_sub(1)) as f64;
    let colliding: f64 = keys.chunk_by(|left, right| left == right).map(|equal| pairs(equal.len())).sum();
    1.0 + (rows.count() - 1) as f64 * colliding / pairs(keys.len()).max(1.0)
}
