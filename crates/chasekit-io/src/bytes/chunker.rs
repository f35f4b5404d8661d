//! Cuts the text of a file into chunks at boundaries that its format chooses, and counts their lines.

use std::io::{self, ErrorKind, Read};

use chasekit_diagnostic::{DiagnosticBuilder, InputError, InputErrorKind, Span, too_large};
use encoding_rs::{Encoding, UTF_8};

use super::lines::{self, Excerpt};
use super::origin::InputFile;
use super::{Stream, text};

/// The usual size of a chunk: enough that a thread has work for a while, and little enough to stay in its CPU cache.
const CHUNK_BYTES: usize = 128 << 10;
/// The rows that end within this many bytes of the end of a file are all in its last chunk.
pub(crate) const TAIL_BYTES: usize = 4 << 10;
const MAX_ROW_BYTES: usize = 16 << 20;

/// Consecutive text of a file, with the number of the line that it starts in.
pub(crate) struct Chunk {
    pub first_line: usize,
    pub text: String,
    pub is_last: bool,
}

impl Chunk {
    /// The chunk, as a part of the file named `file`.
    pub fn excerpt<'a>(&'a self, file: &'a str) -> Excerpt<'a> {
        Excerpt { file, text: &self.text, first_line: self.first_line }
    }
}

/// Reads a file as text, and hands it out in chunks.
pub(crate) struct Chunker<'a> {
    /// The name of the file in messages.
    pub file: String,
    origin: InputFile<'a>,
    stream: Stream<'a>,
    encoding: &'static Encoding,
    /// The text that has been read and is in no chunk yet.
    pending: String,
    /// The bytes after `pending`. They start a character that is cut off, or else are malformed.
    undecoded: Vec<u8>,
    is_malformed: bool,
    /// The number of the line that the next chunk starts in.
    pub line: usize,
    /// The length of all chunks so far.
    pub offset: usize,
    at_end: bool,
}

impl<'a> Chunker<'a> {
    /// Opens the file `origin` at its start.
    pub fn open(origin: InputFile<'a>) -> Result<Self, InputError> {
        let file = origin.name();
        let opened = origin.open().and_then(|stream| text::decode(stream, origin.encoding));
        let (stream, encoding) = opened.map_err(|error| unreadable(&file, &error, origin.named_at))?;
        let (pending, undecoded) = Default::default();
        Ok(Self {
            file,
            origin,
            stream,
            encoding,
            pending,
            undecoded,
            is_malformed: false,
            line: 1,
            offset: 0,
            at_end: false,
        })
    }

    /// Opens the same file once more, at an [`offset`](Self::offset) that this chunker has had.
    pub fn reopen(&self, offset: usize) -> Result<Self, InputError> {
        let mut other = Self::open(self.origin.clone())?;
        while other.offset < offset && !other.is_done() {
            let length = other.peek(lines::whole)?.len();
            other.cut(length.min(offset - other.offset));
        }
        Ok(other)
    }

    /// Whether all text of the file has been handed out in a chunk.
    pub fn is_done(&self) -> bool {
        self.at_end && self.pending.is_empty()
    }

    /// Returns the text of the next chunk, without consuming it. It is empty only if the file has ended.
    ///
    /// `whole_rows` says where the format allows a cut: given the buffered text, it returns the offset after its last
    /// complete row, or 0 if there is none.
    pub fn peek(&mut self, whole_rows: impl Fn(&str) -> usize) -> Result<&str, InputError> {
        while !self.at_end {
            let before_tail = 0..=self.pending.len().saturating_sub(if self.is_malformed { 0 } else { TAIL_BYTES + 1 });
            let rows = before_tail.rev().find_map(|end| self.pending.get(..end)).unwrap_or_default();
            if (self.pending.len() >= CHUNK_BYTES / 2 || self.is_malformed)
                && let length @ 1.. = whole_rows(rows)
            {
                return Ok(&self.pending[..length]);
            }
            self.read_more()?;
        }
        Ok(&self.pending)
    }

