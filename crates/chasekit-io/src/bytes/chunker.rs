//! Cuts a stream into chunks at places that the format chooses, and counts their lines.

use std::io::{self, ErrorKind, Read};

use chasekit_engine::Guard;
use chasekit_syntax::diagnostic::Draft;
use chasekit_syntax::{Diagnostic, InputError, InputErrorKind, Span};

use super::encoding::{self, Evidence};
use super::origin::Guarded;
use super::{InputFile, Stream, compression, lines};

/// Enough that a thread has work for a while, and little enough to stay in its cache.
const CHUNK_BYTES: usize = 128 << 10;
const MAX_ROW_BYTES: usize = 16 << 20;

/// A piece of a file, in UTF-8 or Windows-1252.
pub(crate) struct Chunk {
    pub first_line: usize,
    pub bytes: Vec<u8>,
}

/// A file that is being read.
pub(crate) struct Chunker<'a> {
    pub file: String,
    /// What the start of the file shows of its encoding.
    pub evidence: Evidence,
    /// What had to be guessed to open it.
    pub warning: Option<Diagnostic>,
    named_at: Option<&'a Span>,
    stream: Stream<'a>,
    /// Bytes that are in no chunk yet. They start in line `line`.
    pending: Vec<u8>,
    line: usize,
    at_end: bool,
}

impl<'a> Chunker<'a> {
    /// Reading fails once `guard` says so, and the caller then has to ask it why.
    pub fn open(origin: &InputFile, named_at: Option<&'a Span>, guard: &'a Guard) -> Result<Self, InputError> {
        let file = origin.name();
        let open = || {
            let (start, stream) = compression::unpack(Box::new(Guarded { stream: origin.open()?, guard }))?;
            encoding::open(&start, stream)
        };
        let opened = open().map_err(|error| unreadable(&file, &error, named_at))?;
        Ok(Self {
            evidence: opened.evidence,
            warning: opened.guessed_utf16.then(|| encoding::utf16_warning(&file)),
            file,
            named_at,
            stream: opened.stream,
            pending: Vec::new(),
            line: 1,
            at_end: false,
        })
    }

    /// Whether every byte has been handed out.
    pub fn is_done(&self) -> bool {
        self.at_end && self.pending.is_empty()
    }

    /// The number of the line that comes next.
    pub fn line(&self) -> usize {
        self.line
    }

    /// The bytes of the next chunk, which stay where they are. There are some unless the file has ended.
    ///
    /// `whole` gives the length of the whole rows at the start of its argument.
    pub fn peek(&mut self, whole: impl Fn(&[u8]) -> usize) -> Result<&[u8], InputError> {
        while !self.at_end {
            if self.pending.len() >= CHUNK_BYTES / 2
                && let length @ 1.. = whole(&self.pending)
            {
                return Ok(&self.pending[..length]);
            }
            self.read_more()?;
        }
        Ok(&self.pending)
    }

    /// Takes the first `length` of the bytes that were peeked at.
    pub fn cut(&mut self, length: usize) -> Chunk {
        let mut rest = Vec::with_capacity(if self.at_end { 0 } else { self.pending.len() - length + CHUNK_BYTES });
        rest.extend(self.pending.drain(length..));
        let first_line = self.line;
        self.line += lines::count(&self.pending);
        Chunk { first_line, bytes: std::mem::replace(&mut self.pending, rest) }
    }

    /// Takes what [`peek`](Self::peek) gives, unless that is nothing.
    pub fn next(&mut self, whole: impl Fn(&[u8]) -> usize) -> Result<Option<Chunk>, InputError> {
        let length = self.peek(whole)?.len();
        Ok((length > 0).then(|| self.cut(length)))
    }

    /// The next piece of a text that may be one long line, and the number of the line that it starts in.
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
            return Err(Draft::error(InputErrorKind::TooLarge, message)
                .hint("check that this is the right file")
                .fail());
        }
        let wanted = CHUNK_BYTES.max(self.pending.len());
        let read = self.stream.by_ref().take(wanted as u64).read_to_end(&mut self.pending).map_err(|error| {
            let place = format!("{}:{}", self.file, self.line + lines::count(&self.pending));
            unreadable(&place, &error, self.named_at)
        })?;
        self.at_end = read < wanted;
        Ok(())
    }
}

/// The error for a file that could not be read, or not past some line.
pub(crate) fn unreadable(place: &str, error: &io::Error, named_at: Option<&Span>) -> InputError {
    let hint = match error.kind() {
        ErrorKind::NotFound if named_at.is_some() => "the path of an import is relative to the file that names it",
        ErrorKind::UnexpectedEof => "copy, download or compress the file again",
        ErrorKind::InvalidData => "save it as UTF-8 text, plain or gzipped",
        _ => "check the path, and that you may read it",
    };
    Draft::error(InputErrorKind::Io, format!("cannot read {place}: {error}")).at(named_at, "").hint(hint).fail()
}
