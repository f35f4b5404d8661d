//! From the bytes of a file to text, whatever it was saved as.
//!
//! The content decides, never the name: gzip and UTF-16 by their first bytes, and Windows-1252 when the text is not
//! UTF-8.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, ErrorKind, Read, Write};
use std::path::Path;

use chasekit_syntax::diagnostic::Draft;
use chasekit_syntax::{Diagnostic, InputError, InputErrorKind, Span};
use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use flate2::read::MultiGzDecoder;

type Stream = Box<dyn Read + Send>;

/// The bytes at the start of a file that tell what it is.
const START_BYTES: usize = 256;

/// A file that yields UTF-8 or Windows-1252.
pub(crate) struct Opened {
    pub stream: Stream,
    pub evidence: Evidence,
    /// UTF-16 was told from its zero bytes, for want of a byte-order mark.
    pub guessed_utf16: bool,
}

/// The first bytes of a stream, and a stream that still has them.
fn peek(mut stream: Stream) -> io::Result<(Vec<u8>, Stream)> {
    let mut start = Vec::with_capacity(START_BYTES);
    stream.by_ref().take(START_BYTES as u64).read_to_end(&mut start)?;
    Ok((start.clone(), Box::new(Cursor::new(start).chain(stream))))
}

fn foreign_format(start: &[u8]) -> Option<&'static str> {
    let formats: [(&[u8], &str); 6] = [
        (b"PK\x03\x04", "a ZIP archive or a spreadsheet"),
        (b"\xd0\xcf\x11\xe0", "an Excel workbook"),
        (b"\x28\xb5\x2f\xfd", "compressed with zstd"),
        (b"\xfd7zXZ", "compressed with xz"),
        (b"\xff\xfe\0\0", "in UTF-32"),
        (b"\0\0\xfe\xff", "in UTF-32"),
    ];
    formats.into_iter().find(|(magic, _)| start.starts_with(magic)).map(|(_, kind)| kind)
}

fn unmarked_utf16(start: &[u8]) -> Option<&'static Encoding> {
    let zeros = |parity: usize| start.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    [(UTF_16LE, 1), (UTF_16BE, 0)].into_iter().find(|&(_, parity)| zeros(parity) > start.len() / 4).map(|(it, _)| it)
}

/// Puts a byte-order mark before UTF-8 that would be taken for something else. The first write must have its start.
pub(crate) struct Unmistakable<W> {
    pub writer: W,
    pub has_begun: bool,
}

impl<W: Write> Write for Unmistakable<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let start = &bytes[..bytes.len().min(START_BYTES)];
        if !std::mem::replace(&mut self.has_begun, true)
            && (foreign_format(start).is_some() || unmarked_utf16(start).is_some())
        {
            self.writer.write_all("\u{feff}".as_bytes())?;
        }
        self.writer.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}

pub(crate) fn open(path: &Path) -> io::Result<Opened> {
    let (mut start, mut stream) = peek(Box::new(File::open(path)?))?;
    // A download sometimes compresses a compressed file again.
    for _ in 0..2 {
        if start.starts_with(&[0x1f, 0x8b]) {
            (start, stream) = peek(Box::new(Gzip(MultiGzDecoder::new(stream))))?;
        }
    }
    if let Some(kind) = foreign_format(&start) {
        return Err(io::Error::new(ErrorKind::InvalidData, format!("the file is {kind}")));
    }
    let (marked, guessed) = (Encoding::for_bom(&start), unmarked_utf16(&start));
    let (encoding, mark) = marked.or(guessed.map(|encoding| (encoding, 0))).unwrap_or((UTF_8, 0));
    stream.read_exact(&mut [0; 3][..mark])?;
    if encoding != UTF_8 {
        let decoder = encoding.new_decoder_without_bom_handling();
        stream = Box::new(Utf16 { source: BufReader::new(stream), decoder, text: Cursor::default(), ended: false });
    }
    let evidence = Evidence { utf8: marked.map(|_| 1), legacy: None };
    Ok(Opened { stream, evidence, guessed_utf16: marked.is_none() && guessed.is_some() })
}

/// Says which errors are those of the compressed data.
struct Gzip(MultiGzDecoder<Stream>);

