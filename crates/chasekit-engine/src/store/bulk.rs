//! Bulk insertion, within the limits and on all threads. The result is the same as if the rows came one by one.

use std::cmp::Reverse;

use super::shards::Workers;
use super::{RelationId, Role, Rows, Store};
use crate::control::{Guard, Limit, Meter, Threads};
use crate::term::Id;

/// A batch with fewer rows than this is inserted with one check of the limits, at its end.
const SMALL_BATCH: usize = 1024;
/// About the most rows that are inserted in parallel between two checks of the limits.
const ROWS_BETWEEN_CHECKS: usize = 1 << 19;
/// The same where there is room for all rows already. The more a shard gets at once, the more it finds in the cache.
const RESERVED_ROWS_BETWEEN_CHECKS: usize = 1 << 21;

/// Rows to insert, with the relation that they go to.
pub type Batch<'a> = (RelationId, &'a Rows);

impl Store {
    /// Inserts `rows` into `relation` on this thread. If a limit stops it, only some rows may be in. To resume, pass
    /// the same rows again.
    #[inline]
    pub fn extend(&mut self, relation: RelationId, rows: &Rows, meter: &mut Meter<'_>) -> Result<(), Limit> {
        let is_limited = self.relations[relation].role() == Role::Facts;
        let most_facts = if is_limited { meter.guard().most_facts() } else { u64::MAX };
        let steps_per_row = 1 + rows.steps_per_row();
        if rows.len() < SMALL_BATCH && self.facts() + rows.len() as u64 <= most_facts {
            let old_len = self.rows(relation).len();
            self.relations[relation].insert_all(rows);
            self.record_growth(relation, old_len);
            meter.tick(rows.len() * steps_per_row)?;
            return self.measure_if_due(meter.guard());
        }
        for row in rows.iter().map(|row| row.iter().copied()) {
            // A duplicate does not stop the run, so a result with exactly as many facts as the limit is complete.
            if self.facts() >= most_facts && !self.contains(relation, row.clone()) {
                return Err(Limit::Facts);
            }
            self.insert(relation, row);
            meter.tick(steps_per_row)?;
            self.measure_if_due(meter.guard())?;
        }
        Ok(())
    }

    /// Inserts all `batches`, on all threads if they have enough rows. Each relation gets its rows in the order of the
    /// batches. If a limit stops it, only some rows may be in. To resume, pass the same batches again.
    pub fn extend_all(&mut self, batches: &[Batch<'_>], meter: &mut Meter<'_>) -> Result<(), Limit> {
        self.extend_in_steps(batches, ROWS_BETWEEN_CHECKS, meter)
    }

    /// As [`extend_all`](Self::extend_all), for rows that are expected to be new, such as those of a file.
    pub(crate) fn load(&mut self, batches: &[Batch<'_>], meter: &mut Meter<'_>) -> Result<(), Limit> {
        let mut step = ROWS_BETWEEN_CHECKS;
        for own in batches.chunk_by(|left, right| left.0 == right.0) {
            if self.reserve(own[0].0, own.iter().map(|(_, rows)| rows.len()).sum(), meter.guard()) {
                step = RESERVED_ROWS_BETWEEN_CHECKS;
            }
        }
        self.extend_in_steps(batches, step, meter)
    }

    /// Inserts `batches`, and checks the limits about every `step` rows.
    fn extend_in_steps(&mut self, mut batches: &[Batch<'_>], step: usize, meter: &mut Meter<'_>) -> Result<(), Limit> {
        let guard = meter.guard();
        while !batches.is_empty() {
            let mut count = 0;
            let mut total = 0;
            while count < batches.len() && total < step {
                total += batches[count].1.len();
                count += 1;
            }
            let now;
            (now, batches) = batches.split_at(count);
            // Near the limit on facts it matters which row comes first, and a huge batch needs checks inside it.
            let needs_checks = self.facts() + total as u64 > guard.most_facts() || total > 4 * step;
            if total < guard.thresholds().parallel_store_rows || needs_checks {
                now.iter().try_for_each(|&(relation, rows)| self.extend(relation, rows, meter))?;
            } else {
                guard.claim(now.iter().map(|(_, rows)| 2 * rows.bytes()).sum())?;
                self.extend_parallel(now, guard);
                self.measure(guard)?;
                meter.tick(now.iter().map(|(_, rows)| rows.len() * (1 + rows.steps_per_row())).sum())?;
            }
        }
        Ok(())
    }

    /// Makes room in `relation` for `more` rows, if they are many and the limits allow them. Returns whether it has.
    fn reserve(&mut self, relation: RelationId, more: usize, guard: &Guard) -> bool {
        const TABLE_BYTES_PER_ROW: usize = 12;
        let bytes = more * (self.rows(relation).arity() * size_of::<Id>() + TABLE_BYTES_PER_ROW);
        if more < ROWS_BETWEEN_CHECKS || self.facts() + more as u64 > guard.most_facts() {
            return false;
        }
        let has_room = guard.claim(2 * bytes).is_ok();
        guard.release(if has_room { bytes } else { 2 * bytes });
        if has_room {
            self.relations[relation]
                .reserve(more, Workers { threads: guard.threads(), thresholds: guard.thresholds() });
        }
        has_room
    }

    /// Inserts `batches` on all threads of `guard`, and checks no limit.
    fn extend_parallel(&mut self, batches: &[Batch<'_>], guard: &Guard) {
        // The sort is stable, so the batches of each relation stay in order.
        let mut batches = batches.to_vec();
        batches.sort_by_key(|&(relation, _)| relation);
        let mut by_relation = batches.chunk_by(|left, right| left.0 == right.0).peekable();
        let mut old_lens = Vec::new();
        let mut small_jobs = Vec::new();
        let workers = Workers { threads: guard.threads(), thresholds: guard.thresholds() };
        for (relation, owner) in (0..).map(RelationId).zip(&mut self.relations.list) {
            let Some(own) = by_relation.next_if(|own| own[0].0 == relation) else { continue };
            let own: Vec<&Rows> = own.iter().map(|&(_, rows)| rows).collect();
            let total: usize = own.iter().map(|rows| rows.len()).sum();
            old_lens.push((relation, owner.rows().len()));
            // Many rows for one relation keep all threads busy with its shards. Other relations get a thread each.
            if total >= workers.thresholds.parallel_relation_rows {
                owner.insert_parallel(&own, workers);
            } else {
                small_jobs.push((total, owner, own));
            }
        }
        small_jobs.sort_by_key(|&(total, ..)| Reverse(total));
        let one_thread = Workers { threads: &Threads::new(Some(1)), ..workers };
        workers.threads.map(small_jobs, |(_, owner, own)| owner.insert_parallel(&own, one_thread));
        for (relation, old_len) in old_lens {
            self.record_growth(relation, old_len);
        }
    }
}
