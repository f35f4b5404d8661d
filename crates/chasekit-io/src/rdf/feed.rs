//! Hands a text to a parser a line at a time, so that the line of a statement is known when the parser gives it.

use std::io::{self, BufRead, Read};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::bytes::Cutter;
use crate::bytes::lines::{self, MARK};

/// A parser clears its whole buffer before each read. Once a long term has made that larger than this, a line at a time
/// would be slow, so it gets more, and the line in a message may be a few too far.
const SMALL_BUFFER_BYTES: usize = 16 << 10;

/// What a [`Feed`] shares with the reader whose parser owns it.
pub(super) struct Source<'a> {
    cutter: Mutex<Cutter<'a>>,
    line: AtomicUsize,
}

impl<'a> Source<'a> {
    pub fn new(cutter: Cutter<'a>) -> Arc<Self> {
        Arc::new(Self { cutter: Mutex::new(cutter), line: AtomicUsize::new(1) })
    }

    pub fn cutter(&self) -> MutexGuard<'_, Cutter<'a>> {
        self.cutter.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The line that was last handed out.
    pub fn line(&self) -> usize {
        self.line.load(Relaxed)
    }
}

/// The text of a [`Source`]. An error in reading it holds an `InputError`.
pub(super) struct Feed<'a> {
    source: Arc<Source<'a>>,
    text: String,
    /// The piece that is being handed out.
    at: usize,
    end: usize,
    next_line: usize,
}

impl<'a> Feed<'a> {
    pub fn new(source: Arc<Source<'a>>) -> Self {
        Self { source, text: String::new(), at: 0, end: 0, next_line: 1 }
    }

    /// What is left of the piece, or else the next one: whole lines, and more than `least` bytes where there are.
    fn piece(&mut self, least: usize) -> io::Result<&[u8]> {
        if self.at == self.text.len() {
            let Some(next) = self.source.cutter().next_text().map_err(io::Error::other)? else { return Ok(&[]) };
            (self.text, self.next_line) = next;
            (self.at, self.end) = (0, 0);
        }
        let bytes = self.text.as_bytes();
        if self.at == self.end {
            // Joined files have a byte-order mark before a directive or a comment. Elsewhere it may be text.
            if let Some([b'@' | b'#' | b'P' | b'B', ..]) = bytes[self.at..].strip_prefix(MARK.as_bytes()) {
                self.at += MARK.len();
            }
            let last = bytes.len().min(self.at + least);
            let end = lines::end(bytes, last);
            self.next_line += if least > 0 { lines::count(&bytes[self.at..end]) } else { 0 };
            self.source.line.store(self.next_line, Relaxed);
            self.next_line += usize::from(end < bytes.len());
            self.end = lines::after(bytes, end);
        }
        Ok(&bytes[self.at..self.end])
    }
}

impl Read for Feed<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let least = if buffer.len() > SMALL_BUFFER_BYTES { buffer.len() / 64 } else { 0 };
        let length = self.piece(least)?.read(buffer)?;
        self.consume(length);
        Ok(length)
    }
}

impl BufRead for Feed<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.piece(0)
    }

    fn consume(&mut self, length: usize) {
        self.at += length;
    }
}