impl Read for Gzip {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|error| match error.kind() {
            ErrorKind::UnexpectedEof => io::Error::new(ErrorKind::UnexpectedEof, "the gzip data is cut off"),
            ErrorKind::InvalidInput => {
                io::Error::new(ErrorKind::UnexpectedEof, format!("the gzip data is damaged ({error})"))
            }
            _ => error,
        })
    }
}

/// UTF-16 as UTF-8. A malformed unit is an error, as a replacement character would change a value.
struct Utf16 {
    source: BufReader<Stream>,
    decoder: Decoder,
    text: Cursor<Vec<u8>>,
    ended: bool,
}

impl Read for Utf16 {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while !self.ended && self.text.fill_buf()?.is_empty() {
            let input = self.source.fill_buf()?;
            self.ended = input.is_empty();
            let mut text = vec![0; 2 * input.len() + 8];
            let (result, read, written) = self.decoder.decode_to_utf8_without_replacement(input, &mut text, self.ended);
            if let DecoderResult::Malformed(..) = result {
                return Err(io::Error::new(ErrorKind::InvalidData, "the UTF-16 text is malformed or cut off"));
            }
            self.source.consume(read);
            text.truncate(written);
            self.text = Cursor::new(text);
        }
        self.text.read(buffer)
    }
}

/// The first line of a file that can only be UTF-8, and the first that cannot be.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Evidence {
    utf8: Option<usize>,
    legacy: Option<usize>,
}

impl Evidence {
    /// Adds what a later part of the file shows.
    pub fn add(&mut self, later: Self, file: &str) -> Result<(), InputError> {
        *self = Self { utf8: self.utf8.or(later.utf8), legacy: self.legacy.or(later.legacy) };
        let (Some(utf8), Some(legacy)) = (self.utf8, self.legacy) else { return Ok(()) };
        let message = format!("{file}:{legacy}: this line is not valid UTF-8, though line {utf8} is in UTF-8");
        Err(Draft::error(InputErrorKind::Invalid, message).hint("save all of the file as UTF-8").fail())
    }

    pub fn warning(self, file: &str) -> Option<Diagnostic> {
        let message = format!("{file}:{}: the text is not UTF-8, so it was read as Windows-1252", self.legacy?);
        Some(Draft::warning(message).hint("save the file as UTF-8 if that is wrong").done())
    }
}

pub(crate) fn utf16_warning(file: &str) -> Diagnostic {
    let message = format!("{file}: read as UTF-16, though it has no byte-order mark");
    Draft::warning(message).hint("save the file as UTF-8 if that is wrong").done()
}

/// The text of whole lines, the first of which has the number `first_line`.
pub(crate) fn decode(bytes: &[u8], first_line: usize) -> (Cow<'_, str>, Evidence) {
    let mut evidence = Evidence::default();
    if !bytes.is_ascii() {
        for (number, line) in (first_line..).zip(bytes.split(|&byte| byte == b'\n')).filter(|(_, l)| !l.is_ascii()) {
            let first = if str::from_utf8(line).is_ok() { &mut evidence.utf8 } else { &mut evidence.legacy };
            first.get_or_insert(number);
        }
    }
    let text = str::from_utf8(bytes).map_or_else(|_| WINDOWS_1252.decode_without_bom_handling(bytes).0, Cow::Borrowed);
    (text, evidence)
}

/// The error for a file that could not be read, or not past `line`.
pub(crate) fn unreadable(file: &str, line: Option<usize>, error: &io::Error, named_at: Option<&Span>) -> InputError {
    let hint = match error.kind() {
        ErrorKind::NotFound if named_at.is_some() => "the path of an import is relative to the file that names it",
        ErrorKind::UnexpectedEof => "copy, download or compress the file again",
        ErrorKind::InvalidData => "save it as UTF-8 text, plain or gzipped",
        _ => "check the path, and that you may read it",
    };
    let place = line.map_or_else(|| file.to_owned(), |line| format!("{file}:{line}"));
    Draft::error(InputErrorKind::Io, format!("cannot read {place}: {error}")).at(named_at, "").hint(hint).fail()
}
