//! Storing many rows, under the limits and on all threads. The result is as if they came one by one.

use super::relation::Relation;
use super::{RelationId, Role, Rows, Store};
use crate::control::{Limit, Meter, Threads};

/// Fewer rows than this need no look at the limits between them.
const FEW_ROWS: usize = 1024;
/// The rows from which it pays to sort them by relation and by shard.
const MANY_ROWS: usize = 4096;
/// The rows of one relation that keep all threads busy. Smaller shares get one thread each.
const LARGE_SHARE: usize = 1 << 15;
/// About the most rows that are stored between two looks at the limits.
const ROWS_BETWEEN_CHECKS: usize = 1 << 19;

/// Rows for a relation.
pub type Batch<'a> = (RelationId, &'a Rows);

/// The batches of one relation.
struct Share<'a> {
    relation: RelationId,
    batches: Vec<&'a Rows>,
    /// The length of the relation before.
    before: usize,
}

impl Share<'_> {
    fn len(&self) -> usize {
        self.batches.iter().map(|batch| batch.len()).sum()
    }
}

impl Store {
    /// Adds rows, as far as the limits allow. After a stop, add the same rows again.
    #[inline]
    pub fn extend(&mut self, relation: RelationId, rows: &Rows, meter: &mut Meter<'_>) -> Result<(), Limit> {
        let is_limited = self.roles[relation.index()] == Role::Facts;
        let most_facts = if is_limited { meter.guard().most_facts() } else { u64::MAX };
        let steps_per_row = 1 + rows.steps_per_row();
        if rows.len() < FEW_ROWS && self.facts + rows.len() as u64 <= most_facts {
            let owner = &mut self.relations[relation.index()];
            let before = owner.rows().len();
            rows.iter().for_each(|row| _ = owner.insert(row.iter().copied()));
            self.grew(relation, before);
            meter.tick(rows.len() * steps_per_row)?;
            return self.measure_if_due(meter.guard());
        }
        for row in rows.iter().map(|row| row.iter().copied()) {
            if self.facts >= most_facts && !self.contains(relation, row.clone()) {
                return Err(Limit::Facts);
            }
            self.insert(relation, row);
            meter.tick(steps_per_row)?;
            self.measure_if_due(meter.guard())?;
        }
        Ok(())
    }

    /// As [`extend`](Self::extend) for each batch in turn.
    pub fn extend_all(&mut self, mut batches: &[Batch<'_>], meter: &mut Meter<'_>) -> Result<(), Limit> {
        while !batches.is_empty() {
            let mut count = 0;
            let mut total = 0;
            while count < batches.len() && total < ROWS_BETWEEN_CHECKS {
                total += batches[count].1.len();
                count += 1;
            }
            let now;
            (now, batches) = batches.split_at(count);
            // Near the limit on facts it matters which row comes first, and a huge batch needs checks inside it.
            let is_delicate = self.facts + total as u64 > meter.guard().most_facts() || total > 4 * ROWS_BETWEEN_CHECKS;
            if total < MANY_ROWS || is_delicate {
                now.iter().try_for_each(|&(relation, rows)| self.extend(relation, rows, meter))?;
            } else {
                meter.guard().claim(now.iter().map(|(_, rows)| 2 * rows.bytes()).sum())?;
                self.extend_together(now, meter.guard().threads());
                self.measure(meter.guard())?;
                meter.tick(now.iter().map(|(_, rows)| rows.len() * (1 + rows.steps_per_row())).sum())?;
            }
        }
        Ok(())
    }

    fn extend_together<'a>(&mut self, batches: &[Batch<'a>], threads: &Threads) {
        let mut batches = batches.to_vec();
        batches.sort_by_key(|&(relation, _)| relation);
        let share = |own: &[Batch<'a>]| Share {
            relation: own[0].0,
            batches: own.iter().map(|&(_, rows)| rows).collect(),
            before: self.rows(own[0].0).len(),
        };
        let shares: Vec<Share<'_>> = batches.chunk_by(|left, right| left.0 == right.0).map(share).collect();

        let mut small: Vec<(&mut Relation, &Share<'_>)> = Vec::new();
        let mut waiting = shares.iter().peekable();
        for (number, relation) in self.relations.iter_mut().enumerate() {
            match waiting.next_if(|share| share.relation.index() == number) {
                Some(share) if share.len() >= LARGE_SHARE => relation.extend(&share.batches, threads),
                Some(share) => small.push((relation, share)),
                None => {}
            }
        }
        small.sort_by_key(|(_, share)| std::cmp::Reverse(share.len()));
        threads.map(small, |(relation, share)| relation.extend(&share.batches, &Threads::new(Some(1))));
        shares.iter().for_each(|share| self.grew(share.relation, share.before));
    }
}
