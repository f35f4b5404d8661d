//! The sizes at which the engine changes to its parallel, batched and split code paths.

/// The sizes from which the engine uses several threads, works in batches, and splits rules into parts.
///
/// Users always get [`DEFAULT`](Self::DEFAULT). Tests set [`LOW`](Self::LOW), so that small random programs reach those
/// paths. Other thresholds may give another order of rows, and so another universal model. With the same thresholds,
/// the result does not depend on the number of threads.
#[derive(Clone, Copy)]
pub struct Thresholds {
    /// A round that is estimated to take at least this many steps is cut into tasks for all threads. A smaller round is
    /// over before another thread has woken up.
    pub(crate) parallel_round_steps: usize,
    /// The fewest estimated steps of a task in a parallel round. A smaller task would not repay the cost of starting
    /// with cold caches.
    pub(crate) task_steps: usize,
    /// The number of derived ids that a task of a parallel round may buffer. A task that reaches it ends early, and its
    /// remaining delta rows become new tasks. The size fits the L2 cache.
    pub(crate) task_ids: usize,
    /// Each time a task of a parallel round has derived this many more ids, it drops from its output the rows that the
    /// store already has. Looking them up in a batch overlaps the cache misses.
    pub(crate) filter_ids: usize,
    /// The number of derived ids at which the threads of a parallel round stop taking tasks and store their rows, which
    /// ends a *wave*. It is enough for many threads, and little memory beside the facts.
    pub(crate) wave_ids: usize,
    /// A delta with at least this many rows may be grouped by the values of one column before it is joined, so that the
    /// join can reuse its work for rows with the same value.
    pub(crate) sorted_delta_rows: usize,
    /// The number of rows from which a relation is too large to index without need. If all rows of several body atoms
    /// are new, a join usually scans the smallest relation and looks rows up in the others. It may scan one of this
    /// size instead, which then needs no index.
    pub(crate) scanned_rows: usize,
    /// The fewest steps that a rule takes before its body is split into parts with hidden relations. Less work is not
    /// worth such a relation.
    pub(crate) split_steps: u64,
    /// A rule's body is split into parts only once the rule has taken this many steps for each row of its relations.
    /// The parts take a few steps for each of those rows, so a split that gains nothing costs about as much as was
    /// spent already.
    pub(crate) split_steps_per_row: u64,
    /// The search for triggers pauses after finding about this many, so that those are applied before it goes on.
    /// Otherwise a body with very many matches could fill the memory before any limit on nulls or facts is reached.
    pub(crate) generation_triggers: usize,
    /// The chase keeps a score, which rises by 1 for each trigger that is already satisfied and falls by 3 for each
    /// that is applied. At this score it expects most of the next ones to be satisfied too, and tests them in a batch.
    pub(crate) batch_score: i32,
    /// The fewest triggers that are tested in one batch for whether their heads already hold.
    pub(crate) min_batch_triggers: u32,
    /// The most triggers that are tested in one batch for whether their heads already hold.
    pub(crate) max_batch_triggers: u32,
    /// How many triggers one thread takes at a time when a batch of them is tested for heads that already hold.
    pub(crate) job_triggers: u32,
    /// If at least this many rows are inserted at once, they are sorted by relation and by shard (a part of a
    /// relation's hash table), and stored on all threads.
    pub(crate) parallel_store_rows: usize,
    /// A relation that gets at least this many new rows at once is filled by all threads. One with fewer gets one
    /// thread.
    pub(crate) parallel_relation_rows: usize,
    /// The number of rows at which a hash table is split into *shards*, parts that different threads can fill.
    pub(crate) sharded_table_rows: usize,
    /// If at least this many rows are added to a hash table at once, all threads insert them, each into its own parts
    /// (*shards*) of the table.
    pub(crate) parallel_shard_rows: usize,
    /// Indexes take in new rows only when they are needed. One that is at least this many rows behind its relation
    /// catches up on all threads. After a small edit, the matches are found without such an index, to save that work.
    pub(crate) index_lag_rows: usize,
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

/// Leaves out the numbers, which would swamp the limits where users print their options.
impl std::fmt::Debug for Thresholds {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Thresholds").finish_non_exhaustive()
    }
}

impl Default for Thresholds {
    fn default() -> Self {
        Self::DEFAULT
    }
}
