//! Holds a run to its limits on memory.
//!
//! A limit that the user sets is compared with an *estimate*, to which the parts of a run report. The default limit is
//! compared with the process itself, so it allows for the embedder's memory, for other runs, and for all that has no
//! estimate. It stops a run while there is still a *reserve* for the next doubling of its tables:
//!
//! | The memory that | Needs in reserve | As it |
//! |---|---|---|
//! | The store holds, or that the process has gained without a report | Half as much | Grows by quarters, or a shard at a time |
//! | Is claimed, or reported outside the store | As much again | May be one vector, which doubles |
//!
//! That is for address space. Physical memory needs half of it, as spare capacity takes none.
//!
//! To ask the system takes some ten microseconds. So a run that is small and brief never asks, and any other asks the
//! more often the less there is to spare.

use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};
use std::time::Duration;

use super::system::ProcessMemory;
use super::{Limit, Limits};

/// The reserve that every run needs, for buffers of a fixed size and to report its stop.
const LEAST_RESERVE: usize = 24 << 20;
/// The estimated reserve, and the milliseconds, at which a run first asks the system.
const FIRST_LOOK: (usize, u64) = (1 << 20, 5);
/// More bytes than a run allocates in a millisecond without reporting them.
const BYTES_PER_MILLISECOND: usize = 16 << 20;
const MOST_MILLISECONDS_BETWEEN_LOOKS: usize = 100;

/// The memory of one run, which all its threads report to.
#[derive(Debug)]
pub(super) struct MemoryAccount {
    most: Option<usize>,
    /// The bytes of the store when it was last measured.
    store: AtomicUsize,
    /// The bytes that were claimed since the store was last measured.
    claimed: AtomicUsize,
    /// The bytes that the run holds outside the store, such as the texts of constants.
    pub rest: AtomicUsize,
    default_limit: Option<DefaultLimit>,
}

/// When a run next looks at the memory of the process, and what it has seen there.
#[derive(Debug)]
struct DefaultLimit {
    /// The run looks once its store and its claims need this reserve.
    look_at_reserve: AtomicUsize,
    /// The run looks once it has lasted this many milliseconds.
    look_at_time: AtomicU64,
    /// What the process had allocated at the first look.
    allocated_before: OnceLock<usize>,
    /// What the process could take beyond the reserve at the last look.
    spare: AtomicUsize,
    is_reached: AtomicBool,
}

impl MemoryAccount {
    /// An empty account under `limits`, which is opened when the clock of its run shows `elapsed`.
    pub fn new(limits: &Limits, elapsed: Duration) -> Self {
        let default_limit = (!limits.lifts_default_memory).then(|| DefaultLimit {
            look_at_reserve: FIRST_LOOK.0.into(),
            look_at_time: (elapsed.as_millis() as u64 + FIRST_LOOK.1).into(),
            allocated_before: OnceLock::new(),
            spare: usize::MAX.into(),
            is_reached: false.into(),
        });
        Self { most: limits.memory, store: 0.into(), claimed: 0.into(), rest: 0.into(), default_limit }
    }

    /// The estimate of all bytes that the run holds.
    pub fn held(&self) -> usize {
        self.store.load(Relaxed).saturating_add(self.claimed.load(Relaxed)).saturating_add(self.rest.load(Relaxed))
    }

    /// About how many more bytes the run may take.
    pub fn spare(&self) -> usize {
        let of_process = self.default_limit.as_ref().map_or(usize::MAX, |limit| limit.spare.load(Relaxed));
        self.most.map_or(of_process, |most| most.saturating_sub(self.held()).min(of_process))
    }

    /// Counts `bytes` that are about to be allocated, and fails if there is no room for them.
    pub fn claim(&self, bytes: usize) -> Result<(), Limit> {
        if bytes > 0 {
            self.claimed.fetch_add(bytes, Relaxed);
        }
        if self.most.is_some_and(|most| self.held() > most) {
            return Err(Limit::Memory);
        }
        match &self.default_limit {
            Some(limit) if self.reported_reserve() >= limit.look_at_reserve.load(Relaxed) => self.look(limit),
            _ => Ok(()),
        }
    }

    pub fn release(&self, bytes: usize) {
        _ = self.claimed.fetch_update(Relaxed, Relaxed, |claimed| Some(claimed.saturating_sub(bytes)));
    }

    /// Ends all claims. `bytes` is the new size of the store, if it was measured.
    pub fn measured_store(&self, bytes: Option<usize>) {
        if let Some(bytes) = bytes {
            self.store.store(bytes, Relaxed);
        }
        self.claimed.store(0, Relaxed);
    }

    /// Fails if the default limit is reached. It looks at the process if that is due for a run of the age `elapsed`.
    pub fn check(&self, elapsed: Duration) -> Result<(), Limit> {
        let Some(limit) = &self.default_limit else { return Ok(()) };
        let now = elapsed.as_millis() as u64;
        if limit.is_reached.load(Relaxed) {
            return Err(Limit::Memory);
        }
        if now >= limit.look_at_time.load(Relaxed) {
            self.look(limit)?;
            let wait = (limit.spare.load(Relaxed) / BYTES_PER_MILLISECOND).clamp(1, MOST_MILLISECONDS_BETWEEN_LOOKS);
            limit.look_at_time.store(now + wait as u64, Relaxed);
        }
        Ok(())
    }

    /// The reserve that the store and the claims need. The rest is left out, as a tiny query on a large model has much
    /// of it, and is not to ask the system for that.
    fn reported_reserve(&self) -> usize {
        (self.store.load(Relaxed) / 2).saturating_add(self.claimed.load(Relaxed))
    }

    /// Asks the system for the memory of the process, and fails if that lacks the reserve.
    #[cold]
    fn look(&self, limit: &DefaultLimit) -> Result<(), Limit> {
        let process = ProcessMemory::now();
        let gained = process.allocated.saturating_sub(*limit.allocated_before.get_or_init(|| process.allocated));
        let unreported = gained.saturating_sub(self.held());
        let reserve = self.reported_reserve().saturating_add(self.rest.load(Relaxed) + unreported / 2 + LEAST_RESERVE);
        let Some(spare) = process.mappable.checked_sub(reserve).min(process.fillable.checked_sub(reserve / 2)) else {
            limit.is_reached.store(true, Relaxed);
            return Err(Limit::Memory);
        };
        limit.look_at_reserve.store(self.reported_reserve().saturating_add(FIRST_LOOK.0 + spare / 16), Relaxed);
        limit.spare.store(spare, Relaxed);
        Ok(())
    }
}
