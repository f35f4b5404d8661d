//! Cuts a file into chunks at boundaries that its format chooses, and counts their lines.

use std::io::{self, ErrorKind, Read};

use chasekit_diagnostic::{DiagnosticBuilder, InputError, InputErrorKind, Span, too_large};

use super::encoding::{self, Evidence};
use super::origin::InputFile;
use super::{Stream, compression, lines};

/// The usual size of a chunk: enough that a thread has work for a while, and little enough to stay in its CPU cache.
const CHUNK_BYTES: usize = 128 << 10;
const MAX_ROW_BYTES: usize = 16 << 20;

/// Consecutive bytes of a file, in UTF-8 or Windows-1252, with the number of the line that they start in.
pub(crate) struct Chunk {
    pub first_line: usize,
    pub bytes: Vec<u8>,
}

/// Reads a file, decompressed and recoded from UTF-16 if need be, and hands it out in chunks.
pub(crate) struct Chunker<'a> {
    /// The name of the file in messages.
    pub file: String,
    /// What the file has shown of its text encoding so far, such as a byte-order mark or a line that is not UTF-8. It
    /// covers the first bytes, and the chunks that [`next_text`](Self::next_text) has returned.
    pub evidence: Evidence,
    pub origin: InputFile<'a>,
    stream: Stream<'a>,
    /// The bytes that have been read and are in no chunk yet.
    pending: Vec<u8>,
    /// The number of the line that the next chunk starts in.
    pub line: usize,
    at_end: bool,
}

impl<'a> Chunker<'a> {
    /// Opens the file `origin` at its start.
    pub fn open(origin: InputFile<'a>) -> Result<Self, InputError> {
        let file = origin.name();
        let opened = origin.open().and_then(compression::unpack).and_then(|(start, all)| encoding::open(&start, all));
        let (stream, evidence) = opened.map_err(|error| unreadable(&file, &error, origin.named_at))?;
        Ok(Self { file, evidence, origin, stream, pending: Vec::new(), line: 1, at_end: false })
    }

    /// Whether every byte of the file has been handed out in a chunk.
    pub fn is_done(&self) -> bool {
        self.at_end && self.pending.is_empty()
    }

    /// Returns the bytes of the next chunk, without consuming them. They are empty only if the file has ended.
    ///
    /// `whole_rows` says where the format allows a cut: given the buffered bytes, it returns the offset after their
    /// last complete row, or 0 if there is none.
    pub fn peek(&mut self, whole_rows: impl Fn(&[u8]) -> usize) -> Result<&[u8], InputError> {
        while !self.at_end {
            if self.pending.len() >= CHUNK_BYTES / 2
                && let length @ 1.. = whole_rows(&self.pending)
            {
                return Ok(&self.pending[..length]);
            }
            self.read_more()?;
        }
        Ok(&self.pending)
    }

    /// Takes as a chunk the first `length` of the bytes that [`peek`](Self::peek) has returned.
    pub fn cut(&mut self, length: usize) -> Chunk {
        let mut rest = Vec::with_capacity(if self.at_end { 0 } else { self.pending.len() - length + CHUNK_BYTES });
        rest.extend(self.pending.drain(length..));
        let first_line = self.line;
        self.line += lines::count(&self.pending);
        Chunk { first_line, bytes: std::mem::replace(&mut self.pending, rest) }
    }

    /// Consumes and returns the next chunk, or `None` at the end of the file. `whole_rows` says where the format allows
    /// a cut: given the buffered bytes, it returns the offset after their last complete row, or 0 if there is none.
    pub fn next(&mut self, whole_rows: impl Fn(&[u8]) -> usize) -> Result<Option<Chunk>, InputError> {
        let length = self.peek(whole_rows)?.len();
        Ok((length > 0).then(|| self.cut(length)))
    }

    /// Consumes the next chunk and decodes it, for formats such as JSON and XML that may be cut between any two
    /// characters. Returns the text and the number of the line that it starts in, or `None` at the end of the file.
    pub fn next_text(&mut self) -> Result<Option<(String, usize)>, InputError> {
        // A cut after an ASCII byte is between two characters in either encoding.
        let between_characters = |bytes: &[u8]| match lines::whole(bytes) {
            0 => bytes.iter().rposition(|&byte| byte.is_ascii() && byte != b'\r').map_or(0, |at| at + 1),
            length => length,
        };
        let Some(Chunk { first_line, bytes }) = self.next(between_characters)? else { return Ok(None) };
        let (text, evidence) = encoding::decode(&bytes, first_line);
        self.evidence.add(evidence, &self.file)?;
        Ok(Some((text.into_owned(), first_line)))
    }

    fn read_more(&mut self) -> Result<(), InputError> {
        if self.pending.len() > MAX_ROW_BYTES {
            let message = format!("{}:{}: the row is longer than 16 MiB", self.file, self.line);
            let hint = "check that this is the right file";
            return Err(too_large(message).hint(hint).fail());
        }
        // The buffer doubles inside a long row, so that searching it again for the row's end stays linear.
        let wanted = CHUNK_BYTES.max(self.pending.len());
        let read = self.stream.by_ref().take(wanted as u64).read_to_end(&mut self.pending).map_err(|error| {
            let location = format!("{}:{}", self.file, self.line + lines::count(&self.pending));
            unreadable(&location, &error, self.origin.named_at)
        })?;
        self.at_end = read < wanted;
        Ok(())
    }
}

/// The error for a failed read. `location` is `file` or `file:line`. `named_at` is the span of the `@import` directive
/// that asks for the file, if there is one.
pub(crate) fn unreadable(location: &str, error: &io::Error, named_at: Option<&Span>) -> InputError {
    let hint = match error.kind() {
        ErrorKind::NotFound if named_at.is_some() => "the path of an import is relative to the file that names it",
        ErrorKind::UnexpectedEof => "copy, download or compress the file again",
        ErrorKind::InvalidData => "save it as UTF-8 text, plain or gzipped",
        _ => "check the path, and that you may read it",
    };
    let message = format!("cannot read {location}: {error}");
    DiagnosticBuilder::error(InputErrorKind::Io, message).fail_at(named_at, hint)
}
