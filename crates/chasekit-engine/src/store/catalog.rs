//! The indexes and statistics that plans have asked for. Plans that need the same columns share them.

use foldhash::HashMap;
use smallvec::SmallVec;

use super::Relation;
use super::index::{Columns, Index};
use crate::id::hash;
use crate::{Id, Limit, Meter, RelationId, RowSet, Rows};

pub(crate) type IndexId = usize;

#[derive(Debug, Default)]
pub(crate) struct Catalog {
    pub indexes: Vec<Index>,
    by_columns: HashMap<(RelationId, Columns), IndexId>,
    by_relation: Vec<SmallVec<[IndexId; 2]>>,
    /// Each estimate, with the number of rows that it was made for.
    fan_outs: HashMap<(RelationId, Columns), (f64, usize)>,
}

impl Catalog {
    /// The index on these columns. It stays empty until it is [caught up](Self::catch_up).
    pub fn index(&mut self, relation: RelationId, columns: Columns) -> IndexId {
        *self.by_columns.entry((relation, columns)).or_insert_with_key(|(_, columns)| {
            if self.by_relation.len() <= relation.index() {
                self.by_relation.resize_with(relation.index() + 1, SmallVec::new);
            }
            self.by_relation[relation.index()].push(self.indexes.len());
            self.indexes.push(Index::new(relation, columns.clone()));
            self.indexes.len() - 1
        })
    }

    /// Brings these indexes up to date, on several threads if much is missing.
    #[inline]
    pub fn catch_up(&mut self, wanted: &[IndexId], relations: &[Relation], meter: &mut Meter<'_>) -> Result<(), Limit> {
        const MUCH: usize = 4096;
        for &id in wanted {
            let index = &mut self.indexes[id];
            let rows = &relations[index.relation.index()].rows;
            match rows.len() - index.covered {
                0 => {}
                1..MUCH => index.catch_up(rows, meter)?,
                _ => return self.catch_up_together(wanted, relations, meter),
            }
        }
        Ok(())
    }

    fn catch_up_together(
        &mut self,
        wanted: &[IndexId],
        relations: &[Relation],
        meter: &Meter<'_>,
    ) -> Result<(), Limit> {
        let mut is_wanted = vec![false; self.indexes.len()];
        wanted.iter().for_each(|&id| is_wanted[id] = true);
        let rows = |index: &Index| &relations[index.relation.index()].rows;
        let mut behind: Vec<&mut Index> =
            self.indexes.iter_mut().zip(is_wanted).filter_map(|(index, wanted)| wanted.then_some(index)).collect();
        behind.sort_by_key(|index| std::cmp::Reverse(rows(index).len() - index.covered));
        let guard = meter.guard();
        guard.threads().map(behind, |index| index.catch_up(rows(index), &mut guard.meter())).into_iter().collect()
    }

    pub fn truncate(&mut self, relation: RelationId, rows: &Rows, len: usize) {
        for &id in self.by_relation.get(relation.index()).into_iter().flatten() {
            self.indexes[id].truncate(rows, len);
        }
    }

    /// About how many rows agree with a random row on `columns`. Unlike the mean size of a group, this sees skew.
    pub fn fan_out(&mut self, relation: RelationId, rows: &Rows, columns: Columns) -> f64 {
        if columns.is_empty() || rows.len() < 2 {
            return rows.len() as f64;
        }
        let key = (relation, columns);
        match self.fan_outs.get(&key) {
            Some(&(estimate, len)) if rows.len() < 2 * len && len < 2 * rows.len() => estimate,
            _ => {
                let estimate = sample_fan_out(rows, &key.1);
                self.fan_outs.insert(key, (estimate, rows.len()));
                estimate
            }
        }
    }

    pub fn bytes(&self) -> usize {
        self.indexes.iter().map(Index::bytes).sum()
    }
}

/// Counts the pairs that collide in a sample of about 8√n rows, which is enough to tell a fan-out of 1 from one of 2.
fn sample_fan_out(rows: &Rows, columns: &[u32]) -> f64 {
    let size = rows.len().min(8 * rows.len().isqrt());
    let mut picked: Vec<usize> = if size == rows.len() {
        (0..size).collect()
    } else {
        (0..size as u32).map(|draw| (hash([Id(draw), Id(draw)]) % rows.len() as u64) as usize).collect()
    };
    picked.sort_unstable();
    picked.dedup();
    let mut keys = RowSet::new(columns.len());
    let mut counts: Vec<u64> = Vec::new();
    for &number in &picked {
        let key = columns.iter().map(|&column| rows.row(number)[column as usize]);
        match keys.find(key.clone()) {
            Some(known) => counts[known] += 1,
            None => {
                keys.insert(key);
                counts.push(1);
            }
        }
    }
    let pairs = |count: u64| (count * (count - 1)) as f64;
    let colliding: f64 = counts.into_iter().map(pairs).sum();
    1.0 + (rows.len() - 1) as f64 * colliding / pairs(picked.len() as u64).max(1.0)
}