    /// Takes as a chunk the first `length` bytes of the text that [`peek`](Self::peek) has returned.
    pub fn cut(&mut self, length: usize) -> Chunk {
        let mut rest = String::with_capacity(self.pending.len() - length + if self.at_end { 0 } else { CHUNK_BYTES });
        rest += self.pending.drain(length..).as_str();
        let (first_line, text) = (self.line, std::mem::replace(&mut self.pending, rest));
        self.line += lines::count(&text);
        self.offset += length;
        Chunk { first_line, text, is_last: self.is_done() }
    }

    /// Consumes and returns the next chunk, or `None` at the end of the file. `whole_rows` is as for [`peek`](Self::peek).
    pub fn next(&mut self, whole_rows: impl Fn(&str) -> usize) -> Result<Option<Chunk>, InputError> {
        let length = self.peek(whole_rows)?.len();
        Ok((length > 0).then(|| self.cut(length)))
    }

    /// Consumes the next chunk, for formats such as JSON and XML that may be cut between any two characters.
    pub fn next_text(&mut self) -> Result<Option<String>, InputError> {
        Ok(self.next(lines::whole_characters)?.map(|chunk| chunk.text))
    }

    fn read_more(&mut self) -> Result<(), InputError> {
        if self.is_malformed {
            let cause = format!("the text is not valid {}", self.encoding.name());
            return Err(self.unreadable(&io::Error::new(ErrorKind::InvalidData, cause)));
        }
        if self.pending.len() > MAX_ROW_BYTES {
            let message = format!("{}:{}: the row is longer than 16 MiB", self.file, self.line);
            return Err(too_large(message).hint("check that this is the right file").fail());
        }
        // The buffer doubles inside a long row, so that searching it again for the row's end stays linear.
        let wanted = CHUNK_BYTES.max(self.pending.len());
        let read = self.stream.by_ref().take(wanted as u64).read_to_end(&mut self.undecoded);
        let at_end = read.map_err(|error| self.unreadable(&error))? < wanted;
        let valid =
            str::from_utf8(&self.undecoded).or_else(|error| str::from_utf8(&self.undecoded[..error.valid_up_to()]));
        let mut valid = valid.unwrap_or_default();
        if self.encoding != UTF_8 {
            valid = valid.split(char::REPLACEMENT_CHARACTER).next().unwrap_or_default();
        }
        self.pending += valid;
        self.undecoded.drain(..valid.len());
        self.is_malformed = self.undecoded.len() >= if at_end { 1 } else { char::MAX.len_utf8() };
        self.at_end = at_end && !self.is_malformed;
        Ok(())
    }

    fn unreadable(&self, error: &io::Error) -> InputError {
        unreadable(&format!("{}:{}", self.file, self.line + lines::count(&self.pending)), error, self.origin.named_at)
    }
}

/// The error for a failed read. `location` is `file` or `file:line`. `named_at` is the span of the `@import` directive
/// that asks for the file, if there is one.
pub(crate) fn unreadable(location: &str, error: &io::Error, named_at: Option<&Span>) -> InputError {
    let hint = match (error.kind(), named_at) {
        (ErrorKind::NotFound, Some(_)) => "the path of an import is relative to the file that names it",
        (ErrorKind::UnexpectedEof | ErrorKind::InvalidInput, _) => {
            "the gzip data is cut off, damaged or padded; compress it again"
        }
        (ErrorKind::InvalidData, Some(_)) => {
            "name its encoding, as in `encoding = \"windows-1252\"` or `encoding = \"utf-16le\"`; a workbook or an \
             archive has to be saved as text, plain or gzipped"
        }
        (ErrorKind::InvalidData, None) => "save it as text in the encoding UTF-8, plain or gzipped",
        _ => "check the path, and that you may read it",
    };
    DiagnosticBuilder::error(InputErrorKind::Io, format!("cannot read {location}: {error}")).fail_at(named_at, hint)
}
