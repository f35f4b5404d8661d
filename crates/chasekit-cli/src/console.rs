//! The terminal: results on stdout, messages and progress on stderr, and Ctrl-C.

use std::cell::Cell;
use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;
use std::time::Instant;

use chasekit::{CancelToken, Diagnostic, Options, Program, files};
use indicatif::{HumanCount, ProgressBar, ProgressStyle};

use crate::arguments::Common;
use crate::failure::Failure;

/// The terminal of one command, with the command's clock and its Ctrl-C handler.
pub struct Console {
    started: Instant,
    cancel: CancelToken,
    /// The estimated size of the parsed program, which counts against `--max-memory`.
    program_bytes: Cell<u64>,
    /// The progress spinner. It draws nothing unless stderr is a terminal.
    progress: ProgressBar,
}

impl Console {
    pub fn new() -> Self {
        let cancel = CancelToken::new();
        let token = cancel.clone();
        // Without a handler, Ctrl-C still ends the program, only without a word.
        _ = ctrlc::set_handler(move || if token.is_cancelled() { std::process::exit(130) } else { token.cancel() });
        let progress = ProgressBar::new_spinner().with_style(ProgressStyle::default_spinner().tick_chars("|/-\\ "));
        Self { started: Instant::now(), cancel, program_bytes: Cell::new(0), progress }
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
        let mut reader = files::Reader::new().options(self.options(common));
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

    /// Returns the options for `--timeout`, `--max-memory`, Ctrl-C and the progress spinner. The time that has passed
    /// and the memory of the parsed program are subtracted from the limits.
    pub fn options(&self, common: &Common) -> Options {
        let progress = self.progress.clone();
        let started = self.started;
        let mut options = Options::new().cancel_token(self.cancel.clone()).on_progress(move |now| {
            let (facts, nulls) = (HumanCount(now.facts()), HumanCount(now.nulls()));
            if let seconds @ 1.. = started.elapsed().as_secs() {
                progress.set_message(format!("{seconds} s, {facts} facts, {nulls} nulls"));
                progress.tick();
            }
        });
        if let Some(bytes) = common.max_memory {
            options = options.max_memory(bytes.saturating_sub(self.program_bytes.get()));
        }
        match common.timeout {
            Some(timeout) => options.timeout(timeout.saturating_sub(self.started.elapsed())),
            None => options,
        }
    }

    /// Returns options with no limit but Ctrl-C, for writing results.
    pub fn interruptible(&self) -> Options {
        Options::new().cancel_token(self.cancel.clone())
    }

    /// Writes `message` to stderr. A failure to write is ignored, as there is nowhere to report it.
    pub fn say(&self, message: impl Display) {
        self.progress.suspend(|| _ = writeln!(io::stderr(), "{}\n", legible(&message.to_string())));
    }

    pub fn warn(&self, warnings: &[Diagnostic]) {
        for warning in warnings {
            self.say(warning);
        }
    }

    /// Prints the message of `failure`, and returns its exit code.
    pub fn report(&self, failure: Failure) -> ExitCode {
        let (code, message) = failure.into_report();
        if let Some(message) = message {
            self.progress.finish_and_clear();
            self.say(message);
        }
        code
    }

    /// Writes results to stdout. A closed pipe only ends the writing, so the exit code stays that of the command.
    pub fn print(&self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Failure> {
        self.progress.finish_and_clear();
        // After Ctrl-C, what is printed is the report of how far the run got.
        let cancel = (!self.cancel.is_cancelled()).then_some(&self.cancel);
        let mut out = io::BufWriter::new(Interruptible { out: io::stdout().lock(), cancel });
        match write(&mut out).and_then(|()| out.flush()) {
            Err(_) if cancel.is_some_and(CancelToken::is_cancelled) => Err(Failure::Interrupted),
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

/// Standard output, which fails to write once `cancel` is cancelled.
struct Interruptible<'a> {
    out: io::StdoutLock<'static>,
    cancel: Option<&'a CancelToken>,
}

impl Write for Interruptible<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.cancel.is_some_and(CancelToken::is_cancelled) {
            return Err(io::Error::other("interrupted"));
        }
        self.out.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}
