//! Hands a text to a parser a line at a time, so that the line of a triple is known when the parser gives it.

use std::io::{self, BufRead, Read};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::bytes::{Chunker, lines};

/// The file and the current line of a [`LineReader`]. The XML parser owns that reader, and the source gets at both
/// through this.
pub(super) struct SharedInput<'a> {
    chunker: Mutex<Chunker<'a>>,
    line: AtomicUsize,
}

impl<'a> SharedInput<'a> {
    pub fn new(chunker: Chunker<'a>) -> Arc<Self> {
        Arc::new(Self { chunker: Mutex::new(chunker), line: AtomicUsize::new(1) })
    }

    pub fn chunker(&self) -> MutexGuard<'_, Chunker<'a>> {
        self.chunker.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The number of the line that the parser was last given.
    pub fn line(&self) -> usize {
        self.line.load(Relaxed)
    }
}

/// A reader that yields the text of a file one line at a time. An I/O error from it wraps an `InputError`.
pub(super) struct LineReader<'a> {
    pub source: Arc<SharedInput<'a>>,
    text: String,
    /// The offset in `text` of what is left of the current line, which ends at `end`.
    at: usize,
    end: usize,
    next_line: usize,
}

impl<'a> LineReader<'a> {
    pub fn new(source: Arc<SharedInput<'a>>) -> Self {
        Self { source, text: String::new(), at: 0, end: 0, next_line: 1 }
    }
}

impl BufRead for LineReader<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.at == self.text.len() {
            let Some(next) = self.source.chunker().next_text().map_err(io::Error::other)? else { return Ok(&[]) };
            (self.text, self.next_line) = next;
            (self.at, self.end) = (0, 0);
        }
        let bytes = self.text.as_bytes();
        if self.at == self.end {
            self.source.line.store(self.next_line, Relaxed);
            self.next_line += 1;
            self.end = lines::next(bytes, self.at);
        }
        Ok(&bytes[self.at..self.end])
    }

    fn consume(&mut self, length: usize) {
        self.at += length;
    }
}

impl Read for LineReader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.fill_buf()?.read(buffer)?;
        self.consume(length);
        Ok(length)
    }
}
