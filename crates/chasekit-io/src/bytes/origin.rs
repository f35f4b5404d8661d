//! Files, pipes and standard input. Each can be read more than once, as a stopped run reads its tables again.

use std::collections::HashMap;
use std::fmt;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use chasekit_engine::Guard;
use chasekit_syntax::is_standard_input;
use tempfile::SpooledTempFile;

use super::Stream;

/// The size past which the copy of a pipe moves from memory to a temporary file.
const SPOOL_BYTES_IN_MEMORY: usize = 1 << 20;

/// A file, a pipe or standard input, which can be opened any number of times.
#[derive(Clone)]
pub(crate) struct InputFile {
    path: PathBuf,
    spool: Option<Arc<Mutex<Spool>>>,
}

/// The pipes that have been named so far, each with a copy of what has been read from it.
#[derive(Clone, Default)]
pub(crate) struct Pipes(HashMap<PathBuf, Arc<Mutex<Spool>>>);

impl Pipes {
    /// The input at `path`. All inputs for the same pipe share one copy of its bytes.
    pub fn file(&mut self, path: &Path) -> InputFile {
        let is_pipe = is_standard_input(path) || path.metadata().is_ok_and(|it| !it.is_file() && !it.is_dir());
        let spool = is_pipe.then(|| Arc::clone(self.0.entry(path.to_owned()).or_default()));
        InputFile { path: path.to_owned(), spool }
    }
}

impl fmt::Debug for Pipes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.0.keys()).finish()
    }
}

impl InputFile {
    /// The name of the input in messages: its path, or `<stdin>`.
    pub fn name(&self) -> String {
        if is_standard_input(&self.path) { "<stdin>".to_owned() } else { self.path.display().to_string() }
    }

    /// Opens a stream of the input's bytes, from the first one.
    pub(super) fn open(&self) -> io::Result<Stream<'static>> {
        Ok(match &self.spool {
            None => Box::new(File::open(&self.path)?),
            Some(spool) => Box::new(Replay { path: self.path.clone(), spool: Arc::clone(spool), offset: 0 }),
        })
    }
}

/// A pipe, and a copy of the bytes that have been read from it.
struct Spool {
    pipe: Option<Stream<'static>>,
    /// The number of bytes that have been read from the pipe.
    given: u64,
    has_ended: bool,
    /// The copy of the pipe's bytes, or the error in writing it. Without a copy, the pipe can still be read once.
    copy: io::Result<SpooledTempFile>,
}

impl Default for Spool {
    fn default() -> Self {
        Self { pipe: None, given: 0, has_ended: false, copy: Ok(SpooledTempFile::new(SPOOL_BYTES_IN_MEMORY)) }
    }
}

impl Spool {
    fn read_copy(&mut self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        let lost = |error: &mut io::Error| io::Error::other(format!("no copy of the pipe could be kept ({error})"));
        let copy = self.copy.as_mut().map_err(lost)?;
        copy.seek(SeekFrom::Start(offset))?;
        copy.read(buffer)
    }

    fn read_pipe(&mut self, path: &Path, buffer: &mut [u8]) -> io::Result<usize> {
        let pipe = match &mut self.pipe {
            _ if self.has_ended || buffer.is_empty() => return Ok(0),
            Some(pipe) => pipe,
            None if is_standard_input(path) => self.pipe.insert(Box::new(io::stdin())),
            None => self.pipe.insert(Box::new(File::open(path)?)),
        };
        let length = pipe.read(buffer)?;
        self.has_ended = length == 0;
        if let Ok(copy) = &mut self.copy
            && let Err(error) = copy.seek(SeekFrom::End(0)).and_then(|_| copy.write_all(&buffer[..length]))
        {
            self.copy = Err(error);
        }
        self.given += length as u64;
        Ok(length)
    }
}

/// A reader of a pipe from its start: first from the copy in the [`Spool`], and then from the pipe itself.
struct Replay {
    path: PathBuf,
    spool: Arc<Mutex<Spool>>,
    offset: u64,
}

impl Read for Replay {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut spool = self.spool.lock().unwrap_or_else(PoisonError::into_inner);
        let length = if self.offset < spool.given {
            spool.read_copy(self.offset, buffer)?
        } else {
            spool.read_pipe(&self.path, buffer)?
        };
        self.offset += length as u64;
        Ok(length)
    }
}

/// A stream that fails once `guard` stops the run, so that no parser needs a check of its own.
pub(super) struct Guarded<'a> {
    pub stream: Stream<'a>,
    pub guard: &'a Guard,
}

impl Read for Guarded<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.guard.check().map_err(io::Error::other)?;
        self.stream.read(buffer)
    }
}
