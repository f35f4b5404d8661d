//! Running independent jobs on several threads. Without the `threads` feature there is only the caller's.

/// The threads of one run. The calling thread is one of them, and the others start when they are first needed.
#[derive(Debug)]
pub struct Threads {
    wanted: Option<usize>,
    #[cfg(feature = "threads")]
    helpers: std::sync::OnceLock<Option<rayon::ThreadPool>>,
}

impl Threads {
    /// A pool of `wanted` threads, or of one for each core if that is `None`.
    pub fn new(wanted: Option<usize>) -> Self {
        Self {
            wanted,
            #[cfg(feature = "threads")]
            helpers: std::sync::OnceLock::new(),
        }
    }

    /// How many threads are to work, the caller's included.
    pub fn count(&self) -> usize {
        const MOST: usize = 256;
        static CORES: std::sync::LazyLock<usize> =
            std::sync::LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));
        if cfg!(feature = "threads") { self.wanted.unwrap_or_else(|| *CORES).clamp(1, MOST) } else { 1 }
    }

    /// Runs `job` on each of `items` in parallel, and returns the results in order. Items are started in order too, so
    /// put the long ones first.
    pub fn map<T: Send, R: Send>(&self, items: Vec<T>, job: impl Fn(T) -> R + Sync) -> Vec<R> {
        #[cfg(feature = "threads")]
        if items.len() > 1
            && let Some(helpers) = self.helpers()
        {
            return share(helpers, items, job);
        }
        items.into_iter().map(job).collect()
    }

    /// Runs the jobs `first` and `second`, at the same time if there is a thread for each, and returns their results.
    pub fn join<A, B: Send>(&self, first: impl FnOnce() -> A, second: impl FnOnce() -> B + Send) -> (A, B) {
        #[cfg(feature = "threads")]
        if let Some(helpers) = self.helpers() {
            let mut other = None;
            let own = helpers.in_place_scope(|scope| {
                scope.spawn(|_| other = Some(second()));
                first()
            });
            return (own, other.expect("a scope ends after its jobs"));
        }
        (first(), second())
    }

    /// The pool of the threads beside the caller's. There is none if one thread is wanted or the system refuses more,
    /// and then the caller's does all the work.
    #[cfg(feature = "threads")]
    fn helpers(&self) -> Option<&rayon::ThreadPool> {
        /// The address space of a thread: its stack, and the arena that glibc reserves for it.
        const THREAD_BYTES: usize = 66 << 20;
        let start = || {
            // Under `ulimit -v`, threads get a quarter of what is left.
            let count =
                Some(self.count() - 1).filter(|&wanted| wanted > 0)?.min(super::system::mappable() / 4 / THREAD_BYTES);
            if count > 0 { rayon::ThreadPoolBuilder::new().num_threads(count).build().ok() } else { None }
        };
        self.helpers.get_or_init(start).as_ref()
    }
}

/// Runs `job` on each of `items`, on the caller's thread and those of `helpers`, and returns the results in order.
#[cfg(feature = "threads")]
fn share<T: Send, R: Send>(helpers: &rayon::ThreadPool, items: Vec<T>, job: impl Fn(T) -> R + Sync) -> Vec<R> {
    use std::sync::{Mutex, PoisonError};

    let mut results: Vec<Option<R>> = items.iter().map(|_| None).collect();
    let needed = helpers.current_num_threads().min(items.len() - 1);
    let queue = Mutex::new(items.into_iter().zip(&mut results));
    let take = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
    let work = || {
        while let Some((item, result)) = take() {
            *result = Some(job(item));
        }
    };
    helpers.in_place_scope(|scope| {
        for _ in 0..needed {
            scope.spawn(|_| work());
        }
        work();
    });
    drop(queue);
    results.into_iter().flatten().collect()
}
