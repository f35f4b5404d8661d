//! The sizes at which the engine changes to its parallel, batched and split code paths.

/// The sizes at which the parallel, batched and split code paths start.
///
/// Users always get [`DEFAULT`](Self::DEFAULT). Tests set [`LOW`](Self::LOW), so that small random programs reach those
/// paths. Other thresholds may give another order of rows, and so another universal model. With the same thresholds,
/// the result does not depend on the number of threads.
#[derive(Clone, Copy, Debug)]
pub struct Thresholds {
    /// The estimated steps from which a round runs in waves on all threads. A smaller round is over before another
    /// thread has woken up.
    pub(crate) parallel_round_steps: usize,
    /// The fewest estimated steps of a task in a parallel round. They pay for its start, with its cold caches.
    pub(crate) task_steps: usize,
    /// The ids that a task may derive at its first try before it is broken off. They fit the L2 cache.
    pub(crate) task_ids: usize,
    /// The ids that a task derives between two passes that drop the rows which the store has. A batch of lookups
    /// overlaps its cache misses.
    pub(crate) filter_ids: usize,
    /// The derived ids at which a wave ends: enough for many threads, and little memory beside the facts.
    pub(crate) wave_ids: usize,
    /// The rows from which a delta may be grouped by a column before it is joined.
    pub(crate) sorted_delta_rows: usize,
    /// The rows from which a wide relation is scanned to drive a join, rather than indexed.
    pub(crate) scanned_rows: usize,
    /// The fewest steps that a rule takes before it is split. Less work is not worth a hidden relation.
    pub(crate) split_steps: u64,
    /// The steps for each row of its relations that a rule takes before it is split. Its parts take a few steps for
    /// each of those rows, so a split that gains nothing costs about as much as was spent already.
    pub(crate) split_steps_per_row: u64,
    /// About the most triggers that the trigger search finds before it pauses and some are applied, so that a body with
    /// very many matches still meets the limits on nulls and facts.
    pub generation_triggers: usize,
    /// The score of satisfied triggers from which the chase expects most of the next ones to be satisfied too, and
    /// tests them in a batch.
    pub batch_score: i32,
    /// The fewest triggers that are tested in one batch.
    pub min_batch_triggers: u32,
    /// The most triggers that are tested in one batch.
    pub max_batch_triggers: u32,
    /// The triggers of a batch that one thread tests at a time.
    pub job_triggers: u32,
    /// The new rows from which it pays to sort them by relation and by shard, and to store them on all threads.
    pub parallel_store_rows: usize,
    /// The new rows of one relation that keep all threads busy. A relation with fewer gets one thread.
    pub parallel_relation_rows: usize,
    /// The rows at which a table is spread over several shards.
    pub sharded_table_rows: usize,
    /// The new rows of a sharded table from which all threads fill its shards at once.
    pub parallel_shard_rows: usize,
    /// The rows that an index has to lack to be built on all threads, and for a small edit to do without it.
    pub index_lag_rows: usize,
}

impl Thresholds {
    /// The thresholds that are tuned for speed.
    pub const DEFAULT: Self = Self {
        parallel_round_steps: 1 << 15,
        task_steps: 1 << 12,
        task_ids: 1 << 16,
        filter_ids: 1 << 13,
        wave_ids: 1 << 20,
        sorted_delta_rows: 256,
        scanned_rows: 1 << 18,
        split_steps: 1 << 14,
        split_steps_per_row: 6,
        generation_triggers: 1 << 21,
        batch_score: 32,
        min_batch_triggers: 2048,
        max_batch_triggers: 1 << 16,
        job_triggers: 1024,
        parallel_store_rows: 4096,
        parallel_relation_rows: 1 << 15,
        sharded_table_rows: 1 << 14,
        parallel_shard_rows: 1 << 12,
        index_lag_rows: 4096,
    };

    /// Thresholds for tests, which a program with a handful of facts reaches.
    pub const LOW: Self = Self {
        parallel_round_steps: 4,
        task_steps: 2,
        task_ids: 8,
        filter_ids: 4,
        wave_ids: 12,
        sorted_delta_rows: 3,
        scanned_rows: 4,
        split_steps: 2,
        split_steps_per_row: 0,
        generation_triggers: 3,
        batch_score: 0,
        min_batch_triggers: 1,
        max_batch_triggers: 4,
        job_triggers: 1,
        parallel_store_rows: 3,
        parallel_relation_rows: 4,
        sharded_table_rows: 8,
        parallel_shard_rows: 2,
        index_lag_rows: 2,
    };
}

impl Default for Thresholds {
    fn default() -> Self {
        Self::DEFAULT
    }
}
