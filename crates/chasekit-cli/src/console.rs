//! The terminal: results on stdout, messages and progress on stderr, and the limits of the whole command.

use std::cell::{Cell, OnceCell};
use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;
use std::time::{Duration, Instant};

use chasekit::{Diagnostic, InputError, Limit, Options, Program, files};
use indicatif::{HumanCount, ProgressBar, ProgressStyle};

use crate::arguments::{Common, Writing};
use crate::failure::Failure;
use crate::watchdog::{Wait, Watchdog};

/// The time that any read or write gets, however little is left of `--timeout`.
const LEAST_TIME: Duration = Duration::from_secs(1);

const DEFAULT_MEMORY: &str = "note: that is the default limit, a share of what the process may use by `ulimit`, its \
cgroup and the free memory of the machine; raise those, or replace the default with --max-memory";

/// What the standard output is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Output {
    Terminal,
    /// A regular file, which may be imported later.
    File,
    Pipe,
}

impl Output {
    pub fn detect() -> Self {
        #[cfg(unix)]
        let handle = std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned();
        #[cfg(windows)]
        let handle = std::os::windows::io::AsHandle::as_handle(&io::stdout()).try_clone_to_owned();
        match handle.and_then(|handle| std::fs::File::from(handle).metadata()) {
            _ if io::stdout().is_terminal() => Self::Terminal,
            Ok(found) if found.is_file() => Self::File,
            _ => Self::Pipe,
        }
    }
}

/// The terminal of one command, with the command's clock and its handler of signals.
pub struct Console {
    started: Instant,
    /// When the run was over, and the command turned to its results.
    results_started: OnceCell<Instant>,
    timeout: Option<Duration>,
    max_memory: Option<u64>,
    /// The estimated size of the parsed program, which counts against `--max-memory`.
    program_bytes: Cell<u64>,
    pub watchdog: Arc<Watchdog>,
    /// The progress spinner. It draws nothing unless stderr is a terminal.
    progress: ProgressBar,
}

impl Console {
    pub fn new(common: &Common) -> Self {
        Self {
            started: Instant::now(),
            results_started: OnceCell::new(),
            timeout: common.timeout,
            max_memory: common.max_memory,
            program_bytes: Cell::new(0),
            watchdog: Watchdog::start(),
            progress: ProgressBar::new_spinner().with_style(ProgressStyle::default_spinner().tick_chars("|/-\\ ")),
        }
    }

    /// Reads the program that the flags in `common` name, and prints its warnings.
    pub fn read_program(&self, common: &Common) -> Result<Program, Failure> {
        let mut program = Program::new();
        for (name, value) in &common.parameters {
            program.set_parameter_text(name, value)?;
        }
        if let Some(are_unique) = common.unique_names {
            program.set_unique_names(are_unique)?;
        }
        let mut reader = files::Reader::new().options(self.options());
        if let Some(folder) = &common.data {
            reader = reader.data(folder);
        }
        if let Some(syntax) = common.syntax {
            reader = reader.dialect(syntax.into());
        }
        let read = reader.read_into(program, &common.inputs);
        let program = read.map_err(|error| error.limit().map_or(Failure::Run(error), Failure::Unread))?;
        self.program_bytes.set(reader.memory_used());
        self.warn(program.warnings());
        program.check_tests()?;
        Ok(program)
    }

    /// Returns the options for `--timeout`, `--max-memory`, signals and the progress spinner. The time that has passed
    /// and the memory of the parsed program are subtracted from the limits.
    pub fn options(&self) -> Options {
        let progress = self.progress.clone();
        let started = self.started;
        let mut options = Options::new().cancel_token(self.watchdog.cancel.clone()).on_progress(move |now| {
            let (facts, nulls) = (HumanCount(now.facts()), HumanCount(now.nulls()));
            if let seconds @ 1.. = started.elapsed().as_secs() {
                progress.set_message(format!("{seconds} s, {facts} facts, {nulls} nulls"));
                progress.tick();
            }
        });
        if let Some(bytes) = self.max_memory {
            options = options.max_memory(bytes.saturating_sub(self.program_bytes.get()));
        }
        match self.timeout {
            Some(timeout) => options.timeout(timeout.saturating_sub(self.started.elapsed())),
            None => options,
        }
    }

