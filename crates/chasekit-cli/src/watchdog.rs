//! The thread that acts on signals, and that ends a wait which the command cannot end by itself.

use std::io::{self, Write};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use chasekit::{CancelToken, Limit};
use signal_hook::consts::{SIGINT, SIGTERM};

use crate::failure::{EXIT_STOPPED, cut_off};

const TIME_BETWEEN_LOOKS: Duration = Duration::from_millis(10);
/// How long the last message may take, as stderr may be stalled too.
const TIME_FOR_MESSAGE: Duration = Duration::from_millis(200);

/// A read or a write that lasts for as long as the other end of a pipe likes.
pub struct Wait {
    /// What the command is doing, as in "the results were printed".
    pub activity: &'static str,
    /// The longest that it may take, if there is a timeout.
    pub time: Option<Duration>,
    /// How long it may go on after a signal.
    pub time_after_signal: Duration,
}

/// A [`Wait`] that is under way.
struct Waiting {
    wait: Wait,
    since: Instant,
    signalled: Option<Instant>,
}

/// Turns Ctrl-C, SIGTERM and SIGHUP into a cancellation, and ends the process if a [`Wait`] outlasts one or its time.
#[derive(Default)]
pub struct Watchdog {
    pub cancel: CancelToken,
    waiting: Mutex<Option<Waiting>>,
    /// This lock is held while there are temporary files, which an exit would leave behind.
    files: Mutex<()>,
}

impl Watchdog {
    /// Starts the thread. If the system refuses that, signals keep their default action.
    pub fn start() -> Arc<Self> {
        let watchdog = Arc::new(Self::default());
        let [ctrl_c, terminate]: [Arc<AtomicBool>; 2] = Default::default();
        let watched = (Arc::clone(&watchdog), Arc::clone(&ctrl_c), Arc::clone(&terminate));
        if thread::Builder::new().spawn(move || watched.0.watch(&watched.1, &watched.2)).is_ok() {
            _ = signal_hook::flag::register(SIGINT, ctrl_c);
            for signal in [SIGTERM].into_iter().chain(hangup()) {
                _ = signal_hook::flag::register(signal, Arc::clone(&terminate));
            }
        }
        watchdog
    }

    /// Calls `work`, which must have no temporary file, and ends the process if it takes longer than `wait` allows.
    pub fn wait<T>(&self, wait: Wait, work: impl FnOnce() -> T) -> T {
        *lock(&self.waiting) = Some(Waiting { wait, since: Instant::now(), signalled: None });
        let result = work();
        *lock(&self.waiting) = None;
        result
    }

    /// Calls `write`, and lets it remove its temporary files before a second Ctrl-C ends the process.
    pub fn write_files<T>(&self, write: impl FnOnce() -> T) -> T {
        let _files = lock(&self.files);
        write()
    }

    fn watch(&self, ctrl_c: &AtomicBool, terminate: &AtomicBool) {
        let mut had_ctrl_c = false;
        loop {
            thread::sleep(TIME_BETWEEN_LOOKS);
            let is_ctrl_c = ctrl_c.swap(false, Relaxed);
            let is_signal = terminate.swap(false, Relaxed) || is_ctrl_c;
            if is_signal {
                self.cancel.cancel();
            }
            // Only Ctrl-C insists by coming twice. Supervisors send the other signals in pairs.
            if is_ctrl_c && std::mem::replace(&mut had_ctrl_c, true) {
                let _files = lock(&self.files);
                std::process::exit(130);
            }
            if let Some(Waiting { wait, since, signalled }) = &mut *lock(&self.waiting) {
                if is_signal {
                    signalled.get_or_insert_with(Instant::now);
                }
                if signalled.is_some_and(|signalled| signalled.elapsed() >= wait.time_after_signal) {
                    exit_with(cut_off(Limit::Cancelled, wait.activity));
                }
                if wait.time.is_some_and(|time| since.elapsed() >= time) {
                    exit_with(cut_off(Limit::Time, wait.activity));
                }
            }
        }
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn exit_with(message: String) -> ! {
    let (sender, said) = mpsc::channel();
    _ = thread::Builder::new().spawn(move || sender.send(writeln!(io::stderr(), "{message}\n")));
    _ = said.recv_timeout(TIME_FOR_MESSAGE);
    std::process::exit(EXIT_STOPPED.into())
}

/// SIGHUP, if the process is known not to ignore it. A handler would undo what `nohup` has asked for.
fn hangup() -> Option<i32> {
    const SIGHUP: i32 = 1;
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let ignored = status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?;
    (u128::from_str_radix(ignored.trim(), 16).ok()? & 1 << (SIGHUP - 1) == 0).then_some(SIGHUP)
}
