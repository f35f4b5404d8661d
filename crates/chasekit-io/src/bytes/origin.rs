//! Files, pipes and standard input. Each can be read more than once, as a stopped run reads its tables again.

use std::collections::HashMap;
use std::fmt;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use chasekit_diagnostic::Span;
use chasekit_engine::Guard;
use chasekit_syntax::is_standard_input;
use encoding_rs::Encoding;
use tempfile::SpooledTempFile;

use super::pipe::{Pipe, is_pipe};
use super::{Stream, from_fn};

/// The size past which the bytes that are kept from a pipe, so that it can be read again, move from memory to a
/// temporary file.
const SPOOL_BYTES_IN_MEMORY: usize = 1 << 20;

/// A file, a pipe or standard input, which can be read from its start any number of times. For a pipe or standard
/// input, a copy of the bytes is kept to allow that.
#[derive(Clone)]
pub(crate) struct InputFile<'a> {
    pub path: PathBuf,
    /// The encoding of the text, if something other than a byte-order mark states it.
    pub encoding: Option<&'static Encoding>,
    /// The span of the `@import` directive that asks for the file, for error messages to point at.
    pub named_at: Option<&'a Span>,
    pub guard: &'a Guard,
    spool: Option<Arc<Mutex<Spool>>>,
}

/// The pipes (standard input included) that the program reads, by path. Each has a copy of the bytes read so far, so
/// that loading can start again after a limit has stopped it.
#[derive(Clone, Default)]
pub(crate) struct Pipes(HashMap<PathBuf, Arc<Mutex<Spool>>>);

impl Pipes {
    /// Returns a handle for the file, pipe or standard input at `path`, without opening it. `named_at` is the import
    /// that names it, for messages. All handles for the same pipe share one copy of its bytes. Once `guard` stops the
    /// run, reads fail with an I/O error, and the caller has to ask the guard which limit was reached.
    pub fn file<'a>(&mut self, path: &Path, named_at: Option<&'a Span>, guard: &'a Guard) -> InputFile<'a> {
        let spool = is_pipe(path).then(|| Arc::clone(self.0.entry(path.to_owned()).or_default()));
        InputFile { path: path.to_owned(), encoding: None, named_at, guard, spool }
    }
}

impl fmt::Debug for Pipes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.0.keys()).finish()
    }
}

impl<'a> InputFile<'a> {
    /// The name of the input in messages: its path, or `<stdin>`.
    pub fn name(&self) -> String {
        if is_standard_input(&self.path) { "<stdin>".to_owned() } else { self.path.display().to_string() }
    }

    /// The first bytes of the input, after it is decompressed.
    #[cfg(feature = "rdf")]
    pub fn start(&self) -> Result<Vec<u8>, chasekit_diagnostic::InputError> {
        let unpacked = self.open().and_then(super::text::unpack);
        unpacked.map(|(start, _)| start).map_err(|error| super::unreadable(&self.name(), &error, self.named_at))
    }

    /// Opens a stream of the input's bytes, from the first one. Each read fails once the guard has stopped the run, so
    /// parsers need not check the limits themselves.
    pub(super) fn open(&self) -> io::Result<Stream<'a>> {
        let guard = self.guard;
        let mut stream = match &self.spool {
            None => Box::new(File::open(&self.path)?),
            Some(spool) => replay(self.path.clone(), Arc::clone(spool), guard),
        };
        Ok(from_fn(move |buffer| guard.check().map_err(io::Error::other).and_then(|()| stream.read(buffer))))
    }
}

/// A pipe, and a copy of the bytes that have been read from it.
struct Spool {
    pipe: Option<Pipe>,
    /// The number of bytes that have been read from the pipe.
    given: u64,
    /// The copy of the pipe's bytes, or the error in writing it. Without a copy, the pipe can still be read once.
    copy: io::Result<SpooledTempFile>,
}

impl Default for Spool {
    fn default() -> Self {
        Self { pipe: None, given: 0, copy: Ok(SpooledTempFile::new(SPOOL_BYTES_IN_MEMORY)) }
    }
}

impl Spool {
    fn read_copy(&mut self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        let lost = |error: &mut io::Error| io::Error::other(format!("no copy of the pipe could be kept ({error})"));
        let copy = self.copy.as_mut().map_err(lost)?;
        copy.seek(SeekFrom::Start(offset))?;
        copy.read(buffer)
    }

    fn read_pipe(&mut self, path: &Path, buffer: &mut [u8], guard: &Guard) -> io::Result<usize> {
        let pipe = match &mut self.pipe {
            Some(pipe) => pipe,
            None => self.pipe.insert(Pipe::open(path)?),
        };
        let length = pipe.read(buffer, guard)?;
        if let Ok(copy) = &mut self.copy
            && let Err(error) = copy.seek(SeekFrom::End(0)).and_then(|_| copy.write_all(&buffer[..length]))
        {
            self.copy = Err(error);
        }
        self.given += length as u64;
        Ok(length)
    }
}

/// A stream of all bytes of the pipe at `path`. Those that were read before come from the copy in `spool`, and the rest
/// from the pipe itself.
fn replay(path: PathBuf, spool: Arc<Mutex<Spool>>, guard: &Guard) -> Stream<'_> {
    let mut offset = 0;
    from_fn(move |buffer| {
        let mut spool = spool.lock().unwrap_or_else(PoisonError::into_inner);
        let is_copied = offset < spool.given;
        let length =
            if is_copied { spool.read_copy(offset, buffer)? } else { spool.read_pipe(&path, buffer, guard)? };
        offset += length as u64;
        Ok(length)
    })
}