    /// Returns the options for what follows the run, which gets the time and the memory of the limits once more.
    pub fn options_for_results(&self) -> Options {
        let mut options = Options::new().cancel_token(self.watchdog.cancel.clone());
        if let Some(bytes) = self.max_memory {
            options = options.max_memory(bytes.saturating_mul(2));
        }
        options.timeout(self.time_for_results().unwrap_or(Duration::MAX))
    }

    /// Turns to the results of a run that has been stopped. If a signal did that, it takes another to stop these.
    pub fn begin_partial_results(&self) {
        self.results_started.get_or_init(Instant::now);
        self.watchdog.cancel.reset();
    }

    fn time_for_results(&self) -> Option<Duration> {
        self.time_left(*self.results_started.get_or_init(Instant::now))
    }

    fn time_left(&self, since: Instant) -> Option<Duration> {
        self.timeout.map(|timeout| timeout.saturating_sub(since.elapsed()).max(LEAST_TIME))
    }

    /// Calls `read`, which takes no options and may wait for a pipe, under `--timeout` and signals.
    pub fn read<T>(&self, activity: &'static str, read: impl FnOnce() -> T) -> T {
        let wait = Wait { activity, time: self.time_left(self.started), time_after_signal: Duration::ZERO };
        self.watchdog.wait(wait, read)
    }

    /// Writes `contents` to `path`, if the command line has given one.
    pub fn write_file(
        &self,
        path: &Option<PathBuf>,
        writing: &Writing,
        contents: impl FnOnce() -> String,
    ) -> Result<(), InputError> {
        let Some(path) = path else { return Ok(()) };
        let contents = contents();
        self.watchdog.write_files(|| files::write(path, contents, writing.existing()))
    }

    /// Writes `message` to stderr. A failure to write is ignored, as there is nowhere to report it.
    pub fn say(&self, message: impl Display) {
        let message = legible(&message.to_string());
        let time = self.time_left(self.results_started.get().copied().unwrap_or(self.started));
        let wait = Wait { activity: "a message was printed", time, time_after_signal: LEAST_TIME };
        self.watchdog.wait(wait, || self.progress.suspend(|| _ = writeln!(io::stderr(), "{message}\n")));
    }

    pub fn warn(&self, warnings: &[Diagnostic]) {
        for warning in warnings {
            self.say(warning);
        }
    }

    /// Prints the message of `failure`, and returns its exit code.
    pub fn report(&self, failure: Failure) -> ExitCode {
        let is_default_memory = failure.limit() == Some(Limit::Memory) && self.max_memory.is_none();
        let (code, message) = failure.into_report();
        if let Some(message) = message {
            self.progress.finish_and_clear();
            self.say(if is_default_memory { format!("{message}\n{DEFAULT_MEMORY}") } else { message });
        }
        code
    }

    /// Writes results to stdout. A closed pipe only ends the writing, so the exit code stays that of the command.
    pub fn print(&self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Failure> {
        self.progress.finish_and_clear();
        let activity = "the results were printed, so they are cut off";
        let wait = Wait { activity, time: self.time_for_results(), time_after_signal: Duration::ZERO };
        let print = || {
            let mut out = io::BufWriter::new(io::stdout().lock());
            write(&mut out).and_then(|()| out.flush())
        };
        match self.watchdog.wait(wait, print) {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(Failure::Output(error)),
            _ => Ok(()),
        }
    }

    pub fn print_json(&self, value: &impl serde::Serialize) -> Result<(), Failure> {
        self.print(|out| {
            serde_json::to_writer_pretty(&mut *out, value)?;
            writeln!(out)
        })
    }
}

/// Returns `text` with each control character, which a terminal might act on, replaced by U+FFFD. Line feeds stay.
pub fn legible(text: &str) -> String {
    text.replace(|c: char| c.is_control() && c != '\n', "\u{fffd}")
}

/// A number with its noun, as in "1 fact" and "2 facts".
pub fn count(number: impl Display, noun: &str) -> String {
    let number = number.to_string();
    format!("{number} {noun}{}", if number == "1" { "" } else { "s" })
}
